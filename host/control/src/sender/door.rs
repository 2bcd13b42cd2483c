//! The sender's way through a [retrace](super::retrace), from the door's alarm to full speed.

use std::time::Duration;

use stepgate_protocol::{
    Alarms, Design, FULL_SPEED, Horizon, Interlock, Link, Status, TICK_CLOCKS,
};

use super::Sender;
use super::retrace::{self, Phase};

/// The tick count runs this far ahead of the laser's pins.
const PIPELINE_TICKS: u64 = 4;

/// The longest run-up, and so how much of the table's past is kept.
const RUN_UP_S: f64 = 0.25;

/// The rate at which a table is entered in motion. The speed jumps by this share of the table's.
const CREEP: u16 = FULL_SPEED / 256;

/// A rate has passed the longest lag in this time.
const LAG_PASSES: Duration = Duration::from_millis(2);

/// The same with the delay of a parallel port.
fn pipeline_ticks(design: &Design) -> u64 {
    PIPELINE_TICKS + u64::from(design.port_delay_clocks().div_ceil(TICK_CLOCKS))
}

impl<L: Link> Sender<L> {
    /// Take note of a new status, before it replaces the last.
    pub(super) fn mind_door(&mut self, status: &Status) {
        let is_open = |status: &Status| status.alarms.contains(Alarms::interlock(Interlock::Door));
        let is_news = !is_open(&self.status) || status.cut_tick != self.status.cut_tick;
        if self.retraces && !self.flush && is_open(status) && is_news {
            let since = u64::from(status.tick.wrapping_sub(status.cut_tick));
            // A filtered door has blanked the beam before its alarm.
            let filter = self.wire.design.options().interlock_filter_clocks;
            let blanked = u64::from(filter.div_ceil(TICK_CLOCKS));
            let cut = self.board_tick.checked_sub(since);
            self.cut = self.cut.or(cut.map(|cut| cut.saturating_sub(blanked)));
        }
        let is_harmless = |cut: &mut u64| {
            let dark = cut.saturating_sub(pipeline_ticks(&self.wire.design));
            *cut == self.board_tick || !self.outbox.marks_between(dark, self.board_tick)
        };
        // Behind a scanner's lag, the rate takes a while to read zero even at rest.
        let rests = status.rate == 0 || status.idle && self.cut == Some(self.board_tick);
        if rests && self.phase != Phase::Flushing {
            self.cut.take_if(is_harmless);
        }
    }

    /// The oldest tick that a retrace could need.
    pub(super) fn oldest_wanted_tick(&self) -> u64 {
        let run_up = (RUN_UP_S * self.wire.design.tick_hz()) as u64 * u64::from(self.retraces);
        self.cut.unwrap_or(self.board_tick).saturating_sub(run_up)
    }

    /// Go on to the next phase, if this one is over.
    pub(super) fn advance_retrace(&mut self, now: Duration) {
        let lag_ticks = u64::from(self.extension.lag_ticks);
        let status = &self.status;
        match self.phase {
            Phase::Flushing => {}
            _ if self.cut.is_some() => {
                let may_go = self.control.speed > 0 && !status.alarms.any();
                if may_go && status.rate == 0 && self.is_settled() {
                    (self.phase, self.flush) = (Phase::Flushing, true);
                }
            }
            Phase::Returning(end) if status.idle && self.board_tick == end => {
                self.phase = Phase::Slowing(end, now);
            }
            Phase::Slowing(end, since) if status.rate > CREEP => {
                self.phase = Phase::Slowing(end, now.max(since))
            }
            Phase::Slowing(end, since) if now >= since + LAG_PASSES && self.is_settled() => {
                self.phase = Phase::Entering(end + lag_ticks + PIPELINE_TICKS);
            }
            Phase::Entering(end) if self.board_tick >= end.min(self.outbox.pushed.tick()) => {
                self.phase = Phase::Running;
            }
            _ => {}
        }
    }

    /// The highest rate that a retrace allows now.
    pub(super) fn retrace_speed(&self) -> u16 {
        match self.phase {
            _ if self.cut.is_some() => 0,
            Phase::Slowing(..) | Phase::Entering(_) => CREEP,
            _ => FULL_SPEED,
        }
    }

    /// The horizon, while a retrace decides it.
    pub(super) fn retrace_horizon(&self) -> Option<Horizon> {
        let tick = match self.phase {
            Phase::Running | Phase::Entering(_) => return None,
            Phase::Returning(end) | Phase::Slowing(end, _) if self.outbox.sent.tick() >= end => end,
            _ => 0,
        };
        Some(Horizon::Rest(tick as u32))
    }

    /// The board, which stopped at the tick `stop`, has been flushed. Give it the table to go on with.
    pub(super) fn begin_retrace(&mut self, stop: u64, status: &Status) {
        let cut = self.cut.unwrap_or(stop);
        let dark = cut.saturating_sub(pipeline_ticks(&self.wire.design));
        // Speeding up takes about as much table as the stop did.
        let run_up = (stop - dark) * 3 / 2 + u64::from(self.extension.lag_ticks) + PIPELINE_TICKS;
        let rest = self.outbox.since(dark.saturating_sub(run_up));
        let (shift, reached) = (self.shift, self.reached);
        self.forget_table();
        self.outbox.start_at(retrace::tracks_at_rest(status));
        let Some(((entrance, tracks, table), stops)) = rest.zip(self.stops.as_mut()) else {
            return;
        };
        let dark_ticks = dark.saturating_sub(entrance);
        let (here, state) = (
            retrace::tracks_at_rest(status),
            retrace::state_at(&table, dark_ticks),
        );
        let source = retrace::reset_source(&self.wire.design, &tracks, state);
        for segment in source.chain(retrace::way_back(&stops.dynamics, here, &tracks, state)) {
            stops.push(&segment, &mut self.outbox);
        }
        self.outbox.seal();
        let back = self.outbox.pushed.tick();
        let push = |segment: &_| stops.push(segment, &mut self.outbox);
        retrace::run_again(table, &tracks, dark_ticks, push);
        self.shift = shift + entrance.cast_signed() - back.cast_signed();
        (self.reached, self.phase, self.prefill) = (reached, Phase::Returning(back), None);
    }
}
