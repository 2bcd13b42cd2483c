//! Running a whole job from a file.

use std::sync::Arc;

use anyhow::{anyhow, ensure};
use stepgate_gcode::{AXES, Action, Command, Feed, Move, PixelLine, Position};
use stepgate_protocol::{Ending, TableReader};

use super::Executor;
use super::approach::Approach;
use super::pause::{Interlude, Program};
use crate::controller::fault::{Abort, Alarm, Failure, Refusal};
use crate::controller::outset::Outset;
use crate::controller::record::Record;
use crate::controller::recovery::{Place, Resumption};
use crate::controller::request::{Begin, Outcome, Task};
use crate::controller::state::{Activity, JobProgress, State};
use crate::controller::tracker::{Modes, Note, OutputState, Reached, Source};
use crate::job::{Checked, Job, Offsets, OutputCommands, Script, Travel};

impl Executor {
    /// Checks the whole job, answers, and runs it to its end.
    pub(super) async fn run_job(&mut self, task: &Task) -> Result<(), Failure> {
        self.prepare_job().await?;
        self.measure_belt().await?;
        let before = self.handle.lock().parts.take();
        let ran = self.run_once(task).await;
        if let Err(Failure::Refused(_)) = ran {
            let mut state = self.handle.lock();
            (state.parts, state.belt.planned) = (before, None);
        }
        ran?;
        self.leave_belt().await?;
        self.end_job();
        Ok(())
    }

    pub(super) async fn prepare_job(&mut self) -> Result<(), Failure> {
        self.require_unlocked()?;
        self.require_ready(Activity::Job).await?;
        self.require_off_limits()?;
        self.require_sound_peripherals()?;
        Ok(self.leave_belt().await?)
    }

    /// Runs the job for one part.
    pub(super) async fn run_once(&mut self, task: &Task) -> Result<(), Failure> {
        let job = (self.handle.fill_in(&task.job, task.begin)).map_err(Refusal::from)?;
        let task = &Task {
            job,
            ..task.clone()
        };
        if task.job.is_table().map_err(Refusal::from)? {
            self.run_table(task).await?;
        } else {
            self.run_gcode(task).await?;
        }
        self.handle.change(|state| state.belt.gear = None);
        Ok(())
    }

    pub(super) fn end_job(&mut self) {
        self.handle.change(State::disarm);
        self.take_position();
        self.begin(Activity::Idle);
        self.publish();
        self.handle.keep();
        if let Some(job) = &mut self.handle.lock().job {
            (job.command, job.outcome) = (job.commands, Some(Outcome::Finished));
            job.remaining_s = job.remaining_s.map(|_| 0.0);
        }
    }

    /// Checks a job from `outset`, and tells its warnings. A stop ends the check.
    pub(super) fn check(
        &mut self,
        outset: &Outset,
        job: &Job,
        plans: bool,
        mut visit: impl FnMut(&Command, u64),
    ) -> Result<Checked, Failure> {
        let (handle, mut looked_at) = (&self.handle, u64::MAX);
        let checked = handle.check_from(outset, job, plans, |command, index| {
            visit(command, index);
            let ends = || handle.lock().interrupt.is_some() || handle.failure.get().is_some();
            ensure!(
                !(std::mem::replace(&mut looked_at, index / 4096) != index / 4096 && ends()),
                "the check was stopped"
            );
            Ok(())
        });
        self.queue.look()?;
        let checked = checked.passed().map_err(Refusal::from)?;
        for warning in checked.warnings.iter().filter(|_| !self.repeats()) {
            self.handle
                .say(format!("warning: {}, {warning}", job.name()));
        }
        Ok(checked)
    }

    /// Whether an armed job has marked a part already, and so has told its warnings.
    fn repeats(&self) -> bool {
        let state = self.handle.lock();
        state.production.is_some() && state.parts.is_some_and(|parts| parts.marked > 0)
    }

