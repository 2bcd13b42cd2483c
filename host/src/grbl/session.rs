//! One sender's conversation, over any stream of bytes.

use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use super::report::{Reporter, message};
use crate::control::{Client, Order, Percent, Refusal};
use crate::machine::AXIS_NAMES;

const LONGEST_LINE: usize = 4096;

/// A sender that does not count characters is not read beyond this many unanswered lines.
const MOST_UNANSWERED: usize = 8192;

/// What a sender does not read is dropped beyond this many texts, so that it holds nobody up.
const MOST_UNREAD: usize = 1 << 15;

pub(super) struct Session {
    client: Arc<Client>,
    reporter: Reporter,
    out: SyncSender<String>,
    /// Each unanswered line holds a clone.
    unanswered: Arc<()>,
    line: Vec<u8>,
    after_return: bool,
}

impl Session {
    pub fn open(client: Client, sink: impl Write + Send + 'static) -> io::Result<Self> {
        let (out, texts) = mpsc::sync_channel::<String>(MOST_UNREAD);
        thread::Builder::new().name("grbl".into()).spawn(move || {
            let mut sink = BufWriter::new(sink);
            while let Ok(first) = texts.recv() {
                let mut ready = std::iter::once(first).chain(texts.try_iter());
                ready.try_for_each(|text| sink.write_all(text.as_bytes()))?;
                sink.flush()?;
            }
            io::Result::Ok(())
        })?;
        let session = Self {
            reporter: Reporter::new(&client.hub.machine),
            client: Arc::new(client),
            out,
            unanswered: Arc::default(),
            line: Vec::new(),
            after_return: false,
        };
        let (out, reporter) = (session.out.clone(), session.reporter);
        session.send(reporter.greeting(&session.client.snapshot()));
        let listener = move |event: &_| drop(out.try_send(reporter.event(event)));
        session.client.listen(Box::new(listener));
        Ok(session)
    }

    fn send(&self, text: String) {
        drop(self.out.try_send(text));
    }

    /// The sender has no more to say. Its jog ends, and its other lines are still answered.
    pub fn close(self) {
        self.client.let_go();
        self.client.give_up_control();
        self.wait_for_answers(0);
    }

