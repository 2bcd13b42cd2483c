//! Finding the place at which to take a job up, and the state that it goes on in.

use anyhow::{Context, bail, ensure};
use serde::Serialize;
use stepgate_gcode::{
    AXES, Action, Blend, Feed, Interpreter, Move, Pause, Position, Process, Stored,
};
use stepgate_machine::{AXIS_NAMES, Machine};
use stepgate_motion::Config;

use super::handle::Handle;
use super::outset::Outset;
use super::place::{approaches, rest_of};
use super::record::Record;
use super::request::Begin;
use crate::job::{Job, Offsets, OutputCommands, Script, TouchOff};

/// The record is at most this much of the job behind the place where the machine stopped.
const SEARCH_S: f64 = 5.0;

/// So much of the path is worked twice, for the sake of no gap.
const OVERLAP_MM: f64 = 0.2;

/// A place in a job.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Place {
    /// The commands before it.
    pub command: u64,
    /// The share of the next command's move that is before it too.
    pub fraction: f64,
}

/// A job that has been read up to a place. Its present command is the first to run.
pub(super) struct Resumption {
    pub script: Script,
    /// What the skipped part leaves in force.
    pub outputs: OutputCommands,
    pub tool: Option<u32>,
    /// The job's own offsets at that place, and how many touch-offs they come from.
    pub touch_offs_before: usize,
    pub own_offsets: Offsets,
    /// What has changed since the stop, in words.
    pub changes: Vec<String>,
}

/// What a recovery will do, to show beforehand.
#[derive(Debug, Serialize)]
pub struct RecoveryPlan {
    pub job: String,
    pub line: u32,
    /// Where the tool goes on from, and the height at which it crosses to there.
    pub position: Position,
    pub clear_z: f64,
    /// The tool that the job has there, and whether it is asked for first.
    pub tool: Option<u32>,
    pub changes_tool: bool,
    pub starts_spindle: bool,
    pub changes: Vec<String>,
}

impl Handle {
    /// What resuming the unfinished job would do now.
    pub fn recovery_plan(&self, job: &Job) -> anyhow::Result<RecoveryPlan> {
        let (_, resumption) = self.resumption(&self.as_it_stopped(job)?)?;
        let (script, machine) = (&resumption.script, self.machine());
        let asked = match script.command.action {
            Action::Pause(Pause::Tool(tool)) => Some(tool),
            _ => resumption.wrong_tool(&machine),
        };
        Ok(RecoveryPlan {
            job: job.name().to_owned(),
            line: script.command.line,
            position: script.trail.end,
            clear_z: script.trail.clear_z.min(machine.reach(2)[1]),
            tool: asked.or(resumption.tool),
            changes_tool: asked.is_some(),
            starts_spindle: resumption.outputs.spindle_turns(),
            changes: resumption.changes,
        })
    }

    /// The unfinished job as it began, and as it goes on with the offsets of now.
    pub(super) fn resumption(&self, job: &Job) -> anyhow::Result<(Outset, Resumption)> {
        let (now, machine) = (self.outset(job, Begin::Resume)?, self.machine());
        let record = self.recorded(&now.record, &machine)?;
        let options = self.lock().options;
        let mut outset = Outset::of(record, &machine, &options)?;
        let place = match keeps_to_path(&machine.motion_config()) {
            true => locate(outset.script(job), &machine, &outset.record)?,
            false => Place {
                command: (outset.record.open_batch())
                    .map_or(outset.record.done, |batch| batch.commands[0]),
                fraction: 0.0,
            },
        };
        let mut resumption = Resumption::at(place, &outset, job, &machine)?;
        let changed = changed_since_stop(&outset, job, &machine, now.interpreter.stored())?;
        resumption.adopt(&now.interpreter, &changed, &outset.record, &machine);
        (outset.record.history.touch_offs).extend(resumption.touch_off());
        Ok((outset, resumption))
    }

