use alloc::vec;
use alloc::vec::Vec;

use super::{LARGEST, Random};
use crate::word::low_mask;
use crate::{BitReader, BitWriter};

#[test]
fn fields_match_a_list_of_bits() {
    let mut random = Random::new(1);
    let fields: Vec<(u64, u32)> =
        (0..LARGEST.min(5000)).map(|_| (random.word(), random.below(65) as u32)).collect();
    let mut bytes = vec![0xee];
    let mut writer = BitWriter::new(&mut bytes);
    let mut bits = Vec::new();
    for &(value, width) in &fields {
        writer.write(value, width);
        bits.extend((0..width).map(|bit| (value >> bit & 1) as u8));
        assert_eq!(writer.bit_len(), bits.len() as u64);
    }
    writer.finish();
    let expected = bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
    assert!(bytes.iter().copied().eq([0xee].into_iter().chain(expected)));

    let mut reader = BitReader::at(&bytes, 8);
    for &(value, width) in &fields {
        assert_eq!(reader.read(width), Some(value & low_mask(width)));
    }
    assert!(reader.remaining() < 8);
}

#[test]
fn codes_round_trip() {
    let values: Vec<u64> =
        (0..=64).flat_map(|width| [low_mask(width), low_mask(width).saturating_sub(1)]).collect();
    let mut writer = BitWriter::new(Vec::new());
    for (&value, zeros) in values.iter().zip(0..) {
        writer.write_gamma(value);
        writer.write_unary(zeros);
        writer.write_bit(zeros % 3 == 0);
    }
    let mut reader = BitReader::new(writer.finish());
    for (&value, zeros) in values.iter().zip(0..) {
        assert_eq!(reader.read_gamma(), Some(value));
        assert_eq!(reader.read_unary(), Some(zeros));
        assert_eq!(reader.read_bit(), Some(zeros % 3 == 0));
    }
}

#[test]
fn a_failed_read_stays_in_place() {
    let mut reader = BitReader::at([0, 0, 0x80], 1);
    assert_eq!((reader.read(24), reader.read_gamma(), reader.position()), (None, None, 1));
    assert_eq!((reader.read_unary(), reader.read_unary(), reader.read(0)), (Some(22), None, Some(0)));
    reader.seek(u64::MAX);
    assert_eq!((reader.read(0), reader.read_bit(), reader.read_unary()), (Some(0), None, None));
    assert_eq!(BitReader::new([0xff; 20]).read(65), None);

    let mut above_the_largest = BitWriter::new(Vec::new());
    above_the_largest.write_unary(64);
    above_the_largest.write(1, 64);
    assert_eq!(BitReader::new(above_the_largest.finish()).read_gamma(), None);
}