    /// The job as it begins, its check, and the place to go on from if that is not its start.
    fn prepare(&mut self, task: &Task) -> Result<(Outset, Checked, Option<Resumption>), Failure> {
        let (job, plans) = (&task.job, self.options.rehearses);
        if task.begin == Begin::Resume {
            let (outset, resumption) = self.handle.resumption(job).map_err(Refusal::from)?;
            let checked = self.check(&outset, job, plans, |_, _| {})?;
            return Ok((outset, checked, Some(resumption)));
        }
        let mut outset = self.handle.outset(job, task.begin).map_err(Refusal::from)?;
        outset.record.source = self.queue.outputs.source();
        let Begin::Line(line) = task.begin else {
            let checked = self.check(&outset, job, plans, |_, _| {})?;
            return Ok((outset, checked, None));
        };
        // The first command of that line, or of the next line that has one.
        outset.visits_pixels = true;
        let mut first = None::<(u32, u64)>;
        let checked = self.check(&outset, job, plans, |command, index| {
            if command.line >= line && first.is_none_or(|first| command.line < first.0) {
                first = Some((command.line, index));
            }
        })?;
        let nothing = || anyhow!("{} does nothing from line {line} on", job.name());
        let (_, command) = first.ok_or_else(nothing).map_err(Refusal::from)?;
        (outset.record.done, outset.record.line) = (command, line);
        let place = Place {
            command,
            fraction: 0.0,
        };
        let mut resumption =
            Resumption::at(place, &outset, job, &self.machine).map_err(Refusal::from)?;
        resumption.adopt(
            &outset.interpreter,
            &Offsets::default(),
            &outset.record,
            &self.machine,
        );
        Ok((outset, checked, Some(resumption)))
    }

    async fn run_gcode(&mut self, task: &Task) -> Result<(), Failure> {
        let (mut outset, checked, resumption) = self.prepare(task)?;
        outset.record.path.clone_from(&task.path);
        // The way back to the path is not part of the job, so a crash there must change nothing.
        if task.begin != Begin::Resume {
            self.open_record(outset.record.clone())?;
        }
        let measures = resumption.is_none() && checked.cuts_before_change && self.tool_is_unknown();
        let begun = outset.clone();
        self.open_job(&task.job, checked);
        let (mut script, first) = match resumption {
            Some(resumption) => self.take_up(resumption, outset.record).await?,
            None => {
                if measures {
                    self.measure_unknown_tool().await?;
                    let source = outset.record.source;
                    outset = self
                        .handle
                        .outset(&task.job, Begin::Start)
                        .map_err(Abort::from)?;
                    (outset.record.path, outset.record.source) = (task.path.clone(), source);
                }
                self.go_to_origin(outset.record.start).await?;
                let mut script = outset.script(&task.job);
                self.start_record(outset.record);
                script.advance().map_err(Abort::from)?;
                (script, None)
            }
        };
        self.begin_part(false).await?;
        self.run_script(&mut script, &task.job, first).await?;
        if !self.options.rehearses && self.queue.was_slowed() && !self.repeats() {
            self.tell_slowdowns(&begun, &task.job);
        }
        self.interpreter = script.interpreter().clone();
        self.handle.lock().saved.record = None;
        Ok(())
    }

    /// The planner that ran the job knew no line numbers, so another plans it again to name them.
    fn tell_slowdowns(&self, outset: &Outset, job: &Job) {
        let warnings = self
            .handle
            .check_from(outset, job, true, |_, _| Ok(()))
            .warnings;
        let mut state = self.handle.lock();
        let told =
            (state.job.as_mut()).map(|it| std::mem::replace(&mut it.warnings, warnings.clone()));
        for warning in warnings.iter().skip(told.map_or(0, |told| told.len())) {
            state.say(format!("warning: {}, {warning}", job.name()));
        }
    }

    /// Replaces the record of the job before, unless the new one cannot be kept.
    fn open_record(&mut self, record: Record) -> Result<(), Refusal> {
        let before = self.handle.lock().saved.record.replace(record);
        // A part on a conveyor cannot be resumed, and the next must not wait for the disk.
        if self.machine.conveyor.is_some() && self.repeats() {
            return Ok(());
        }
        let saved = self.handle.save();
        Ok(saved.inspect_err(|_| self.handle.lock().saved.record = before)?)
    }

    fn start_record(&mut self, mut record: Record) {
        record.running = true;
        self.handle.lock().saved.record = Some(record);
        self.handle.keep();
    }

    fn open_job(&mut self, job: &Job, checked: Checked) {
        let schedule = checked.schedule.map(Arc::new);
        self.handle.change(|state| {
            state.job = Some(JobProgress {
                name: job.name().to_owned(),
                line: 1,
                commands: checked.commands,
                warnings: checked.warnings,
                remaining_s: schedule.as_ref().map(|schedule| schedule.total_s),
                schedule,
                ..JobProgress::default()
            });
            (state.reached, state.anchor, state.test_beam) = (Reached::default(), None, None);
            (state.board.link.lowest_queue_s, state.wanted.control.guide) = (None, false);
        });
        self.begin(Activity::Job);
        self.answer(Ok(()));
    }

