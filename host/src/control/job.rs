//! Running a whole job from a file.

use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use stepgate_gcode::{Action, Command, Config, Feed, Position};
use stepgate_protocol::{Ending, TableReader};

use super::Controller;
use super::ledger::Source;
use super::operator::{Sequel, no_capture_command};
use super::panel::{Activity, Begin, JobProgress, Outcome, Task};
use super::resume::{Place, Skipped, keeps_to_path, locate, skip};
use super::script::Script;
use super::stop::{Alarm, Failure, Refusal, Stop};
use super::store::{Record, fingerprint};
use crate::cli::{Job, Progress};
use crate::machine::AXIS_NAMES;
use stepgate_control::job::JobStatistics;
use stepgate_control::job::Program;

/// A job that has passed its check.
struct Ready {
    script: Script,
    record: Record,
    config: Config,
    commands: u64,
    skipped: Option<Skipped>,
}

/// What a pass over a whole job found.
pub(super) struct Checked {
    pub survey: JobStatistics,
    commands: u64,
    /// The first command of the line asked for, or of the next line that has one.
    from: Option<(u32, u64)>,
}

/// A fault that is found before anything moves locks nothing.
pub(super) fn refuse(error: anyhow::Error) -> Failure {
    match error.downcast::<Stop>() {
        Ok(Stop::Alarm(alarm)) if alarm.code == Alarm::JOB && !alarm.position_lost => {
            Refusal::new(Refusal::UNSUPPORTED, alarm.text).into()
        }
        Ok(stop) => stop.into(),
        Err(error) => Refusal::new(Refusal::UNSUPPORTED, format!("{error:#}")).into(),
    }
}

impl Controller {
    /// Check the whole job, answer, and run it to its end.
    pub(super) fn run(&mut self, task: &Task) -> Result<(), Failure> {
        self.require_unlocked()?;
        self.require_ready(Activity::Job)?;
        self.require_off_limits()?;
        if let Some(fault) = self.hub.panel().sensor_fault() {
            return Err(Refusal::new(Refusal::LOCKED, fault).into());
        }
        self.leave_belt()?;
        self.mover.count_afresh();
        let hub = Arc::clone(&self.hub);
        let program = Program::new(&hub.machine, task.job.clone(), self.reading.clone());
        let program = program.map_err(refuse)?;
        if program.is_table() {
            let whole = "a segment table has no lines to start from; give its G-code";
            let checked = match task.begin {
                Begin::Start => program.check(&Progress::hidden()),
                _ => Err(anyhow!(whole)),
            };
            checked.map_err(refuse)?;
            self.open_job(&task.job, 0);
            self.run_table(&task.job)?;
        } else {
            let mut ready = self.prepare(task).map_err(refuse)?;
            self.open_record(&ready, task.begin).map_err(refuse)?;
            self.open_job(&task.job, ready.commands);
            let ran = self.run_script(&mut ready);
            self.interpreter = ready.script.interpreter().clone();
            ran?;
            *hub.recorder.record() = None;
            hub.save_record().map_err(Stop::from)?;
        }
        self.interpreter.set_position(self.mover.position());
        self.begin(Activity::Idle);
        if let Some(job) = &mut hub.panel().job {
            (job.command, job.outcome) = (job.commands, Some(Outcome::Finished));
        }
        Ok(())
    }

    fn prepare(&mut self, task: &Task) -> anyhow::Result<Ready> {
        let (hub, job) = (Arc::clone(&self.hub), &task.job);
        let (mut record, mut config) = hub.fresh_record(job, &self.reading);
        record.fingerprint = fingerprint(job)?;
        if task.begin == Begin::Resume {
            record = self.recorded(&record)?;
            let tools = std::mem::take(&mut config.stored.tools);
            config.stored = hub.store.job_offsets()?;
            if hub.machine.tool_change.length_sensor.is_some() {
                config.stored.tools = tools;
            }
        }
        record.path.clone_from(&task.path);
        let line = match task.begin {
            Begin::Line(line) => line,
            _ => 0,
        };
        let checked = self.check(job, &config, &record, line)?;
        let open = || Script::new(job, &config, &record);
        let place = match (task.begin, checked.from) {
            (Begin::Start, _) => None,
            (Begin::Resume, _) if keeps_to_path(self.mover.config()) => {
                Some(locate(open()?, &hub.machine, &record)?)
            }
            (Begin::Resume, _) => Some(Place {
                command: record.done,
                fraction: 0.0,
            }),
            (Begin::Line(_), Some((_, command))) => Some(Place {
                command,
                fraction: 0.0,
            }),
            (Begin::Line(_), None) => bail!("{} does nothing from line {line} on", job.name()),
        };
        let mut script = open()?;
        let skipped = place.map(|place| skip(&mut script, place, &hub.machine, &record));
        let skipped = skipped.transpose()?;
        if let (Begin::Line(_), Some(place)) = (task.begin, place) {
            (record.done, record.line) = (place.command, line);
        }
        Ok(Ready {
            script,
            record,
            config,
            commands: checked.commands,
            skipped,
        })
    }

