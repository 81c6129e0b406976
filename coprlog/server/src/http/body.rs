//! Reading and unpacking a request's body within the limits.

use std::borrow::Cow;
use std::io::Read;

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use coprlog_store::shown;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;
use futures_util::StreamExt;
use tokio::time::{Instant, timeout_at};

use super::{Outcome, Refusal};
use crate::budget::Lease;
use crate::hub::Hub;
use crate::limits::{BODY_BYTES, TIMEOUTS_IN_BODY};
use crate::packing;

/// How much is unpacked between two looks at the limits.
const STEP_BYTES: u64 = 1 << 20;

/// Bytes that count towards the server's budget.
pub struct Held {
    pub bytes: Vec<u8>,
    pub lease: Lease,
}

/// Refuses to hold `bytes` of one body if they are too many.
pub fn reserve(lease: &mut Lease, bytes: usize) -> Outcome<()> {
    if bytes > BODY_BYTES {
        return Err(Refusal::too_large());
    }
    lease.grow_to(bytes).then_some(()).ok_or_else(|| Refusal::busy("uploads"))
}

/// In lower case, and empty if there is none.
pub fn content_type(headers: &HeaderMap) -> String {
    headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default().to_ascii_lowercase()
}

pub async fn read(hub: &Hub, body: Body) -> Outcome<Held> {
    let announced = usize::try_from(body.size_hint().lower()).ok().filter(|&bytes| bytes <= BODY_BYTES);
    // With room for a last line feed. Pages that are never written cost nothing.
    let bytes = Vec::with_capacity(announced.ok_or_else(Refusal::too_large)? + 1);
    let (mut held, mut pieces) = (Held { bytes, lease: hub.budget.lease() }, body.into_data_stream());
    let end = Instant::now() + hub.options.timeout * TIMEOUTS_IN_BODY;
    let too_slow =
        |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly; nothing was stored");
    while let Some(piece) =
        timeout_at(end.min(Instant::now() + hub.options.timeout), pieces.next()).await.map_err(too_slow)?
    {
        let piece = piece.map_err(|why| Refusal::invalid(format!("the body was cut short: {why}")))?;
        reserve(&mut held.lease, held.bytes.len() + piece.len())?;
        held.bytes.extend_from_slice(&piece);
    }
    Ok(held)
}

impl Held {
    /// gzip is known by its content too, so that a packed file can be sent as it is.
    pub fn unpacked(self, hub: &Hub, headers: &HeaderMap) -> Outcome<Self> {
        let declared =
            headers.get(CONTENT_ENCODING).map(|value| shown(value.as_bytes()).to_ascii_lowercase());
        match declared
            .as_deref()
            .filter(|&name| !matches!(name, "" | "identity"))
            .or(packing::of(&self.bytes))
        {
            None => return Ok(self),
            Some("gzip" | "x-gzip") => {}
            Some(other) => {
                return Err(Refusal::unsupported(format!(
                    "the body is packed with {other}; use gzip or nothing"
                )));
            }
        }
        let mut decoder = MultiGzDecoder::new(&self.bytes[..]);
        let mut held = Self { bytes: Vec::new(), lease: hub.budget.lease() };
        let damaged = |why| Refusal::invalid(format!("the body is not valid gzip: {why}"));
        while decoder.by_ref().take(STEP_BYTES).read_to_end(&mut held.bytes).map_err(damaged)? > 0 {
            reserve(&mut held.lease, held.bytes.len())?;
        }
        Ok(held)
    }

    /// Text in the encoding that its byte-order mark or `charset` names, as UTF-8. Any other bytes
    /// stay as they are.
    pub fn decoded(mut self, hub: &Hub, content_type: &str) -> Outcome<Self> {
        let label = content_type.split(';').find_map(|part| part.trim().strip_prefix("charset="));
        let find = |label: &str| {
            Encoding::for_label(label.trim_matches('"').as_bytes())
                .ok_or_else(|| Refusal::unsupported(format!("`{label}` is no known charset")))
        };
        let (encoding, mark) = match Encoding::for_bom(&self.bytes) {
            Some(marked) => marked,
            None => (label.map_or(Ok(UTF_8), find)?, 0),
        };
        self.bytes.drain(..mark);
        // Some clients claim Latin-1 for whatever they send.
        let is_wide = encoding == UTF_16LE || encoding == UTF_16BE;
        if encoding == UTF_8
            || (!is_wide && encoding.is_ascii_compatible() && str::from_utf8(&self.bytes).is_ok())
        {
            return Ok(self);
        }
        let mut lease = hub.budget.lease();
        reserve(&mut lease, self.bytes.len())?;
        let text =
            encoding.decode_without_bom_handling_and_without_replacement(&self.bytes).map(Cow::into_owned);
        let text =
            text.ok_or_else(|| Refusal::invalid(format!("the body is not valid {}", encoding.name())))?;
        reserve(&mut lease, text.len())?;
        Ok(Self { bytes: text.into(), lease })
    }
}
