//! Constants for the timers.
//!
//! Every timer counts down until it is negative. Its top bit is then its "done" flag, which saves
//! a comparison. A short timer counts in the top bits of its register only, so that synthesis
//! drops the rest and its carry chain is no longer than it must be.

use super::fixed::{Fixed, fixed};
use super::register::Reg;
use super::word::{Bits, wrapped};

/// How a timer of `N` bits counts.
#[derive(Clone, Copy)]
pub struct Scale<const N: usize> {
    unused_bits: u32,
}

impl<const N: usize> Scale<N> {
    /// For times of up to `longest` clocks.
    pub fn up_to(longest: u32) -> Self {
        assert!(
            (1..=1 << (N - 1)).contains(&longest),
            "{longest} clocks do not fit a timer of {N} bits"
        );
        Self {
            unused_bits: N as u32 - 1 - (u32::BITS - longest.saturating_sub(2).leading_zeros()),
        }
    }

    /// What each clock takes off.
    pub fn one(self) -> Fixed<Bits<N>> {
        fixed(wrapped(1_i64 << self.unused_bits))
    }

    /// What to load so that the timer acts again `clocks` later.
    pub fn reload(self, clocks: u32) -> Fixed<Bits<N>> {
        fixed(wrapped((i64::from(clocks) - 2) << self.unused_bits))
    }
}

/// A timer that is done. Only its top bit is set, as each initial 1 costs an iCE40 two inverters.
pub fn expired<const N: usize>() -> Reg<Bits<N>> {
    Reg::starting_at(wrapped(1_i64 << (N - 1)))
}