    /// The record of this job, if the machine's coordinates are still those that it was made in.
    fn recorded(&self, fresh: &Record) -> anyhow::Result<Record> {
        let record = self.hub.unfinished().context("there is no job to resume")?;
        ensure!(
            record.fingerprint == fresh.fingerprint,
            "{} is not the job that stopped ({}), or it has changed since",
            fresh.job,
            record.job
        );
        let machine = &self.hub.machine;
        ensure!(
            machine.conveyor.is_none(),
            "the conveyor has carried the part on, so its job cannot be resumed"
        );
        for (index, axis) in machine.axis.iter() {
            // Homing finds only those coordinates again that homing had set.
            let anchored = axis.home.is_some() && record.homed[index];
            let shifted = fresh.homed[index] && !record.homed[index];
            ensure!(
                anchored || !(record.origin_lost || shifted),
                "the job began with {} not homed, and that zero is lost; \
                 set the work zero again, and start from line {}",
                AXIS_NAMES[index].to_uppercase(),
                record.line
            );
        }
        ensure!(
            !record.origin_lost || !self.needs_homing(),
            "the machine has lost its position; home it first"
        );
        Ok(Record {
            origin_lost: false,
            ..record
        })
    }

    /// Read the whole job, and refuse it if it is faulty or leaves the machine's travel.
    pub(super) fn check(
        &mut self,
        job: &Job,
        config: &Config,
        record: &Record,
        from_line: u32,
    ) -> anyhow::Result<Checked> {
        let machine = &self.hub.machine;
        let mut script = Script::new(job, config, record)?;
        let (mut survey, mut from) = (JobStatistics::new(machine), None::<(u32, u64)>);
        // Only planning tells where a scanner loses speed, and the operator must know beforehand.
        let planner = machine.galvo.as_ref().map(|_| self.hub.planner());
        let mut planner = planner.transpose()?;
        while let Some(command) = script.next()? {
            survey.add(&command);
            if command.line >= from_line && from.is_none_or(|(line, _)| command.line < line) {
                from = Some((command.line, script.count - 1));
            }
            let place = || format!("{}:{}", job.name(), command.line);
            if let Some(planner) = planner
                .as_mut()
                .filter(|_| survey.outside_travel.is_empty())
            {
                planner.push(&command).with_context(place)?;
                while planner.pull().is_some() {}
            }
            match command.action {
                Action::Capture if machine.controller.capture_command.is_empty() => {
                    bail!("{}: {}", place(), no_capture_command());
                }
                Action::Probe { .. } if !machine.inputs.probe => {
                    bail!("{}: the machine has no probe (inputs.probe)", place());
                }
                _ => script.pass(&command.action, machine, record)?,
            };
            if script.count.is_multiple_of(4096) {
                self.mover.look()?;
            }
        }
        survey.within_travel(job.name())?;
        for warning in script.interpreter().warnings() {
            self.hub.say(format!("warning: {}, {warning}", job.name()));
        }
        if let Some(planner) = planner {
            for slowdown in planner.slowdowns().iter() {
                self.hub.say(format!("warning: {}, {slowdown}", job.name()));
            }
        }
        Ok(Checked {
            survey,
            commands: script.count - 1,
            from,
        })
    }

    fn open_record(&self, ready: &Ready, begin: Begin) -> anyhow::Result<()> {
        let hub = &self.hub;
        if begin != Begin::Resume {
            *hub.recorder.record() = None;
            hub.save_record()?;
            hub.store.save_job_offsets(&ready.config.stored)?;
        }
        *hub.recorder.record() = Some(Record {
            // The way back to the path is not part of it, so a crash there must change nothing.
            running: ready.skipped.is_none(),
            ..ready.record.clone()
        });
        hub.save_record()
    }

