//! The state from which a job begins, and its check from there.

use anyhow::Context;
use stepgate_gcode::{Action, Beam, Command, Config, Feed, Interpreter, Position, Stored};
use stepgate_machine::Machine;

use super::handle::Handle;
use super::record::Record;
use super::request::Begin;
use super::setup::Options;
use super::tracker::Modes;
use crate::job::{Check, Checked, Job, Offsets, Script};

/// Whether a job depends on where it starts shows in so many commands.
const OPENING_COMMANDS: u64 = 10_000;

/// An interpreter in the modes of a reset, but for the work system, the tool offset and the head.
pub(super) fn interpreter_in(
    machine: &Machine,
    options: &Options,
    start: Position,
    stored: Stored,
    modes: Option<&Modes>,
) -> Interpreter {
    let usual = machine.gcode_config();
    let mut interpreter = machine.interpreter(Config {
        start,
        stored,
        strict: options.strict,
        block_delete: usual.block_delete || options.block_delete,
        ..usual
    });
    if let Some(modes) = modes {
        interpreter.choose_head(modes.laser);
        interpreter.set_system(modes.modal.system);
        interpreter.set_tool_offset(modes.modal.tool_offset);
    }
    interpreter
}

/// A job with all that it is read from.
#[derive(Clone)]
pub(super) struct Outset {
    pub record: Record,
    pub interpreter: Interpreter,
    /// Whether the visitor of its check must see each pixel of a raster.
    pub visits_pixels: bool,
}

impl Outset {
    /// As a recorded job began.
    pub fn of(record: Record, machine: &Machine, options: &Options) -> anyhow::Result<Self> {
        Offsets::system_name(record.system).context("the record names no work system")?;
        let (mut stored, mut modes) = (Stored::default(), Modes::default());
        record.offsets.store_in(&mut stored);
        stored.fitted.tool = record.tool;
        (modes.modal.system, modes.modal.tool_offset) = (record.system, record.tool_offset);
        modes.laser = record.laser.unwrap_or(machine.gcode_config().laser);
        let options = Options {
            block_delete: record.block_delete,
            ..*options
        };
        Ok(Self {
            interpreter: interpreter_in(machine, &options, record.start, stored, Some(&modes)),
            record,
            visits_pixels: false,
        })
    }

    pub fn script(&self, job: &Job) -> Script {
        Script::new(job, self.interpreter.clone(), &())
    }

    /// Where the job first works if it starts at `start`.
    fn first_work(&self, job: &Job, start: Position) -> Option<[f64; 4]> {
        let mut interpreter = self.interpreter.clone();
        interpreter.set_position(start);
        let mut script = Script::new(job, interpreter, &());
        while script.advance().ok()? && script.count < OPENING_COMMANDS {
            let laser = script.interpreter().is_laser();
            if let Action::Move(motion) = &script.command.action
                && (motion.beam != Beam::Off || !laser && motion.feed != Feed::Rapid)
            {
                return Some([
                    motion.start[0],
                    motion.start[1],
                    motion.end[0],
                    motion.end[1],
                ]);
            }
        }
        None
    }
}

impl Handle {
    /// As the job would begin now.
    ///
    /// A job that depends on where it starts keeps the origin that it had before, if it is started
    /// from a line, or if the machine still stands where a stop or a framing left it.
    pub(super) fn outset(&self, job: &Job, begin: Begin) -> anyhow::Result<Outset> {
        let fingerprint = job.fingerprint()?;
        let state = self.lock();
        let here = state.resting_at.unwrap_or_else(|| state.position());
        let unmoved = |place: &Position| (0..2).all(|axis| (place[axis] - here[axis]).abs() < 0.05);
        let framed = state.anchor.as_ref();
        let framed = framed.filter(|it| it.fingerprint == fingerprint && unmoved(&it.left_at));
        let stopped = state.saved.record.as_ref().filter(|record| {
            let keeps = begin != Begin::Start || unmoved(&record.position);
            keeps && record.fingerprint == fingerprint && !record.origin_lost
        });
        let earlier = (framed.map(|it| it.start)).or(stopped.map(|record| record.start));
        let earlier = earlier.filter(|_| state.machine.conveyor.is_none());
        let (machine, modes, stored) = (&state.machine, state.next_modes, state.stored.clone());
        let mut outset = Outset {
            record: Record {
                job: job.name().to_owned(),
                fingerprint,
                values: job.values(),
                start: here,
                position: here,
                homed: state.saved.origin.homed,
                system: modes.modal.system,
                tool_offset: modes.modal.tool_offset,
                block_delete: state.options.block_delete,
                laser: Some(modes.laser),
                tool: stored.fitted.tool,
                offsets: Offsets::of(&stored),
                left: Some(Offsets::of(&stored)),
                line: 1,
                ..Record::default()
            },
            interpreter: interpreter_in(machine, &state.options, here, stored, Some(&modes)),
            visits_pixels: false,
        };
        drop(state);
        if let Some(start) = earlier.filter(|_| begin != Begin::Resume)
            && outset.first_work(job, start) != outset.first_work(job, here)
        {
            outset.record.start = start;
            outset.interpreter.set_position(start);
        }
        Ok(outset)
    }

    /// Where a job first works if it begins at each of `starts`.
    pub(super) fn first_works(
        &self,
        job: &Job,
        starts: [Position; 2],
    ) -> anyhow::Result<[Option<[f64; 4]>; 2]> {
        let outset = self.outset(job, Begin::Start)?;
        Ok(starts.map(|start| outset.first_work(job, start)))
    }

    /// The check from `outset`, for the machine as it stands now.
    pub(super) fn check_from(
        &self,
        outset: &Outset,
        job: &Job,
        plans: bool,
        visit: impl FnMut(&Command, u64) -> anyhow::Result<()>,
    ) -> Checked {
        let machine = self.machine();
        let mut check = Check::new(&machine, job, outset.interpreter.clone());
        let state = self.lock();
        (check.start, check.captures) = (state.board.start(), state.options.peripherals);
        check.belt_speed = state.belt.planned;
        drop(state);
        (check.history, check.plans) = (outset.record.history.clone(), plans);
        check.visits_pixels = outset.visits_pixels;
        check.run(&(), visit)
    }

    /// Checks and plans a job as it would run now. `visit` sees each command with its place.
    pub fn check(
        &self,
        job: &Job,
        visit: impl FnMut(&Command, u64) -> anyhow::Result<()>,
    ) -> anyhow::Result<Checked> {
        let job = &self.as_it_will_be(job)?;
        let mut outset = self.outset(job, Begin::Start)?;
        outset.visits_pixels = true;
        Ok(self.check_from(&outset, job, true, visit))
    }
}
