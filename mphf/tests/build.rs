//! Every set of distinct keys gets a bijection, and every other input a typed error.

use mphf::{Builder, Error, Key, Mphf, SignedMphf};
use quickcheck::{Gen, QuickCheck};

/// Builds and checks the function of `keys`.
fn perfect<K: Key>(builder: Builder, keys: &[K]) -> Mphf {
    let function = builder.build(keys).unwrap();
    function.verify().unwrap();
    assert_eq!((function.len(), function.byte_len()), (keys.len(), function.get_ref().len()));
    let mut taken = vec![false; keys.len()];
    let mut batch = function.get_batch(keys);
    for key in keys {
        let slot = function.get(key).unwrap();
        assert!(!std::mem::replace(&mut taken[slot], true));
        assert_eq!(batch.next(), Some(Some(slot)));
    }
    assert_eq!(batch.next(), None);
    drop(batch);
    function
}

fn bits_per_key(function: &Mphf) -> f64 {
    function.byte_len() as f64 * 8.0 / function.len() as f64
}

#[test]
fn every_small_size() {
    let keys: Vec<u64> = (0..1100).map(|key| key * 100).collect();
    for len in 0..=keys.len() {
        perfect(Builder::new().gamma([1.0, 1.37, 2.0, 16.0][len % 4]), &keys[..len]);
    }
}

#[test]
fn arbitrary_sets() {
    fn property(mut numbers: Vec<i64>, mut strings: Vec<String>, seed: u32) {
        numbers.sort();
        numbers.dedup();
        perfect(Builder::new().seed(seed), &numbers);
        strings.sort();
        strings.dedup();
        perfect(Builder::new().seed(seed).gamma(1.0), &strings);
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(60, 1)).quickcheck(property as fn(_, _, _));
}

#[test]
fn regular_keys_take_no_more_space_than_random_ones() {
    let strides = (0..48).map(|shift| 1u64 << shift);
    for stride in strides.chain([100, 1_000_000_007, (1 << 29) + 1, (1 << 32) + 1, 0xf1de_83e1_9937_733d]) {
        let keys: Vec<u64> = (0..60_000u64).map(|key| key.wrapping_mul(stride)).collect();
        let bits = bits_per_key(&perfect(Builder::new().gamma(1.0), &keys));
        // Random keys take 2.843 bits here, with a standard deviation of 0.011.
        assert!(bits < 2.89, "stride {stride}: {bits} bits a key");
    }
}

#[test]
fn a_million_keys_meet_the_documented_sizes() {
    let keys: Vec<u32> = (0..1_000_000).collect();
    assert!(bits_per_key(&perfect(Builder::new().gamma(1.0), &keys)) < 2.84);
    assert!(bits_per_key(&perfect(Builder::new(), &keys)) < 3.44);
    assert_eq!([0, 1].map(|len| perfect(Builder::new(), &keys[..len]).byte_len()), [22, 93]);
}

#[test]
fn bytes_depend_on_neither_order_nor_threads() {
    let mut keys: Vec<u64> = (0..300_000).collect();
    let expected = Builder::new().parallel(false).build(&keys).unwrap().into_inner();
    keys.reverse();
    assert!(Mphf::build(&keys).unwrap().into_inner() == expected);
    #[cfg(feature = "rayon")]
    for threads in [1, 3, 8] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(pool.install(|| Mphf::build(&keys)).unwrap().into_inner() == expected);
    }
}

#[test]
fn equal_values_of_other_types_are_the_same_key() {
    let function =
        perfect(Builder::new(), &["", "a", "ab", "a much longer key, which takes another path in wyhash"]);
    let slot = function.get("ab");
    assert_eq!(
        [function.get(b"ab"), function.get(b"ab".to_vec()), function.get(Box::<str>::from("ab"))],
        [slot; 3]
    );
    assert_eq!((-7i8).fingerprint(1), (-7i64).fingerprint(1));
    assert_eq!(7u8.fingerprint(1), 7usize.fingerprint(1));
    perfect(Builder::new(), &(0..1000u128).map(|key| key << 64).collect::<Vec<_>>());
}

#[test]
fn duplicates_are_named() {
    for len in [1, 5, 1000, 100_000] {
        let mut keys: Vec<usize> = (0..len).collect();
        keys.push(len / 2);
        assert_eq!(Mphf::build(&keys).unwrap_err(), Error::DuplicateKey { first: len / 2, second: len });
        assert_eq!(
            Mphf::build(&vec![9u8; len + 1]).unwrap_err(),
            Error::DuplicateKey { first: 0, second: 1 }
        );
        let twice: Vec<usize> = (0..len).chain(0..len).collect();
        assert_eq!(Mphf::build(&twice).unwrap_err(), Error::DuplicateKey { first: 0, second: len });
    }
    assert_eq!(Mphf::build(&["a", "b", "a"]).unwrap_err(), Error::DuplicateKey { first: 0, second: 2 });
}

/// Keys that all collide under the seeds that `collides` accepts.
struct Weak(u64, fn(u64) -> bool);

impl PartialEq for Weak {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Weak {}

impl Key for Weak {
    fn fingerprint(&self, seed: u64) -> u64 {
        if self.1(seed) { 0 } else { self.0 }
    }
}

#[test]
fn colliding_fingerprints_get_another_seed() {
    for seed in [0, 1, 2, 3, u32::MAX] {
        perfect(Builder::new().seed(seed), &[1, 2, 3].map(|key| Weak(key, |seed| seed % 3 != 0)));
    }
    assert_eq!(Mphf::build(&[1, 2].map(|key| Weak(key, |_| true))).unwrap_err(), Error::Inseparable);
}

#[test]
fn a_failed_build_writes_nothing() {
    let mut out = vec![7];
    for gamma in [0.99, 16.5, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(Builder::new().gamma(gamma).write(&[1], &mut out), Err(Error::InvalidGamma));
    }
    assert_eq!(Builder::new().write_signed(&[1], 33, &mut out), Err(Error::SignatureTooWide { found: 33 }));
    assert_eq!(
        Builder::new().write_signed(&[1, 1], 8, &mut out),
        Err(Error::DuplicateKey { first: 0, second: 1 })
    );
    assert_eq!(out, [7]);
}

#[test]
fn signatures_reject_other_keys_at_the_stated_rate() {
    let members: Vec<u64> = (0..20_000).collect();
    let others: Vec<u64> = (20_000..420_000).collect();
    for bits in [0, 1, 5, 8, 32] {
        let function = SignedMphf::build(&members, bits).unwrap();
        assert!(function.get_batch(&members).eq(members.iter().map(|key| function.as_mphf().get(key))));
        assert!(function.get_batch(&others).eq(others.iter().map(|key| function.get(key))));
        let expected =
            function.as_mphf().get_batch(&others).flatten().count() as f64 / 2f64.powi(bits as i32);
        let passed = function.get_batch(&others).flatten().count() as f64;
        assert!((passed - expected).abs() <= 4.0 * expected.sqrt(), "{bits} bits: {passed} for {expected}");
    }
}

#[test]
fn a_batch_can_be_finished_by_folding() {
    let keys: Vec<u32> = (0..3000).collect();
    let function = Mphf::build(&keys[..100]).unwrap();
    let mut batch = function.get_batch(&keys);
    let mut slots = vec![batch.next().unwrap()];
    assert_eq!(batch.len(), 2999);
    batch.for_each(|slot| slots.push(slot));
    assert!(slots.into_iter().eq(keys.iter().map(|key| function.get(key))));
}
