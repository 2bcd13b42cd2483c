//! The commands that need more than the planner, and pauses, in which the operator may jog, probe
//! and set a zero.

use std::time::Duration;

use stepgate_gcode::{Action, Feed, InputWait, Interpreter, Pause, Position};
use stepgate_protocol::Switch;

use super::Executor;
use super::approach::Approach;
use super::queue::MotionQueue;
use crate::controller::fault::{Abort, Alarm, Failure, Refusal};
use crate::controller::record::Record;
use crate::controller::request::{Event, Percent, Request};
use crate::controller::state::{self, Activity};
use crate::controller::tracker::{Modes, Note, Source};
use crate::job::{Offsets, OutputCommands, TouchOff, Trail};

/// A sender that streams has sent its next line within this time. One that comes later, with none
/// before it, is the operator's.
const STREAM_QUIET: Duration = Duration::from_millis(250);

/// The job, the macro or the sender's lines that a command comes from.
pub(super) struct Program<'a> {
    pub interpreter: &'a mut Interpreter,
    pub trail: &'a mut Trail,
    pub source: Source,
    /// Whether moves have been read that start where the machine is now.
    pub tied: bool,
    /// What the program has switched on, if the machine is not at its place yet.
    pub outputs: Option<OutputCommands>,
}

impl<'a> Program<'a> {
    pub fn new(interpreter: &'a mut Interpreter, trail: &'a mut Trail, source: Source) -> Self {
        Self {
            interpreter,
            trail,
            source,
            tied: false,
            outputs: None,
        }
    }
}

/// What a program stops for.
pub(super) enum Interlude {
    Tool(u32),
    /// The operator is told this, and must resume.
    Wait(String),
    Nothing,
}

impl Executor {
    /// Whether [`Executor::take`] can do with an action alone.
    #[inline]
    pub(super) fn is_plain(action: &Action) -> bool {
        !matches!(
            action,
            Action::Probe { .. } | Action::Pause(_) | Action::Capture | Action::Wait(_)
        )
    }

    pub(super) async fn take(&mut self, source: Source, action: Action) -> Result<(), Failure> {
        match &action {
            Action::Message(text) if self.queue.is_empty() => {
                self.queue.note(Note::Message(text.clone()));
                return Ok(());
            }
            Action::Message(text) => self.queue.note(Note::Message(text.clone())),
            // The moves before M49 keep their overrides.
            Action::Overrides(false) if self.handle.lock().overrides != Percent::default() => {
                self.queue.finish().await?;
            }
            _ => {}
        }
        self.queue.push(source, action).await
    }

    /// Carries out a probe, a pause or a capture. Returns by how much the work has moved meanwhile.
    pub(super) async fn obey(
        &mut self,
        program: &mut Program<'_>,
        action: Action,
    ) -> Result<Position, Failure> {
        let (source, options) = (program.source, self.options);
        let optional = self.machine.controller.optional_stop;
        let interlude = match action {
            Action::Probe { .. } => return self.probe(program, action).await,
            Action::Wait(wait) => return self.read_input(program, wait).await,
            Action::Pause(Pause::Tool(tool)) if self.machine.is_laser_tool(tool) => {
                Interlude::Nothing
            }
            Action::Pause(Pause::Tool(tool)) => Interlude::Tool(tool),
            Action::Pause(Pause::Optional) if !optional && options.waits_at_pauses => {
                return Ok(Position::default());
            }
            Action::Pause(_) if options.waits_at_pauses => {
                Interlude::Wait(format!("the job pauses at line {}", source.line))
            }
            Action::Capture if options.peripherals => self.capture(source.line).await?,
            _ => Interlude::Nothing,
        };
        let change = &self.machine.tool_change;
        let travels = change.position.is_some() || change.macro_file.is_some();
        match interlude {
            _ if program.outputs.is_some() => {}
            Interlude::Tool(tool) if !options.waits_at_pauses && !travels => {
                self.fit(program.interpreter, tool);
                self.queue.push(source, action).await?;
                return Ok(Position::default());
            }
            // The planner comes to rest, as it does in a table, and the board goes straight on.
            Interlude::Nothing => {
                self.queue.push(source, action).await?;
                return Ok(Position::default());
            }
            _ => {}
        }
        self.interlude(program, interlude).await
    }

