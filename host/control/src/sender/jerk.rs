//! Keeps the changes of rate that the host asks for inside the machine's jerk limits.
//!
//! At the rate r an axis's jerk is r³·j + 3·r·r′·a + r″·v. A steady rate is always within the
//! limits, as the table is. So every few milliseconds the frame's ramp takes the boldest r″ after
//! which r′ can still be brought back to zero, short of the target and over the table that follows.

use std::collections::VecDeque;
use std::time::Duration;

use stepgate_protocol::{FULL_SPEED, Margin, Ramp, TICK_CLOCKS};

use super::braking::Braking;
use super::dynamics::{Dynamics, MIRRORS, TableMotion, dot};

pub(super) const STEP: Duration = Duration::from_millis(2);
const STEP_S: f64 = STEP.as_secs_f64();

/// As with acceleration, a change could never begin while the table is exactly at its limit.
const ALLOWANCE: f64 = 1.01;

/// The share of a limit that a step takes, and that the way back to a steady rate counts on.
/// The rest makes up for frames that come late, and for a target that is met within a step.
const BOLDNESS: f64 = 0.92;
const RESERVE: f64 = 0.85;

const FULL: f64 = FULL_SPEED as f64;

/// A place in the table, the rate there from 0 to 1, and its change in a second.
#[derive(Clone, Copy)]
struct State {
    tick: f64,
    rate: f64,
    slope: f64,
}

/// The board's tick and rate, and how long ago it had them.
pub(super) struct Reading {
    pub tick: u64,
    pub rate: u16,
    pub age: Duration,
}

#[derive(Default)]
pub(super) struct JerkFilter {
    /// The motion at the start of each segment, from the running one on.
    table: VecDeque<(u64, TableMotion)>,
    slope: f64,
    /// While that is gentler than any ramp, the rate that it has led to.
    waypoint: Option<f64>,
    /// The last step's time and result.
    last: Option<(Duration, (u16, Ramp))>,
}

impl JerkFilter {
    pub fn push(&mut self, tick: u64, motion: TableMotion) {
        self.table.push_back((tick, motion));
    }

    pub fn pass(&mut self, tick: u64) {
        while self.table.get(1).is_some_and(|next| next.0 < tick) {
            self.table.pop_front();
        }
    }

    /// The speed and the ramp for a rate that is at its target, or is not the host's to change.
    pub fn rest(&mut self, target: u16) -> (u16, Ramp) {
        (self.slope, self.waypoint, self.last) = (0.0, None, None);
        (target, Ramp::with_notch_clocks(f64::INFINITY))
    }

    /// When the next step is due, if the rate is changing.
    pub fn due(&self) -> Option<Duration> {
        self.last.map(|last| last.0 + STEP)
    }

    /// The speed and the ramp that lead towards `target` from `now` on.
    pub fn steer(
        &mut self,
        now: Duration,
        reading: &Reading,
        target: u16,
        (dynamics, braking): (&Dynamics, &Braking),
    ) -> (u16, Ramp) {
        if let Some((_, setting)) = self.last.filter(|last| now < last.0 + STEP) {
            return setting;
        }
        if reading.rate == 0 {
            // Time may be waiting for the laser's emission enable.
            self.slope = 0.0;
        }
        let (age_s, rate) = (reading.age.as_secs_f64(), f64::from(reading.rate) / FULL);
        let state = State {
            tick: reading.tick as f64 + rate * age_s * dynamics.tick_hz,
            rate: (rate + self.slope * age_s).clamp(0.0, 1.0),
            slope: self.slope,
        };
        let course = Course {
            dynamics,
            braking,
            table: &self.table,
            target: f64::from(target) / FULL,
            way: if target > reading.rate { 1.0 } else { -1.0 },
        };
        let [low, high] = course.slopes(state, BOLDNESS);
        let is_at_end = reading.rate == target && [0, FULL_SPEED].contains(&target);
        if is_at_end || (target.abs_diff(reading.rate) <= 2 && low <= 0.0 && high >= 0.0) {
            let (was_changing, setting) = (self.slope != 0.0, self.rest(target));
            self.last = was_changing.then_some((now, setting));
            return setting;
        }
        self.slope = course.next_slope(state, [low, high]);
        // A new target may be too near to stop at, or lie the other way.
        let strays = self.slope * course.way < 0.0
            || (target > 0 && !course.can_settle(course.step(state, self.slope), 1.0));
        let notch_clocks = dynamics.tick_hz * f64::from(TICK_CLOCKS) / (FULL * self.slope.abs());
        let ramp = Ramp::with_notch_clocks(notch_clocks);
        let is_gentle = notch_clocks > f64::from(ramp.notch_clocks()) + 1.0;
        let change = self.slope * STEP_S;
        self.waypoint = is_gentle.then(|| self.waypoint.unwrap_or(state.rate) + change);
        let notches = |rate: f64| (rate.clamp(0.0, 1.0) * FULL).round() as u16;
        let speed = match self.waypoint {
            Some(rate) => notches(rate),
            None if strays => notches(state.rate + 2.0 * change),
            None => target,
        };
        self.last = Some((now, (speed, ramp)));
        (speed, ramp)
    }
}

