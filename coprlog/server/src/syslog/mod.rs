//! Syslog over TCP and UDP. It has no answers, so messages queue up and are stored in batches.

pub mod framing;
pub mod message;
mod queue;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::SockRef;
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::time::sleep;

use crate::hub::Hub;
use crate::listen;
use framing::Framer;
use queue::{Arrived, Queue};

/// Room for a burst of datagrams, if the system allows so much.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;

/// After a stop, what the system has received already is read for this long.
const DRAIN: Duration = Duration::from_millis(200);

pub struct Sockets {
    tcp: TcpListener,
    udp: UdpSocket,
    pub address: SocketAddr,
}

impl Sockets {
    pub async fn bind(wanted: SocketAddr) -> io::Result<Self> {
        // The port that the system chooses for TCP may be taken for UDP.
        let mut retries = if wanted.port() == 0 { 0..20 } else { 0..0 };
        loop {
            let tcp = TcpListener::bind(wanted).await?;
            let address = tcp.local_addr()?;
            match UdpSocket::bind(address).await {
                Ok(udp) => {
                    let _ = SockRef::from(&udp).set_recv_buffer_size(SOCKET_BUFFER_BYTES);
                    return Ok(Self { tcp, udp, address });
                }
                Err(error) if retries.next().is_none() => return Err(error),
                Err(_) => {}
            }
        }
    }
}

/// Ends once the server has stopped and all that arrived is stored.
pub async fn serve(hub: Arc<Hub>, Sockets { tcp, udp, .. }: Sockets) {
    let (queue, writer) = Queue::start(hub.clone());
    let serve = |stream, peer| read_stream(hub.clone(), queue.clone(), stream, peer);
    tokio::join!(listen::accept(hub.clone(), tcp, serve), read_datagrams(&hub, &queue, udp));
    drop(queue);
    let _ = writer.await;
}

async fn drained(hub: &Hub) {
    hub.stopped().await;
    sleep(DRAIN).await;
}

async fn read_datagrams(hub: &Hub, queue: &Queue, socket: UdpSocket) {
    let (mut buffer, mut end) = (vec![0; 1 << 16], std::pin::pin!(drained(hub)));
    loop {
        let received = tokio::select! {
            received = socket.recv_from(&mut buffer) => received,
            () = &mut end => return,
        };
        // An error concerns one datagram.
        let Ok((len, peer)) = received else { continue };
        let mut arrived = Arrived::from(peer);
        arrived.push(&buffer[..len]);
        if !queue.offer(arrived) {
            hub.metrics.dropped_messages.add(1);
        }
    }
}

/// Senders keep idle connections for days, so only half a message has a deadline.
async fn read_stream(hub: Arc<Hub>, queue: Queue, mut stream: TcpStream, peer: SocketAddr) {
    let (mut framer, mut buffer, mut end) =
        (Framer::default(), vec![0; 16 << 10], std::pin::pin!(drained(&hub)));
    loop {
        let len = tokio::select! {
            biased;
            read = stream.read(&mut buffer) => read.unwrap_or(0),
            () = &mut end => 0,
            () = sleep(hub.options.timeout), if !framer.unfinished().is_empty() => 0,
        };
        let mut arrived = Arrived::from(peer);
        framer.feed(&buffer[..len], |message| arrived.push(message));
        if len == 0 {
            arrived.push(framer.unfinished());
            return queue.send(arrived).await;
        }
        queue.send(arrived).await;
    }
}