    /// The record of this job, if the machine's coordinates are still those that it was made in.
    fn recorded(&self, fresh: &Record, machine: &Machine) -> anyhow::Result<Record> {
        let record = self.unfinished().context("there is no job to resume")?;
        ensure!(
            record.fingerprint == fresh.fingerprint,
            "{} is not the job that stopped ({}), or it has changed since",
            fresh.job,
            record.job
        );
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
            !record.origin_lost || !self.lock().needs_homing(),
            "the machine has lost its position; home it first"
        );
        Ok(Record {
            origin_lost: false,
            ..record
        })
    }
}

impl Resumption {
    /// Reads the job up to `place`.
    pub fn at(place: Place, outset: &Outset, job: &Job, machine: &Machine) -> anyhow::Result<Self> {
        let (mut script, history) = (outset.script(job), &outset.record.history);
        let (mut outputs, mut tool, mut tapping) = (OutputCommands::default(), None, false);
        if outset.record.source != 0 {
            outputs.note(&Action::Process(Process::Source(outset.record.source)));
        }
        loop {
            if !script.advance_with(history)? {
                bail!("the job ends before the place to start from");
            }
            if script.index() == place.command {
                break;
            }
            match script.command.action {
                Action::Pause(Pause::Tool(number)) => tool = Some(number),
                Action::Tapping(on) => tapping = on,
                ref action => outputs.note(action),
            }
            ensure!(
                script.pass(machine, history),
                "what follows depends on the probe at line {}; start before it",
                script.command.line
            );
        }
        let line = script.command.line;
        ensure!(
            !tapping,
            "line {line} is in a tapping move; start before it"
        );
        if let Action::Move(motion) = &mut script.command.action {
            *motion = rest_of(motion, place.fraction);
            script.trail.note(motion);
            script.trail.end = motion.start;
        }
        Ok(Self {
            touch_offs_before: history.touch_offs.len(),
            own_offsets: Offsets::in_force(script.interpreter()),
            script,
            outputs,
            tool: tool.filter(|&tool| !machine.is_laser_tool(tool)),
            changes: Vec::new(),
        })
    }

    /// Takes over the offsets that the operator has `changed`, and the tool that is fitted `now`.
    pub fn adopt(
        &mut self,
        now: &Interpreter,
        changed: &Offsets,
        record: &Record,
        machine: &Machine,
    ) {
        let old = |name| record.left.as_ref().unwrap_or(&record.offsets).get(name);
        let words = changed.iter().map(|(name, value)| {
            format!(
                "{name} has changed since the stop, from {:.3} to {value:.3}",
                old(name)
            )
        });
        self.changes = words.collect();
        self.script.change_offsets(|job| {
            let (mut offset, tool) = (job.modal().tool_offset, job.modal().tool);
            let lengths = |stored: &Stored| {
                let listed = stored.tools.get(&tool).map_or(0.0, |tool| tool.length);
                (stored.fitted.length, listed)
            };
            let (measured, listed) = lengths(job.stored());
            changed.apply_to(job);
            let mut stored = job.stored().clone();
            stored.fitted = now.stored().fitted;
            // A tool offset follows the length that it was taken from.
            let from = |length: f64| (offset[2] - length).abs() < 1e-9 && !job.is_laser();
            if machine.tool_change.length_sensor.is_some() && from(measured) {
                offset[2] = lengths(&stored).0;
            } else if listed != 0.0 && from(listed) {
                offset[2] = lengths(&stored).1;
            }
            job.set_tool_offset(record.new_tool_offset.unwrap_or(offset));
            job.set_stored(stored.clone());

            // A new zero holds as the operator saw it, whatever G92 or tool offset was on then.
            let (system, mut seen) = (job.modal().system, now.clone());
            seen.choose_head(job.is_laser());
            seen.set_system(system);
            for axis in (0..AXES).filter(|&axis| changed.names_zero(system, axis)) {
                stored.systems[system][axis] += seen.work_offset()[axis] - job.work_offset()[axis];
            }
            job.set_stored(stored);
        });
    }

