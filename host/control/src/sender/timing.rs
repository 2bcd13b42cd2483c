//! How far and how fast the board may run, and when it must next be served.

use std::time::Duration;

use stepgate_protocol::{Control, Extension, FULL_SPEED, Horizon, Link};

use super::retrace::Phase;
use super::{SHORTEST_WAIT, Sender, jerk, stops};

/// Motion starts when the queue is full, or holds this many seconds.
const PREFILL_S: f64 = 1.0;

impl<L: Link> Sender<L> {
    pub(super) fn end_prefill(&mut self) {
        let enough = (PREFILL_S * self.wire.design.tick_hz()) as u64
            + u64::from(self.control.ramp.reserve_ticks()) * u64::from(self.stops.is_none());
        let sent = self.outbox.sent.backlog.end_tick();
        let complete = self.released && self.outbox.unsent_bytes() == 0;
        if complete || self.is_full() || self.prefill.is_some_and(|start| sent > start + enough) {
            self.prefill = None;
        }
    }

    pub(super) fn horizon(&self) -> Horizon {
        let waiting = self.prefill.map(|tick| Horizon::Rest(tick as u32));
        let running = || match &self.stops {
            Some(stops) => stops.horizon,
            None => (self.outbox.sent.backlog).horizon_from(self.control.ramp, self.ceiling),
        };
        self.retrace_horizon().or(waiting).unwrap_or_else(running)
    }

    /// Ticks from now to the horizon.
    pub(super) fn lead_ticks(&self) -> u32 {
        stops::lead_ticks(self.horizon(), self.board_tick)
    }

    /// How long the board can be left alone.
    pub(super) fn patience(&self) -> Duration {
        let (status, tick_hz) = (&self.status, self.wire.design.tick_hz());
        let lead_s = f64::from(self.lead_ticks()) / tick_hz;
        let target = if status.alarms.any() || status.button_hold {
            0
        } else {
            self.target()
        };
        let is_changing = status.rate != target && !status.starving;
        let seconds = if self.stops.is_some() && (is_changing || self.phase != Phase::Running) {
            jerk::STEP
                .as_secs_f64()
                .min(self.patience_s(lead_s).unwrap_or(f64::MAX))
        } else if target == 0 && status.rate > 0 {
            let clocks = f64::from(status.rate) * f64::from(self.control.ramp.notch_clocks());
            clocks / f64::from(self.wire.design.clock_hz)
        } else {
            match self.patience_s(lead_s).filter(|_| target > 0) {
                Some(seconds) => seconds,
                None => return self.poll_every,
            }
        };
        let wait = Duration::from_secs_f64(seconds);
        wait.max(SHORTEST_WAIT).min(self.poll_every)
    }

    /// The same as far as the queue goes, unless the board waits for data.
    fn patience_s(&self, lead_s: f64) -> Option<f64> {
        let waits = lead_s == 0.0 && (self.status.idle || self.status.rate == 0);
        // The queue stays seven eighths full, to ride out a stall of the host.
        let share = if self.outbox.unsent_bytes() > 0 {
            8.0
        } else {
            1.0
        };
        (!waits).then_some(lead_s / share)
    }

    /// The rate that time should reach.
    fn target(&self) -> u16 {
        self.control
            .speed
            .min(self.ceiling)
            .min(self.retrace_speed())
    }

    pub(super) fn steer(&mut self, now: Duration) {
        let (status, target) = (&self.status, self.target());
        let is_free = !(status.idle || status.alarms.any() || status.starving || status.silent);
        let reading = (is_free && !status.button_hold).then(|| jerk::Reading {
            tick: self.board_tick,
            rate: status.rate,
            age: now.saturating_sub(self.read_at),
        });
        if let Some(stops) = &mut self.stops {
            stops.steer(now, reading, target);
        }
    }

    pub(super) fn stated(&self) -> (Control, Extension) {
        let (speed, ramp) = match &self.stops {
            Some(stops) => stops.setting(self.target()),
            None => (self.target(), self.control.ramp),
        };
        let mut extension = self.extension;
        extension.keep_outputs |= self.phase == Phase::Flushing;
        (
            Control {
                speed,
                ramp,
                ..self.control
            },
            extension,
        )
    }

    /// Whether the table is so dense that the full queue is shorter than a stop. At a lower rate
    /// the stop is shorter, and the board is at rest, so that rate holds from the next frame on.
    pub(super) fn is_stuck(&self) -> bool {
        let stopped = self.status.idle || self.status.rate == 0;
        stopped && self.is_full() && self.lead_ticks() == 0 && self.retrace_horizon().is_none()
    }

    pub(super) fn raise_ceiling(&mut self) {
        if self.ceiling < FULL_SPEED {
            let (end, rate) = (self.outbox.sent.tick(), 2 * self.ceiling);
            let needed = match &self.stops {
                Some(stops) => end.saturating_sub(stops.brake_tick(end, rate, self.board_tick)),
                None => self.control.ramp.reserve_ticks_from(rate).into(),
            };
            if self.queued_ticks() > needed * 5 / 4 || self.is_drained() {
                self.ceiling = rate;
            }
        }
    }
}
