//! Waiting for shared storage: for many requests at once, and between attempts.

use std::hash::{BuildHasher, RandomState};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

/// A pause stops growing after so many attempts.
const DOUBLINGS: u32 = 7;

/// Sleeps for up to `first`, doubled for each earlier attempt. Chance keeps rivals out of step.
pub fn back_off(first: Duration, earlier: u32) {
    let share = 0.25 + (RandomState::new().hash_one(earlier) % 750) as f64 / 1000.0;
    thread::sleep((first * (1 << earlier.min(DOUBLINGS))).mul_f64(share));
}

/// The results of `work` on all items, in order, from up to `width` threads with the caller's.
pub fn side_by_side<T: Sync, R: Send>(items: &[T], width: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    if width.min(items.len()) <= 1 {
        return items.iter().map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let take_turns = || -> Vec<(usize, R)> {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        turns.map_while(|turn| Some((turn, work(items.get(turn)?)))).collect()
    };
    let mut results = thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let start = |_| thread::Builder::new().spawn_scoped(scope, take_turns).ok();
        let threads: Vec<_> = (1..width.min(items.len())).filter_map(start).collect();
        let mut results = take_turns();
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|(turn, _)| *turn);
    results.into_iter().map(|(_, result)| result).collect()
}
