//! Accepting TCP connections, a bounded number at a time.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use crate::hub::Hub;
use crate::limits::{CONNECTIONS, GRACE};

/// Serves connections until the server stops, and then gives them a little time to end.
pub async fn accept<Work: Future<Output = ()> + Send + 'static>(
    hub: Arc<Hub>,
    listener: TcpListener,
    serve: impl Fn(TcpStream, SocketAddr) -> Work,
) {
    let mut connections = JoinSet::new();
    loop {
        let accepted = tokio::select! {
            // Those who have connected before a stop may have sent lines, so they come first.
            biased;
            Some(_) = connections.join_next() => continue,
            accepted = listener.accept(), if connections.len() < CONNECTIONS => accepted,
            () = hub.stopped() => break,
        };
        match accepted {
            Ok((stream, peer)) => {
                // Neither is needed to serve. Probes free the place of a peer that has vanished.
                let _ = stream.set_nodelay(true);
                let _ = SockRef::from(&stream)
                    .set_tcp_keepalive(&TcpKeepalive::new().with_time(Duration::from_secs(60)));
                connections.spawn(serve(stream, peer));
            }
            Err(_) if hub.is_stopping() => break,
            Err(error) if error.kind() == std::io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                (hub.warn)(&format!("cannot accept a connection: {error}"));
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
    drop(listener);
    let _ = tokio::time::timeout(GRACE, async { while connections.join_next().await.is_some() {} }).await;
    connections.shutdown().await;
}

/// Many systems allow a process 1,024 files until it asks for more, and connections must not use
/// up those that the store needs.
pub fn raise_file_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let (limit, wanted) = (getrlimit(Resource::Nofile), 8 * CONNECTIONS as u64);
        if limit.current.is_some_and(|current| current < wanted) {
            let current = Some(limit.maximum.map_or(wanted, |maximum| maximum.min(wanted)));
            let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
        }
    }
}
