//! The segments that the board has not yet confirmed, and what the host remembers of the rest.

use std::collections::VecDeque;
use stepgate_protocol::{Backlog, Segment};

/// A place between two segments of the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    /// Segments before it.
    count: u64,
    /// Their encoded size.
    pub bytes: u64,
    /// Their duration.
    pub backlog: Backlog,
}

/// The table since the last flush.
#[derive(Default)]
pub(super) struct Outbox {
    /// Everything after `confirmed`.
    bytes: VecDeque<u8>,
    /// The end of each segment in `bytes`.
    ends: VecDeque<Place>,
    confirmed: Place,
    pub sent: Place,
    pub pushed: Place,
    /// The first tick of each line from the running one on.
    lines: VecDeque<(u64, u32)>,
    scratch: Vec<u8>,
}

impl Outbox {
    pub fn push(&mut self, segment: &Segment) {
        if self.lines.back().is_none_or(|last| last.1 != segment.line) {
            let start = self.pushed.backlog.end_tick();
            self.lines.push_back((start, segment.line));
        }
        self.scratch.clear();
        segment.encode(&mut self.scratch);
        self.bytes.extend(&self.scratch);
        self.pushed.count += 1;
        self.pushed.bytes += self.scratch.len() as u64;
        self.pushed.backlog.push(segment);
        self.ends.push_back(self.pushed);
    }

    pub fn unsent_bytes(&self) -> usize {
        (self.pushed.bytes - self.sent.bytes) as usize
    }

    pub fn unconfirmed_bytes(&self) -> usize {
        (self.sent.bytes - self.confirmed.bytes) as usize
    }

    /// The size of the first unsent segment.
    pub fn next_bytes(&self) -> Option<usize> {
        let index = (self.sent.count - self.confirmed.count) as usize;
        Some((self.ends.get(index)?.bytes - self.sent.bytes) as usize)
    }

    /// Append as many unsent segments as fit `limit` bytes, and count them as sent.
    pub fn take(&mut self, limit: usize, payload: &mut Vec<u8>) {
        let from = self.unconfirmed_bytes();
        let most = self.sent.bytes + limit as u64;
        let fitting = self.ends.partition_point(|end| end.bytes <= most);
        if let Some(last) = fitting.checked_sub(1) {
            self.sent = self.ends[last];
        }
        let to = self.unconfirmed_bytes();
        let (front, back) = self.bytes.as_slices();
        let split = front.len();
        payload.extend_from_slice(&front[from.min(split)..to.min(split)]);
        payload.extend_from_slice(&back[from.max(split) - split..to.max(split) - split]);
    }

    /// The board has everything up to `place`.
    pub fn confirm(&mut self, place: Place) {
        let Place { count, bytes, .. } = self.confirmed;
        self.ends.drain(..(place.count - count) as usize);
        self.bytes.drain(..(place.bytes - bytes) as usize);
        self.confirmed = place;
    }

    /// Whatever is unconfirmed was lost.
    pub fn go_back(&mut self) {
        self.sent = self.confirmed;
    }

    /// Forget the lines that ended before `tick`.
    pub fn pass(&mut self, tick: u64) {
        while self.lines.get(1).is_some_and(|next| next.0 < tick) {
            self.lines.pop_front();
        }
    }

    /// The line of the running segment, or else of the last one.
    pub fn line(&self) -> u32 {
        self.lines.front().map_or(0, |running| running.1)
    }
}
