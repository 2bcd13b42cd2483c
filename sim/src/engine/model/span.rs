//! From the engine's advances to the clocks on which they happen.

use stepgate_protocol::FULL_SPEED;

pub const FULL: u64 = FULL_SPEED as u64;

/// Clocks through which the rate stays the same. Advances count from 1 within it.
#[derive(Clone, Copy)]
pub struct Span {
    pub from: u64,
    pub share: u64,
    pub rate: u64,
}

impl Span {
    #[inline(always)]
    pub fn clock_of(self, advance: u64) -> u64 {
        let clocks = if self.rate == FULL {
            advance
        } else {
            (advance * FULL - self.share).div_ceil(self.rate)
        };
        self.from + clocks - 1
    }
}
