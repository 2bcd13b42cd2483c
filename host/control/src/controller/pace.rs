//! Ties a simulated board's time to the clock on the wall.

use std::time::{Duration, Instant};

/// How the link's time relates to real time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// It is real time.
    Real,
    /// It passes only in the link's own waits, and should run this much faster.
    Simulated(f64),
}

impl Pace {
    /// The link's seconds in a real one.
    pub fn factor(self) -> f64 {
        match self {
            Self::Real => 1.0,
            Self::Simulated(factor) => factor,
        }
    }
}

/// A simulation that falls further behind than this stays behind, and does not race to catch up.
const LONGEST_LAG_S: f64 = 0.05;

/// The simulated time that may have passed by now.
pub(super) struct Allowance {
    until_s: f64,
    counted: Instant,
}

impl Allowance {
    pub fn new(now: Duration) -> Self {
        Self {
            until_s: now.as_secs_f64(),
            counted: Instant::now(),
        }
    }

    /// How much of `wanted` may pass at once, for a link whose time is `now`.
    pub fn grant(&mut self, now: Duration, wanted: Duration, factor: f64) -> Duration {
        let counted = std::mem::replace(&mut self.counted, Instant::now());
        let most_s = (now + wanted).as_secs_f64() + LONGEST_LAG_S * factor;
        self.until_s = most_s.min(self.until_s + (self.counted - counted).as_secs_f64() * factor);
        // A simulated stall of the host has had its time, and is not waited for again.
        self.until_s = self.until_s.max(now.as_secs_f64() - LONGEST_LAG_S);
        Duration::from_secs_f64((self.until_s - now.as_secs_f64()).max(0.0)).min(wanted)
    }
}
