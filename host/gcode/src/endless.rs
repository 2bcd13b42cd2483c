//! Knowing a loop that never ends from a single round.
//!
//! Only O-words steer a job. If a round sets no parameter that its O-words read, the next round
//! takes the same way, and so does every later one. Parameters share 64 slots. Two in one slot can
//! hide an endless loop, which then meets the limit on repeated lines, but never condemn a good one.

use std::cell::Cell;

use crate::syntax::{Key, Parameters};

/// The slot of all that changes without being set, such as the position and the probe.
const VOLATILE: u64 = 1 << 63;

/// A parameter's slot, as a bit.
pub(crate) fn slot(key: &Key<impl AsRef<[u8]>>) -> u64 {
    let hash = |sum: u32, &byte: &u8| sum.wrapping_mul(31).wrapping_add(byte.into());
    match key {
        Key::Number(5000..) => VOLATILE,
        Key::Number(number) => 1 << (number % 63),
        Key::Name(name) if name.as_ref().starts_with(b"_") => VOLATILE,
        Key::Name(name) => 1 << (name.as_ref().iter().fold(0, hash) % 63),
    }
}

/// Whether a line may compute which parameter it sets, as `#[#1 + 100] = 0` does.
pub(crate) fn is_indirect(code: &[u8]) -> bool {
    (code.windows(2)).any(|pair| pair[0] == b'#' && !matches!(pair[1], b'0'..=b'9' | b'<'))
}

/// Parameters that note which slots are read.
pub(crate) struct Watched<'a> {
    pub parameters: &'a dyn Parameters,
    pub read: &'a Cell<u64>,
}

impl Parameters for Watched<'_> {
    fn get(&self, key: &Key<&[u8]>) -> Option<f64> {
        self.read.set(self.read.get() | slot(key));
        self.parameters.get(key)
    }
}

/// When each slot was last read by an O-word and last set. Time is the count of O-words.
#[derive(Debug)]
pub(crate) struct History {
    pub now: u64,
    read: [u64; 64],
    set: [u64; 64],
}

impl Default for History {
    fn default() -> Self {
        let mut set = [0; 64];
        set[VOLATILE.ilog2() as usize] = u64::MAX;
        Self {
            now: 0,
            read: [0; 64],
            set,
        }
    }
}

fn stamp(times: &mut [u64; 64], mut slots: u64, now: u64) {
    while slots != 0 {
        times[slots.trailing_zeros() as usize] = now;
        slots &= slots - 1;
    }
}

impl History {
    /// Steps to the next O-word. These slots have been `set` since the last.
    pub fn advance(&mut self, set: u64) {
        stamp(&mut self.set, set & !VOLATILE, self.now);
        self.now += 1;
    }

    pub fn note_read(&mut self, slots: u64) {
        stamp(&mut self.read, slots, self.now);
    }

    /// Something other than an O-word has steered the job.
    pub fn note_jump(&mut self) {
        self.note_read(VOLATILE);
    }

    /// Whether the round that began at `since` must repeat for ever.
    pub fn repeats(&self, since: u64) -> bool {
        (self.read.iter().zip(&self.set)).all(|(&read, &set)| read.min(set) < since)
    }
}
