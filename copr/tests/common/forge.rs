//! Gives altered bytes the checksums that they should have, going by the README's layout alone.
//! The fuzz target uses this file too.

fn number(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    let field = bytes.get(at..at.checked_add(width)?)?;
    Some(field.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

fn sign(bytes: &mut [u8], mask: u32) -> Option<()> {
    let (body, checksum) = bytes.split_last_chunk_mut()?;
    *checksum = (crc32fast::hash(body) ^ mask).to_le_bytes();
    Some(())
}

/// Signs the header and each page, as far as the bytes make sense.
pub fn fix_checksums(bytes: &mut [u8]) -> Option<()> {
    let header_len = number(bytes, 6, 2)? as usize;
    sign(bytes.get_mut(..header_len)?, 0)?;
    let (id, page_bytes) = (number(bytes, 30, 4)? as u32, number(bytes, 34, 8)?);
    let width = (page_bytes | 1).ilog2() as usize / 8 + 1;
    let pages_start = bytes.len().checked_sub(page_bytes as usize)?;
    for page in 0..(pages_start.checked_sub(header_len)? / width).checked_sub(1)? {
        let offset = |index| Some(number(bytes, header_len + index * width, width)? as usize);
        let range = offset(page)?..offset(page + 1)?;
        sign(bytes[pages_start..].get_mut(range)?, id ^ page as u32)?;
    }
    Some(())
}
