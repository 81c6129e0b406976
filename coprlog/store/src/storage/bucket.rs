//! A store in an S3 bucket, through `object_store`, behind the synchronous interface.

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, S3ConditionalPut};
use object_store::path::Path as Key;
use object_store::{BackoffConfig, ObjectStore, ObjectStoreExt, PutMode, RetryConfig, UpdateVersion};
use tokio::runtime::{Builder, Runtime};

use super::cache::Cache;
use super::{Fetched, Freshness, Listed, MANIFEST, Object, SEGMENTS, Storage, Traffic};
use crate::format::manifest::SegmentName;
use crate::{Error, Result};

/// Requests mostly wait, so many more run at once than there are cores.
const READ_THREADS: usize = 16;

/// How often a failed request is repeated, unless `COPRLOG_S3_RETRIES` says otherwise.
const RETRIES: usize = 6;

#[derive(Clone)]
pub struct Bucket(Arc<Connection>);

struct Connection {
    url: String,
    client: Arc<dyn ObjectStore>,
    prefix: Key,
    cache: Option<Cache>,
    requests: AtomicU64,
    bytes: AtomicU64,
}

/// Runs a request on threads of its own, so that the caller may be inside any runtime, or none.
fn wait<T: Send + 'static>(
    request: impl Future<Output = object_store::Result<T>> + Send + 'static,
) -> io::Result<T> {
    static RUNTIME: OnceLock<io::Result<Runtime>> = OnceLock::new();
    let runtime = RUNTIME.get_or_init(|| Builder::new_multi_thread().worker_threads(2).enable_all().build());
    let (reply, answer) = crossbeam_channel::bounded(1);
    runtime
        .as_ref()
        .map_err(|why| io::Error::other(why.to_string()))?
        .spawn(async move { reply.send(request.await).is_ok() });
    answer.recv().map_err(io::Error::other)?.map_err(|error| match error {
        object_store::Error::NotFound { .. } if !error.to_string().contains("NoSuchBucket") => {
            io::ErrorKind::NotFound.into()
        }
        object_store::Error::NotFound { .. } => io::Error::other("there is no such bucket"),
        object_store::Error::Precondition { .. } | object_store::Error::AlreadyExists { .. } => {
            io::ErrorKind::AlreadyExists.into()
        }
        other => io::Error::other(other),
    })
}

impl Bucket {
    pub fn connect(url: &str) -> Result<Self> {
        let refuse = |reason: &dyn std::fmt::Display| Error::invalid(format!("store `{url}`"), reason);
        let path = url.trim_start_matches("s3://");
        let (bucket, prefix) = path.split_once('/').unwrap_or((path, ""));
        if bucket.is_empty()
            || !bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
        {
            return Err(refuse(&"write s3://bucket/prefix"));
        }
        let max_retries = std::env::var("COPRLOG_S3_RETRIES").map_or(Ok(RETRIES), |text| text.parse());
        let max_retries = max_retries.map_err(|why| Error::invalid("COPRLOG_S3_RETRIES", why))?;
        let retry = RetryConfig {
            max_retries,
            backoff: BackoffConfig::default(),
            retry_timeout: Duration::from_secs(180),
        };
        let mut builder = AmazonS3Builder::from_env()
            .with_bucket_name(bucket)
            .with_retry(retry)
            .with_conditional_put(S3ConditionalPut::ETagMatch);
        let endpoint = builder
            .get_config_value(&AmazonS3ConfigKey::S3Endpoint)
            .or(builder.get_config_value(&AmazonS3ConfigKey::Endpoint));
        // To name a plain HTTP endpoint is to allow it, as with the AWS tools.
        if endpoint.as_ref().is_some_and(|endpoint| endpoint.starts_with("http://")) {
            builder = builder.with_allow_http(true);
        }
        let prefix = Key::parse(prefix).map_err(|why| refuse(&why))?;
        Ok(Self(Arc::new(Connection {
            url: url.into(),
            client: Arc::new(builder.build().map_err(|why| refuse(&why))?),
            cache: Cache::of(&format!("{}/{bucket}/{prefix}", endpoint.unwrap_or_default()))?,
            prefix,
            requests: AtomicU64::new(0),
            bytes: AtomicU64::new(0),
        })))
    }

    fn client_and_key(&self, parts: &[&str]) -> (Arc<dyn ObjectStore>, Key) {
        (self.0.client.clone(), parts.iter().fold(self.0.prefix.clone(), |key, part| key.join(*part)))
    }

    fn segment(&self, name: SegmentName) -> (Arc<dyn ObjectStore>, Key) {
        self.client_and_key(&[SEGMENTS, &name.to_string()])
    }

    fn failed(&self, verb: &str, object: impl std::fmt::Display) -> impl FnOnce(io::Error) -> Error {
        Error::io(verb, format!("{object} of {}", self.0.url))
    }

    fn count(&self, bytes: usize) {
        self.0.requests.fetch_add(1, Ordering::Relaxed);
        self.0.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
    }
}

