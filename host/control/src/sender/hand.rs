//! A table that is only ever a speed to keep, which the rate of time starts and stops.

use std::time::Duration;

use stepgate_protocol::{FULL_SPEED, Link};

use super::Sender;
use super::retrace::Phase;

/// The rate that is asked for must stay safe for this long, which is until the next frame.
const FORESIGHT_S: f64 = 0.003;

/// The start waits this long, so that the next pieces may come as much too late.
const GRACE: Duration = Duration::from_millis(10);

impl<L: Link> Sender<L> {
    /// From rest, and until the next flush: the next segment begins in motion, and the rate is the
    /// highest from which the machine can stop at the end of the table.
    pub(crate) fn follow_end(&mut self) {
        if !std::mem::replace(&mut self.follows_end, true) {
            self.phase =
                Phase::Slowing(self.outbox.pushed.tick(), self.wire.link.elapsed() + GRACE);
        }
    }

    /// Lower or raise the ceiling to that rate.
    pub(super) fn follow_with_ceiling(&mut self) {
        if let Some(stops) = &self.stops {
            let share = f64::from(self.status.rate) / f64::from(FULL_SPEED);
            let soon = self.board_tick + 2 + (share * FORESIGHT_S * stops.dynamics.tick_hz) as u64;
            self.ceiling = stops.safe_rate(self.outbox.sent.tick(), soon);
        }
    }

    /// The highest rate that the horizon must allow for.
    pub(super) fn top_rate(&self) -> u16 {
        let told = self
            .in_flight
            .iter()
            .chain(&self.confirmed)
            .map(|order| order.settings.0.speed);
        match self.follows_end {
            true => told.fold(self.ceiling.max(self.status.rate), u16::max),
            false => self.ceiling,
        }
    }
}
