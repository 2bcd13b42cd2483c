//! HTTP/1.1 over TCP, with a thread for each connection.
//!
//! The small servers that Rust has let idle connections use up their seats, after which a hold
//! waits for one of them to time out. This one closes the idlest instead.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use http::header::{CONNECTION, CONTENT_LENGTH, EXPECT, TRANSFER_ENCODING};
use http::{HeaderName, Request, Response};

use crate::seats::{Seat, Seats};

const MOST_CONNECTIONS: usize = 128;
const MOST_HEAD_BYTES: u64 = 16 << 10;
const PATIENCE: Duration = Duration::from_secs(60);

/// What a request has after its head.
pub(super) struct Body<'a> {
    input: &'a mut BufReader<TcpStream>,
    /// Its stated length, unless it comes in chunks.
    pub length: Option<u64>,
    /// The bytes left of it, or of its present chunk.
    left: u64,
    ended: bool,
    /// The client waits to be asked for it.
    awaits_go: bool,
}

/// In a response's extensions, it writes the body for as long as the connection lasts.
#[derive(Clone)]
pub(super) struct Endless(pub Arc<Writer>);

type Writer = dyn Fn(&mut dyn Write) -> io::Result<()> + Send + Sync;

fn malformed(what: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.to_string())
}

impl Body<'_> {
    fn line(&mut self) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        self.input.take(1024).read_until(b'\n', &mut line)?;
        Some(line)
            .filter(|line| line.ends_with(b"\n"))
            .ok_or_else(|| malformed("a chunk is cut short"))
    }

    fn begin_chunk(&mut self) -> io::Result<()> {
        let size = httparse::parse_chunk_size(&self.line()?).ok();
        let size = size
            .filter(httparse::Status::is_complete)
            .ok_or_else(|| malformed("a chunk has no size"))?;
        self.left = size.unwrap().1;
        self.ended = self.left == 0;
        while self.ended && !self.line()?.trim_ascii().is_empty() {}
        Ok(())
    }
}

impl Read for Body<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if std::mem::take(&mut self.awaits_go) {
            self.input
                .get_mut()
                .write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
        }
        if self.left == 0 && !self.ended {
            self.begin_chunk()?;
        }
        if self.ended || buffer.is_empty() {
            return Ok(0);
        }
        let count = self.input.take(self.left).read(buffer)?;
        self.left -= count as u64;
        match (count, self.left, self.length) {
            (0, ..) => return Err(malformed("the request was cut short")),
            (_, 0, Some(_)) => self.ended = true,
            (_, 0, None) => drop(self.line()?),
            _ => {}
        }
        Ok(count)
    }
}

/// Answers each request with `respond`, from threads of its own.
pub(super) fn spawn(
    listener: TcpListener,
    respond: impl Fn(&mut Request<Body>) -> Response<Vec<u8>> + Send + Sync + 'static,
) -> io::Result<()> {
    let (respond, seats) = (Arc::new(respond), Seats::new(MOST_CONNECTIONS));
    thread::Builder::new().name("http".into()).spawn(move || {
        for stream in listener.incoming() {
            let Ok((seat, stream)) = stream.and_then(|it| Ok((seats.admit(&it)?, it))) else {
                thread::sleep(Duration::from_millis(10));
                continue;
            };
            let respond = Arc::clone(&respond);
            // A connection that breaks has simply ended.
            let talk = move || drop(converse(stream, &seat, &*respond));
            drop(thread::Builder::new().name("http".into()).spawn(talk));
        }
    })?;
    Ok(())
}

fn converse(
    stream: TcpStream,
    seat: &Seat,
    respond: &impl Fn(&mut Request<Body>) -> Response<Vec<u8>>,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let (mut output, mut input) = (stream.try_clone()?, BufReader::new(stream));
    while !input.fill_buf()?.is_empty() {
        let (response, goes_on) = match read_request(&mut input) {
            Ok((mut request, keeps_alive)) => {
                seat.touch(true);
                let response = respond(&mut request);
                (response, keeps_alive && request.body().ended)
            }
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                let mut response = Response::new(error.to_string().into_bytes());
                *response.status_mut() = http::StatusCode::BAD_REQUEST;
                (response, false)
            }
            Err(error) => return Err(error),
        };
        output.write_all(&encode(&response, goes_on))?;
        seat.touch(false);
        if let Some(Endless(write)) = response.extensions().get() {
            return write(&mut output);
        }
        if !goes_on {
            // Closing on unread bytes would reset the connection, and lose the answer.
            output.shutdown(Shutdown::Write)?;
            output.set_read_timeout(Some(Duration::from_secs(1)))?;
            return io::copy(&mut input.take(16 << 20), &mut io::sink()).map(drop);
        }
    }
    Ok(())
}

/// The request, and whether its client means to make more.
fn read_request(input: &mut BufReader<TcpStream>) -> io::Result<(Request<Body<'_>>, bool)> {
    let (mut head, mut limited) = (Vec::new(), input.by_ref().take(MOST_HEAD_BYTES));
    while !(head.ends_with(b"\n\r\n") || head.ends_with(b"\n\n")) {
        if limited.read_until(b'\n', &mut head)? == 0 {
            return Err(malformed("the request's head is cut short or too long"));
        }
    }
    let mut headers = [httparse::EMPTY_HEADER; 100];
    let mut parsed = httparse::Request::new(&mut headers);
    parsed.parse(&head).map_err(malformed)?;
    let request = Request::builder().method(parsed.method.unwrap_or_default());
    let request = request.uri(parsed.path.unwrap_or_default());
    let request =
        (parsed.headers.iter()).fold(request, |request, it| request.header(it.name, it.value));
    let request = request.body(()).map_err(malformed)?;
    let header = |name: HeaderName| {
        request
            .headers()
            .get(name)
            .map(|it| it.to_str().unwrap_or(""))
    };
    let is = |name, value: &str| header(name).is_some_and(|it| it.eq_ignore_ascii_case(value));
    let length = match (header(TRANSFER_ENCODING), header(CONTENT_LENGTH)) {
        (None, length) => Some(length.map_or(Ok(0), str::parse).map_err(malformed)?),
        (Some(_), None) if is(TRANSFER_ENCODING, "chunked") => None,
        _ => return Err(malformed("the request's length cannot be told")),
    };
    let keeps_alive = parsed.version == Some(1) && !is(CONNECTION, "close");
    let body = Body {
        input,
        length,
        left: length.unwrap_or(0),
        ended: length == Some(0),
        awaits_go: is(EXPECT, "100-continue"),
    };
    Ok((request.map(|()| body), keeps_alive))
}

fn encode(response: &Response<Vec<u8>>, goes_on: bool) -> Vec<u8> {
    let (status, length) = (response.status(), response.body().len());
    let mut bytes = format!("HTTP/1.1 {status}\r\n").into_bytes();
    let ends = response.extensions().get::<Endless>().is_none();
    if ends {
        bytes.extend(format!("content-length: {length}\r\n").bytes());
    }
    for (name, value) in response.headers() {
        bytes.extend([name.as_str().as_bytes(), b": ", value.as_bytes(), b"\r\n"].concat());
    }
    bytes.extend(if goes_on && ends {
        &b"\r\n"[..]
    } else {
        b"connection: close\r\n\r\n"
    });
    bytes.extend(response.body());
    bytes
}

/// A value of the query in a request's address.
pub(super) fn parameter<'a, B>(request: &'a Request<B>, name: &str) -> Option<&'a str> {
    let mut pairs = request.uri().query()?.split('&');
    pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}