    /// A relative job that was stopped or framed begins where it did before.
    async fn go_to_origin(&mut self, origin: Position) -> Result<(), Abort> {
        if origin == self.queue.position() {
            return Ok(());
        }
        self.handle
            .say("the job keeps its origin, and the machine goes back there first");
        let outputs = self.queue.outputs.clone();
        let approach = Approach {
            target: origin,
            clear_z: origin[2],
            outputs: &outputs,
            descent: Feed::Rapid,
            lifts: false,
        };
        self.approach(approach).await
    }

    /// Gets the machine to the place of a resumption. A pause there does that as it ends, and is
    /// left the outputs to switch on.
    async fn take_up(
        &mut self,
        mut resumption: Resumption,
        mut record: Record,
    ) -> Result<(Script, Option<OutputCommands>), Failure> {
        let line = resumption.script.command.line;
        for change in &resumption.changes {
            self.handle
                .say(format!("{change}, and the job goes on with that"));
        }
        self.handle.say(match resumption.tool {
            Some(tool) => format!("going on from line {line}, with tool {tool}"),
            None => format!("going on from line {line}"),
        });
        let (wrong_tool, script) = (resumption.wrong_tool(&self.machine), &mut resumption.script);
        if let Some(job) = &mut self.handle.lock().job {
            (job.line, job.command) = (line, script.index());
        }
        self.queue.set_modes(&Modes::of(script.interpreter()));
        let pauses = matches!(script.command.action, Action::Pause(_));
        let mut outputs = Some(resumption.outputs.clone());
        if let Some(tool) = wrong_tool {
            let (interpreter, trail) = script.parts();
            let mut program = Program::new(interpreter, trail, Source::default());
            (program.tied, program.outputs) = (true, outputs.take());
            let shift = self.interlude(&mut program, Interlude::Tool(tool)).await?;
            script.command.action.translate(&shift);
        } else if let Some(outputs) = outputs.take_if(|_| !pauses) {
            let (trail, laser) = (script.trail, script.interpreter().is_laser());
            let approach = Approach {
                target: trail.end,
                clear_z: trail.clear_z,
                outputs: &outputs,
                descent: if laser {
                    Feed::Rapid
                } else {
                    trail.plunge_feed()
                },
                lifts: true,
            };
            self.approach(approach).await?;
        }
        let (command, position) = (script.index(), script.trail.end);
        record.batch = record.open_batch();
        if let Some(batch) = record.batch {
            self.queue.skip_marks(batch.progress);
        }
        // The check has had this touch-off, as it stood before any tool change.
        (record.history.touch_offs).truncate(resumption.touch_offs_before);
        record.history.touch_offs.extend(resumption.touch_off());
        (record.done, record.line, record.position) = (command, line, position);
        (record.stopped_there, record.new_tool_offset) = (false, None);
        record.left = Some(Offsets::of(&self.handle.lock().saved.offsets));
        self.start_record(record);
        Ok((resumption.script, outputs))
    }

    /// Runs the script's present command and all after it.
    async fn run_script(
        &mut self,
        script: &mut Script,
        job: &Job,
        mut outputs: Option<OutputCommands>,
    ) -> Result<(), Abort> {
        let travel = Travel::new(&self.machine);
        let mut stored = self.handle.lock().stored.clone();
        let (mut work_offset, mut pixels) = (None, PixelLine::default());
        loop {
            let (interpreter, command) = (script.interpreter(), &script.command);
            // M2 has set the modes back, and the rest of its line runs before that.
            if !interpreter.has_ended() || command.action == Action::End {
                let modes = Modes::of(interpreter);
                self.queue.set_modes(&modes);
                let shifted = work_offset.replace(modes.work_offset) != Some(modes.work_offset);
                let is_move = matches!(command.action, Action::Move(_));
                if (shifted || !is_move) && stored != *interpreter.stored() {
                    stored = interpreter.stored().clone();
                    self.queue.note(Note::Offsets(Box::new(stored.clone())));
                }
            }
            let line = command.line;
            let mut ran = self.run_command(script, &travel, outputs.take()).await;
            if ran.is_ok()
                && self.queue.takes_pixels()
                && let Some(first) = script.advance_pixels(&mut pixels)
            {
                script.trail.note(&pixels.whole);
                ran = match self.keep_within(&travel, &pixels.whole).await {
                    Ok(()) => self.queue.push_pixels(first, &mut pixels).await,
                    breach => breach,
                };
            }
            ran.map_err(|failure| match Abort::from(failure) {
                Abort::Alarm(alarm) => {
                    Alarm::raise(alarm.code, format!("{}:{line}: {}", job.name(), alarm.text))
                }
                abort => abort,
            })?;
            if !script.advance()? {
                return self.queue.finish().await;
            }
        }
    }