    fn open_job(&mut self, job: &Job, commands: u64) {
        self.hub.panel().job = Some(JobProgress {
            name: job.name().to_owned(),
            commands,
            ..JobProgress::default()
        });
        self.begin(Activity::Job);
        self.mover.overrides_allowed = true;
        self.answer(Ok(()));
    }

    /// Note where a job was stopped.
    pub(super) fn close_job(&mut self, stop: &Stop) {
        if self.activity != Activity::Job {
            return;
        }
        let hub = &self.hub;
        hub.note_progress();
        let reached = hub.drive.lock().reached;
        let position = hub.drive.position(&hub.drive.lock());
        if let Some(record) = hub.recorder.record().as_mut()
            && std::mem::take(&mut record.running)
            && reached.command.is_some()
        {
            // An alarm cuts the beam before the machine has stopped.
            let clean = matches!(stop, Stop::Reset) && !self.mover.view.status.alarms.any();
            (record.position, record.stopped_there) = (position, clean);
        }
        hub.keep_record();
        if let Some(job) = &mut hub.panel().job {
            (job.line, job.outcome) = (reached.line, Some(Outcome::Stopped));
            job.command = reached.command.unwrap_or(0);
        }
    }

    fn run_script(&mut self, ready: &mut Ready) -> Result<(), Stop> {
        let (script, mut first) = (&mut ready.script, None);
        if let Some(skipped) = ready.skipped.take() {
            self.approach(&skipped)?;
            first = Some(skipped.first);
            if let Some(record) = self.hub.recorder.record().as_mut() {
                record.running = true;
            }
        }
        let mut modes = None;
        while let Some(command) = first
            .take()
            .map_or_else(|| script.next(), |c| Ok(Some(c)))?
        {
            let line = command.line;
            self.mover.modes = *script.interpreter().modal();
            let sequel =
                self.run_command(command, script.count - 1)
                    .map_err(|stop| match stop {
                        Stop::Alarm(alarm) if !self.mover.view.status.alarms.any() => {
                            Alarm::raise(alarm.code, format!("line {line}: {}", alarm.text))
                        }
                        stop => stop,
                    })?;
            if let Sequel::Probed(result, _, rest) = sequel
                && let Some(record) = self.hub.recorder.record().as_mut()
            {
                record.probes.truncate(script.probes - 1);
                record.probes.push((result.position, result.tripped, rest));
            }
            script.learn(sequel)?;
            let interpreter = script.interpreter();
            let now = (*interpreter.modal(), interpreter.work_offset());
            if let Sequel::Changed(_, Some(_)) = sequel {
                self.interpreter = interpreter.clone();
                self.publish();
            } else if modes != Some(now) {
                let mut panel = self.hub.panel();
                (panel.modal, panel.work_offset) = now;
            }
            modes = Some(now);
        }
        self.mover.finish()
    }

    fn run_command(&mut self, command: Command, index: u64) -> Result<Sequel, Stop> {
        // A probe or a tool's length may have moved the path since it was checked.
        self.check_travel(&command)?;
        let source = Source {
            line: command.line,
            command: Some(index),
        };
        Ok(self.obey(source, command.action)?)
    }

    /// A table begins at the machine's zero, with all play taken up forwards.
    fn run_table(&mut self, job: &Job) -> Result<(), Stop> {
        let zero = Position::default();
        let axes = self.mover.config().axes;
        let before = axes.map(|axis| axis.map_or(0.0, |axis| -axis.backlash));
        self.cross(&before, 0.0)?;
        self.mover.go(&before, |_| true, Feed::Rapid)?;
        self.mover.go(&zero, |_| true, Feed::Rapid)?;
        self.mover.finish()?;
        self.mover.flush()?;
        for segment in TableReader::new(job.reader()).map_err(anyhow::Error::from)? {
            let segment = segment.map_err(anyhow::Error::from)?;
            let pauses = segment.ending == Ending::Pause;
            self.mover.push_segment(segment)?;
            if pauses {
                self.pause("the job pauses".to_owned())?;
            }
        }
        self.mover.finish()?;
        self.mover.flush()?;
        self.mover.settings = Default::default();
        self.mover.restart()
    }
}
