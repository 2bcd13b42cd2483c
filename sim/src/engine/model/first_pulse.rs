//! First-pulse suppression.

use super::debounce::Debounce;
use super::timeline::{Timeline, scaled};
use stepgate_protocol::Extension;

/// Clocks from the factor, and from the operator's, to the power.
const TO_POWER: u64 = 10;

pub struct FirstPulse {
    pub gate: Timeline<bool>,
    pub permit: Timeline<bool>,
    pub power_scale: Timeline<u16>,
    factor: u16,
    warm: Debounce,
    /// The clock on which a change of `warm` shows.
    shows_at: u64,
}

impl FirstPulse {
    pub fn new(clocks: u32, factor: u16) -> Self {
        Self {
            gate: Timeline::default(),
            permit: Timeline::default(),
            power_scale: Timeline::default(),
            factor,
            warm: Debounce::new(clocks),
            shows_at: u64::MAX,
        }
    }

    /// File the factor on the power that follows from the clocks before `until`.
    pub fn run(&mut self, until: u64, power_scale: &mut Timeline<u16>) {
        loop {
            let now = (self.gate.next_change().min(self.permit.next_change()))
                .min(self.power_scale.next_change())
                .min(self.warm.due().min(self.shows_at));
            if now >= until {
                return;
            }
            let warm = self.warm.level;
            let factor = if warm { Extension::UNITY } else { self.factor };
            power_scale.set(now + TO_POWER, scaled(self.power_scale.at(now), factor));
            self.warm.step(now, self.gate.at(now) & self.permit.at(now));
            self.shows_at = if self.warm.level == warm {
                u64::MAX
            } else {
                now + 1
            };
        }
    }
}