    /// A probe, a new zero or a tool's length may have moved the path since it was checked.
    async fn keep_within(&mut self, travel: &Travel, motion: &Move) -> Result<(), Failure> {
        let Some(excess) = travel.breach(motion, [true; AXES]) else {
            return Ok(());
        };
        self.queue.finish().await?;
        Err(Alarm::raise(Alarm::SOFT_LIMIT, excess.to_string()).into())
    }

    async fn run_command(
        &mut self,
        script: &mut Script,
        travel: &Travel,
        outputs: Option<OutputCommands>,
    ) -> Result<(), Failure> {
        let action = script.command.action.clone();
        let source = Source {
            line: script.command.line,
            command: Some(script.index()),
        };
        if let Some(motion) = action.motion() {
            self.keep_within(travel, motion).await?;
        }
        if Self::is_plain(&action) {
            action.motion().inspect(|motion| script.trail.note(motion));
            return self.take(source, action).await;
        }
        let probe = matches!(action, Action::Probe { .. }).then_some(script.probes);
        let (interpreter, trail) = script.parts();
        let mut program = Program::new(interpreter, trail, source);
        program.outputs = outputs;
        Box::pin(self.obey(&mut program, action)).await?;
        if let Some(count) = probe {
            let (result, rest) = (script.interpreter().last_probe(), script.trail.end);
            let mut state = self.handle.lock();
            if let Some(record) = &mut state.saved.record {
                record.history.probes.truncate(count - 1);
                record
                    .history
                    .probes
                    .push((result.position, result.tripped, rest));
            }
        }
        Ok(())
    }

    async fn run_table(&mut self, task: &Task) -> Result<(), Failure> {
        let whole = "a segment table has no lines to start from; give its G-code";
        if task.begin != Begin::Start {
            return Err(Refusal::new(Refusal::UNSUPPORTED, whole).into());
        }
        self.require_no_geared_belt()?;
        let outset = self
            .handle
            .outset(&task.job, Begin::Resume)
            .map_err(Refusal::from)?;
        let checked = self.check(&outset, &task.job, false, |_, _| {})?;
        self.open_job(&task.job, checked);
        self.go_to_table_start().await?;
        self.begin_part(true).await?;
        self.queue.from_table = true;
        let mut switched = OutputState::default();
        let table = TableReader::new(task.job.reader()).map_err(anyhow::Error::from);
        for segment in table.map_err(Abort::from)? {
            let segment = segment.map_err(|error| Abort::from(anyhow::Error::from(error)))?;
            let (ending, slower) = (segment.ending, switched.spindle);
            switched.follow(&segment);
            self.queue.spindle_unconfirmed |= switched.spindle > slower;
            self.queue.push_segment(segment).await?;
            if ending != Ending::Moving && self.queue.spindle_unconfirmed {
                self.queue.confirm_spindle().await?;
            }
            // The planner does not know where a table is, so nothing may move the machine.
            if ending == Ending::Pause && self.options.waits_at_pauses {
                self.queue.finish().await?;
                self.handle
                    .change(|state| state.hold_because("the job pauses".to_owned()));
                (self
                    .queue
                    .wait_until(|queue| queue.handle.lock().hold.is_none()))
                .await?;
            }
        }
        self.queue.finish().await?;
        self.queue.flush().await?;
        (self.queue.outputs, self.queue.from_table) = (OutputCommands::default(), false);
        Ok(self.queue.restart()?)
    }

    /// A table begins at the machine's zero, with all play taken up forwards.
    async fn go_to_table_start(&mut self) -> Result<(), Abort> {
        let start = self.handle.lock().board.start();
        if start != Default::default() {
            let axes = self.queue.config.job_axes();
            let before = axes.map(|axis| axis.map_or(0.0, |axis| -axis.backlash));
            let mut above = before;
            above[2] = self.queue.position()[2].max(0.0);
            self.queue.go(&above, |axis| axis == 2, Feed::Rapid).await?;
            for point in [above, before, Position::default()] {
                self.queue.go(&point, |_| true, Feed::Rapid).await?;
            }
        }
        self.queue.finish().await?;
        self.queue.flush().await?;
        self.queue.outputs = OutputCommands::default();
        self.queue.restart()
    }
}
