use alloc::vec;
use alloc::vec::Vec;

use super::{Random, placements, sizes};
use crate::cpu::Cpu;
use crate::word::low_mask;
use crate::{Error, PackedArray, PrefixSums};

fn widths() -> impl Iterator<Item = u32> {
    (0..=64).filter(|width| !cfg!(miri) || width % 29 == 0)
}

#[test]
fn packed_arrays_hold_every_width() {
    let mut random = Random::new(2);
    for width in widths() {
        for len in sizes(&[0, 1, 7, 8, 9, 65, 300, if width == 13 { 1_100_001 } else { 2 }]) {
            let pool: Vec<u64> = (0..len.min(301)).map(|_| random.word() & low_mask(width)).collect();
            let values: Vec<u64> = pool.into_iter().cycle().take(len).collect();
            for (bytes, start, byte_len) in placements(|out| PackedArray::write(&values, width, out).unwrap())
            {
                let array = PackedArray::open_at(bytes, start).unwrap();
                assert_eq!((array.len(), array.width(), array.byte_len()), (len, width, byte_len));
                assert!((0..=len).all(|index| array.get(index) == values.get(index).copied()));
                assert!(array.iter().eq(values.iter().copied()));
            }
        }
    }
}

#[test]
fn prefix_sums_match_running_totals() {
    Cpu::on_each_level(|| {
        let mut random = Random::new(3);
        for width in widths() {
            for len in sizes(&[0, 1, 63, 64, 65, 128, 333]) {
                let mut sums = vec![0u64];
                for index in 0..len {
                    sums.push(sums[index].saturating_add(random.word() & low_mask(width)));
                }
                let values: Vec<u64> = sums.windows(2).map(|pair| pair[1] - pair[0]).collect();
                for (bytes, start, byte_len) in placements(|out| PrefixSums::write(&values, out).unwrap()) {
                    let array = PrefixSums::open_at(bytes, start).unwrap();
                    assert_eq!((array.len(), array.total(), array.byte_len()), (len, sums[len], byte_len));
                    for index in 0..=len + 1 {
                        assert_eq!(array.sum(index), sums.get(index).copied());
                        assert_eq!(array.range(index), sums.get(index + 1).map(|&end| sums[index]..end));
                    }
                    assert!(array.iter().eq(values.iter().copied()));
                    array.verify().unwrap();
                }
            }
        }
    });
}

#[test]
fn bad_values_are_errors_that_write_nothing() {
    let mut out = vec![7];
    assert_eq!(PackedArray::write(&[1u8, 4], 2, &mut out), Err(Error::ValueTooWide { index: 1, width: 2 }));
    assert_eq!(PackedArray::write(&[1u8], 0, &mut out), Err(Error::ValueTooWide { index: 0, width: 0 }));
    assert_eq!(
        PackedArray::write(&[1u8], 65, &mut out),
        Err(Error::TooLarge { field: "width", max: 64, found: 65 })
    );
    assert_eq!(PrefixSums::write(&[u64::MAX, 0, 1], &mut out), Err(Error::SumOverflow { index: 2 }));
    assert_eq!(out, [7]);
}
