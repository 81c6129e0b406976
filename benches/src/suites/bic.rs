//! `bic` beside the sizes of Pibiri's C++ coder and the speed of a plain recursive coder.

use std::hint::black_box;

use bic::{Reader, Writer};

use crate::{Corpus, Row, SplitMix64, race};

/// A set of lists, encoded by both coders.
pub struct Workload {
    /// What the lists are.
    pub name: &'static str,
    /// Bits a value of the best code of Pibiri's C++ coder on these lists, headers included.
    reference_bits: f64,
    lists: Vec<Vec<u32>>,
    ours: Vec<u8>,
    plain: Vec<u64>,
}

impl Workload {
    /// Even, clustered and short lists.
    pub fn all() -> [Self; 3] {
        let clustered =
            |random: &mut SplitMix64| if random.below(10) == 0 { 1 + random.below(400) } else { 1 };
        [
            Self::new("200 even lists of 10,000", 7.11, 200, 10_000, |random| 1 + random.below(79)),
            Self::new("200 clustered lists of 10,000", 2.99, 200, 10_000, clustered),
            Self::new("250,000 lists of 8", 11.28, 250_000, 8, |random| 1 + random.below(500)),
        ]
    }

    fn new(
        name: &'static str,
        reference_bits: f64,
        count: usize,
        len: usize,
        gap: fn(&mut SplitMix64) -> u64,
    ) -> Self {
        let mut random = SplitMix64(1);
        let mut step = |sum: &mut u32, _| {
            *sum += gap(&mut random) as u32;
            Some(*sum)
        };
        let lists = (0..count).map(|_| (0..len).scan(0, &mut step).collect()).collect();
        let mut workload = Self { name, reference_bits, lists, ours: Vec::new(), plain: Vec::new() };
        (workload.ours, workload.plain) = (workload.encode(), workload.encode_plain());
        let mut expected = workload.lists.iter().chain(&workload.lists);
        let mut check = |list: &[u32]| assert_eq!(list, expected.next().expect("as many lists as written"));
        workload.decode(&mut check);
        workload.decode_plain(&mut check);
        workload
    }

    /// The number of values in all lists.
    pub fn values(&self) -> usize {
        self.lists.len() * self.lists[0].len()
    }

    /// Encodes every list with `bic`.
    pub fn encode(&self) -> Vec<u8> {
        let mut writer = Writer::new();
        for list in &self.lists {
            writer.push(list).expect("the list increases");
        }
        writer.into_bytes()
    }

    /// Encodes every list with the plain coder.
    pub fn encode_plain(&self) -> Vec<u64> {
        let mut writer = plain::Writer::default();
        self.lists.iter().for_each(|list| writer.push(list));
        writer.finish()
    }

    /// Decodes every list with `bic`.
    pub fn decode(&self, mut visit: impl FnMut(&[u32])) {
        let (mut reader, mut buffer) = (Reader::new(&self.ours), vec![0; self.lists[0].len()]);
        for _ in &self.lists {
            visit(reader.read_into(&mut buffer).expect("the bytes are whole"));
        }
    }

    /// Decodes every list with the plain coder.
    pub fn decode_plain(&self, mut visit: impl FnMut(&[u32])) {
        let (mut reader, mut buffer) = (plain::Reader::new(&self.plain), vec![0; self.lists[0].len()]);
        for _ in &self.lists {
            visit(reader.read(&mut buffer));
        }
    }
}

/// The rows of the report.
pub fn rows(_corpus: &Corpus) -> Vec<Row> {
    let mut rows = Vec::new();
    for workload in Workload::all() {
        let (name, values) = (workload.name, workload.values() as f64);
        let [decode, decode_plain, encode, encode_plain] = race(
            9,
            [
                &mut || workload.decode(|list| _ = black_box(list)),
                &mut || workload.decode_plain(|list| _ = black_box(list)),
                &mut || _ = black_box(workload.encode()),
                &mut || _ = black_box(workload.encode_plain()),
            ],
        )
        .map(|seconds| seconds * 1e9 / values);
        let bits = workload.ours.len() as f64 * 8.0 / values;
        let reference = "Pibiri's C++ coder (recorded)";
        rows.extend([
            Row::lower(format!("Size, {name}"), "bits/value", bits, reference, workload.reference_bits),
            Row::lower(format!("Decode, {name}"), "ns/value", decode, "plain recursive", decode_plain),
            Row::lower(format!("Encode, {name}"), "ns/value", encode, "plain recursive", encode_plain),
        ]);
    }
    rows
}

