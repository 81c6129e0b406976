//! `mphf` beside `boomphf`, which is also BBHash, and `ptr_hash`.

use std::hint::black_box;

use mphf::{Builder, Mphf};
use ptr_hash::{DefaultPtrHash, PtrHashParams};

use crate::{Corpus, Row, SplitMix64, race};

/// Takes what is measured, the keys that one call handles, our call, the peer's name and its call.
pub type Runner<'a> = dyn FnMut(String, usize, &dyn Fn(), &str, &dyn Fn()) + 'a;

/// Hands each workload to `run`, and returns the rows of sizes.
pub fn workloads(run: &mut Runner<'_>) -> Vec<Row> {
    let mut random = SplitMix64(1);
    let keys: Vec<u64> = (0..10_000_000).map(|_| random.next_u64()).collect();
    let mut sizes = Vec::new();
    for (workload, keys) in [("1 M keys", &keys[..1_000_000]), ("10 M keys", &keys)] {
        beside_boomphf(workload, keys, run, &mut sizes);
        beside_ptr_hash(workload, keys, run, &mut sizes);
    }
    small_sets(&keys[..1_000_000], run);
    strings(&keys[..500_000], run);
    sizes
}

/// The rows of the report.
pub fn rows(_corpus: &Corpus) -> Vec<Row> {
    let mut rows = Vec::new();
    let sizes = workloads(&mut |what, keys, ours, peer, theirs| {
        let rounds = if keys > 1_000_000 { 2 } else { 5 };
        let [ours, theirs] =
            race(rounds, [&mut || ours(), &mut || theirs()]).map(|time| time * 1e9 / keys as f64);
        rows.push(Row::lower(what, "ns/key", ours, peer, theirs));
    });
    rows.extend(sizes);
    rows
}

const ONE_THREAD: Builder = Builder::new().parallel(false);

#[inline(always)]
fn consume(slots: impl Iterator<Item = usize>) {
    black_box(slots.fold(0, usize::wrapping_add));
}

fn bits_per_key(function: &Mphf) -> f64 {
    function.byte_len() as f64 * 8.0 / function.len() as f64
}

/// `boomphf` does not report its size, but its `Debug` text lists every word of its bits and ranks.
fn boomphf_bits(function: &boomphf::Mphf<u64>) -> f64 {
    let text = format!("{function:?}");
    let lists = text.split('[').filter(|list| list.starts_with(|first: char| first.is_ascii_digit()));
    lists.filter_map(|list| list.split(']').next()).map(|words| words.split(',').count() as f64 * 64.0).sum()
}

fn beside_boomphf(workload: &str, keys: &[u64], run: &mut Runner<'_>, sizes: &mut Vec<Row>) {
    let ours = || drop(black_box(ONE_THREAD.build(keys)));
    let theirs = || drop(black_box(boomphf::Mphf::new(2.0, keys)));
    run(format!("Build, gamma 2, {workload}"), keys.len(), &ours, "boomphf", &theirs);
    let ours = || drop(black_box(Mphf::build(keys)));
    let theirs = || drop(black_box(boomphf::Mphf::new_parallel(2.0, keys, None)));
    run(format!("Build on all cores, gamma 2, {workload}"), keys.len(), &ours, "boomphf", &theirs);

    // `boomphf` refuses a gamma of 1.01 or less.
    for (gamma, peer, peer_gamma) in [(2.0, "boomphf", 2.0), (1.0, "boomphf, gamma 1.02", 1.02)] {
        let function = ONE_THREAD.gamma(gamma).build(keys).unwrap();
        let peer_function = boomphf::Mphf::new(peer_gamma, keys);
        let ours = || consume(keys.iter().map(|key| function.get(key).unwrap()));
        let theirs = || consume(keys.iter().map(|key| peer_function.hash(key) as usize));
        run(format!("Query, gamma {gamma}, {workload}"), keys.len(), &ours, peer, &theirs);
        let (ours, theirs) = (bits_per_key(&function), boomphf_bits(&peer_function) / keys.len() as f64);
        sizes.push(Row::lower(format!("Size, gamma {gamma}, {workload}"), "bits/key", ours, peer, theirs));
    }
}