    async fn read_input(
        &mut self,
        program: &mut Program<'_>,
        wait: InputWait,
    ) -> Result<Position, Failure> {
        self.queue.push(program.source, Action::Wait(wait)).await?;
        self.queue.finish().await?;
        let level = self.queue.await_input(wait).await?;
        if level.is_none() {
            let (input, seconds) = (wait.input, wait.seconds);
            (self.handle).say(format!("M66 has waited {seconds} s for in{input} in vain"));
        }
        program.interpreter.report_input(level);
        let mut state = self.handle.lock();
        let record = state.saved.record.as_mut().filter(|record| record.running);
        if let Some((record, command)) = record.zip(program.source.command) {
            record.history.note_input(command, level);
        }
        Ok(Position::default())
    }

    async fn probe(
        &mut self,
        program: &mut Program<'_>,
        action: Action,
    ) -> Result<Position, Failure> {
        let Action::Probe {
            motion,
            towards,
            required,
        } = action
        else {
            return Ok(Position::default());
        };
        program.trail.note(&motion);
        if self.options.assumes_contact {
            self.queue.push(program.source, action).await?;
            return Ok(Position::default());
        }
        let result = (self
            .queue
            .probe(program.source, &motion, Switch::Probe, towards))
        .await?;
        program.trail.end = self.queue.position();
        program.interpreter.report_probe(result);
        program.interpreter.set_position(program.trail.end);
        let mut state = self.handle.lock();
        state.probe = result;
        state.announce(Event::Probe(result));
        if required && !result.tripped {
            self.interpreter.report_probe(result);
            let text = "the probe reached the end of its move without a change";
            return Err(Alarm::raise(Alarm::PROBE_MISSED, text).into());
        }
        Ok(Position::default())
    }

    /// Comes to rest, lets the operator or the tool changer work, and goes back to the program's
    /// place under the offsets that they have left.
    pub(super) async fn interlude(
        &mut self,
        program: &mut Program<'_>,
        interlude: Interlude,
    ) -> Result<Position, Failure> {
        self.queue.finish().await?;
        let (source, before) = (program.source, Offsets::in_force(program.interpreter));
        let outputs = (program.outputs.take()).unwrap_or_else(|| self.queue.outputs.clone());
        let by_hand = program.interpreter.for_operator();
        let own = (
            std::mem::replace(&mut self.interpreter, by_hand),
            self.trail,
        );
        self.take_position();
        self.record(source, |record, command| {
            (record.done, record.line, record.stopped_there) = (command, source.line, false);
            record.left = Some(Offsets::of(program.interpreter.stored()));
        });
        self.publish();
        let changes_tool = matches!(interlude, Interlude::Tool(_));
        let (highest_z, measured) = match interlude {
            Interlude::Tool(tool) => self.change_tool(tool).await?,
            Interlude::Wait(reason) => (self.wait_for_operator(reason, None).await?, false),
            Interlude::Nothing => (f64::NEG_INFINITY, false),
        };
        let by_hand = std::mem::replace(&mut self.interpreter, own.0);
        self.trail = own.1;
        let shift = program
            .trail
            .change_offsets(program.interpreter, |interpreter| {
                interpreter.set_stored(by_hand.stored().clone());
                interpreter.set_tool_offset(by_hand.modal().tool_offset);
            });
        self.queue.set_modes(&Modes::of(program.interpreter));
        let offsets = Offsets::in_force(program.interpreter).changed_from(&before);
        self.record(source, |record, command| {
            record.left = Some(Offsets::of(by_hand.stored()));
            let position = None;
            (record.history.touch_offs).push(TouchOff {
                command,
                offsets,
                position,
            });
        });

        let (trail, laser) = (*program.trail, program.interpreter.is_laser());
        let (mut target, top) = (trail.end, self.machine.reach(2)[1]);
        let highest_z = if laser { trail.clear_z } else { highest_z };
        // A new tool of unknown length stays high, and so does one that the job has not placed.
        let known = trail.placed[2] && (!changes_tool || measured || shift[2] != 0.0);
        if !(known || program.tied || program.interpreter.is_tied_to_position()) {
            target[2] = target[2].max(highest_z).max(self.queue.position()[2]);
        }
        target[2] = target[2].min(top.max(self.queue.position()[2]));
        let rapid = laser || changes_tool && !outputs.spindle_turns();
        let approach = Approach {
            target,
            clear_z: trail.clear_z.max(highest_z),
            outputs: &outputs,
            descent: if rapid {
                Feed::Rapid
            } else {
                trail.plunge_feed()
            },
            lifts: false,
        };
        self.approach(approach).await?;
        program.trail.end = target;
        program.trail.clear_z = trail.clear_z.max(target[2]);
        if !program.tied {
            program.interpreter.relocate(target);
        }
        self.record(source, |record, command| {
            record.done = command + 1;
            let touch_offs = &mut record.history.touch_offs;
            touch_offs
                .last_mut()
                .into_iter()
                .for_each(|it| it.position = Some(target));
            touch_offs.pop_if(|it| it.offsets.is_empty() && target == trail.end && !changes_tool);
        });
        Ok(shift)
    }

