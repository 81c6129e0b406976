//! `POST /ingest` and `POST /v1/logs`.

use axum::body::Body;
use axum::extract::{RawQuery, State};
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use coprlog_store::{LiveBatch, shown};
use serde_json::json;

use super::{Outcome, Refusal, Shared, blocking, body};
use crate::metrics::Input;
use crate::names;
use crate::otlp::{self, Encoding, Fault};

const DEFAULT_STREAM: &str = "http";

fn stream_name(query: &str) -> Outcome<String> {
    let mut pairs = form_urlencoded::parse(query.as_bytes());
    let name = match (pairs.next(), pairs.next()) {
        (None, _) => DEFAULT_STREAM.into(),
        (Some((key, name)), None) if key == "name" => name,
        _ => return Err(Refusal::invalid("the only parameter is `name`, given once")),
    };
    match names::objection(&name) {
        Some(why) => Err(Refusal::invalid(format!("invalid name `{}`: {why}", shown(name.as_bytes())))),
        None => Ok(name.into_owned()),
    }
}

/// Keys count within a scope, so that two senders who both count from 1 lose nothing.
fn keyed_batch(headers: &HeaderMap, scope: &str) -> LiveBatch {
    let mut batch = LiveBatch::new();
    if let Some(key) = headers.get("idempotency-key").filter(|key| !key.is_empty()) {
        batch.set_key([scope.as_bytes(), b"\0", key.as_bytes()].concat());
    }
    batch
}

pub async fn lines(State(hub): Shared, RawQuery(query): RawQuery, headers: HeaderMap, body: Body) -> Outcome {
    let (name, content_type) = (stream_name(&query.unwrap_or_default())?, body::content_type(&headers));
    if content_type.starts_with("multipart/") {
        return Err(Refusal::unsupported(
            "the body is a form; send the lines themselves, as `curl --data-binary` does",
        ));
    }
    let held = body::read(&hub, body).await?;
    blocking(move || {
        let held = held.unpacked(&hub, &headers)?.decoded(&hub, &content_type)?;
        let mut batch = keyed_batch(&headers, &name);
        batch.push(name, held.bytes);
        let receipt = hub.append(Input::Http, batch).map_err(Refusal::of_append)?;
        let new = receipt.lines.first().filter(|numbers| !numbers.is_empty());
        let answer = json!({
            "lines": new.map_or(0, |numbers| numbers.end - numbers.start),
            "first_line": new.map(|numbers| numbers.start),
            "repeat": receipt.is_repeat,
        });
        Ok(([(CONTENT_TYPE, "application/json")], format!("{answer}\n")).into_response())
    })
    .await
}

pub async fn otlp(hub: Shared, headers: HeaderMap, body: Body) -> Response {
    let encoding = match body::content_type(&headers).split(';').next().map(str::trim) {
        Some("application/x-protobuf" | "application/protobuf") => Encoding::Protobuf,
        Some("application/json") => Encoding::Json,
        _ => {
            return Refusal::unsupported(
                "the Content-Type must be application/x-protobuf or application/json",
            )
            .into_response();
        }
    };
    match export(hub, headers, body, encoding).await {
        Ok(()) => ([(CONTENT_TYPE, encoding.content_type())], encoding.success()).into_response(),
        Err(refusal) => refusal.with_body(encoding.content_type(), encoding.failure(&refusal.reason)),
    }
}

async fn export(State(hub): Shared, headers: HeaderMap, body: Body, encoding: Encoding) -> Outcome<()> {
    let held = body::read(&hub, body).await?;
    blocking(move || {
        let (held, mut lease, mut refusal) = (held.unpacked(&hub, &headers)?, hub.budget.lease(), None);
        let mut has_room =
            |bytes| body::reserve(&mut lease, bytes).map_err(|why| refusal = Some(why)).is_ok();
        let streams = otlp::decode(encoding, &held.bytes, &mut has_room).map_err(|fault| match fault {
            Fault::Malformed(why) => {
                Refusal::invalid(format!("the body is not an OTLP export of logs: {why}"))
            }
            Fault::NoRoom => refusal.unwrap_or_else(Refusal::too_large),
        })?;
        drop(held);
        // No stream has an empty name.
        let mut batch = keyed_batch(&headers, "");
        streams.into_iter().for_each(|(name, text)| batch.push(name, text));
        hub.append(Input::Otlp, batch).map(drop).map_err(Refusal::of_append)
    })
    .await
}
