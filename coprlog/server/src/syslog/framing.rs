//! Cutting a TCP stream into messages, by either framing of RFC 6587.

use crate::limits::MESSAGE_BYTES;

#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Between,
    /// Within a message of which this many bytes are still to be given.
    Counted(usize),
    /// Within a message that ends at a line feed or a NUL.
    Delimited,
}

/// Each message chooses its own framing. One over the limit is given in several parts.
#[derive(Default)]
pub struct Framer {
    buffer: Vec<u8>,
    place: Place,
    /// How much of the buffer is known to hold no delimiter.
    searched: usize,
}

/// How the message at the start of `bytes` is framed, and the length of its count. `None` if
/// that cannot be told yet.
fn opening(bytes: &[u8]) -> Option<(Place, usize)> {
    let digits = bytes.iter().take(9).take_while(|byte| byte.is_ascii_digit()).count();
    let count = bytes[..digits].iter().fold(0, |count, digit| 10 * count + usize::from(digit - b'0'));
    // A plain line can begin with a number too, but no priority follows that.
    match &bytes[digits..] {
        [] => None,
        [b' '] if count > 0 => None,
        [b' ', b'<', ..] if count > 0 => Some((Place::Counted(count), digits + 1)),
        _ => Some((Place::Delimited, 0)),
    }
}

impl Framer {
    /// Gives the messages that these bytes complete.
    pub fn feed(&mut self, bytes: &[u8], mut give: impl FnMut(&[u8])) {
        self.buffer.extend_from_slice(bytes);
        let mut start = 0;
        loop {
            let rest = &self.buffer[start..];
            let (len, skipped, next) = match self.place {
                Place::Between => match opening(rest) {
                    Some((place, count_len)) => (0, count_len, place),
                    None => break,
                },
                Place::Counted(left) if rest.len() < left.min(MESSAGE_BYTES) => break,
                Place::Counted(left) if left <= MESSAGE_BYTES => (left, 0, Place::Between),
                Place::Counted(left) => (MESSAGE_BYTES, 0, Place::Counted(left - MESSAGE_BYTES)),
                Place::Delimited => {
                    let window = &rest[..rest.len().min(MESSAGE_BYTES + 1)];
                    match memchr::memchr2(b'\n', 0, &window[self.searched..]) {
                        Some(found) => (self.searched + found, 1, Place::Between),
                        None if window.len() > MESSAGE_BYTES => (MESSAGE_BYTES, 0, Place::Delimited),
                        None => {
                            self.searched = window.len();
                            break;
                        }
                    }
                }
            };
            if len > 0 {
                give(&rest[..len]);
            }
            (start, self.place, self.searched) = (start + len + skipped, next, 0);
        }
        self.buffer.drain(..start);
    }

    /// What has come of a message that is not complete.
    pub fn unfinished(&self) -> &[u8] {
        &self.buffer
    }
}

#[test]
fn any_split_of_a_stream_gives_the_same_messages() {
    let long = format!("<1>{}", "x".repeat(MESSAGE_BYTES));
    let full = "y".repeat(MESSAGE_BYTES);
    let stream =
        format!("<1>a\n7 <2>b\nc\0\n\n404 not found\r\n<3>d\0{} {long}{long}\n{full}\n9 <4>cut", long.len());
    let (first, rest) = long.split_at(MESSAGE_BYTES);
    let expected = ["<1>a", "<2>b\nc\0", "404 not found\r", "<3>d", first, rest, first, rest, &full];
    for size in 1..stream.len() {
        let (mut framer, mut messages) = (Framer::default(), Vec::new());
        for piece in stream.as_bytes().chunks(size) {
            framer.feed(piece, |message| messages.push(String::from_utf8(message.to_vec()).unwrap()));
        }
        assert_eq!(messages, expected, "{size}");
        assert_eq!(framer.unfinished(), b"<4>cut");
    }
}
