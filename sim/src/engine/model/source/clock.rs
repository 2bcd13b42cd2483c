//! The free-running pulse clock, and standby pulses.

use super::deadline::Deadline;
use crate::engine::model::timeline::NEVER;
use stepgate_protocol::Design;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct PulseTrain {
    cycle: Deadline,
    pulse: Deadline,
    on: bool,
}

impl PulseTrain {
    pub fn due(&self, now: u64) -> u64 {
        let fall = if self.on {
            self.pulse.after(now)
        } else {
            NEVER
        };
        self.cycle.after(now).min(fall)
    }

    /// Returns its level on this clock.
    pub fn step(&mut self, now: u64, run: bool, [period, width]: [u32; 2]) -> bool {
        let high = self.on && run;
        if !run {
            *self = Self::default();
        } else if self.cycle.is_done(now) {
            [self.cycle, self.pulse] = [period, width].map(|it| Deadline(now + u64::from(it)));
            self.on = true;
        } else if self.pulse.is_done(now) {
            self.on = false;
        }
        high
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct PulseClock {
    usual: u32,
    duty: u32,
    wanted: u32,
    period: u32,
    train: PulseTrain,
}

impl PulseClock {
    pub fn new(period_clocks: u32, duty: u16) -> Self {
        let usual = period_clocks - Design::PERIOD_BIAS;
        Self {
            usual,
            duty: duty.into(),
            wanted: usual,
            ..Self::default()
        }
    }

    pub fn due(&self, now: u64) -> u64 {
        self.train.due(now)
    }

    pub fn step(&mut self, now: u64, run: bool, flush: bool, stated: u16) -> bool {
        let period = std::mem::replace(&mut self.period, self.wanted);
        if flush {
            self.wanted = self.usual;
        } else if stated != 0 {
            self.wanted = stated.into();
        }
        let times = [period, (period * self.duty) >> 16].map(|it| it + Design::PERIOD_BIAS);
        self.train.step(now, run, times)
    }
}
