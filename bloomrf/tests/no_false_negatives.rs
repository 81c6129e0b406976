//! Whatever the shape, a range that holds a key is reported.

mod common;

use std::ops::Bound::{Excluded, Unbounded};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use bloomrf::{BloomRf, BloomRfView, Config, Layer};
use common::{Random, filled};

/// A number of any magnitude.
fn any_size(random: &mut Random) -> u64 {
    random.any().checked_shr(random.below(65) as u32).unwrap_or(0)
}

/// Keys at the ends of `u64`, next to dyadic borders, and anywhere.
fn awkward_key(random: &mut Random) -> u64 {
    match random.below(4) {
        0 => any_size(random),
        1 => u64::MAX - any_size(random),
        2 => (random.any() << random.below(64)).wrapping_sub(random.below(2)),
        _ => [0, u64::MAX, 1 << 63, (1 << 63) - 1][random.below(4) as usize],
    }
}

fn any_config(random: &mut Random) -> Config {
    if random.below(3) == 0 {
        let bits_per_key = 0.5 + random.below(40) as f64;
        return Config::advise_within(random.below(300), bits_per_key, any_size(random), any_size(random))
            .unwrap();
    }
    loop {
        let segments = 1 + random.below(4);
        let layers: Vec<Layer> = (0..random.below(20))
            .map(|_| {
                let layer = Layer::new(1 + random.below(7) as u8).with_hashes(1 + random.below(8) as u8);
                layer.in_segment(random.below(segments) as u8)
            })
            .collect();
        let used = layers.iter().map(|layer| layer.segment() + 1).max().unwrap_or(0);
        let builder = Config::builder().layers(layers).exact_levels([0, 6, 7, 12][random.below(4) as usize]);
        if let Ok(config) =
            (0..used).fold(builder, |builder, _| builder.segment(1 + random.below(40_000))).build()
        {
            return config.with_early_stop([0, 3, 64][random.below(3) as usize]);
        }
    }
}

#[test]
fn every_range_around_a_key_is_reported() {
    let random = &mut Random(1);
    for _ in 0..4000 {
        let config = any_config(random);
        let keys: Vec<u64> = (0..=random.below(8)).map(|_| awkward_key(random)).collect();
        let filter = filled(config, &keys);
        let view = BloomRfView::open(filter.to_bytes()).unwrap();
        assert_eq!(view.config(), &config);
        for &key in &keys {
            assert!(filter.may_contain(key) && view.may_contain(key), "{key} in {config:?}");
            assert!(view.may_contain_range(key..) && view.may_contain_range(..=key));
            for _ in 0..10 {
                let range = key.saturating_sub(any_size(random))..=key.saturating_add(any_size(random));
                assert!(filter.may_contain_range(range.clone()), "{key} in {range:?} in {config:?}");
                assert!(view.may_contain_range(range));
            }
        }
    }
}

#[test]
fn without_the_early_stop_a_range_is_the_union_of_its_points() {
    let random = &mut Random(2);
    let mut answers = [0; 2];
    for _ in 0..2000 {
        let config = any_config(random).with_early_stop(64);
        let centre = awkward_key(random).clamp(1000, u64::MAX - 1000);
        let near = |random: &mut Random| centre - 1000 + random.below(2001);
        let keys: Vec<u64> = (0..random.below(20)).map(|_| near(random)).collect();
        let filter = filled(config, &keys);
        for _ in 0..10 {
            let low = near(random);
            let range = low..=low.saturating_add(random.below(200));
            let (answer, by_points) =
                (filter.may_contain_range(range.clone()), range.clone().any(|key| filter.may_contain(key)));
            // A set bit of the exact layer inside the range is an answer, also where it wraps around.
            assert!(answer == by_points || (answer && config.exact_levels() > 0), "{range:?} in {config:?}");
            answers[usize::from(answer)] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > 4000), "{answers:?}");
}

#[test]
fn a_small_span_gets_an_exact_bit_array() {
    let keys = [200, 201, 204, 301, 404, 500, 503];
    let filter = filled(Config::advise_within(7, 80.0, 100, 303).unwrap(), &keys);
    for (low, high) in (200..=503).flat_map(|low| (low..=503).map(move |high| (low, high))) {
        assert_eq!(filter.may_contain_range(low..=high), keys.iter().any(|key| (low..=high).contains(key)));
    }
}

#[test]
fn empty_ranges_and_empty_filters_hold_nothing() {
    let config = Config::advise(3, 64.0, 16).unwrap();
    let filter = filled(config, &[0, 5, u64::MAX]);
    assert!(!filter.may_contain_range(5..5) && !filter.may_contain_range(..0));
    assert!(!filter.may_contain_range((Excluded(u64::MAX), Unbounded)));
    assert!(filter.may_contain_range((Excluded(4), Excluded(6))));
    assert!(!BloomRf::new(config).may_contain_range(..));
}

#[test]
fn readers_see_the_keys_that_writers_have_announced() {
    let random = &mut Random(3);
    let keys: Vec<u64> = (0..60_000).map(|_| random.any()).collect();
    let config = Config::advise(60_000, 16.0, 1000).unwrap();
    let filter = &BloomRf::new(config);
    let progress = [const { AtomicUsize::new(0) }; 3];
    thread::scope(|scope| {
        for (share, done) in keys.chunks(20_000).zip(&progress) {
            scope.spawn(move || {
                for (index, &key) in share.iter().enumerate() {
                    filter.insert(key);
                    done.store(index + 1, Ordering::Release);
                }
            });
            scope.spawn(move || {
                for _ in share {
                    if let Some(&key) = share[..done.load(Ordering::Acquire)].last() {
                        assert!(filter.may_contain_range(key.saturating_sub(99)..=key));
                    }
                }
            });
        }
    });
    assert_eq!(filter.to_bytes(), filled(config, &keys).to_bytes());
}