impl Storage for Bucket {
    fn location(&self) -> String {
        self.0.url.clone()
    }

    fn folder(&self) -> Option<&Path> {
        None
    }

    fn read_threads(&self) -> Option<usize> {
        Some(READ_THREADS)
    }

    fn prepare(&self) -> Result<()> {
        Ok(())
    }

    fn lock(&self, _waiting: &mut dyn FnMut()) -> Result<Option<File>> {
        Ok(None)
    }

    fn read_manifest(&self) -> Result<Option<Fetched>> {
        let (client, key) = self.client_and_key(&[MANIFEST]);
        let fetched = wait(async move {
            let response = client.get(&key).await?;
            Ok((response.meta.e_tag.clone(), response.bytes().await?))
        });
        let fetched = super::disk::absent_as_none(fetched).map_err(self.failed("read", "the manifest"))?;
        self.count(fetched.as_ref().map_or(0, |(_, bytes)| bytes.len()));
        Ok(fetched.map(|(tag, bytes)| Fetched { bytes: bytes.into(), tag: tag.unwrap_or_default() }))
    }

    fn swap_manifest(&self, expected: Option<&str>, bytes: Vec<u8>) -> Result<Option<String>> {
        let (client, key) = self.client_and_key(&[MANIFEST]);
        let mode = expected.map_or(PutMode::Create, |tag| {
            PutMode::Update(UpdateVersion { e_tag: Some(tag.into()), version: None })
        });
        let payload = bytes.clone().into();
        let failure = match wait(async move { client.put_opts(&key, payload, mode.into()).await }) {
            Ok(written) => return Ok(Some(written.e_tag.unwrap_or_default())),
            Err(failure) => failure,
        };
        // An answer can be lost after the write went through, so what stands there decides.
        match self.read_manifest()? {
            Some(found) if found.bytes == bytes => Ok(Some(found.tag)),
            Some(found) if Some(&found.tag[..]) != expected => Ok(None),
            _ if failure.kind() == io::ErrorKind::AlreadyExists => Ok(None),
            _ => Err(self.failed("write", "the manifest")(failure)),
        }
    }

    fn put(&self, name: SegmentName, bytes: Vec<u8>) -> Result<()> {
        let (client, key) = self.segment(name);
        wait(async move { client.put(&key, bytes.into()).await })
            .map(drop)
            .map_err(self.failed("write", name))
    }

    fn open(&self, name: SegmentName, freshness: Freshness) -> io::Result<Arc<dyn Object>> {
        Ok(Arc::new(Remote { bucket: self.clone(), name, freshness }))
    }

    fn delete(&self, names: &[SegmentName]) -> Result<()> {
        names.iter().try_for_each(|&name| {
            let (client, key) = self.segment(name);
            self.0.cache.iter().for_each(|cache| cache.forget(name));
            super::disk::absent_as_none(wait(async move { client.delete(&key).await }))
                .map(drop)
                .map_err(self.failed("delete", name))
        })
    }

    fn list(&self) -> Result<Vec<Listed>> {
        let (client, key) = self.client_and_key(&[SEGMENTS]);
        let depth = key.parts().count() + 1;
        let found: Vec<_> = wait(async move { client.list(Some(&key)).try_collect().await })
            .map_err(self.failed("list", "the segments"))?;
        let listed = |found: object_store::ObjectMeta| {
            let name = SegmentName::parse(found.location.filename()?)
                .filter(|_| found.location.parts().count() == depth)?;
            Some(Listed { name, size: found.size, written: found.last_modified.timestamp() })
        };
        Ok(found.into_iter().filter_map(listed).collect())
    }

    fn keep_cached(&self, segments: &mut dyn Iterator<Item = SegmentName>) {
        self.0.cache.iter().for_each(|cache| cache.keep_only(&segments.collect()));
    }

    fn traffic(&self) -> Option<Traffic> {
        Some(Traffic {
            requests: self.0.requests.load(Ordering::Relaxed),
            bytes: self.0.bytes.load(Ordering::Relaxed),
        })
    }
}

struct Remote {
    bucket: Bucket,
    name: SegmentName,
    freshness: Freshness,
}

impl Object for Remote {
    fn read(&self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let cache = self.bucket.0.cache.as_ref();
        let cached = || cache.filter(|_| self.freshness == Freshness::Cached)?.get(self.name, &range);
        if let Some(bytes) = range.is_empty().then(Vec::new).or_else(cached) {
            return Ok(bytes.into());
        }
        let ((client, key), wanted) = (self.bucket.segment(self.name), range.clone());
        let bytes: Vec<u8> = wait(async move { client.get_range(&key, wanted).await })?.into();
        self.bucket.count(bytes.len());
        if bytes.len() as u64 != range.end - range.start {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        match (cache, self.freshness) {
            (Some(cache), Freshness::Cached) => cache.put(self.name, &range, &bytes),
            // A check of the source may follow its restoring from a backup.
            (Some(cache), Freshness::FromSource) => cache.forget(self.name),
            (None, _) => {}
        }
        Ok(bytes.into())
    }
}
