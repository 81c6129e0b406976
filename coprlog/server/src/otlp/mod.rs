//! OTLP exports of logs, in either encoding, as lines of JSON.

mod json;
mod lines;
mod protobuf;
mod schema;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub enum Encoding {
    Protobuf,
    Json,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Fault {
    Malformed(String),
    NoRoom,
}

/// The lines of each stream.
pub type Streams = BTreeMap<String, Vec<u8>>;

/// Every line repeats its resource, so a small request can become much text: `has_room` is asked
/// about the total as it grows.
pub fn decode(
    encoding: Encoding,
    body: &[u8],
    has_room: &mut dyn FnMut(usize) -> bool,
) -> Result<Streams, Fault> {
    match encoding {
        Encoding::Protobuf => lines::of_export(protobuf::Encoded(body), has_room),
        Encoding::Json => lines::of_export(json::root(body)?, has_room),
    }
}

impl Encoding {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Protobuf => "application/x-protobuf",
            Self::Json => "application/json",
        }
    }

    /// An `ExportLogsServiceResponse` that rejects nothing.
    pub fn success(self) -> &'static str {
        match self {
            Self::Protobuf => "",
            Self::Json => "{}",
        }
    }

    /// A `google.rpc.Status` with this message.
    pub fn failure(self, message: &str) -> Vec<u8> {
        match self {
            Self::Protobuf => protobuf::delimited(2, message.as_bytes()),
            Self::Json => serde_json::json!({"message": message}).to_string().into(),
        }
    }
}
