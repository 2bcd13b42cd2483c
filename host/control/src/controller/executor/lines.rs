//! A sender's or the operator's G-code, one line at a time.

use stepgate_gcode::{AXES, Action, Beam, Command, Feed, Interpreter, Pause, Rotation};

use super::Executor;
use super::pause::Program;
use crate::controller::fault::{Abort, Alarm, Failure, Refusal, require};
use crate::controller::request::Percent;
use crate::controller::state::Activity;
use crate::controller::tracker::{Modes, Source};
use crate::job::Travel;

impl Executor {
    pub(super) async fn line(&mut self, text: &[u8]) -> Result<(), Failure> {
        self.require_unlocked()?;
        let jogging = self.activity().is_jog();
        require(!jogging, Refusal::LOCKED, "the machine is jogging")?;
        let before = self.interpreter.clone();
        let commands = self.interpreter.execute(text).map_err(Refusal::from)?;
        // A line is taken whole or not at all.
        if let Err(failure) = commands.iter().try_for_each(|command| self.vet(command)) {
            self.interpreter = before;
            return Err(failure);
        }
        for warning in self
            .interpreter
            .warnings()
            .iter()
            .skip(before.warnings().len())
        {
            self.handle.say(format!("warning: {}", warning.message));
        }
        if self.check_mode.is_some() {
            return Ok(());
        }
        self.follow_beam(&before, text, &commands);
        let ends = commands
            .last()
            .is_some_and(|last| last.action == Action::End);
        // M2 has set the modes back, and the rest of its line runs before that.
        let modes = Modes::of(if ends { &before } else { &self.interpreter });
        self.queue.set_modes(&modes);
        let done = self.run_line(commands).await;
        if let Err(Failure::Refused(_)) = done {
            self.interpreter.set_position(self.queue.position());
        }
        self.note_tool_offset(&before);
        self.last_push = self.queue.now();
        done
    }

    /// Refuses a command before any of its line acts.
    fn vet(&mut self, command: &Command) -> Result<(), Failure> {
        let action = &command.action;
        if let Some(motion) = action.motion() {
            match Travel::new(&self.machine).breach(motion, [true; AXES]) {
                Some(excess) if excess.is_lacking() => {
                    return Err(Refusal::new(Refusal::UNSUPPORTED, excess.to_string()).into());
                }
                Some(excess) => {
                    return Err(Alarm::raise(Alarm::SOFT_LIMIT, excess.to_string()).into());
                }
                None => {}
            }
        }
        if let Action::Wait(wait) = action {
            let text = format!("the machine has no input in{}", wait.input);
            require(
                wait.input < self.machine.inputs.aux,
                Refusal::UNSUPPORTED,
                text,
            )?;
        }
        if let Some((_, checker)) = &mut self.check_mode {
            let checked = checker.check(command).map_err(anyhow::Error::from);
            return Ok(checked.map_err(Refusal::from)?);
        }
        if action.motion().is_some() || matches!(action, Action::Pause(Pause::Tool(_))) {
            self.require_off_limits()?;
        }
        if action.emits() {
            self.require_no_geared_belt()?;
        }
        let pause = self.handle.lock().pause.as_ref().map(|pause| pause.tool);
        let starts =
            matches!(action, Action::Spindle { rotation, .. } if *rotation != Rotation::Stopped);
        match pause {
            Some(tool) => {
                let is_work = action.emits() || matches!(action, Action::Pause(_) | Action::End);
                let text = "the job is paused; jog, probe or set a zero, or else resume it";
                require(!(is_work || starts && tool.is_some()), Refusal::BUSY, text)?;
            }
            None => {
                let text = "a tool change was cut short; give M6 again, or set the Z zero";
                require(!(starts && self.tool_is_unknown()), Refusal::LOCKED, text)?;
            }
        }
        Ok(())
    }

