//! Keys of other types keep their order.

use bloomrf::{Pairs, key};
use quickcheck::{Gen, QuickCheck, Testable};

fn check(size: usize, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(size, 1)).tests(5000).quickcheck(property);
}

#[test]
fn numbers_keep_their_order() {
    fn property(integers: (i64, i64), bits: (u64, u64)) -> bool {
        let (left, right) = (f64::from_bits(bits.0), f64::from_bits(bits.1));
        key::from_i64(integers.0).cmp(&key::from_i64(integers.1)) == integers.0.cmp(&integers.1)
            && left
                .partial_cmp(&right)
                .is_none_or(|order| key::from_f64(left).cmp(&key::from_f64(right)) == order)
    }
    check(10, property as fn(_, _) -> _);
    let ladder = [f64::NEG_INFINITY, f64::MIN, -1.0, -5e-324, 0.0, 5e-324, f64::MAX, f64::INFINITY, f64::NAN];
    assert!(ladder.map(key::from_f64).is_sorted_by(|left, right| left < right));
    assert_eq!(key::from_f64(-0.0), key::from_f64(0.0));
    assert_eq!(key::from_f64(-f64::NAN), key::from_f64(f64::NAN));
}

#[test]
fn a_string_is_in_the_ranges_around_it() {
    fn property(strings: (Vec<u8>, Vec<u8>, Vec<u8>)) -> bool {
        // Few distinct bytes make long common prefixes.
        let narrow =
            |string: Vec<u8>| string.iter().map(|byte| [0, 0xff][usize::from(byte % 5 == 0)]).collect();
        let mut sorted: [Vec<u8>; 3] = <[_; 3]>::from(strings).map(narrow);
        sorted.sort();
        let [low, middle, high] = &sorted;
        let key = key::from_bytes(middle);
        key::bytes_range(low, high).contains(&key)
            && (0..=middle.len()).all(|len| key::prefix_range(&middle[..len]).contains(&key))
    }
    check(12, property as fn(_) -> _);
}

#[test]
fn a_pair_is_in_the_ranges_around_it() {
    fn property(domain: (u64, u64), narrowing: u8, fixed: u64, values: (u64, u64, u64)) -> bool {
        let narrow = |value: u64| value >> (narrowing % 64);
        let domain = narrow(domain.0)..=narrow(domain.1);
        let pairs = Pairs::new(domain.clone(), domain);
        let mut values = <[_; 3]>::from(values).map(narrow);
        values.sort_unstable();
        let [low, value, high] = values;
        pairs.first_equals(fixed, low..=high).contains(&pairs.keys(fixed, value)[0])
            && pairs.second_equals(fixed, low..=high).contains(&pairs.keys(value, fixed)[1])
    }
    check(10, property as fn(_, _, _, _) -> _);
    let pairs = Pairs::new(0..=9, 0..=9);
    assert_ne!(pairs.keys(5, 7)[0], pairs.keys(7, 5)[1]);
}

/// Stored filters depend on these.
#[test]
fn keys_are_pinned() {
    assert_eq!([i64::MIN, -1, 0].map(key::from_i64), [0, (1 << 63) - 1, 1 << 63]);
    assert_eq!([-1.0, 1.0].map(key::from_f64), [0x400f_ffff_ffff_ffff, 0xbff0_0000_0000_0000]);
    let strings = [&b""[..], b"kube", b"kube-controller-manager"];
    assert_eq!(
        strings.map(key::from_bytes),
        [0x0000_0000_0000_0096, 0x6b75_6265_0000_007b, 0x6b75_6265_2d63_6f07]
    );
    assert_eq!(
        Pairs::new(100..=599, 0..=1 << 40).keys(503, 1 << 20),
        [0xc45e_2b0b_0000_0800, 0xbe04_63c8_0000_0193]
    );
}
