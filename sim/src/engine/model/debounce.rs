//! A level that follows its input once that has differed from it for a while.

use super::timeline::NEVER;

#[derive(Clone, Copy, PartialEq)]
pub struct Debounce {
    clocks: u64,
    pub level: bool,
    /// While the input differs, the clock on which the level takes it over.
    due: u64,
}

impl Debounce {
    pub fn new(clocks: u32) -> Self {
        Self {
            clocks: clocks.into(),
            level: false,
            due: NEVER,
        }
    }

    /// The next clock to run, if the input stays as it is.
    pub fn due(&self) -> u64 {
        self.due
    }

    /// Runs one clock. The new level shows on the next.
    pub fn step(&mut self, now: u64, input: bool) {
        if input == self.level {
            self.due = NEVER;
        } else if self.due == NEVER {
            self.due = now + self.clocks - 1;
        }
        if self.due == now {
            (self.level, self.due) = (input, NEVER);
        }
    }
}
