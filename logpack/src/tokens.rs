//! A 64-bit code as one token byte, which zstd models, and extra bits, which are mostly noise.
//!
//! The token holds the code's lowest bit, which for a difference is the sign, and the size of the rest.

/// Bytes that must follow the extra bits, so that reading may look ahead.
pub const PADDING: usize = 16;

/// Codes below this are their own tokens.
const DIRECT: u64 = 128;

/// For each token, its code with the extra bits zero. They go in above the lowest bit.
const BASES: [u64; 256] = {
    let mut bases = [0; 256];
    let mut token = 0;
    while token < 256 {
        let top = match token {
            0..128 => token as u64 >> 1,
            128..156 => 2 + (token as u64 >> 1 & 1),
            _ => 1,
        };
        bases[token] = top << EXTRA_BITS[token] << 1 | token as u64 & 1;
        token += 1;
    }
    bases
};

/// How many extra bits follow each token.
pub const EXTRA_BITS: [u8; 256] = {
    let mut bits = [0; 256];
    let mut token = DIRECT as usize;
    while token < 256 {
        bits[token] = if token < 156 { 5 + (token - 128) / 4 } else { 13 + (token - 156) / 2 } as u8;
        token += 1;
    }
    bits
};

#[inline(always)]
pub fn token_of(code: u64) -> u8 {
    let top = (code | DIRECT).ilog2();
    let fine = 128 + 4 * (top - 7) + 2 * (code >> (top - 1) & 1) as u32;
    let sized = if top < 14 { fine } else { 128 + 2 * top } | code as u32 & 1;
    if code < DIRECT { code as u8 } else { sized as u8 }
}

/// Appends the tokens of `codes`, and their extra bits from the lowest up, filled to a whole byte.
pub fn write(codes: &[u64], tokens: &mut Vec<u8>, extras: &mut Vec<u8>) {
    let (mut pending, mut count) = (0u128, 0);
    tokens.extend(codes.iter().map(|&code| {
        let token = token_of(code);
        pending |= u128::from((code ^ BASES[usize::from(token)]) >> 1) << (count & 63);
        count += EXTRA_BITS[usize::from(token)];
        if count >= 64 {
            extras.extend((pending as u64).to_le_bytes());
            (pending, count) = (pending >> 64, count - 64);
        }
        token
    }));
    extras.extend(&pending.to_le_bytes()[..usize::from(count).div_ceil(8)]);
}

/// How many bytes the extra bits of `tokens` fill.
pub fn extra_bytes(tokens: &[u8]) -> usize {
    let mut bits = 0;
    for chunk in tokens.chunks(64) {
        if u64::from(chunk.iter().fold(0, |all, &token| all | token)) >= DIRECT {
            bits += chunk.iter().map(|&token| usize::from(EXTRA_BITS[usize::from(token)])).sum::<usize>();
        }
    }
    bits.div_ceil(8)
}

/// No code of `tokens` is above this.
pub fn largest_code(tokens: &[u8]) -> u64 {
    let token = usize::from(tokens.iter().fold(0, |most, &token| most.max(token)) | 1);
    BASES[token] | ((2 << EXTRA_BITS[token]) - 1)
}

/// The codes of `tokens`. `extras` must hold all their extra bits and then [`PADDING`].
#[inline(always)]
pub fn read<'a>(tokens: &'a [u8], extras: &'a [u8]) -> impl Iterator<Item = u64> + 'a {
    let mut bit = 0;
    tokens.iter().map(move |&token| {
        let count = EXTRA_BITS[usize::from(token)];
        let window = u128::from_le_bytes(*extras[bit / 8..].first_chunk().expect("padding"));
        let extra = (window >> (bit % 8)) as u64 & ((1 << count) - 1);
        bit += usize::from(count);
        BASES[usize::from(token)] | extra << 1
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_of_every_size_come_back() {
        let edges = (0..64).flat_map(|bit| [1 << bit, (1 << bit) - 1, (1 << bit) + 1, 3 << bit, !0 >> bit]);
        let codes: Vec<u64> = (0..40_000).chain(edges).collect();
        let (mut tokens, mut extras) = (Vec::new(), Vec::new());
        write(&codes, &mut tokens, &mut extras);
        assert_eq!(extra_bytes(&tokens), extras.len());
        extras.extend([0xff; PADDING]);
        assert!(read(&tokens, &extras).eq(codes));
    }
}
