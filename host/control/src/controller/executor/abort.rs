//! Bringing the machine to a known state after a cancel, a stop or an alarm.

use stepgate_gcode::{Feed, Position};
use stepgate_protocol::Interlock;

use super::Executor;
use crate::controller::fault::{Abort, Alarm, Refusal};
use crate::controller::outset::interpreter_in;
use crate::controller::request::{Event, Outcome, Percent};
use crate::controller::state::{Activity, Hold, Interrupt};
use crate::controller::tracker::Modes;
use crate::job::{Offsets, OutputCommands, Trail};

impl Executor {
    /// Gives up a jog or a framing. All outputs stay on.
    pub(super) async fn end_jog(&mut self) -> Result<(), Abort> {
        self.queue.halt().await?;
        self.queue.keep_outputs();
        self.queue.abandon().await?;
        let framed = self.activity() == Activity::Frame;
        self.queue.restart()?;
        self.begin(Activity::Idle);
        self.handle.change(|state| {
            state.interrupt.take_if(|it| *it == Interrupt::Cancel);
            state.wanted.control.guide &= !framed;
        });
        if framed {
            self.end_frame().await?;
        }
        self.take_position();
        self.end_request();
        self.answer(Ok(()));
        Ok(())
    }

    /// The interpreter goes on from where the machine is, with no work behind it.
    pub(super) fn take_position(&mut self) {
        self.interpreter.set_position(self.queue.position());
        self.trail = Trail::new(self.queue.position());
    }

    /// A scanner alone goes back to where it was framing from, since nobody can see its mirrors.
    /// Any other machine stays, as does one whose door is open, and the job keeps its origin.
    async fn end_frame(&mut self) -> Result<(), Abort> {
        let is_open = self.handle.lock().board.is_open(Interlock::Door);
        let start = self.handle.lock().anchor.as_ref().map(|it| it.start);
        if let Some(start) = start.filter(|_| self.machine.axis.get(0).is_none() && !is_open) {
            self.queue.go(&start, |_| true, Feed::Rapid).await?;
            self.queue.rest();
        }
        if let Some(anchor) = &mut self.handle.lock().anchor {
            anchor.left_at = self.queue.position();
        }
        Ok(())
    }

    /// Only the link's end is an error.
    pub(super) async fn clean_up(&mut self, abort: Abort) -> Result<(), Abort> {
        let fault = match abort {
            Abort::Link => return Err(abort),
            Abort::Alarm(alarm) => Some(alarm),
            Abort::Interrupted => None,
        };
        self.queue.halt().await?;
        let (activity, had_job) = (self.activity(), self.close_job(fault.is_some()));
        self.handle.lock().coolant = Default::default();
        self.queue.abandon().await?;
        // The start gate holds until the flush. A part that never began leaves nothing to recover.
        self.handle.change(|state| {
            if state.disarm() {
                state.saved.record = None;
            }
        });
        self.queue.outputs = OutputCommands::default();
        self.queue.restart()?;
        self.begin(Activity::Idle);
        let interrupt = self.handle.change(|state| {
            (state.hold, state.test_beam) = (None::<Hold>, None);
            (state.wanted.control.guide, state.spindle.stop_wanted) = (false, false);
            let deferred = state.pause.take().map(|pause| pause.deferred);
            state.requests.extend(deferred.into_iter().flatten());
            // The stop is not complete, so other requests must still wait.
            state.wanted.stopping = true;
            state.interrupt.take()
        });
        self.queue.clear_alarms().await?;
        let stopped = interrupt >= Some(Interrupt::Stop);
        let notices = self.restore_modes(interrupt, had_job);

        let homing = Alarm::new(Alarm::HOMING_STOPPED, "homing was stopped");
        let fault = fault.or((activity == Activity::Home).then_some(homing));
        let alarm = self.handle.change(|state| {
            state.wanted.stopping = false;
            if let Some(fault) = fault.filter(|_| state.alarm.is_none()) {
                state.raise(fault);
            }
            state.alarm.clone()
        });
        if activity == Activity::Frame && alarm.is_none() {
            // Only a further stop fails here, and that is cleaned up in its turn.
            drop(self.end_frame().await);
        }
        self.take_position();
        self.end_request();
        self.publish();
        self.leave_offsets(had_job, interrupt == Some(Interrupt::Reset));
        let refusal = alarm
            .as_ref()
            .map(|it| Refusal::new(Refusal::LOCKED, &it.text));
        let replies = [self.reply.take(), self.paused_reply.take()];
        for reply in replies.into_iter().flatten().filter(|_| !stopped) {
            reply(refusal.clone().map_or(Ok(()), Err));
        }
        let mut state = self.handle.lock();
        if stopped {
            let locked = alarm.is_some();
            state.announce(Event::Reset { locked });
        }
        notices.into_iter().for_each(|notice| state.say(notice));
        Ok(())
    }

