//! Rewriting a block without zstd, so that damage to it reaches the decoder's own checks.

fn take_varint(bytes: &mut &[u8]) -> usize {
    let len = bytes.iter().position(|&byte| byte < 0x80).unwrap() + 1;
    let own = bytes.split_off(..len).unwrap();
    own.iter().rev().fold(0, |value, byte| value << 7 | usize::from(byte & 0x7f))
}

fn put_varint(out: &mut Vec<u8>, value: usize) {
    let len = (value | 1).ilog2() / 7 + 1;
    out.extend((0..len).map(|at| (value >> (7 * at)) as u8 & 0x7f | u8::from(at + 1 < len) << 7));
}

/// The same sound block with every section stored as it is.
pub fn expand(block: &[u8]) -> Vec<u8> {
    let (mut out, mut rest) = (block[..3].to_vec(), &block[3..]);
    put_varint(&mut out, take_varint(&mut rest));
    while !rest.is_empty() {
        let (head, len) = (take_varint(&mut rest), take_varint(&mut rest));
        let (mut body, mut expanded) = (rest.split_off(..len).unwrap(), Vec::new());
        let is_in_page = block[2] > 2;
        expanded.extend(body.split_off(..if is_in_page { 4 } else { 0 }).unwrap());
        let counts = if head % 4 == 0 { 0 } else { 3 - usize::from(is_in_page) };
        (0..counts).for_each(|_| put_varint(&mut expanded, take_varint(&mut body)));
        while !body.is_empty() {
            let (len, stored_len) = (take_varint(&mut body), take_varint(&mut body));
            let stored = body.split_off(..stored_len).unwrap();
            put_varint(&mut expanded, len);
            put_varint(&mut expanded, len);
            expanded.extend(if len == stored_len {
                stored.to_vec()
            } else {
                zstd::bulk::decompress(stored, len).unwrap()
            });
        }
        put_varint(&mut out, head);
        put_varint(&mut out, expanded.len());
        out.extend(expanded);
    }
    out
}
