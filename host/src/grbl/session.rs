//! One sender's conversation, over any stream of bytes.

use std::io::{self, BufWriter, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use stepgate_control::controller::{Client, Event, Request, SenderLine};

use super::backlog::{Backlog, Ticket};
use super::report::{Reporter, message};

/// What a sender does not read is dropped beyond this many texts, so that it holds nobody up.
const MOST_UNREAD: usize = 1 << 15;

/// The part that the reading thread shares with the one that feeds waiting lines.
struct Feed {
    client: Arc<Client>,
    reporter: Reporter,
    out: SyncSender<String>,
    backlog: Arc<Backlog>,
    /// Keeps the lines in order, and out of a stop.
    turn: Mutex<()>,
}

pub(super) struct Session {
    feed: Arc<Feed>,
    /// Whether this sender has asked for the stop that is under way.
    stops: Arc<AtomicBool>,
    most_waiting_bytes: usize,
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
        let machine = client.handle.machine();
        let (reporter, backlog) = (Reporter::new(&machine), Arc::<Backlog>::default());
        drop(out.try_send(reporter.greeting(&client.snapshot())));
        let stops = Arc::<AtomicBool>::default();
        let (events, dropped, own) = (out.clone(), Arc::clone(&backlog), Arc::clone(&stops));
        client.listen(Box::new(move |event| {
            // What another client has stopped must not go on once the machine is unlocked.
            if matches!(event, Event::Reset { .. }) && !own.swap(false, Ordering::Relaxed) {
                dropped.clear();
            }
            drop(events.try_send(reporter.event(event)));
        }));
        let feed = Arc::new(Feed {
            client: Arc::new(client),
            reporter,
            out,
            backlog: Arc::clone(&backlog),
            turn: Mutex::default(),
        });
        let fed = Arc::downgrade(&feed);
        thread::Builder::new().name("grbl".into()).spawn(move || {
            while backlog.await_turn()
                && let Some(feed) = fed.upgrade()
            {
                feed.submit_due();
            }
        })?;
        Ok(Self {
            feed,
            stops,
            most_waiting_bytes: (machine.controller.max_upload.max(1.0) * f64::from(1 << 20))
                as usize,
            line: Vec::new(),
            after_return: false,
        })
    }

    pub fn has_control(&self) -> bool {
        self.feed.client.has_control()
    }

    /// The sender has no more to say. Its jog ends, and its other lines are still answered.
    pub fn close(self) {
        self.feed.backlog.cancel_jogs();
        self.feed.client.let_go();
        self.feed.client.give_up_control();
        self.feed.backlog.await_answers();
    }

    /// Returns false if the sender has sent more than can be kept. The machine is then stopped.
    pub fn receive(&mut self, bytes: &[u8]) -> bool {
        for &byte in bytes {
            match byte {
                b'\n' if self.after_return => {}
                b'\n' | b'\r' => self.end_line(),
                b'?' | b'!' | b'~' | 0x18 | 0x80.. if !self.continues_a_letter(byte) => {
                    self.real_time(byte);
                    continue;
                }
                _ if self.line.len() <= SenderLine::LONGEST => self.line.push(byte),
                _ => {}
            }
            self.after_return = byte == b'\r';
        }
        let overruns = self.feed.backlog.waiting_bytes() > self.most_waiting_bytes;
        if overruns {
            self.real_time(0x18);
            (self.feed.client.handle).say("a sender was further ahead than controller.max_upload");
        }
        !overruns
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
        let Feed {
            client,
            reporter,
            out,
            backlog,
            ..
        } = &*self.feed;
        if byte == b'?' {
            let unread = backlog.unanswered_bytes() + self.line.len();
            return drop(out.try_send(reporter.status(&client.snapshot(), unread)));
        }
        let _turn = self.feed.take_turn();
        match byte {
            0x18 => {
                self.line.clear();
                self.stops.store(true, Ordering::Relaxed);
                backlog.clear();
            }
            b'!' | 0x84 | 0x85 => backlog.cancel_jogs(),
            _ => {}
        }
        if let Err(refusal) = client.real_time(byte) {
            drop(out.try_send(message(&refusal.text)));
        }
    }

    fn end_line(&mut self) {
        let (line, feed) = (std::mem::take(&mut self.line), &self.feed);
        // In a pause a jog passes the lines of the job.
        let is_jog = || {
            line.trim_ascii_start()
                .get(..2)
                .is_some_and(|it| it.eq_ignore_ascii_case(b"$J"))
        };
        if is_jog() && feed.backlog.waiting_bytes() > 0 && feed.client.snapshot().pause.is_some() {
            return feed.submit(&line, false, feed.backlog.ticket(line.len() + 1));
        }
        feed.backlog.push(&line);
        feed.submit_due();
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.feed.backlog.close();
    }
}

impl Feed {
    fn take_turn(&self) -> MutexGuard<'_, ()> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn submit_due(&self) {
        loop {
            let _turn = self.take_turn();
            let Some((line, cancelled, ticket)) = self.backlog.pop() else {
                return;
            };
            self.submit(&line, cancelled, ticket);
        }
    }

    fn submit(&self, line: &[u8], jog_cancelled: bool, ticket: Ticket) {
        let (request, query) = match SenderLine::parse(line) {
            SenderLine::Request(Request::Jog(_)) if jog_cancelled => {
                (Request::Answer(Ok(())), None)
            }
            SenderLine::Request(request) => (request, None),
            SenderLine::Query(query) => (Request::Answer(Ok(())), Some(query)),
        };
        let (out, reporter, client) = (
            self.out.clone(),
            self.reporter,
            Arc::downgrade(&self.client),
        );
        let alone = ticket.alone;
        let reply = move |answer: Result<(), stepgate_control::controller::Refusal>| {
            let report = query.zip(client.upgrade());
            let text = match answer {
                Ok(()) => {
                    report.map_or(String::new(), |(it, client)| reporter.report(it, &client))
                        + "ok\r\n"
                }
                Err(refusal) => format!("{}error:{}\r\n", message(&refusal.text), refusal.code),
            };
            drop(out.try_send(text));
            // Until now, a later line's answer must not pass this one.
            drop(ticket);
        };
        match request {
            Request::Answer(answer) if alone => reply(answer),
            request => self.client.submit(request, Box::new(reply)),
        }
    }
}