    fn wait_for_answers(&self, most: usize) {
        while Arc::strong_count(&self.unanswered) > most + 1 {
            thread::sleep(Duration::from_millis(2));
        }
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            match byte {
                b'\n' if self.after_return => {}
                b'\n' | b'\r' => self.end_line(),
                b'?' | b'!' | b'~' | 0x18 | 0x80.. if !self.continues_a_letter(byte) => {
                    self.real_time(byte);
                    continue;
                }
                _ if self.line.len() <= LONGEST_LINE => self.line.push(byte),
                _ => {}
            }
            self.after_return = byte == b'\r';
        }
        self.wait_for_answers(MOST_UNANSWERED);
    }

    /// grbl takes the bytes of an accented letter in a comment for overrides. Here a byte that
    /// starts or continues UTF-8 in a comment is text.
    fn continues_a_letter(&self, byte: u8) -> bool {
        if byte < 0x80 || !self.line.iter().any(|byte| b"(;".contains(byte)) {
            return false;
        }
        let unfinished = str::from_utf8(&self.line).is_err_and(|error| error.error_len().is_none());
        (0xc2..=0xf4).contains(&byte) || unfinished
    }

    fn real_time(&mut self, byte: u8) {
        let client = &self.client;
        let step = |value: &mut u8, by: i8| *value = value.saturating_add_signed(by);
        let adjust = |change: &dyn Fn(&mut Percent)| client.adjust(change);
        let steps = [10, -10, 1, -1];
        let done = match byte {
            b'~' => client.resume(),
            0x90 => adjust(&|percent| percent.feed = 100),
            0x91..=0x94 => adjust(&|p| step(&mut p.feed, steps[usize::from(byte - 0x91)])),
            0x95..=0x97 => adjust(&|percent| percent.rapid = 100 >> (byte - 0x95)),
            0x99 => adjust(&|percent| percent.power = 100),
            0x9a..=0x9d => adjust(&|p| step(&mut p.power, steps[usize::from(byte - 0x9a)])),
            _ => {
                match byte {
                    b'?' => self.send(
                        self.reporter
                            .status(&client.snapshot(), &client.hub.machine),
                    ),
                    b'!' => client.hold(),
                    0x84 => client.hold_for_door(),
                    0x85 => client.cancel_jog(),
                    0xa0 | 0xa1 => {
                        let order = Order::ToggleCoolant { mist: byte == 0xa1 };
                        client.submit(order, Box::new(drop));
                    }
                    0x18 => {
                        self.line.clear();
                        client.stop();
                    }
                    _ => {}
                }
                Ok(())
            }
        };
        if let Err(refusal) = done {
            self.send(message(&refusal.text));
        }
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        let (order, then) = match line.trim_ascii() {
            _ if line.len() > LONGEST_LINE => refuse(Refusal::TOO_LONG, "the line is too long"),
            [] => (Order::Nothing, Then::Ok),
            [b'$', words @ ..] => self.system_line(words),
            _ => (Order::Line(line), Then::Ok),
        };
        let (out, reporter) = (self.out.clone(), self.reporter);
        let (ticket, client) = (Arc::clone(&self.unanswered), Arc::downgrade(&self.client));
        let waits = Arc::strong_count(&ticket) > 2 || !matches!(order, Order::Nothing);
        let reply = move |result| {
            drop(out.try_send(answer(result, then, reporter, &client)));
            drop(ticket);
        };
        match waits {
            true => self.client.submit(order, Box::new(reply)),
            false => reply(Ok(())),
        }
    }

    fn system_line(&self, words: &[u8]) -> (Order, Then) {
        let mut words = words.to_ascii_uppercase();
        words.retain(|byte| !byte.is_ascii_whitespace());
        let words = String::from_utf8_lossy(&words);
        if let Some(jog) = words.strip_prefix("J=") {
            return (Order::Jog(jog.into()), Then::Ok);
        }
        let words = words.split(['(', ';']).next().unwrap_or_default();
        if let Some(query) = self.reporter.query(words) {
            return (Order::Nothing, Then::Report(query));
        }
        let axis = |letter: char| {
            let letter = letter.to_ascii_lowercase();
            AXIS_NAMES.iter().position(|name| name.starts_with(letter))
        };
        let axes = words.strip_prefix('H');
        let order = match (
            words,
            axes.and_then(|axes| axes.chars().map(axis).collect()),
        ) {
            (_, Some(axes)) => Order::Home(axes),
            ("X", _) => Order::Unlock,
            ("C", _) => Order::ToggleCheck,
            ("RST=#", _) => Order::ClearOffsets,
            _ => return self.setting(words),
        };
        (order, Then::Ok)
    }

    /// The machine file is the only source of settings. Senders restate some before each job,
    /// and that passes if it changes nothing.
    fn setting(&self, words: &str) -> (Order, Then) {
        let Some((Ok(number), Ok(value))) = (words.split_once('='))
            .map(|(number, value)| (number.parse::<u16>(), value.parse::<f64>()))
        else {
            return refuse(Refusal::BAD_ORDER, "unknown $ command; $ lists them");
        };
        let values = self.reporter.values(&self.client.hub.machine);
        let same = |&(own, held): &(u16, f64)| own == number && (held - value).abs() < 5e-4;
        // The status report always has every field that $10 could ask for.
        if number == 10 || values.iter().any(same) {
            return (Order::Nothing, Then::Ok);
        }
        refuse(
            Refusal::BAD_ORDER,
            "settings are changed in the machine file",
        )
    }
}

/// What a line is answered with once its order has been taken.
enum Then {
    Ok,
    Report(fn(Reporter, &Client) -> String),
    Refuse(Refusal),
}

fn refuse(code: u8, text: &str) -> (Order, Then) {
    (Order::Nothing, Then::Refuse(Refusal::new(code, text)))
}

fn answer(
    result: Result<(), Refusal>,
    then: Then,
    reporter: Reporter,
    client: &Weak<Client>,
) -> String {
    match (result, then) {
        (Err(refusal), _) | (_, Then::Refuse(refusal)) => {
            format!("{}error:{}\r\n", message(&refusal.text), refusal.code)
        }
        (_, Then::Report(query)) => {
            let report = client.upgrade().map(|client| query(reporter, &client));
            report.unwrap_or_default() + "ok\r\n"
        }
        (_, Then::Ok) => "ok\r\n".to_owned(),
    }
}