/// The table ahead, and where the rate should go on it.
struct Course<'a> {
    dynamics: &'a Dynamics,
    braking: &'a Braking,
    table: &'a VecDeque<(u64, TableMotion)>,
    target: f64,
    /// 1 if that is above the rate, and else -1.
    way: f64,
}

impl Course<'_> {
    fn next_slope(&self, state: State, [low, high]: [f64; 2]) -> f64 {
        if low > high {
            return ((low + high) / 2.0).clamp(-state.slope.abs(), state.slope.abs());
        }
        let mut safe = 0_f64.clamp(low, high);
        let in_one_step = (self.target - state.rate).abs() / STEP_S;
        let mut bold =
            (self.way * self.steepest(state, self.way).min(in_one_step)).clamp(low, high);
        if self.can_settle(self.step(state, bold), RESERVE) {
            return bold;
        }
        for _ in 0..5 {
            let middle = (safe + bold) / 2.0;
            match self.can_settle(self.step(state, middle), RESERVE) {
                true => safe = middle,
                false => bold = middle,
            }
        }
        safe
    }

    /// Whether the rate can become steady from `state`, within all limits and short of the target.
    fn can_settle(&self, mut state: State, share: f64) -> bool {
        for _ in 0..1000 {
            let is_short = (self.target - state.rate) * self.way >= -1e-9;
            if !is_short || state.slope.abs() > self.steepest(state, state.slope) {
                return false;
            }
            let [low, high] = self.slopes(state, share);
            if low > high {
                return false;
            }
            if (low..=high).contains(&0.0) {
                return true;
            }
            state = self.step(state, 0_f64.clamp(low, high));
        }
        false
    }

    fn step(&self, state: State, slope: f64) -> State {
        let change = slope * STEP_S;
        State {
            tick: state.tick + (state.rate + change / 2.0) * STEP_S * self.dynamics.tick_hz,
            rate: state.rate + change,
            slope,
        }
    }

    /// The greatest |r′| towards `way` that the board's margins allow in the next step.
    fn steepest(&self, state: State, way: f64) -> f64 {
        let band = Margin::band((state.rate * FULL) as u16, way > 0.0);
        let [first, last] = [state, self.step(state, 0.0)]
            .map(|state| self.braking.margin_at(state.tick as u64).0[band]);
        let clocks = f64::from(Margin::notch_clocks(first.max(last)));
        self.dynamics.tick_hz * f64::from(TICK_CLOCKS) / (FULL * clocks)
    }

    fn motion_at(&self, tick: f64) -> TableMotion {
        let after = self.table.partition_point(|span| span.0 as f64 <= tick);
        let span = self.table.get(after.saturating_sub(1));
        span.map_or_else(TableMotion::default, |(start, motion)| {
            motion.after((tick - *start as f64) / self.dynamics.tick_hz)
        })
    }

    /// The least and the greatest r′ that the next step can have, with `share` of each limit.
    fn slopes(&self, state: State, share: f64) -> [f64; 2] {
        let State { rate, slope, .. } = state;
        // The table's jerk may change within the step, so this takes its mean.
        let seconds = rate.max(1e-3) * STEP_S;
        let [first, mut at, last] = [0.0, 0.5, 1.0]
            .map(|part| self.motion_at(state.tick + part * seconds * self.dynamics.tick_hz));
        at.jerk = std::array::from_fn(|i| (last.acceleration[i] - first.acceleration[i]) / seconds);
        // The jerk at a steady r′.
        let steady = std::array::from_fn(|i| {
            rate.powi(3) * at.jerk[i] + 3.0 * rate * slope * at.acceleration[i]
        });
        let (mut low, mut high) = (-1.0 / STEP_S.powi(2), 1.0 / STEP_S.powi(2));
        // |steady + r″·v| ≤ limit, from the three products of those two vectors.
        let mut bound = |limit: f64, own_squared: f64, [vv, vs, ss]: [f64; 3]| {
            if limit.is_finite() {
                // What the table itself takes beyond the share is allowed, as far as it is felt.
                let beyond = (own_squared.sqrt() * ALLOWANCE - share * limit).max(0.0);
                let most = (share * limit + rate.powi(3) * beyond).powi(2);
                let vv = vv.max(1e-12);
                let reach = (vs * vs - vv * (ss - most)) / (vv * vv);
                let reach = reach.abs().sqrt().copysign(reach);
                (low, high) = (low.max(-vs / vv - reach), high.min(-vs / vv + reach));
            }
        };
        for (i, limits) in self.dynamics.limits[..MIRRORS].iter().enumerate() {
            let (v, s): (f64, f64) = (at.velocity[i], steady[i]);
            bound(limits.jerk, at.jerk[i].powi(2), [v * v, v * s, s * s]);
        }
        let v = &at.velocity;
        let products = [dot(v, v), dot(v, &steady), dot(&steady, &steady)];
        bound(self.dynamics.path.jerk, dot(&at.jerk, &at.jerk), products);
        [low, high].map(|bend| slope + bend * STEP_S)
    }
}
