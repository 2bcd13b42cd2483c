//! The last seconds of requests, frames and statuses, to read after an alarm or a crash.

use std::collections::VecDeque;
use std::fmt::Write;
use std::time::Duration;

use serde::Serialize;
use stepgate_protocol::{Design, Link, LinkError, Status};

const KEPT: Duration = Duration::from_secs(10);
const MOST_TRANSFERS: usize = 8192;
const MOST_NOTES: usize = 1024;

/// Enough of a frame to hold its header.
const HEADER_BYTES: usize = 32;

/// What clients asked for, and what the controller did about it.
#[derive(Clone, Default)]
pub(super) struct Journal(VecDeque<(Duration, String)>);

impl Journal {
    pub fn note(&mut self, now: Duration, text: String) {
        self.0.drain(..self.0.len().saturating_sub(MOST_NOTES));
        self.0.push_back((now, text));
    }
}

#[derive(Clone)]
struct Transfer {
    at: Duration,
    bytes: usize,
    out: [u8; HEADER_BYTES],
    back: [u8; Status::MAX_BYTES],
}

/// A link that remembers its last transfers as they were on the wire.
pub(super) struct Recording<L> {
    pub link: L,
    transfers: Option<VecDeque<Transfer>>,
}

fn head<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let (mut head, count) = ([0; N], bytes.len().min(N));
    head[..count].copy_from_slice(&bytes[..count]);
    head
}

impl<L: Link> Recording<L> {
    pub fn new(link: L, records: bool) -> Self {
        let transfers = records.then(|| VecDeque::with_capacity(MOST_TRANSFERS));
        Self { link, transfers }
    }

    pub fn record(
        &self,
        reason: String,
        journal: &Journal,
        design: &Design,
    ) -> Option<FlightRecord> {
        Some(FlightRecord {
            reason,
            now: self.elapsed(),
            design: design.clone(),
            journal: journal.clone(),
            transfers: self.transfers.clone()?,
        })
    }
}

impl<L: Link> Link for Recording<L> {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        self.link.transfer(out, back)?;
        if let Some(transfers) = &mut self.transfers {
            if transfers.len() == MOST_TRANSFERS {
                transfers.pop_front();
            }
            transfers.push_back(Transfer {
                at: self.link.elapsed(),
                bytes: out.len(),
                out: head(out),
                back: head(back),
            });
        }
        Ok(())
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.link.wait(duration)
    }

    fn elapsed(&self) -> Duration {
        self.link.elapsed()
    }
}

pub(super) struct FlightRecord {
    reason: String,
    now: Duration,
    design: Design,
    journal: Journal,
    transfers: VecDeque<Transfer>,
}

#[derive(Serialize)]
pub(super) struct Legible {
    reason: String,
    time_s: f64,
    entries: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    time_s: f64,
    kind: &'static str,
    text: String,
}

impl FlightRecord {
    /// Decodes it. That takes too long for the link's thread.
    pub fn legible(self) -> Legible {
        let (hash, mut entries) = (self.design.hash(), Vec::new());
        let mut add = |at: Duration, kind, text| {
            let time_s = at.as_secs_f64();
            entries.push(Entry { time_s, kind, text });
        };
        for (at, text) in self.journal.0 {
            add(at, "note", text);
        }
        for transfer in self.transfers.iter().filter(|it| it.at + KEPT >= self.now) {
            if transfer.out != [0; HEADER_BYTES] {
                add(transfer.at, "frame", frame_text(transfer));
            }
            let text = match Status::decode(&self.design, hash, &transfer.back) {
                Ok(status) => status_text(&status),
                Err(error) => error.to_string(),
            };
            add(transfer.at, "status", text);
        }
        entries.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        Legible {
            reason: self.reason,
            time_s: self.now.as_secs_f64(),
            entries,
        }
    }
}

fn frame_text(transfer: &Transfer) -> String {
    let mut text = format!("{} bytes, header", transfer.bytes);
    for word in transfer.out.chunks(2) {
        let _ = write!(text, " {:02x}{:02x}", word[0], word[1]);
    }
    text
}

pub(super) fn status_text(status: &Status) -> String {
    format!(
        "expects {}, queue {}, tick {}, rate {}, alarms {:#x}, open {:#x}, switches {:#x}, \
         tripped {:#x}, steps {:?}",
        status.next_sequence,
        status.queued_words,
        status.tick,
        status.rate,
        status.alarms.bits(),
        status.open_interlocks,
        status.switches,
        status.tripped,
        status.steps,
    )
}
