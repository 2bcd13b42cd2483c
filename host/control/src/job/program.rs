//! A job for a machine, as G-code or as a `.seg` table, and its way to segments.

use anyhow::Context;
use stepgate_gcode::{Action, Command, Config, Interpreter, PixelLine, Position, Reader};
use stepgate_motion::Planner;
use stepgate_protocol::Segment;

use super::check::refusal;
use super::file::{Job, Progress};
use super::statistics::JobStatistics;
use stepgate_machine::Machine;

use super::table;

/// A job that can be read and planned, each in a pass of its own.
pub struct Program<'a> {
    machine: &'a Machine,
    job: Job,
    /// How to read it, unless it is a table.
    gcode: Option<Config>,
}

/// What a pass over a job found.
#[derive(Default)]
pub struct Reading {
    pub warnings: Vec<String>,
    /// Where G-code ends, unless a probe decides that.
    pub end: Option<Position>,
    /// The first line with an M66.
    pub wait_line: Option<u32>,
}

impl<'a> Program<'a> {
    /// `config` says how to read the job, if it is G-code.
    pub fn new(machine: &'a Machine, job: Job, config: Config) -> anyhow::Result<Self> {
        let is_table = job.is_table()?;
        Ok(Self {
            machine,
            job,
            gcode: (!is_table).then_some(config),
        })
    }

    pub fn job(&self) -> &Job {
        &self.job
    }

    /// How the job is read, unless it is a table.
    pub fn config(&self) -> Option<&Config> {
        self.gcode.as_ref()
    }

    pub fn is_table(&self) -> bool {
        self.gcode.is_none()
    }

    /// Gives `take` every segment in turn. `progress` follows the bytes read.
    pub fn segments(
        &self,
        progress: &(impl Progress + Clone),
        mut take: impl FnMut(&Segment) -> anyhow::Result<()>,
    ) -> anyhow::Result<Reading> {
        if self.is_table() {
            table::read(self.machine, &self.job, progress, take)?;
            return Ok(Reading::default());
        }
        let mut planner = self.machine.planner()?;
        // The last command is always the program's end, which brings the planner to rest.
        let mut reading = self.read(progress, true, |command, pixels, _| {
            let pushed = match pixels {
                Some(pixels) => planner.push_pixels(pixels),
                None => planner.push(command),
            };
            pushed.map_err(|error| refusal(self.job.name(), command, &error))?;
            while let Some(ref segment) = planner.pull() {
                take(segment)?;
            }
            Ok(())
        })?;
        let slowdowns = planner.slowdowns();
        reading
            .warnings
            .extend(slowdowns.iter().map(ToString::to_string));
        Ok(reading)
    }

    /// Gives the planner a command, and its refusal the file and the line.
    pub fn push(&self, planner: &mut Planner, command: &Command) -> anyhow::Result<()> {
        let pushed = planner.push(command);
        pushed.map_err(|error| refusal(self.job.name(), command, &error))
    }

    /// Gives `take` every command of G-code in turn, with the interpreter for a probe's result.
    pub fn commands(
        &self,
        progress: &(impl Progress + Clone),
        mut take: impl FnMut(&Command, &mut Interpreter) -> anyhow::Result<()>,
    ) -> anyhow::Result<Reading> {
        self.read(progress, false, |command, _, interpreter| {
            take(command, interpreter)
        })
    }

    /// If it reads `by_lines`, the rest of a raster's line comes whole, beside its first command.
    fn read(
        &self,
        progress: &(impl Progress + Clone),
        by_lines: bool,
        mut take: impl FnMut(&Command, Option<&PixelLine>, &mut Interpreter) -> anyhow::Result<()>,
    ) -> anyhow::Result<Reading> {
        let config = self
            .gcode
            .clone()
            .context("a segment table holds no commands")?;
        let (mut survey, mut end) = (JobStatistics::new(self.machine), Some(config.start));
        let (input, interpreter) = (
            self.job.reader_with(progress),
            self.machine.interpreter(config),
        );
        let mut reader = Reader::continuing(input, interpreter).named(self.job.name());
        let (mut command, mut wait_line) = (Command::BLANK, None);
        let mut pixels = PixelLine::default();
        while reader.read_into(&mut command)? {
            survey.add(&command);
            match &command.action {
                Action::Move(motion) => end = Some(motion.end),
                Action::Probe { .. } => end = None,
                Action::Wait(_) => wait_line = wait_line.or(Some(command.line)),
                _ => {}
            }
            // Once out of travel, the rest is read only to say how far the job goes.
            if survey.outside_travel.is_empty() {
                take(&command, None, reader.interpreter_mut())?;
            }
            if by_lines && reader.read_pixels(&command, &mut pixels) {
                survey.add_pixels(&pixels);
                end = Some(pixels.whole.end);
                if survey.outside_travel.is_empty() {
                    take(&command, Some(&pixels), reader.interpreter_mut())?;
                }
            }
        }
        survey.within_travel(self.job.name())?;
        Ok(Reading {
            warnings: reader.warnings().iter().map(ToString::to_string).collect(),
            end,
            wait_line,
        })
    }
}
