//! A sender's lines that wait for their turn. The sender is always read on, however many wait, so
//! that its hold is never stuck behind them.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

/// The most lines that the controller has at a time.
const MOST_SUBMITTED: usize = 256;

#[derive(Default)]
struct Lines {
    /// Each ends with a line break.
    waiting: VecDeque<u8>,
    /// Jogs in so many of those bytes have been cancelled.
    cancelled_bytes: usize,
    submitted: usize,
    submitted_bytes: usize,
    closed: bool,
}

impl Lines {
    fn is_due(&self) -> bool {
        !self.waiting.is_empty() && self.submitted < MOST_SUBMITTED
    }
}

#[derive(Default)]
pub(super) struct Backlog {
    lines: Mutex<Lines>,
    changed: Condvar,
}

/// Stands for a line that is not answered yet.
pub(super) struct Ticket {
    backlog: Arc<Backlog>,
    bytes: usize,
    /// Whether no other line was unanswered when it was taken.
    pub alone: bool,
}

impl Backlog {
    fn lines(&self) -> MutexGuard<'_, Lines> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, line: &[u8]) {
        let waiting = &mut self.lines().waiting;
        waiting.extend(line);
        waiting.push_back(b'\n');
    }

    /// The next line if the controller can take one, with whether a jog there has been cancelled.
    pub fn pop(self: &Arc<Self>) -> Option<(Vec<u8>, bool, Ticket)> {
        let mut lines = Some(self.lines()).filter(|lines| lines.is_due())?;
        let end = lines.waiting.iter().position(|&byte| byte == b'\n')?;
        let mut line: Vec<u8> = lines.waiting.drain(..=end).collect();
        line.pop();
        let cancelled = lines.cancelled_bytes > 0;
        lines.cancelled_bytes = lines.cancelled_bytes.saturating_sub(end + 1);
        drop(lines);
        Some((line, cancelled, self.ticket(end + 1)))
    }

    pub fn ticket(self: &Arc<Self>, bytes: usize) -> Ticket {
        let mut lines = self.lines();
        lines.submitted += 1;
        lines.submitted_bytes += bytes;
        Ticket {
            backlog: Arc::clone(self),
            bytes,
            alone: lines.submitted == 1,
        }
    }

    pub fn waiting_bytes(&self) -> usize {
        self.lines().waiting.len()
    }

    pub fn unanswered_bytes(&self) -> usize {
        let lines = self.lines();
        lines.waiting.len() + lines.submitted_bytes
    }

    pub fn cancel_jogs(&self) {
        let mut lines = self.lines();
        lines.cancelled_bytes = lines.waiting.len();
    }

    pub fn clear(&self) {
        let mut lines = self.lines();
        (lines.waiting, lines.cancelled_bytes) = (VecDeque::new(), 0);
        self.changed.notify_all();
    }

    pub fn close(&self) {
        self.lines().closed = true;
        self.clear();
    }

    /// Waits until a line is due. Returns false once it is closed.
    pub fn await_turn(&self) -> bool {
        let waited =
            (self.changed).wait_while(self.lines(), |lines| !lines.closed && !lines.is_due());
        waited.is_ok_and(|lines| !lines.closed)
    }

    pub fn await_answers(&self) {
        let open = |lines: &mut Lines| lines.submitted > 0 || !lines.waiting.is_empty();
        drop(self.changed.wait_while(self.lines(), open));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut lines = self.backlog.lines();
        lines.submitted -= 1;
        lines.submitted_bytes -= self.bytes;
        if lines.submitted == 0 || !lines.waiting.is_empty() {
            self.backlog.changed.notify_all();
        }
    }
}
