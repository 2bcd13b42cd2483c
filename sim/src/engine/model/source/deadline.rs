//! A timer that need not be counted.

use crate::engine::model::timeline::NEVER;

/// A timer, as the first clock on which it is done.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Deadline(pub u64);

impl Deadline {
    pub fn is_done(self, now: u64) -> bool {
        now >= self.0
    }

    /// When it next becomes done after `now`.
    pub fn after(self, now: u64) -> u64 {
        if self.0 > now { self.0 } else { NEVER }
    }
}
