//! The travel, speed and acceleration of one axis or mirror, from positions known only to a step.
//!
//! Differences over a window give the mean speed and acceleration in it. Taking off all that
//! rounding could add leaves a value that the machine has truly reached, so no alarm is false.

use crate::problem::{ProblemKind, Problems};
use crate::rig::Limits;

/// The share by which speed and acceleration may pass their limits.
const ALLOWANCE: f64 = 1.05;

/// What an axis or a mirror has been seen to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peaks {
    /// `x` to `c`, `mirror_x` or `mirror_y`.
    pub name: &'static str,
    /// The lowest and highest position.
    pub range: [f64; 2],
    /// A speed that it has surely reached.
    pub velocity: f64,
    /// An acceleration that it has surely reached. Briefer peaks than the window can be higher.
    pub acceleration: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Gauge {
    pub peaks: Peaks,
    limits: Limits,
    resolution: f64,
    window_clocks: u64,
    window_s: f64,
    pub due_at: u64,
    /// The positions one and two windows ago.
    before: [f64; 2],
    /// The clocks in which a sudden stop is no fault.
    excused: std::ops::Range<u64>,
}

impl Gauge {
    /// The window is a multiple of `grain_clocks`.
    pub fn new(
        name: &'static str,
        start: f64,
        limits: Limits,
        resolution: f64,
        clock_hz: f64,
        grain_clocks: u64,
    ) -> Self {
        // Rounding then hides at most a twentieth of the acceleration limit.
        let wanted_s = if limits.acceleration.is_finite() {
            (40.0 * resolution / limits.acceleration).sqrt()
        } else {
            0.01
        };
        let window_clocks = ((wanted_s * clock_hz) as u64)
            .max(64)
            .next_multiple_of(grain_clocks);
        Self {
            peaks: Peaks {
                name,
                range: [start; 2],
                velocity: 0.0,
                acceleration: 0.0,
            },
            limits,
            resolution,
            window_clocks,
            window_s: window_clocks as f64 / clock_hz,
            due_at: 0,
            before: [start; 2],
            excused: 0..0,
        }
    }

    /// A hard stop may come between these clocks.
    pub fn excuse(&mut self, [first, last]: [u64; 2]) {
        let first = if self.excused.contains(&first) {
            self.excused.start
        } else {
            first
        };
        self.excused = first..last + 2 * self.window_clocks;
    }

    /// Takes every position, for the travel.
    #[inline]
    pub fn reach(&mut self, clock: u64, position: f64, problems: &mut Problems) {
        let [low, high] = self.peaks.range;
        if position < low || position > high {
            self.peaks.range = [low.min(position), high.max(position)];
            let [low, high] = self.limits.travel;
            if position < low - self.resolution || position > high + self.resolution {
                let message = format!("left its travel of {low} to {high}");
                problems.note(clock, ProblemKind::Travel, self.peaks.name, message);
            }
        }
    }

    /// Takes the position at the end of a window, which is `clock`.
    pub fn sample(&mut self, clock: u64, position: f64, problems: &mut Problems) {
        let [last, earlier] = self.before;
        (self.before, self.due_at) = ([position, last], clock + self.window_clocks);
        let velocity = ((position - last).abs() - self.resolution) / self.window_s;
        let bend = (position - 2.0 * last + earlier).abs() - 2.0 * self.resolution;
        let acceleration =
            bend / (self.window_s * self.window_s) * f64::from(!self.excused.contains(&clock));
        for (peak, value, limit, kind, what) in [
            (
                &mut self.peaks.velocity,
                velocity,
                self.limits.velocity,
                ProblemKind::Velocity,
                "a speed",
            ),
            (
                &mut self.peaks.acceleration,
                acceleration,
                self.limits.acceleration,
                ProblemKind::Acceleration,
                "an acceleration",
            ),
        ] {
            *peak = peak.max(value);
            if value > limit * ALLOWANCE {
                problems.note(
                    clock,
                    kind,
                    self.peaks.name,
                    format!("reached {what} of {value:.1} against its limit of {limit}"),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a stepped sine of 1 mm and this angular frequency breaks.
    fn broken(omega: f64, travel: f64) -> Vec<ProblemKind> {
        let limits = Limits {
            travel: [-0.1, travel],
            velocity: 40.0,
            acceleration: 1000.0,
        };
        let (mut gauge, mut problems) = (
            Gauge::new("x", 0.0, limits, 0.001, 1e6, 1),
            Problems::new(1_000_000),
        );
        while gauge.due_at < 1_000_000 {
            let position = ((1.0 - (omega * gauge.due_at as f64 / 1e6).cos()) * 1e3).round() / 1e3;
            gauge.reach(gauge.due_at, position, &mut problems);
            gauge.sample(gauge.due_at, position, &mut problems);
        }
        problems.list.iter().map(|problem| problem.kind).collect()
    }

    #[test]
    fn each_limit_trips_only_when_it_is_passed() {
        assert_eq!(broken(1000_f64.sqrt(), 2.0), []);
        assert_eq!(broken(1000_f64.sqrt(), 1.99), [ProblemKind::Travel]);
        assert_eq!(broken(1120_f64.sqrt(), 2.0), [ProblemKind::Acceleration]);
        assert_eq!(
            broken(43.0, 2.0),
            [ProblemKind::Acceleration, ProblemKind::Velocity]
        );
    }
}
