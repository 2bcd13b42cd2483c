//! Carries the state's wishes to the board, and each status back to the guards.

use std::sync::Arc;
use std::time::Duration;

use stepgate_machine::Machine;
use stepgate_protocol::Link;

use super::belt::ATTENTION;
use super::flight::{Recording, status_text};
use super::guards;
use super::handle::Handle;
use super::snapshot::Mode;
use super::state::{Activity, State};
use crate::sender::{SendError, Sender};

pub(super) struct LinkDriver<L> {
    pub sender: Sender<Recording<L>>,
    pub handle: Arc<Handle>,
    /// The settings that the sender has.
    pub machine: Arc<Machine>,
    /// Gives the operator's time, where that is not the link's.
    pub operator_clock: Option<Box<dyn Fn() -> Duration + Send>>,
    /// The state that was last logged.
    pub mode: Option<Mode>,
}

impl<L: Link> LinkDriver<L> {
    /// Makes at most a few transfers, and returns for how long no more are due.
    pub fn turn(&mut self) -> Result<Duration, SendError> {
        let handle = Arc::clone(&self.handle);
        let (transfers, _) = self.sender.counts();
        let mut state = handle.lock();
        self.tell_time(&mut state);
        if !Arc::ptr_eq(&self.machine, &state.machine) {
            self.machine = Arc::clone(&state.machine);
            self.sender.retune(&self.machine);
        }
        self.sender.extension = state.extension(self.sender.extension);
        let attends = state.production.is_some() || state.belt.planned.is_some();
        if std::mem::replace(&mut self.sender.attention, attends.then_some(ATTENTION)).is_none()
            && attends
        {
            self.sender.poll();
        }
        let (control, wanted) = (state.control(), &mut state.wanted);
        let (asked, flush, clear) = (wanted.asked, wanted.flush, wanted.clear);
        if flush {
            wanted.segments.clear();
        } else if wanted.follows_end {
            self.sender.follow_end();
        }
        while self.sender.wants_more()
            && let Some(segment) = wanted.segments.pop_front()
        {
            self.sender.push(&segment);
        }
        let took_all = wanted.segments.is_empty();
        if wanted.release && took_all {
            self.sender.release();
        }
        drop(state);

        self.sender.control = control;
        let flushed = flush && self.sender.is_held();
        if flushed {
            self.sender.flush()?;
        }
        if clear {
            self.sender.clear_alarms()?;
        }
        let wait = self.sender.service()?;

        let mut state = handle.lock();
        if transfers == self.sender.counts().0 && state.wanted.seen == asked {
            return Ok(wait);
        }
        state.wanted.seen = asked;
        state.wanted.flush &= !flushed;
        state.wanted.clear &= !clear;
        if flushed {
            let outputs = state.tracker.outputs;
            state.tracker.flushed();
            state.feeds.flushed();
            if self.sender.extension.keep_outputs {
                (state.tracker.outputs.outputs, state.tracker.outputs.spindle) =
                    (outputs.outputs, outputs.spindle);
            }
        }
        self.observe(&mut state, took_all, flushed);
        handle.wake_executor(&mut state);
        // The executor gets its turn before any time passes.
        Ok(Duration::ZERO)
    }

    /// The time counts on from the last status, so a stall is judged before the next frame goes.
    fn tell_time(&mut self, state: &mut State) {
        let now = self.sender.link().elapsed();
        let passed = now.saturating_sub(std::mem::replace(&mut state.now, now));
        state.operator_now = self.operator_clock.as_ref().map_or(now, |clock| clock());
        if let Some(job) = state.job.as_mut().filter(|job| job.outcome.is_none()) {
            job.elapsed_s += passed.as_secs_f64();
        }
        if passed > 4 * self.sender.poll_every {
            guards::judge(state, passed);
        }
    }

    fn observe(&mut self, state: &mut State, took_all: bool, flushed: bool) {
        let (before, control) = (state.now, state.control());
        self.tell_time(state);
        state.board.button_hold |= self.sender.take_button_hold();
        let (sender, board) = (&self.sender, &mut state.board);
        let status = sender.status();
        tracing::trace!("{}", status_text(status));
        let ticks = sender.tick().saturating_sub(board.tick);
        let starved = status.starvations.wrapping_sub(board.status.starvations);
        board.tick = sender.tick();
        board.update(&state.config, status, state.now);
        board.reserve_ticks = sender.reserve_ticks();
        board.settled = sender.is_settled();
        board.drained = took_all && sender.is_drained();
        (board.held, board.primed) = (sender.is_held(), sender.is_primed());
        state.belt.update(&status.start, sender.status_times());
        board.stands = board.held || board.stands && sender.control.speed == 0;
        (board.link.transfers, board.link.retransmissions) = sender.counts();
        guards::judge(state, state.now - before);
        if state.activity == Activity::Job {
            // Dropping an unfinished table, as after a probe, looks like an underrun to the board.
            let runs = control.speed > 0 && !flushed;
            self.measure_job(state, ticks, if runs { starved } else { 0 });
        }
        let extension = self.sender.extension;
        if state.control() != control
            || state.extension(extension) != extension
            || state.wanted.clear
        {
            state.wanted.asked += 1;
        }
        let mode = Mode::of(state);
        if self.mode.replace(mode) != Some(mode) {
            tracing::info!("state {mode}");
            state.journal.note(state.now, format!("state {mode}"));
        }
        // The record ends with the machine at rest.
        if state.board.status.rate == 0 || state.board.drained {
            self.record_incident(state);
        }
    }

    fn measure_job(&self, state: &mut State, ticks: u64, starved: u8) {
        let tick_hz = state.config.design.tick_hz();
        let link = &mut state.board.link;
        link.underruns += u64::from(starved);
        let queued_ticks = self.sender.queued_ticks();
        // A queue that empties at the end of the motion, or has not begun, is not low.
        if ticks > 0 && !(state.wanted.complete && state.wanted.segments.is_empty()) {
            let queued_s = queued_ticks as f64 / tick_hz;
            link.lowest_queue_s = Some(link.lowest_queue_s.map_or(queued_s, |s| s.min(queued_s)));
        }
        let feed = f64::from(state.overrides_in_force().feed) / 100.0;
        let planned = f64::from(state.feeds.running()) / 100.0;
        let Some(job) = &mut state.job else { return };
        if let Some(command) = state.reached.source.command {
            (job.line, job.command) = (state.reached.source.line, command);
        }
        if let Some(schedule) = &job.schedule {
            let [earliest, latest] = schedule.window(job.command);
            job.done_s = (job.done_s + ticks as f64 / tick_hz * planned).clamp(earliest, latest);
            job.remaining_s = Some((schedule.total_s - job.done_s) / feed);
        }
    }

    pub fn record_incident(&mut self, state: &mut State) {
        if let Some(reason) = state.incident.take() {
            let link = self.sender.link();
            state.flight_record = link.record(reason, &state.journal, &state.config.design);
        }
    }

    /// Stops the machine on its path, and switches everything off.
    pub fn shut_down(&mut self) -> Result<(), SendError> {
        self.sender.control.armed = false;
        self.sender.control.guide = false;
        self.sender.extension.keep_outputs = false;
        self.sender.flush()
    }
}