fn beside_ptr_hash(workload: &str, keys: &[u64], run: &mut Runner<'_>, sizes: &mut Vec<Row>) {
    let build_peer = || <DefaultPtrHash>::new(keys, PtrHashParams::default());
    if keys.len() <= 1_000_000 {
        let (ours, theirs) = (|| drop(black_box(ONE_THREAD.build(keys))), || drop(black_box(build_peer())));
        run(format!("Build, gamma 2, {workload}"), keys.len(), &ours, "ptr_hash", &theirs);
    }
    let (function, peer) = (ONE_THREAD.build(keys).unwrap(), build_peer());
    let ours = || consume(keys.iter().map(|key| function.get(key).unwrap()));
    let theirs = || consume(keys.iter().map(|key| peer.index(key)));
    run(format!("Query, gamma 2, {workload}"), keys.len(), &ours, "ptr_hash", &theirs);
    let ours = || consume(function.get_batch(keys).map(Option::unwrap));
    let theirs = || consume(peer.index_stream::<32, _>(keys));
    run(format!("Batched query, gamma 2, {workload}"), keys.len(), &ours, "ptr_hash streaming", &theirs);
    let (pilots, remap) = peer.bits_per_element();
    let what = format!("Size, gamma 2, {workload}");
    sizes.push(Row::lower(what, "bits/key", bits_per_key(&function), "ptr_hash", pilots + remap));
}

/// Many small functions in one buffer, each opened for one lookup, as a sharded index uses them.
fn small_sets(keys: &[u64], run: &mut Runner<'_>) {
    const SET: usize = 4000;
    let build = || {
        let mut bytes = Vec::new();
        let mut append = |set| {
            let start = bytes.len();
            ONE_THREAD.write(set, &mut bytes).unwrap();
            start
        };
        let starts: Vec<usize> = keys.chunks(SET).map(&mut append).collect();
        (bytes, starts)
    };
    let build_peers = || keys.chunks(SET).map(|set| boomphf::Mphf::new(2.0, set)).collect::<Vec<_>>();
    let (ours, theirs) = (|| drop(black_box(build())), || drop(black_box(build_peers())));
    run("Build, gamma 2, sets of 4,000 keys".into(), keys.len(), &ours, "boomphf", &theirs);

    let ((bytes, starts), peers) = (build(), build_peers());
    let mut random = SplitMix64(2);
    let indices = keys.iter().map(|_| random.below(keys.len() as u64) as usize);
    let queries: Vec<(usize, u64)> = indices.map(|index| (index / SET, keys[index])).collect();
    let open = |set: usize| Mphf::open_at(&bytes[..], starts[set]).unwrap();
    let ours = || consume(queries.iter().map(|&(set, key)| open(set).get(key).unwrap()));
    let theirs = || consume(queries.iter().map(|(set, key)| peers[*set].hash(key) as usize));
    run(
        "Open and query, gamma 2, sets of 4,000 keys".into(),
        queries.len(),
        &ours,
        "boomphf, already loaded",
        &theirs,
    );
}

fn strings(numbers: &[u64], run: &mut Runner<'_>) {
    let keys: Vec<String> = numbers.iter().map(|number| format!("request-{number:x}")).collect();
    let (build, build_peer) = (|| ONE_THREAD.build(&keys).unwrap(), || boomphf::Mphf::new(2.0, &keys));
    let (ours, theirs) = (|| drop(black_box(build())), || drop(black_box(build_peer())));
    run("Build, gamma 2, 500 k strings".into(), keys.len(), &ours, "boomphf", &theirs);
    let (function, peer) = (build(), build_peer());
    let ours = || consume(keys.iter().map(|key| function.get(key).unwrap()));
    let theirs = || consume(keys.iter().map(|key| peer.hash(key) as usize));
    run("Query, gamma 2, 500 k strings".into(), keys.len(), &ours, "boomphf", &theirs);
}
