//! A job's commands, read from the state in which the job began, as often as needed.

use std::io::BufReader;

use serde::{Deserialize, Serialize};
use stepgate_gcode::{
    Action, Command, Interpreter, Pause, PixelLine, Position, ProbeResult, Reader,
};
use stepgate_machine::Machine;

use super::file::{Job, JobReader, Progress};
use super::offsets::Offsets;
use super::trail::Trail;

/// What happened to a job that its text does not tell.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(crate) struct History {
    /// Where each probing move tripped, whether it did, and where the machine came to rest.
    pub probes: Vec<(Position, bool, Position)>,
    #[serde(default)]
    pub touch_offs: Vec<TouchOff>,
    /// What M66 found, each result with the first and the last command of those in a row that did.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<([u64; 2], Option<bool>)>,
}

impl History {
    /// Notes an M66's result, in place of any from there on.
    pub fn note_input(&mut self, command: u64, level: Option<bool>) {
        self.inputs.retain(|([first, _], _)| *first < command);
        match self.inputs.last_mut() {
            Some(([_, last], same)) if *same == level => *last = command,
            _ => self.inputs.push(([command; 2], level)),
        }
    }

    fn input_at(&self, command: u64) -> Option<Option<bool>> {
        let mut latest_first = self.inputs.iter().rev();
        let ([_, last], level) = latest_first.find(|([first, _], _)| *first <= command)?;
        (command <= *last).then_some(*level)
    }
}

/// Offsets that the operator or the length sensor set in the middle of a job.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) struct TouchOff {
    /// They hold from this command on.
    pub command: u64,
    pub offsets: Offsets,
    /// Where the machine went on from, after a pause.
    pub position: Option<Position>,
}

pub(crate) struct Script {
    reader: Reader<BufReader<JobReader>>,
    /// The command that was read last.
    pub command: Command,
    /// How many commands, and how many probes, have been read.
    pub count: u64,
    pub probes: usize,
    /// The moves that have been passed.
    pub trail: Trail,
}

impl Script {
    pub fn new(job: &Job, interpreter: Interpreter, progress: &(impl Progress + Clone)) -> Self {
        Self {
            trail: Trail::new(interpreter.position()),
            reader: Reader::continuing(job.reader_with(progress), interpreter).named(job.name()),
            command: Command::BLANK,
            count: 0,
            probes: 0,
        }
    }

    /// Reads the next command. Returns false after the last.
    #[inline]
    pub fn advance(&mut self) -> anyhow::Result<bool> {
        let found = self.reader.read_into(&mut self.command)?;
        self.count += u64::from(found);
        self.probes += usize::from(found && matches!(self.command.action, Action::Probe { .. }));
        Ok(found)
    }

    /// Reads the commands after the present one, if they go on along it as a raster's line does.
    /// Returns the place of the first. The present command stays, and the trail is the caller's.
    #[inline]
    pub fn advance_pixels(&mut self, pixels: &mut PixelLine) -> Option<u64> {
        let first = self.count;
        self.reader.read_pixels(&self.command, pixels).then(|| {
            self.count += pixels.pixels.len() as u64;
            first
        })
    }

    /// As [`advance`](Self::advance), with the offsets that were set at that command.
    #[inline]
    pub fn advance_with(&mut self, history: &History) -> anyhow::Result<bool> {
        let found = self.advance()?;
        for touch_off in history.touch_offs.iter().filter(|_| found) {
            if touch_off.command == self.index() {
                self.change_offsets(|interpreter| touch_off.offsets.apply_to(interpreter));
            }
        }
        Ok(found)
    }

    /// The place of the present command among the job's.
    pub fn index(&self) -> u64 {
        self.count - 1
    }

    pub fn interpreter(&self) -> &Interpreter {
        self.reader.interpreter()
    }

    /// The interpreter, and the trail that it has left.
    pub fn parts(&mut self) -> (&mut Interpreter, &mut Trail) {
        (self.reader.interpreter_mut(), &mut self.trail)
    }

    /// Changes offsets so that the present command and all later ones follow them.
    pub fn change_offsets(&mut self, change: impl FnOnce(&mut Interpreter)) {
        let shift = (self.trail).change_offsets(self.reader.interpreter_mut(), change);
        self.command.action.translate(&shift);
    }

    /// Passes over the present command as if it had run. Returns false for a probe whose result is
    /// not on record.
    #[inline]
    pub fn pass(&mut self, machine: &Machine, history: &History) -> bool {
        let interpreter = self.reader.interpreter_mut();
        match self.command.action {
            Action::Move(ref motion) => self.trail.note(motion),
            Action::Probe { ref motion, .. } => {
                self.trail.note(motion);
                let Some(&(position, tripped, rest)) = history.probes.get(self.probes - 1) else {
                    return false;
                };
                interpreter.report_probe(ProbeResult { position, tripped });
                interpreter.set_position(rest);
                self.trail.end = rest;
            }
            Action::Wait(_) => {
                if let Some(level) = history.input_at(self.count - 1) {
                    interpreter.report_input(level);
                }
            }
            Action::Pause(pause) => {
                let own = history.touch_offs.iter();
                let mut own = own.filter(|touch_off| touch_off.command + 1 == self.count);
                let recorded = own.find_map(|touch_off| touch_off.position);
                let assumed = || match pause {
                    Pause::Tool(tool) => assume_change(tool, interpreter, &self.trail, machine),
                    _ => None,
                };
                if let Some(position) = recorded.or_else(assumed) {
                    interpreter.relocate(position);
                    self.trail.end = position;
                    self.trail.clear_z = self.trail.clear_z.max(position[2]);
                }
            }
            _ => {}
        }
        true
    }
}

/// Takes the new tool to be as long as the old, and returns where its change leaves the machine.
fn assume_change(
    tool: u32,
    interpreter: &mut Interpreter,
    trail: &Trail,
    machine: &Machine,
) -> Option<Position> {
    let change = &machine.tool_change;
    let [.., z] = change.position.filter(|_| !machine.is_laser_tool(tool))?;
    let measures = change.length_sensor.is_some() && tool > 0;
    if measures {
        let mut stored = interpreter.stored().clone();
        stored.tools.entry(tool).or_default().length = stored.fitted.length;
        interpreter.set_stored(stored);
    }
    let mut position = trail.end;
    if !(measures && trail.placed[2] || interpreter.is_tied_to_position()) {
        position[2] = position[2].max(z);
    }
    Some(position)
}
