//! The rate of time that keeps a part's job in step with the conveyor.

use stepgate_protocol::FULL_SPEED;

use super::belt::{ATTENTION, Gear};
use super::fault::Alarm;
use super::state::State;

/// A job that is out of step catches up in about this time.
const CATCH_UP_S: f64 = 0.008;
/// A slower job would mark far deeper than it is meant to.
const LOWEST_RATE: f64 = 0.4;
/// A part is given up once its marks may be this far off, or the path tolerance if that is wider.
const LARGEST_ERROR_MM: f64 = 0.02;
/// The board has latched a job's origin once the job has begun this many ticks.
const ORIGIN_TICKS: u64 = 3;

impl State {
    pub fn counts_per_mm(&self) -> f64 {
        self.machine
            .conveyor
            .as_ref()
            .map_or(1.0, |it| it.counts_per_mm)
    }

    /// In millimetres a second.
    pub fn belt_speed(&self) -> f64 {
        self.belt.counts_per_second() / self.counts_per_mm()
    }

    /// The table from `first_tick` on is planned for a belt of `speed`, times `gearing`.
    pub fn gear_to_belt(&mut self, speed: f64, gearing: f64, first_tick: u64) {
        let error_mm = LARGEST_ERROR_MM.max(self.config.tolerance);
        self.belt.gear = Some(Gear {
            counts_per_tick: speed * gearing * self.counts_per_mm() / self.config.design.tick_hz(),
            first_tick,
            gearing,
            slack: error_mm / self.machine.belt_error_gain() * self.counts_per_mm(),
            rate: (gearing > 1.0).then_some((f64::from(FULL_SPEED) / gearing) as u16),
            due: self.now,
            place: None,
        });
    }

    /// Whether the rate of time could follow the belt as it runs now.
    pub fn can_follow_belt(&self) -> bool {
        let geared = self.belt.gear.as_ref().filter(|gear| gear.rate.is_some());
        geared.is_none_or(|gear| {
            let full = gear.counts_per_tick * self.config.design.tick_hz();
            (LOWEST_RATE..=1.0).contains(&(self.belt.counts_per_second() / full))
        })
    }

    /// Sets the rate of time. Returns the alarm if the part can no longer be marked in its place.
    pub fn follow_belt(&mut self) -> Option<Alarm> {
        let (counts_per_mm, tick_hz) = (self.counts_per_mm(), self.config.design.tick_hz());
        let (belt, board) = (&mut self.belt, &self.board);
        let origin = belt.unwrap(board.status.start.count_at_origin);
        let (travel, speed) = ((belt.count - origin) as f64, belt.counts_per_second());
        let gear = belt.gear.as_mut().filter(|_| self.interrupt.is_none())?;
        let ticks = board.tick.saturating_sub(gear.first_tick);
        let runs = ticks >= ORIGIN_TICKS && !board.drained;
        let behind = if runs {
            travel - ticks as f64 * gear.counts_per_tick
        } else {
            0.0
        };
        let is_over = ticks > 0 && board.drained;
        if gear.rate.is_some() && self.now >= gear.due && !is_over {
            let rate = (speed + behind / CATCH_UP_S) / (gear.counts_per_tick * tick_hz);
            gear.rate = Some((rate.clamp(LOWEST_RATE, 1.0) * f64::from(FULL_SPEED)) as u16);
            gear.due = self.now + ATTENTION;
        }
        let late = gear
            .place
            .filter(|_| runs)
            .map_or(0, |place| (origin - place).abs());
        let text = if (late - 1) as f64 > 2.0 * LARGEST_ERROR_MM * counts_per_mm {
            format!(
                "the job began {:.2} mm from its place on the conveyor",
                late as f64 / counts_per_mm
            )
        } else if behind.abs() > gear.slack {
            let mm = behind.abs() / counts_per_mm;
            format!(
                "the job is {mm:.2} mm out of step with the conveyor, after a hold or a change of the belt's speed"
            )
        } else {
            return None;
        };
        belt.gear = None;
        Some(Alarm::new(Alarm::JOB, text + "; the part is not finished"))
    }
}