/// The textbook coder: recursion, centered minimal codes, a shortcut for runs, and no checks.
mod plain {
    /// For `choices` numbers: the width of a short code, and the first number that has one.
    fn shape(choices: u64) -> (u32, u64) {
        (choices.ilog2(), choices - (1 << choices.ilog2()))
    }

    #[derive(Default)]
    pub struct Writer {
        words: Vec<u64>,
        pending: u128,
        pending_bits: u32,
    }

    impl Writer {
        fn put(&mut self, bits: u64, width: u32) {
            self.pending |= u128::from(bits) << self.pending_bits;
            self.pending_bits += width;
            if self.pending_bits >= 64 {
                self.words.push(self.pending as u64);
                (self.pending, self.pending_bits) = (self.pending >> 64, self.pending_bits - 64);
            }
        }

        pub fn push(&mut self, list: &[u32]) {
            let (&last, rest) = list.split_last().expect("the list is not empty");
            for number in [rest.len() as u32, last] {
                let top = (number | 1).ilog2();
                self.put(top.into(), 5);
                self.put(number.into(), top + 1);
            }
            self.encode(rest, 0, last);
        }

        fn encode(&mut self, values: &[u32], low: u32, end: u32) {
            let (len, middle) = (values.len() as u32, values.len() / 2);
            if len == 0 || end - low == len {
                return;
            }
            let number = u64::from(values[middle] - low - middle as u32);
            let (width, first_short) = shape(u64::from(end - low - len) + 1);
            self.put(number, width + u32::from(!(first_short..1 << width).contains(&number)));
            self.encode(&values[..middle], low, values[middle]);
            self.encode(&values[middle + 1..], values[middle] + 1, end);
        }

        pub fn finish(mut self) -> Vec<u64> {
            self.words.extend([self.pending as u64, 0]);
            self.words
        }
    }

    pub struct Reader<'a> {
        words: &'a [u64],
        position: usize,
    }

    impl<'a> Reader<'a> {
        pub fn new(words: &'a [u64]) -> Self {
            Self { words, position: 0 }
        }

        fn take(&mut self, width: u32) -> u64 {
            let (index, shift) = (self.position / 64, self.position % 64);
            let pair = u128::from(self.words[index]) | u128::from(self.words[index + 1]) << 64;
            self.position += width as usize;
            (pair >> shift) as u64 & ((1 << width) - 1)
        }

        pub fn read<'b>(&mut self, buffer: &'b mut [u32]) -> &'b [u32] {
            let [before_last, last] = [(); 2].map(|()| {
                let top = self.take(5) as u32;
                self.take(top + 1) as usize
            });
            buffer[before_last] = last as u32;
            self.decode(&mut buffer[..before_last], 0, last as u32);
            &buffer[..=before_last]
        }

        fn decode(&mut self, out: &mut [u32], low: u32, end: u32) {
            let (len, middle) = (out.len() as u32, out.len() / 2);
            if len == 0 {
                return;
            }
            if end - low == len {
                return out.iter_mut().zip(low..).for_each(|(slot, value)| *slot = value);
            }
            let (width, first_short) = shape(u64::from(end - low - len) + 1);
            let mut number = self.take(width);
            if number < first_short {
                number |= self.take(1) << width;
            }
            let value = low + middle as u32 + number as u32;
            out[middle] = value;
            self.decode(&mut out[..middle], low, value);
            self.decode(&mut out[middle + 1..], value + 1, end);
        }
    }
}