    /// The tool that the job needs here, if another may be in the spindle.
    pub fn wrong_tool(&self, machine: &Machine) -> Option<u32> {
        let fitted = self.script.interpreter().stored().fitted;
        let known = fitted.tool != 0 || machine.tool_change.length_sensor.is_some();
        let at_change = matches!(self.script.command.action, Action::Pause(Pause::Tool(_)));
        (self.tool).filter(|&tool| !at_change && (fitted.changing || known && fitted.tool != tool))
    }

    /// How the offsets differ from the job's own by now, to read the job in the same way again.
    pub fn touch_off(&self) -> Option<TouchOff> {
        let offsets = Offsets::in_force(self.script.interpreter()).changed_from(&self.own_offsets);
        (!offsets.is_empty()).then(|| TouchOff {
            command: self.script.index(),
            offsets,
            position: None,
        })
    }
}

fn changed_since_stop(
    outset: &Outset,
    job: &Job,
    machine: &Machine,
    now: &Stored,
) -> anyhow::Result<Offsets> {
    let (record, now) = (&outset.record, Offsets::of(now));
    if let Some(left) = &record.left {
        return Ok(now.changed_from(left));
    }
    // A record of format 1 does not say what its stop left. That stop cleared G92, and the job's
    // own changes are none of the operator's either.
    let mut script = outset.script(job);
    while script.advance()? {
        script.pass(machine, &record.history);
    }
    let mut own = script.interpreter().stored().clone();
    (own.g92, own.g92_suspended) = ([f64::MAX; AXES], record.offsets.get("G92.2") == 0.0);
    let own = Offsets::of(&own).changed_from(&record.offsets);
    Ok(now.changed_from(&record.offsets).without(&own))
}

/// Whether the machine's position tells how far a job is. Wobble, skywriting and a scan offset take
/// it off its move, and maybe onto a later one.
fn keeps_to_path(config: &Config) -> bool {
    let raster = config.raster;
    config.scanner.is_none() && raster.scan_offset == 0.0 && raster.scan_delay == 0.0
}

/// Where a recorded job goes on: where the machine came to rest if that is known and on the path,
/// and otherwise at the last command that was surely reached.
fn locate(mut script: Script, machine: &Machine, record: &Record) -> anyhow::Result<Place> {
    let start_of = |command| Place {
        command,
        fraction: 0.0,
    };
    let (mut moves, mut searched_s, mut previous) = (0, 0.0, record.done);
    while record.stopped_there && searched_s < SEARCH_S && script.advance_with(&record.history)? {
        let command = script.index();
        if command < record.done {
            script.pass(machine, &record.history);
            continue;
        }
        let motion = match &script.command.action {
            Action::Move(motion) => motion,
            Action::Probe { .. } | Action::Pause(_) | Action::Capture | Action::Wait(_) => break,
            _ => continue,
        };
        // If the path comes by more than once, the first time is the safe guess.
        let near = nearness(machine, motion);
        let passing = approaches(motion, &record.position, near).find(|at| at.0 <= near);
        if let Some((_, fraction)) = passing {
            let fraction = fraction - OVERLAP_MM / motion.length().max(OVERLAP_MM);
            // A corner begins in the move before.
            return Ok(match fraction > 0.0 {
                true => Place { command, fraction },
                false => start_of(previous),
            });
        }
        (moves, previous) = (moves + 1, command);
        if let (3.., Feed::PerSecond(speed)) = (moves, motion.feed) {
            searched_s += motion.length() / speed;
        }
    }
    Ok(start_of(record.done))
}

/// How far from a move the machine can be while it runs it.
fn nearness(machine: &Machine, motion: &Move) -> f64 {
    let axes = machine.axis.iter();
    let steps = axes.map(|(_, axis)| 1.0 / axis.steps_per_unit());
    let tolerance = match motion.blend {
        Blend::Within(Some(tolerance)) => tolerance,
        _ => 0.0,
    };
    tolerance.max(machine.motion.path_tolerance) + 2.0 * steps.fold(0.0, f64::max)
}
