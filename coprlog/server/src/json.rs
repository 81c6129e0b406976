//! Writing JSON without building a tree.

use std::fmt::Display;
use std::io::Write;

use base64::Engine;

const INFALLIBLE: &str = "a vector takes any bytes";

pub trait PutJson {
    /// Text that is JSON already.
    fn raw(&mut self, json: impl Display);

    fn string(&mut self, text: &str);

    /// The start of a record of one line, without its closing brace. `bytes` is there only if
    /// `text` cannot be exact.
    fn open_line(&mut self, name: &[u8], number: u64, text: &[u8]);
}

impl PutJson for Vec<u8> {
    fn raw(&mut self, json: impl Display) {
        write!(self, "{json}").expect(INFALLIBLE);
    }

    fn string(&mut self, text: &str) {
        serde_json::to_writer(self, text).expect(INFALLIBLE);
    }

    fn open_line(&mut self, name: &[u8], number: u64, text: &[u8]) {
        self.extend(br#"{"name":"#);
        self.string(&String::from_utf8_lossy(name));
        self.raw(format_args!(r#","line":{number},"text":"#));
        if let Ok(text) = str::from_utf8(text) {
            self.string(text);
        } else {
            self.string(&String::from_utf8_lossy(text));
            self.raw(format_args!(r#","bytes":"{}""#, base64::prelude::BASE64_STANDARD.encode(text)));
        }
    }
}
