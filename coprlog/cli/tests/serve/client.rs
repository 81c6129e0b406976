//! Just enough HTTP to send what a well-behaved client would not.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};

use serde_json::Value;

pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: String,
    /// Whether it had its last chunk.
    pub is_whole: bool,
}

impl Reply {
    pub fn records(&self) -> Vec<Value> {
        self.body.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, cause: &str) {
        assert!(self.status == status && self.body.contains(cause), "{} {}", self.status, self.body);
    }
}

pub fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(address)?;
    stream.set_read_timeout(Some(super::DEADLINE)).map(|()| stream)
}

/// Sends the head of a request that starts like `GET /`.
pub fn begin(address: SocketAddr, start: &str, headers: &[&str]) -> io::Result<TcpStream> {
    let mut head = format!("{start} HTTP/1.1\r\nConnection: close\r\n");
    if !headers.iter().any(|header| header.starts_with("Host:")) {
        head += &format!("Host: {address}\r\n");
    }
    head.extend(headers.iter().flat_map(|header| [header, "\r\n"]).chain(["\r\n"]));
    let mut stream = connect(address)?;
    stream.write_all(head.as_bytes()).map(|()| stream)
}

pub fn finish(mut stream: TcpStream) -> io::Result<Reply> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").ok_or(io::ErrorKind::UnexpectedEof)?;
    let (head, mut rest) = (String::from_utf8_lossy(&bytes[..end]).to_lowercase(), &bytes[end + 4..]);
    let mut is_whole = !head.contains("transfer-encoding: chunked");
    let mut body = if is_whole { rest.to_vec() } else { Vec::new() };
    while !is_whole && let Some(digits) = rest.iter().position(|&byte| byte == b'\r') {
        let len = usize::from_str_radix(str::from_utf8(&rest[..digits]).unwrap(), 16).unwrap();
        let Some(chunk) = rest.split_off(..digits + len + 4) else { break };
        body.extend(&chunk[digits + 2..][..len]);
        is_whole = len == 0;
    }
    Ok(Reply {
        status: head[9..12].parse().unwrap(),
        head,
        body: String::from_utf8_lossy(&body).into(),
        is_whole,
    })
}

pub fn request(address: SocketAddr, start: &str, headers: &[&str], body: &[u8]) -> io::Result<Reply> {
    let mut stream =
        begin(address, start, &[headers, &[&format!("Content-Length: {}", body.len())]].concat())?;
    stream.write_all(body)?;
    finish(stream)
}

/// Reads an endless response until it has these words, and gives all that came.
pub fn read_until(stream: &mut TcpStream, words: &str) -> String {
    let (mut seen, mut byte) = (Vec::new(), [0]);
    while !seen.ends_with(words.as_bytes()) {
        stream.read_exact(&mut byte).unwrap();
        seen.extend(byte);
    }
    String::from_utf8(seen).unwrap()
}
