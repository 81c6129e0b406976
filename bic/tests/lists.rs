//! Round trips, sizes, bad input and the stored format.

use bic::{Error, Reader, Writer, decode, encode};
use quickcheck::{Gen, QuickCheck, Testable};

fn check(property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(300, 1)).tests(300).quickcheck(property);
}

fn splitmix64(mut state: u64) -> impl FnMut() -> u64 {
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }
}

fn running_sums(len: usize, mut gap: impl FnMut() -> u64) -> Vec<u32> {
    let mut sum = 0;
    let next = || {
        sum += gap() as u32;
        sum
    };
    std::iter::repeat_with(next).take(len).collect()
}

fn pack(lists: &[Vec<u32>], max: Option<u32>) -> (Vec<u8>, Vec<u64>) {
    let mut writer = max.map_or_else(Writer::new, Writer::with_max);
    let mut positions: Vec<u64> = lists.iter().map(|list| writer.push(list).unwrap()).collect();
    positions.push(writer.bit_len());
    (writer.into_bytes(), positions)
}

fn reader(bytes: &[u8], max: Option<u32>) -> Reader<'_> {
    max.map_or(Reader::new(bytes), |max| Reader::with_max(bytes, max))
}

/// Reads one list in every way, checks that they agree, and moves past it.
fn read_every_way(reader: &mut Reader<'_>) -> Result<Vec<u32>, Error> {
    let [mut by_slice, mut by_callback, mut by_skip] = [(); 3].map(|()| reader.clone());
    let (mut list, mut visited) = (Vec::new(), Vec::new());
    let outcome = reader.read(&mut list, 20_000);
    if let Err(error @ Error::TooLong { .. }) = outcome {
        return Err(error);
    }
    let mut buffer = vec![0; by_slice.peek_len().unwrap_or(0) as usize];
    assert_eq!(by_slice.read_into(&mut buffer), outcome.map(|_| &list[..]));
    assert_eq!(by_callback.for_each(|value| visited.push(value)), outcome.map(drop));
    assert_eq!(by_skip.skip(), outcome.map(drop));
    assert_eq!([by_slice, by_callback, by_skip].map(|other| other.position()), [reader.position(); 3]);
    outcome?;
    assert_eq!(visited, list);
    Ok(list)
}

fn assert_round_trip(lists: &[Vec<u32>]) {
    let largest = lists.iter().flatten().copied().max().unwrap_or(0);
    for max in [None, Some(largest), Some(u32::MAX)] {
        let (bytes, positions) = pack(lists, max);
        let mut reader = reader(&bytes, max);
        for (list, &end) in lists.iter().zip(&positions[1..]) {
            assert_eq!(&read_every_way(&mut reader).unwrap(), list);
            assert_eq!(reader.position(), end);
        }
        for (list, &start) in lists.iter().zip(&positions).rev() {
            reader.seek(start);
            assert_eq!(reader.peek_len(), Ok(list.len() as u64));
        }
    }
}

#[test]
fn random_lists_round_trip_at_every_density() {
    fn property(values: Vec<u32>) {
        let narrowed = |shift: u32| {
            let mut list: Vec<u32> = values.iter().map(|value| value >> shift).collect();
            list.sort_unstable();
            list.dedup();
            list
        };
        assert_round_trip(&[0, 12, 22, 24, 28, 31].map(narrowed));
    }
    check(property as fn(Vec<u32>));
}

#[test]
fn every_subset_of_both_ends_of_the_range_round_trips() {
    for base in [0, u32::MAX - 9] {
        let subset = |mask: u32| (0..10).filter(|bit| mask >> bit & 1 == 1).map(|bit| base + bit).collect();
        assert_round_trip(&(0..1024).map(subset).collect::<Vec<_>>());
    }
    assert_round_trip(&[vec![0, u32::MAX], (0..9000).chain(u32::MAX - 9000..=u32::MAX).collect()]);
}

#[test]
fn a_run_costs_only_its_header() {
    let run: Vec<u32> = (0..100_000).collect();
    assert_eq!(pack(&[run], Some(99_999)).1[1], 33 + 1);
}

#[test]
fn the_longest_list_is_refused_by_a_limit_and_skipped_at_once() {
    let bytes = (1u128 << 32 | 1 << 33).to_le_bytes();
    assert_eq!(decode(&bytes, 1000), Err(Error::TooLong { len: 1 << 32, limit: 1000 }));
    assert_eq!(Reader::new(&bytes).skip(), Ok(()));
    assert_eq!(Reader::with_max(&bytes, u32::MAX - 1).skip(), Err(Error::InvalidHeader));
}

