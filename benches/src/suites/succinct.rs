//! `succinct` beside `sux`, on independent random queries.

use std::hint::black_box;

use mem_dbg::{MemSize, SizeFlags};
use succinct::{EliasFano, PrefixSums, RankBits, SelectBits};
use sux::prelude::{BitVec, EliasFanoBuilder, Rank9, SelectAdapt, SelectSmall, SelectZeroSmall};
use sux::rank_small;
use sux::traits::{AddNumBits, IndexedSeq, Rank, Select, SelectZero, Succ, TryIntoUnaligned};

use crate::{Corpus, Row, SplitMix64, race};

const QUERIES: usize = 500_000;

/// One piece of work, done by us and by a peer. Both return a checksum of their answers.
pub struct Contest<'a> {
    /// What is measured, with its workload.
    pub what: String,
    /// How many queries, or values built, one call stands for.
    pub operations: usize,
    /// The peer's name.
    pub peer: &'a str,
    /// Our call, then the peer's.
    pub calls: [&'a dyn Fn() -> u64; 2],
}

/// Hands each contest to `run`, and returns the rows of sizes.
pub fn contests(run: &mut dyn FnMut(Contest<'_>)) -> Vec<Row> {
    let mut sizes = Vec::new();
    for (millions, density_log) in [(1, 1), (100, 1), (100, 4)] {
        bit_vectors(millions, density_log, run, &mut sizes);
    }
    sequences("10 M values, mean gap 40", 10_000_000, |random| 1 + random.below(79), run, &mut sizes);
    sequences("100 k values, mean gap 40", 100_000, |random| 1 + random.below(79), run, &mut sizes);
    let clustered = |random: &mut SplitMix64| if random.below(1000) == 0 { random.below(80_000) } else { 1 };
    sequences("1 M values in clusters of 1,000", 1_000_000, clustered, run, &mut sizes);
    sizes
}

/// The rows of the report.
pub fn rows(_corpus: &Corpus) -> Vec<Row> {
    let mut rows = Vec::new();
    let sizes = contests(&mut |Contest { what, operations, peer, calls }| {
        let mut sums = [0; 2];
        let [our_sum, their_sum] = &mut sums;
        let seconds = race(5, [&mut || *our_sum = calls[0](), &mut || *their_sum = calls[1]()]);
        assert_eq!(sums[0], sums[1], "{what}: the answers differ");
        let [ours, theirs] = seconds.map(|seconds| seconds * 1e9 / operations as f64);
        rows.push(Row::lower(what, "ns", ours, peer, theirs));
    });
    rows.extend(sizes);
    rows
}

fn queries(bound: u64) -> Vec<u64> {
    let mut random = SplitMix64(2);
    (0..QUERIES).map(|_| random.below(bound)).collect()
}

#[inline(always)]
fn answer(queries: &[u64], query: impl Fn(u64) -> u64) -> u64 {
    black_box(queries).iter().fold(0, |sum, &argument| sum.wrapping_add(query(argument)))
}

fn bytes_of(peer: &impl MemSize) -> usize {
    peer.mem_size(SizeFlags::default())
}

fn bit_vectors(millions: usize, density_log: u32, run: &mut dyn FnMut(Contest<'_>), sizes: &mut Vec<Row>) {
    let len = millions * 1_000_000;
    let mut random = SplitMix64(1);
    let words: Vec<u64> =
        (0..len / 64).map(|_| (0..density_log).fold(u64::MAX, |word, _| word & random.next_u64())).collect();
    let mut peer_bits: BitVec = BitVec::new(0);
    for &word in &words {
        peer_bits.append_value(word as usize & u32::MAX as usize, 32);
        peer_bits.append_value((word >> 32) as usize, 32);
    }
    let workload = format!("{millions} M bits, 1 in {} set", 1 << density_log);
    let mut contest = |name: &str, peer, ours: &dyn Fn() -> u64, theirs: &dyn Fn() -> u64| {
        run(Contest {
            what: format!("{name}, {workload}"),
            operations: QUERIES,
            peer,
            calls: [ours, theirs],
        });
    };
    let mut size = |name: &str, ours: usize, peer, theirs: usize| {
        let [ours, theirs] = [ours, theirs].map(|bytes| bytes as f64 * 800.0 / len as f64);
        sizes.push(Row::lower(format!("Size with {name}, {workload}"), "% of the bits", ours, peer, theirs));
    };

    let ranks = RankBits::build(&words, len as u64).unwrap();
    let (small, rank9) = (rank_small![peer_bits.clone()], Rank9::new(peer_bits.clone()));
    let positions = queries(len as u64);
    let ours = || answer(&positions, |position| ranks.rank1(position).unwrap());
    contest("Rank", "sux RankSmall", &ours, &|| {
        answer(&positions, |position| small.rank(position as usize) as u64)
    });
    contest("Rank", "sux Rank9", &ours, &|| {
        answer(&positions, |position| rank9.rank(position as usize) as u64)
    });
    size("rank", ranks.byte_len(), "sux RankSmall", bytes_of(&small));
    size("rank", ranks.byte_len(), "sux Rank9", bytes_of(&rank9));

    let selects = SelectBits::build(&words, len as u64).unwrap();
    let (small, adapt) =
        (SelectZeroSmall::new(SelectSmall::new(small)), SelectAdapt::new(AddNumBits::from(peer_bits)));
    let (ones, zeros) = (queries(selects.count_ones()), queries(selects.count_zeros()));
    let ours = || answer(&ones, |rank| selects.select1(rank).unwrap());
    contest("Select", "sux SelectSmall", &ours, &|| {
        answer(&ones, |rank| small.select(rank as usize).unwrap() as u64)
    });
    contest("Select", "sux SelectAdapt", &ours, &|| {
        answer(&ones, |rank| adapt.select(rank as usize).unwrap() as u64)
    });
    let ours = || answer(&zeros, |rank| selects.select0(rank).unwrap());
    let theirs = || answer(&zeros, |rank| small.select_zero(rank as usize).unwrap() as u64);
    contest("Select zero", "sux SelectZeroSmall", &ours, &theirs);
    size("select", selects.byte_len(), "sux SelectSmall and SelectZeroSmall", bytes_of(&small));
    size("select", selects.byte_len(), "sux SelectAdapt (ones only, no rank)", bytes_of(&adapt));
}

fn sequences(
    workload: &str,
    len: usize,
    gap: impl Fn(&mut SplitMix64) -> u64,
    run: &mut dyn FnMut(Contest<'_>),
    sizes: &mut Vec<Row>,
) {
    let mut random = SplitMix64(1);
    let gaps: Vec<u64> = (0..len).map(|_| gap(&mut random)).collect();
    let mut last = 0;
    let mut values = gaps.clone();
    for value in &mut values {
        last += *value;
        *value = last;
    }
    let peer_builder = || {
        let mut builder = EliasFanoBuilder::new(len, last);
        values.iter().for_each(|&value| builder.push(value));
        builder
    };
    let mut contest = |name: &str, operations, ours: &dyn Fn() -> u64, theirs: &dyn Fn() -> u64| {
        run(Contest {
            what: format!("{name}, {workload}"),
            operations,
            peer: "sux Elias-Fano",
            calls: [ours, theirs],
        });
    };

    let sequence = EliasFano::build(&values).unwrap();
    // Unaligned reads are the peer's fastest setting.
    let peer = peer_builder().build_with_seq_and_dict().try_into_unaligned().unwrap();
    let (indices, needles) = (queries(len as u64 - 1), queries(last));
    let peer_get = || answer(&indices, |index| peer.get(index as usize));
    contest(
        "Elias-Fano get",
        QUERIES,
        &|| answer(&indices, |index| sequence.get(index as usize).unwrap()),
        &peer_get,
    );
    let ours =
        || answer(&indices, |index| sequence.pair(index as usize).map(|(first, next)| first ^ next).unwrap());
    let theirs = || {
        answer(&indices, |index| peer.iter_from(index as usize).take(2).fold(0, |first, next| first ^ next))
    };
    contest("Elias-Fano pair", QUERIES, &ours, &theirs);
    let ours = || answer(&needles, |needle| sequence.successor(needle).unwrap().1);
    contest("Elias-Fano successor", QUERIES, &ours, &|| {
        answer(&needles, |needle| peer.succ(needle).unwrap().1)
    });
    contest("Elias-Fano scan", len, &|| sequence.iter().sum(), &|| peer.iter().sum());
    let ours = || black_box(EliasFano::build(&values).unwrap()).len() as u64;
    contest("Elias-Fano build", len, &ours, &|| {
        black_box(peer_builder().build_with_seq_and_dict()).len() as u64
    });
    let sums = PrefixSums::build(&gaps).unwrap();
    contest(
        "Sampled prefix sum",
        QUERIES,
        &|| answer(&indices, |index| sums.sum(index as usize + 1).unwrap()),
        &peer_get,
    );

    let bits = |bytes: usize| bytes as f64 * 8.0 / len as f64;
    let get_only = bytes_of(&peer_builder().build_with_seq());
    for (name, ours, peer, theirs) in [
        ("Elias-Fano", sequence.byte_len(), "sux Elias-Fano (get only)", get_only),
        ("Elias-Fano", sequence.byte_len(), "sux Elias-Fano", bytes_of(&peer)),
        ("sampled prefix sums", sums.byte_len(), "sux Elias-Fano (get only)", get_only),
    ] {
        sizes.push(Row::lower(
            format!("Size of {name}, {workload}"),
            "bits/value",
            bits(ours),
            peer,
            bits(theirs),
        ));
    }
}
