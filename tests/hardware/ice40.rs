//! The configuration port of an iCE40UP5K, as strict as Lattice's FPGA-TN-02001.

use std::time::{Duration, Instant};

const BITSTREAM_BYTES: usize = 104_000;
pub const PREAMBLE: [u8; 4] = [0x7e, 0xaa, 0x99, 0x7e];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum State {
    #[default]
    Blank,
    InReset,
    /// Clearing its memory since then. It next wants eight clocks with select high.
    Clearing(Instant),
    Loading,
    /// CDONE is high, and this many clocks have followed.
    Done(usize),
}

#[derive(Default)]
pub struct Ice40 {
    pub state: State,
    selected: bool,
    /// What it took as its bitstream.
    pub received: Vec<u8>,
}

impl Ice40 {
    pub fn running() -> Self {
        Self {
            state: State::Done(49),
            ..Self::default()
        }
    }

    pub fn done(&self) -> bool {
        matches!(self.state, State::Done(_))
    }

    pub fn is_running(&self) -> bool {
        matches!(self.state, State::Done(49..))
    }

    pub fn set_reset(&mut self, high: bool) {
        self.state = match (self.state, high) {
            (_, false) => State::InReset,
            (State::InReset, true) if self.selected => State::Clearing(Instant::now()),
            // It looks for a flash memory, and finds none.
            (State::InReset, true) => State::Blank,
            (state, true) => state,
        };
    }

    pub fn set_select(&mut self, high: bool) {
        self.selected = !high;
        if high && self.state == State::Loading && !self.received.is_empty() {
            let begins = self
                .received
                .windows(4)
                .take(256)
                .any(|word| word == PREAMBLE);
            let whole = begins && self.received.len() >= BITSTREAM_BYTES;
            self.state = if whole { State::Done(0) } else { State::Blank };
        }
    }

    pub fn clock_in(&mut self, bytes: &[u8], hertz: u32) {
        if !self.is_running() && self.state != State::Blank {
            assert!((1_000_000..=25_000_000).contains(&hertz), "{hertz} Hz");
        }
        match self.state {
            State::Clearing(since) => {
                assert!(since.elapsed() >= Duration::from_micros(1200));
                assert!(!self.selected, "the eight clocks are missing");
                self.received.clear();
                self.state = State::Loading;
            }
            State::Loading if self.selected => self.received.extend(bytes),
            State::Done(clocks) => self.state = State::Done(clocks + 8 * bytes.len()),
            _ => {}
        }
    }
}
