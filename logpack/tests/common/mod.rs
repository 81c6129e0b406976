//! Seeded text for the tests.

#![allow(dead_code, reason = "each test file uses a part")]

pub mod expand;

use std::io::Write;

use logpack::{Decoder, Encoder, Level, Options, Pool};

pub const LEVELS: [Level; 3] = [Level::Fast, Level::Default, Level::Archive];

/// The splitmix64 generator.
pub struct Random(pub u64);

impl Random {
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let steps = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)];
        steps.iter().fold(self.0, |mixed, &(shift, factor)| (mixed ^ mixed >> shift).wrapping_mul(factor))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.word() % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

pub fn encode(text: &[u8], options: &Options) -> Vec<u8> {
    let mut block = Vec::new();
    Encoder::new(options).unwrap().encode(text, &mut block).unwrap();
    block
}

/// A block for each text, and one page for them all.
pub fn encode_together(texts: &[Vec<u8>], options: &Options) -> (Vec<Vec<u8>>, Vec<u8>) {
    let (mut encoder, mut pool, mut page) = (Encoder::new(options).unwrap(), Pool::new(), Vec::new());
    let encode = |text: &Vec<u8>| {
        let (mut block, mut own) = (Vec::new(), Vec::new());
        encoder.encode_apart(text, &mut block, &mut own).unwrap();
        // A pool refuses only a block that it has already, which its page then serves.
        if !own.is_empty() {
            pool.add(&own).unwrap();
        }
        block
    };
    let blocks = texts.iter().map(encode).collect();
    encoder.encode_page(&pool, &mut page).unwrap();
    (blocks, page)
}

pub fn decode(block: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    Decoder::new().decode(block, &mut text).unwrap();
    text
}

/// Text at the edges of the rules for variables, with a space between each two.
const AWKWARD: &[u8] = b"0 00 007 -0 -0.0 -0.5 -007 1.50 00.5 .5 5. 1e9 +3 999999999999999999 \
    4611686018427387903 4611686018427387904 9223372036854775808 18446744073709551616 \
    123456789012345678901234567890 0.00000000000000001 0.000000000000000001 000000000000000000 \
    0000000000000000000 23:59:59 99:59:59.999999999 24:60:00 00:00:00,000 12:34:56.1234567890 1:02:03 \
    2024-02-29 0x0 0x00ff 0xFF 0xfF 0x 0x3fffffffffffffff 0xffffffffffffffff deadbeef1 DEADBEEF12 \
    DeadBeef1 123e4567-e89b-12d3-a456-426614174000 123E4567-E89B-12D3-A456-426614174000 \
    123e4567-E89B-12d3-a456-426614174000 10.0.0.1 255.255.255.255 256.1.1.1 10.01.0.1 1.2.3 utf8 30ms \
    \x11 \x11! \x11\x11 \x00 \xff\xc0 \xe6\x97\xa5 \r <*> - : . , = a Error x";

fn awkward_piece(random: &mut Random, out: &mut Vec<u8>) {
    let (number, width) = (random.word() >> random.below(64), random.below(20));
    let seconds = number % 60;
    match random.below(12) {
        0 => write!(out, "{number}"),
        1 => write!(out, "{number:0width$}"),
        2 => write!(out, " -{}.{:03}", number >> 10, number % 1000),
        3 => write!(out, "0x{number:0width$x}"),
        4 => write!(out, "{number:X}"),
        5 => write!(out, "{width:02}:{:02}:{seconds:02}.{:03}", number % 61, number % 1000),
        6 => write!(out, "{}", random.below(4)),
        7 | 8 => out.write_all(random.pick(&[b" ", b"=", b"-", b"_"])),
        _ => out.write_all(random.pick(&AWKWARD.split(|&byte| byte == b' ').collect::<Vec<_>>())),
    }
    .unwrap();
}

/// Lines of awkward pieces. They follow a few patterns, with some pieces fresh in each line, so that
/// templates pay.
pub fn awkward_lines(random: &mut Random, count: usize) -> Vec<u8> {
    let pattern = |random: &mut Random| -> Vec<(u64, usize)> {
        (0..random.below(9)).map(|_| (random.word(), random.pick(&[1, 1, 1, 2, 5, 1000]))).collect()
    };
    let patterns: Vec<_> = (0..1 + random.below(6)).map(|_| pattern(random)).collect();
    let (mut text, counts_up) = (Vec::new(), random.below(4) > 0);
    for line in 0..count {
        if counts_up {
            write!(text, "{} of {} at {} ", 995 + line, 70_000 + 3 * line, 123_456 + 7 * line).unwrap();
        }
        for &(seed, variants) in &patterns[random.below(patterns.len())] {
            awkward_piece(&mut Random(seed ^ random.below(variants) as u64), &mut text);
        }
        text.push(b'\n');
    }
    text.truncate(text.len().saturating_sub(random.below(2)));
    text
}

/// The log of a server with interleaved sessions, whose columns are related in every way that the
/// encoder looks for.
pub fn server_log(random: &mut Random, count: usize) -> Vec<u8> {
    let mut text = Vec::new();
    let mut sessions = [(0u64, 0u64, 0); 5];
    let (mut millis, mut jobs) = (86_000_000, Vec::new());
    for _ in 0..count {
        millis += random.below(700);
        let (seconds, worker) = (millis / 1000, random.below(sessions.len()));
        let (id, sequence, step) = &mut sessions[worker];
        *sequence += 1;
        let clock = format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let epoch = 1_700_000_000_000 + millis as u64;
        write!(text, "2024-05-01T{clock}.{:03}Z ts={epoch} [w{worker:02}] #{sequence} ", millis % 1000)
            .unwrap();
        match *step {
            0 => {
                *id = random.word();
                jobs.push(random.word() as u32);
                let address = format!("10.{worker}.0.{}:{}", worker * 7, 32_768 + random.below(9000));
                let uuid = format!("{:08X}-0000-4000-8000-{:012X}", jobs[jobs.len() - 1], *id >> 16);
                writeln!(text, "INFO open trace={id:016x} from {address} as {uuid}")
            }
            1 => {
                let (size, took) = (random.below(100_000), random.below(5000));
                let job = jobs[jobs.len() - 1 - random.below(jobs.len().min(3))];
                writeln!(
                    text,
                    "DEBUG sent {size} of {size} bytes in {}.{:02}ms at 0x{job:08x}",
                    took / 100,
                    took % 100
                )
            }
            2 => writeln!(
                text,
                "WARN drift={} on node{}b\r",
                random.below(41) as i32 - 20,
                random.below(3) + 10
            ),
            _ => writeln!(text, "INFO closed {id:016x} since {clock},{:06}", millis % 1000 * 1000),
        }
        .unwrap();
        *step = (*step + 1) % 4;
    }
    text
}