    /// Changes the record of the running job, if `source` is one of its commands.
    pub(super) fn record(&self, source: Source, change: impl FnOnce(&mut Record, u64)) {
        let mut state = self.handle.lock();
        let record = state.saved.record.as_mut().filter(|record| record.running);
        if let Some((record, command)) = record.zip(source.command) {
            change(record, command);
            drop(state);
            self.handle.keep();
        }
    }

    /// Carries out the operator's requests until they resume. Returns the highest Z meanwhile.
    pub(super) async fn wait_for_operator(
        &mut self,
        reason: String,
        tool: Option<u32>,
    ) -> Result<f64, Abort> {
        self.queue.finish().await?;
        let (activity, client) = (self.activity(), self.client);
        let stream = (activity == Activity::Lines).then_some(client);
        if stream.is_some() {
            let since = self.queue.now();
            let known = |queue: &MotionQueue| {
                queue.now() >= since + STREAM_QUIET || !queue.handle.lock().requests.is_empty()
            };
            self.queue.wait_until(known).await?;
        }
        self.paused_reply = self.reply.take();
        self.take_position();
        let worker = self.handle.change(|state| {
            let mut deferred = std::mem::take(&mut state.requests);
            for queued in deferred.iter_mut().filter(|queued| queued.request.is_jog()) {
                let refusal = Refusal::new(Refusal::BUSY, "the machine was moving");
                queued.request = Request::Answer(Err(refusal));
            }
            state.say(reason.clone());
            state.pause = Some(state::Pause {
                reason,
                tool,
                stream,
                deferred,
                ending: false,
            });
            state.performing = false;
            state.worker
        });
        self.begin(Activity::Idle);
        let highest_z = self.serve_operator().await?;
        self.begin(activity);
        self.handle.change(|state| {
            let deferred = state.pause.take().map(|pause| pause.deferred);
            state.requests.extend(deferred.into_iter().flatten());
            (state.performing, state.worker, state.test_beam) = (true, worker, None);
        });
        (self.client, self.reply) = (client, self.paused_reply.take());
        Ok(highest_z)
    }

    async fn serve_operator(&mut self) -> Result<f64, Abort> {
        let (mut highest_z, mut stopped) = (self.queue.position()[2], None);
        loop {
            Box::pin(self.turn()).await?;
            let stop_wanted = {
                let state = self.handle.lock();
                highest_z = highest_z.max(state.position()[2]);
                let free = !state.is_working() && state.requests.is_empty();
                if !free || state.interrupt.is_some() || state.hold.is_some() {
                    continue;
                }
                if state.pause.as_ref().is_none_or(|pause| pause.ending) {
                    return Ok(highest_z);
                }
                state.spindle.stop_wanted
            };
            let wanted = match stopped.take_if(|_| !stop_wanted) {
                Some(turning) => turning,
                None if stop_wanted && stopped.is_none() => {
                    stopped.insert(self.queue.outputs.clone()).without_spindle()
                }
                None => continue,
            };
            for action in self.queue.outputs.changes_to(&wanted) {
                self.queue.act(action).await?;
            }
            self.queue.finish().await?;
        }
    }
}
