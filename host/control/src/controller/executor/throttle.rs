//! Slows time to the pace of a slow sender. The board dims the laser to match.
//!
//! The rate is the planned stretch that is left over a cushion, so it settles where as much is used
//! as comes in. The planner gives its path in lots, and a cushion of several lots evens them out.

use std::time::Duration;

use stepgate_protocol::FULL_SPEED;

/// The slowest that a slow sender makes the machine run.
const SLOWEST: u16 = FULL_SPEED / 16;

/// The rate changes by this much at a time, since each change costs a frame.
const NOTCH: u16 = FULL_SPEED / 64;

/// The wait for a lot that the least cushion evens out, and the longest that any does.
const SHORT_WAIT_S: f64 = 0.08;
const LONGEST_WAIT_S: f64 = 5.0;

/// The share of the time since by which a wait is forgotten.
const FORGETTING: f64 = 0.1;

pub(super) struct Throttle {
    least_cushion_ticks: u64,
    starved_since: Option<Duration>,
    /// The longest recent wait, and when it ended.
    wait: Option<(f64, Duration)>,
}

impl Throttle {
    pub fn new(least_cushion_ticks: u64) -> Self {
        Self {
            least_cushion_ticks,
            starved_since: None,
            wait: None,
        }
    }

    /// The planner needs more lines.
    pub fn starve(&mut self, now: Duration) {
        self.starved_since.get_or_insert(now);
    }

    /// The planner has given more.
    pub fn feed(&mut self, now: Duration) {
        if let Some(since) = self.starved_since.take() {
            let waited_s = (now - since).as_secs_f64().min(LONGEST_WAIT_S);
            self.wait = Some((waited_s.max(self.wait_s(now)), now));
        }
    }

    /// The lines have ended, so the wait says nothing of their pace.
    pub fn rest(&mut self) {
        self.starved_since = None;
    }

    fn wait_s(&self, now: Duration) -> f64 {
        let left = |(wait_s, at): (f64, Duration)| wait_s - FORGETTING * (now - at).as_secs_f64();
        self.wait.map_or(0.0, left)
    }

    /// Time runs at full speed while this much is planned.
    pub fn cushion_ticks(&self, now: Duration) -> u64 {
        (self.least_cushion_ticks as f64 * (self.wait_s(now) / SHORT_WAIT_S).max(1.0)) as u64
    }

    pub fn speed(&self, margin_ticks: u64, now: Duration) -> u16 {
        let notches = (margin_ticks * 64 / self.cushion_ticks(now)).min(64);
        (notches as u16 * NOTCH).max(SLOWEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lots_of_half_a_second_are_run_evenly_at_the_pace_that_they_come() {
        // A tick is a millisecond here.
        for every_ms in [250, 1000, 2500] {
            let (mut throttle, start, mut margin) = (Throttle::new(250), Duration::ZERO, 0.0);
            let pace = (500.0 / every_ms as f64).min(1.0);
            for ms in 0..20 * every_ms {
                let now = start + Duration::from_millis(ms);
                if ms % every_ms == 0 {
                    throttle.feed(now);
                    margin += 500.0;
                }
                throttle.starve(now);
                let rate = f64::from(throttle.speed(margin as u64, now)) / f64::from(FULL_SPEED);
                margin = (margin - rate).max(0.0);
                let even = (0.75 * pace..1.25 * pace).contains(&rate);
                assert!(even || ms < 12 * every_ms, "{rate} for {pace} at {ms} ms");
            }
        }
    }
}