    async fn run_line(&mut self, mut commands: Vec<Command>) -> Result<(), Failure> {
        commands.reverse();
        while let Some(Command { line, action }) = commands.pop() {
            if self.activity() == Activity::Idle {
                self.begin(Activity::Lines);
            }
            // A sender waits for a dwell's answer to know that the machine has got there.
            let ends = action == Action::End;
            let waits = ends || matches!(action, Action::Dwell { .. });
            let source = Source {
                line,
                command: None,
            };
            if Self::is_plain(&action) {
                action.motion().inspect(|motion| self.trail.note(motion));
                self.take(source, action).await?;
            } else {
                let (mut interpreter, mut trail) = (self.interpreter.clone(), self.trail);
                let mut program = Program::new(&mut interpreter, &mut trail, source);
                program.tied = commands.iter().any(|later| later.action.motion().is_some());
                let shift = Box::pin(self.obey(&mut program, action)).await?;
                commands
                    .iter_mut()
                    .for_each(|it| it.action.translate(&shift));
                (self.interpreter, self.trail) = (interpreter, trail);
            }
            if waits {
                self.queue.finish().await?;
            }
            if ends {
                self.leave_belt().await?;
                self.take_position();
                let mut state = self.handle.lock();
                // As in grbl, so that a raised power does not meet the next job.
                state.overrides = Percent::default();
                state.say("Pgm End");
            }
        }
        Ok(())
    }

    /// `G1 F1 M3 S20` at rest is how senders ask for a test beam.
    fn follow_beam(&mut self, before: &Interpreter, text: &[u8], commands: &[Command]) {
        let (old, new) = (before.standing_beam(), self.interpreter.standing_beam());
        let works = |command: &Command| {
            let dwells = matches!(command.action, Action::Dwell { .. });
            command.action.motion().is_some() || command.action.emits() || dwells
        };
        let (lit, travels) = {
            let state = self.handle.lock();
            (state.test_beam.is_some(), state.travels)
        };
        let restated = || {
            text.to_ascii_uppercase()
                .windows(2)
                .any(|pair| pair == b"M3")
        };
        let power = match new {
            _ if travels || commands.iter().any(works) => 0.0,
            Beam::Constant(power) if old != new || restated() => power,
            _ if old != new => 0.0,
            _ => return,
        };
        if lit || power > 0.0 {
            // The line itself is sound, and may be the start of a job.
            drop(self.set_test_beam(power));
        }
    }

    /// A tool offset that is set after a stop holds for the recovery.
    fn note_tool_offset(&mut self, before: &Interpreter) {
        let (old, new) = (Modes::of(before), Modes::of(&self.interpreter));
        if new.modal.tool_offset != old.modal.tool_offset && new.laser == old.laser {
            let mut state = self.handle.lock();
            if let Some(record) = state.saved.record.as_mut().filter(|it| !it.running) {
                record.new_tool_offset = Some(new.modal.tool_offset);
            }
        }
    }

    /// Any move makes the mirrors follow a conveyor. Ends that, and learns from the board where
    /// they have got to.
    pub(super) async fn leave_belt(&mut self) -> Result<(), Abort> {
        if self.machine.conveyor.is_some() {
            self.queue.finish().await?;
            self.queue.flush().await?;
            self.queue.restart()?;
            self.queue.finish().await?;
            self.take_position();
            self.publish();
        }
        Ok(())
    }

    /// Moves the chosen axes, inside the soft limits.
    pub(super) async fn go(
        &mut self,
        target: &stepgate_gcode::Position,
        axes: impl Fn(usize) -> bool,
        feed: Feed,
    ) -> Result<(), Abort> {
        let motion = self.queue.line_to(*target, feed);
        match Travel::new(&self.machine).breach(&motion, std::array::from_fn(&axes)) {
            Some(excess) => Err(Alarm::raise(Alarm::SOFT_LIMIT, excess.to_string())),
            None => self.queue.go(target, axes, feed).await,
        }
    }
}
