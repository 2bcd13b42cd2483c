//! A running `stepgate serve --simulate` on loopback, and its two kinds of client.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// The arguments that every server starts with.
pub const SERVE: [&str; 6] = [
    "serve",
    "--simulate",
    "--grbl",
    "127.0.0.1:0",
    "--http",
    "127.0.0.1:0",
];

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Server {
    pub child: Child,
    pub grbl: String,
    pub http: String,
}

impl Server {
    pub fn start(command: &mut Command) -> Self {
        let mut server = Self {
            child: command.stdout(Stdio::piped()).spawn().unwrap(),
            grbl: String::new(),
            http: String::new(),
        };
        for line in BufReader::new(server.child.stdout.take().unwrap()).lines() {
            match line.unwrap().split_whitespace().collect::<Vec<_>>()[..] {
                ["grbl", address] => server.grbl = address.to_owned(),
                ["console", url] => server.http = url["http://".len()..url.len() - 1].to_owned(),
                [.., "is", "ready"] => return server,
                _ => {}
            }
        }
        panic!("the server did not start");
    }

    pub fn connect(address: &str) -> TcpStream {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        stream
    }

    pub fn sender(&self) -> Sender<TcpStream> {
        Sender::greeted(Self::connect(&self.grbl))
    }

    /// The status and the body of a request such as `GET /api/state`.
    pub fn request(&self, start: &str, headers: &[&str], body: &str) -> (u16, String) {
        let mut head = format!("{start} HTTP/1.1\r\nConnection: close\r\n");
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            head += &format!("Host: {}\r\n", self.http);
        }
        head.extend(headers.iter().map(|header| format!("{header}\r\n")));
        let (mut stream, mut answer) = (Self::connect(&self.http), String::new());
        let request = format!("{head}Content-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        let body = answer.split_once("\r\n\r\n").unwrap().1;
        (answer[9..12].parse().unwrap(), body.to_owned())
    }

    #[track_caller]
    pub fn api(&self, start: &str, body: &str) -> Value {
        let (status, answer) = self.request(start, &[], body);
        assert_eq!(status, 200, "{start}: {answer}");
        serde_json::from_str(&answer).unwrap()
    }

    #[track_caller]
    pub fn until(&self, done: impl Fn(&Value) -> bool) -> Value {
        patiently(|| self.api("GET /api/state", ""), done)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// Look again and again until what is seen is `done`.
#[track_caller]
pub fn patiently<T: std::fmt::Debug>(mut look: impl FnMut() -> T, done: impl Fn(&T) -> bool) -> T {
    let started = Instant::now();
    loop {
        let seen = look();
        if done(&seen) {
            return seen;
        }
        assert!(started.elapsed() < PATIENCE, "stuck at {seen:?}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Sender<S>(BufReader<S>);

impl<S: Read + Write> Sender<S> {
    pub fn greeted(stream: S) -> Self {
        let mut sender = Self(BufReader::new(stream));
        sender.read_until(|line| line == "Grbl 1.1h ['$' for help]");
        sender
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    /// The lines up to and with the one that is `last`.
    pub fn read_until(&mut self, last: impl Fn(&str) -> bool) -> Vec<String> {
        let mut lines = Vec::new();
        while !lines.last().is_some_and(|line: &String| last(line)) {
            let mut line = String::new();
            let count = self.0.read_line(&mut line);
            assert!(matches!(count, Ok(1..)), "{count:?} after {lines:?}");
            lines.push(line.trim_end().to_owned());
        }
        lines
    }

    pub fn answer(&mut self) -> Vec<String> {
        self.read_until(|line| line == "ok" || line.starts_with("error:"))
    }

    pub fn ask(&mut self, line: &str) -> Vec<String> {
        self.write(format!("{line}\r\n"));
        self.answer()
    }

    /// `ok`, or the error.
    pub fn verdict(&mut self, line: &str) -> String {
        self.ask(line).pop().unwrap()
    }

    #[track_caller]
    pub fn send(&mut self, line: &str) {
        let answer = self.ask(line);
        assert_eq!(answer.last().unwrap(), "ok", "{line}: {answer:?}");
    }

    pub fn status(&mut self) -> String {
        self.write("?");
        self.read_until(|line| line.starts_with('<')).pop().unwrap()
    }

    #[track_caller]
    pub fn until(&mut self, part: &str) -> String {
        patiently(|| self.status(), |status| status.contains(part))
    }

    /// Send `lines` by counting characters into a buffer of `buffer` bytes. A status is asked for
    /// every `poll` lines, and the time that each took is returned.
    pub fn stream(&mut self, lines: &[String], buffer: usize, poll: usize) -> Vec<Duration> {
        let (mut sent, mut answered, mut filled) = (0, 0, 0);
        let (mut asked, mut delays) = (None, Vec::new());
        while answered < lines.len() || asked.is_some() {
            let mut lot = String::new();
            while sent < lines.len() && filled + lines[sent].len() < buffer {
                lot += &lines[sent];
                lot.push('\n');
                (filled, sent) = (filled + lines[sent].len() + 1, sent + 1);
                if sent.is_multiple_of(poll) && asked.is_none() {
                    lot.push('?');
                    asked = Some(Instant::now());
                }
            }
            self.write(lot);
            loop {
                match self.read_until(|_| true)[0].as_str() {
                    "ok" => (filled, answered) = (filled - lines[answered].len() - 1, answered + 1),
                    status if status.starts_with('<') => {
                        delays.extend(asked.take().map(|at| at.elapsed()))
                    }
                    other => assert!(other.starts_with('['), "{}: {other}", lines[answered]),
                }
                if self.0.buffer().is_empty() {
                    break;
                }
            }
        }
        delays
    }
}