#[test]
fn bad_lists_are_errors_and_write_nothing() {
    let mut writer = Writer::with_max(10);
    assert_eq!(writer.push(&[1, 5, 5]), Err(Error::NotIncreasing { index: 2 }));
    assert_eq!(writer.push(&[20, 5]), Err(Error::NotIncreasing { index: 1 }));
    assert_eq!(writer.push(&[1, 11]), Err(Error::OutOfRange { value: 11, max: 10 }));
    assert_eq!(writer.bit_len(), 0);
}

#[test]
fn every_truncation_is_an_error_that_leaves_the_output_alone() {
    let mut random = splitmix64(2);
    let bytes = encode(&running_sums(300, || 1 + random() % 50)).unwrap();
    for len in 0..bytes.len() {
        let mut out = vec![7];
        assert_eq!(Reader::new(&bytes[..len]).read(&mut out, 300), Err(Error::Truncated));
        assert_eq!(out, [7]);
    }
}

#[test]
fn any_bytes_give_an_error_or_an_increasing_list() {
    fn property(bytes: Vec<u8>, max: Option<u32>, position: u64) {
        let mut reader = reader(&bytes, max);
        for start in (0..bytes.len() as u64 * 8).step_by(29).chain([position]) {
            reader.seek(start);
            if let Ok(list) = read_every_way(&mut reader) {
                assert!(list.is_sorted_by(|a, b| a < b));
                assert!(list.iter().all(|&value| value <= max.unwrap_or(u32::MAX)));
            }
        }
    }
    check(property as fn(Vec<u8>, Option<u32>, u64));
}

#[test]
fn sizes_are_within_those_of_the_reference_coder() {
    type Gap = fn(&mut dyn FnMut() -> u64) -> u64;
    let sets: [(usize, usize, Gap, f64); 3] = [
        (200, 10_000, |random| 1 + random() % 79, 7.11),
        (200, 10_000, |random| if random() % 10 == 0 { 1 + random() % 400 } else { 1 }, 2.99),
        (250_000, 8, |random| 1 + random() % 500, 11.28),
    ];
    for (count, len, gap, reference) in sets {
        let mut random = splitmix64(1);
        let lists: Vec<_> = (0..count).map(|_| running_sums(len, || gap(&mut random))).collect();
        let bits = pack(&lists, None).1[count] as f64 / (count * len) as f64;
        assert!(bits <= reference, "{bits} bits a value against {reference}");
    }
}

#[test]
fn the_golden_files_are_read_and_rebuilt() {
    let mut random = splitmix64(3);
    let even = running_sums(200, || 1 + random() % 79);
    let clustered = running_sums(200, || if random().is_multiple_of(10) { 300 } else { 1 });
    let lists = [vec![], vec![0], vec![1], vec![5, 6, 7, 99_999], even, clustered];
    for (name, max) in [("v1.bic", None), ("v1-max-99999.bic", Some(99_999))] {
        let path = format!("{}/tests/golden/{name}", env!("CARGO_MANIFEST_DIR"));
        let golden = std::fs::read(path).unwrap();
        let mut reader = reader(&golden, max);
        for list in &lists {
            assert_eq!(&read_every_way(&mut reader).unwrap(), list);
        }
        assert_eq!(pack(&lists, max).0, golden);
    }
}

#[cfg(feature = "rayon")]
#[test]
fn pushing_in_parallel_equals_pushing_in_turn() {
    let mut random = splitmix64(5);
    // A gap of zero makes a list invalid, and a long one can pass the maximum.
    let list = |_| running_sums((random() % 40) as usize, || random() % 200);
    let lists: Vec<Vec<u32>> = (0..3000).map(list).collect();
    for (threads, len) in [(1, 0), (1, 3000), (3, 1), (8, 3000)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        for mut in_turn in [Writer::new(), Writer::with_max(3500)] {
            in_turn.push(&[1, 5]).unwrap();
            let mut at_once = in_turn.clone();
            let expected: Vec<_> = lists[..len].iter().map(|list| in_turn.push(list)).collect();
            assert_eq!(pool.install(|| at_once.par_push(&lists[..len])), expected);
            assert_eq!((at_once.bit_len(), at_once.into_bytes()), (in_turn.bit_len(), in_turn.into_bytes()));
        }
    }
}
