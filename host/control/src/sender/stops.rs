//! All that follows from a machine's limits for one table: its margins, its horizon, and the way in
//! which the host changes the rate of time.

use std::time::Duration;

use stepgate_protocol::{Backlog, FULL_SPEED, Horizon, Ramp, Segment};

use super::braking::Braking;
use super::dynamics::Dynamics;
use super::jerk::{JerkFilter, Reading};
use super::margins::Margins;
use super::outbox::Outbox;

pub(super) struct Stops {
    pub dynamics: Dynamics,
    margins: Margins,
    braking: Braking,
    jerk: Option<JerkFilter>,
    /// The last target of the jerk filter, and the speed and the ramp that lead there.
    steered: Option<(u16, (u16, Ramp))>,
    pub horizon: Horizon,
    /// The end of the data and the highest rate for which that was worked out.
    basis: (u64, u16),
}

impl Stops {
    pub fn new(dynamics: Dynamics) -> Self {
        Self {
            jerk: dynamics.has_jerk_limit().then(JerkFilter::default),
            dynamics,
            margins: Margins::default(),
            braking: Braking::default(),
            steered: None,
            horizon: Horizon::default(),
            basis: (0, 0),
        }
    }

    /// Put `segment` into `outbox` with its margins.
    pub fn push(&mut self, segment: &Segment, outbox: &mut Outbox) {
        let start = outbox.pushed.tick();
        let motion = self.margins.push(&self.dynamics, segment, |piece, margin| {
            if let Some(margin) = margin {
                self.braking.push(outbox.pushed.tick(), margin);
            }
            outbox.push(piece, margin);
        });
        if let Some(jerk) = &mut self.jerk {
            jerk.push(start, motion);
        }
    }

    /// The board has begun this many ticks.
    pub fn pass(&mut self, tick: u64) {
        self.braking.pass(tick);
        self.jerk.iter_mut().for_each(|jerk| jerk.pass(tick));
    }

    /// The latest tick from `floor` on at which a stop from the rate `top` still ends by `end`.
    pub fn brake_tick(&self, end: u64, top: u16, floor: u64) -> u64 {
        self.braking
            .trace(end, top, floor, self.dynamics.lag_ticks)
            .0
    }

    /// The highest rate at `tick` from which a stop still ends by `end`.
    pub fn safe_rate(&self, end: u64, tick: u64) -> u16 {
        self.braking
            .trace(end, FULL_SPEED, tick, self.dynamics.lag_ticks)
            .1
    }

    /// Take other limits for the segments to come. The lag stays, as only a flush changes it.
    pub fn retune(&mut self, mut dynamics: Dynamics) {
        dynamics.lag_ticks = self.dynamics.lag_ticks;
        self.jerk = dynamics.has_jerk_limit().then(JerkFilter::default);
        (self.dynamics, self.steered) = (dynamics, None);
    }

    /// Bring the horizon up to date for a board at `tick` that was last told `told`. Tracing a stop
    /// through a dense table is slow, so while `more` is coming a far horizon may trail a little.
    pub fn move_horizon(&mut self, sent: &Backlog, top: u16, tick: u64, told: Horizon, more: bool) {
        let (end, rest) = (sent.end_tick(), sent.rest_tick());
        let gain = end
            .checked_sub(self.basis.0)
            .filter(|_| top == self.basis.1);
        let lead = u64::from(lead_ticks(self.horizon, tick));
        if gain.is_some_and(|gain| gain == 0 || more && gain * 8 < lead) {
            return;
        }
        self.basis = (end, top);
        let floor = rest.max(tick);
        let brake = if end == rest {
            rest
        } else {
            self.brake_tick(end, top, floor)
        };
        // A board that may have left the last rest must not be told to wait there.
        let has_left = matches!(told, Horizon::Brake(_)) && lead_ticks(told, rest) > 0;
        self.horizon = match brake > rest || has_left {
            true => Horizon::Brake(brake as u32),
            false => Horizon::Rest(rest as u32),
        };
    }

    /// Work out how the rate goes on towards `target`. There is no `reading` while that is not up
    /// to the host.
    pub fn steer(&mut self, now: Duration, reading: Option<Reading>, target: u16) {
        if let Some(jerk) = &mut self.jerk {
            let setting = match reading {
                Some(reading) => jerk.steer(now, &reading, target, (&self.dynamics, &self.braking)),
                None => jerk.rest(target),
            };
            self.steered = Some((target, setting));
        }
    }

    /// When [`Stops::steer`] must be called again.
    pub fn due(&self) -> Option<Duration> {
        self.jerk.as_ref()?.due()
    }

    /// The speed and the ramp that a frame states for `target`.
    pub fn setting(&self, target: u16) -> (u16, Ramp) {
        let steered = self.steered.filter(|steered| steered.0 == target);
        steered.map_or((target, Ramp::default()), |steered| steered.1)
    }
}

/// Ticks from `tick` to `horizon`, or none if that has passed.
pub(super) fn lead_ticks(horizon: Horizon, tick: u64) -> u32 {
    let (Horizon::Rest(at) | Horizon::Brake(at)) = horizon;
    at.wrapping_sub(tick as u32)
        .cast_signed()
        .max(0)
        .cast_unsigned()
}
