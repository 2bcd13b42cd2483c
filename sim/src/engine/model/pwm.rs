//! A PWM output, a period at a time.

use super::timeline::{NEVER, Timeline};

const WRAP: u32 = 1 << 24;

/// Its inputs are given for the clock on which they reach the pin.
pub struct Pwm {
    pub on: Timeline<bool>,
    pub level: Timeline<u16>,
    increment: u32,
    period_starts: u64,
    phase: u32,
    falls: u64,
}

impl Pwm {
    pub fn new(increment: u32) -> Self {
        Self {
            on: Timeline::default(),
            level: Timeline::default(),
            increment,
            period_starts: NEVER,
            phase: 0,
            falls: NEVER,
        }
    }

    /// Report the output's level at each clock before `until` on which it may change.
    pub fn run(&mut self, until: u64, mut output: impl FnMut(u64, bool)) {
        loop {
            let clock = self
                .on
                .next_change()
                .min(self.period_starts)
                .min(self.falls);
            if clock >= until {
                break;
            }
            self.falls = NEVER;
            if !self.on.at(clock) {
                (self.period_starts, self.phase) = (NEVER, 0);
                output(clock, false);
            } else if self.period_starts == clock || self.period_starts == NEVER {
                let duty = self.level.at(clock);
                let length = (WRAP - self.phase).div_ceil(self.increment);
                let high = (u32::from(duty) << 8)
                    .saturating_sub(self.phase)
                    .div_ceil(self.increment);
                if 0 < high && high < length && duty != u16::MAX {
                    self.falls = clock + u64::from(high);
                }
                self.phase = self.phase + length * self.increment - WRAP;
                self.period_starts = clock + u64::from(length);
                output(clock, high > 0);
            } else {
                output(clock, false);
            }
        }
        self.level.at(until.saturating_sub(1));
    }
}
