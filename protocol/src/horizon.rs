//! How fast time runs, how it stops, and how far it may run on the data sent so far.

use crate::{Ending, Segment, TICK_CLOCKS};

/// The rate of time when it runs as planned.
pub const FULL_SPEED: u16 = 4096;

/// How quickly time slows and speeds up: one of [`FULL_SPEED`] notches every so many clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ramp(pub(crate) u16);

impl Ramp {
    /// The quickest ramp that takes at least `seconds` from full speed to a stop, or else the
    /// slowest there is.
    pub fn lasting(seconds: f64, clock_hz: u32) -> Self {
        let notch_clocks = seconds * f64::from(clock_hz) / f64::from(FULL_SPEED);
        Self((notch_clocks.ceil() - 2.0) as u16)
    }

    /// The ramp with this many clocks from one notch to the next, or the nearest there is.
    #[doc(hidden)]
    pub fn with_notch_clocks(clocks: f64) -> Self {
        Self((clocks.round() - 2.0) as u16)
    }

    /// Clocks from one notch to the next.
    pub fn notch_clocks(self) -> u32 {
        u32::from(self.0) + 2
    }

    /// The most ticks that pass between the decision to stop and the stop.
    pub fn reserve_ticks(self) -> u32 {
        self.reserve_ticks_from(FULL_SPEED)
    }

    /// The same when time runs no faster than `rate`.
    pub fn reserve_ticks_from(self, rate: u16) -> u32 {
        const PIPELINE_TICKS: u32 = 4;
        let rate = u64::from(rate);
        let clocks =
            u64::from(self.notch_clocks()) * rate * (rate + 4) / (2 * u64::from(FULL_SPEED));
        clocks as u32 / TICK_CLOCKS + PIPELINE_TICKS
    }
}

/// What the engine does at a given tick unless a later frame says otherwise. Ticks count from
/// the last flush, and wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Horizon {
    /// The machine is at rest at this tick: wait there.
    Rest(u32),
    /// The data ends in motion: ramp time down from this tick on.
    Brake(u32),
}

impl Default for Horizon {
    fn default() -> Self {
        Self::Rest(0)
    }
}

/// Keeps count of the segments sent since a flush, to give each frame a safe [`Horizon`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Backlog {
    end_tick: u64,
    rest_tick: u64,
}

impl Backlog {
    /// Note one more segment.
    pub fn push(&mut self, segment: &Segment) {
        self.end_tick += u64::from(segment.ticks);
        if segment.ending != Ending::Moving {
            self.rest_tick = self.end_tick;
        }
    }

    /// The tick at which the last segment ends.
    pub fn end_tick(&self) -> u64 {
        self.end_tick
    }

    /// The last tick at which the table is at rest.
    #[doc(hidden)]
    pub fn rest_tick(&self) -> u64 {
        self.rest_tick
    }

    /// The furthest horizon from which the machine can still stop on its path.
    pub fn horizon(&self, ramp: Ramp) -> Horizon {
        self.horizon_from(ramp, FULL_SPEED)
    }

    /// The same when time runs no faster than `rate`.
    pub fn horizon_from(&self, ramp: Ramp, rate: u16) -> Horizon {
        match self
            .end_tick
            .checked_sub(ramp.reserve_ticks_from(rate).into())
        {
            Some(brake) if brake > self.rest_tick => Horizon::Brake(brake as u32),
            _ => Horizon::Rest(self.rest_tick as u32),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn motion_is_released_only_with_room_to_stop() {
        let ramp = Ramp::lasting(0.01, 48_000_000);
        // Slowing evenly for 10 ms covers 5 ms of the table: 3750 ticks.
        assert!((3750..3820).contains(&ramp.reserve_ticks()));
        let mut backlog = Backlog::default();
        let mut segment = Segment::lasting(3000);
        backlog.push(&segment);
        assert_eq!(backlog.horizon(ramp), Horizon::Rest(0));
        backlog.push(&segment);
        assert_eq!(
            backlog.horizon(ramp),
            Horizon::Brake(6000 - ramp.reserve_ticks())
        );
        segment.ending = Ending::Rest;
        backlog.push(&segment);
        assert_eq!(backlog.horizon(ramp), Horizon::Rest(9000));
    }
}