    /// Notes where a job was stopped, and returns whether there was one.
    fn close_job(&mut self, faulty: bool) -> bool {
        drop(self.handle.saved());
        let mut state = self.handle.lock();
        let Some(job) = state.job.as_mut().filter(|job| job.outcome.is_none()) else {
            return false;
        };
        (job.outcome, job.remaining_s) = (Some(Outcome::Stopped), None);
        // An alarm cuts the beam before the machine has stopped.
        let clean = !faulty && !state.board.status.alarms.any() && !self.queue.detouring;
        let (position, running) = (state.position(), state.reached.source.command);
        if let Some(record) = state.saved.record.as_mut().filter(|it| it.running) {
            record.stopped_there = clean && running >= Some(record.done);
            record.position = position;
        }
        true
    }

    /// What the offsets are once a stop is complete is no change of the operator's.
    fn leave_offsets(&mut self, had_job: bool, reset: bool) {
        let mut state = self.handle.lock();
        if let Some(record) = &mut state.saved.record {
            if std::mem::take(&mut record.running) && had_job {
                record.left = Some(Offsets::of(self.interpreter.stored()));
            } else if let Some(left) = record.left.as_mut().filter(|_| reset) {
                left.clear_g92();
            }
        }
        drop(state);
        self.handle.keep();
    }

    /// An alarm in a sender's lines only switches the outputs off. Otherwise the modes are those of
    /// the start, with the offsets of the command that was running. Returns what a reset changes
    /// beyond that, in words.
    fn restore_modes(&mut self, interrupt: Option<Interrupt>, had_job: bool) -> Vec<String> {
        if !had_job && interrupt < Some(Interrupt::Stop) {
            let off = self.interpreter.execute("M5 M9").err();
            return off
                .map(|error| error.message().to_owned())
                .into_iter()
                .collect();
        }
        self.check_mode = None;
        let mut state = self.handle.lock();
        let (mut stored, position) = (state.stored.clone(), self.queue.position());
        // A job is often stopped for a broken bit, which is then changed by hand.
        stored.fitted.measured &= !had_job;
        let modes = Some(&state.modes);
        self.interpreter = interpreter_in(&self.machine, &self.options, position, stored, modes);
        self.interpreter.report_probe(state.probe);
        if interrupt != Some(Interrupt::Reset) {
            return Vec::new();
        }
        let (before, g92) = (Modes::of(&self.interpreter), self.interpreter.stored().g92);
        self.interpreter.reset();
        let system = Offsets::system_name(before.modal.system).unwrap_or_default();
        let changes = [
            (
                before.modal.system != 0,
                format!("G54 in place of {system}"),
            ),
            (g92 != Position::default(), "no G92".to_owned()),
            (
                before.modal.tool_offset != self.interpreter.modal().tool_offset,
                "no G43".to_owned(),
            ),
            (
                std::mem::take(&mut state.overrides) != Percent::default(),
                "overrides at 100 %".to_owned(),
            ),
        ];
        let changes = changes.into_iter().filter(|change| change.0);
        changes
            .map(|(_, text)| format!("after the reset: {text}"))
            .collect()
    }
}
