//! A job for a machine, as G-code or as a `.seg` table, and its way to segments.

mod path;
mod table;

use std::io::BufRead;

use anyhow::{Context, anyhow};
use stepgate_gcode::{Action, Command, Config, Position, Reader};
use stepgate_protocol::{Segment, TableReader};

use crate::cli::{Job, JobReader, Progress};
use crate::machine::Machine;
use crate::survey::Survey;

pub(crate) use table::Motors;

/// A job that can be checked, planned and followed, each in a pass of its own.
pub(crate) struct Program<'a> {
    machine: &'a Machine,
    job: Job,
    /// How to read it, unless it is a table.
    gcode: Option<Config>,
}

/// What a pass over a job found.
#[derive(Default)]
pub(crate) struct Reading {
    pub warnings: Vec<String>,
    /// Where G-code ends.
    pub end: Option<Position>,
}

impl<'a> Program<'a> {
    /// Tells a table from G-code by its first bytes. A file named `.seg` must be a table.
    pub fn new(machine: &'a Machine, job: Job, config: Config) -> anyhow::Result<Self> {
        let mut reader = job.reader();
        let head = reader
            .fill_buf()
            .with_context(|| format!("cannot read {}", job.name()))?;
        let is_table = TableReader::recognises(head) || job.name().to_lowercase().ends_with(".seg");
        Ok(Self {
            machine,
            job,
            gcode: (!is_table).then_some(config),
        })
    }

    pub fn job(&self) -> &Job {
        &self.job
    }

    pub fn is_table(&self) -> bool {
        self.gcode.is_none()
    }

    /// Reads the whole job without planning it, and refuses it if it is damaged or out of travel.
    pub fn check(&self, progress: &Progress) -> anyhow::Result<Reading> {
        match &self.gcode {
            Some(config) => self.interpret(config, progress, |_| Ok(())),
            None => self.segments(progress, |_| Ok(())),
        }
    }

    /// Gives `take` every segment in turn. `progress` follows the bytes read.
    pub fn segments(
        &self,
        progress: &Progress,
        mut take: impl FnMut(&Segment) -> anyhow::Result<()>,
    ) -> anyhow::Result<Reading> {
        let Some(config) = &self.gcode else {
            table::read(self.machine, &self.job, progress, take)?;
            return Ok(Reading::default());
        };
        let mut planner = self.machine.planner()?;
        // The last command is always the program's end, which brings the planner to rest.
        let mut reading = self.interpret(config, progress, |command| {
            let place =
                |line: Option<u32>| format!("{}:{}", self.job.name(), line.unwrap_or(command.line));
            planner
                .push(command)
                .map_err(|error| anyhow!("{}: {error}", place(error.line())))?;
            while let Some(segment) = planner.pull() {
                take(&segment)?;
            }
            Ok(())
        })?;
        let slowdowns = planner.slowdowns();
        reading
            .warnings
            .extend(slowdowns.iter().map(ToString::to_string));
        Ok(reading)
    }

    fn commands(
        &self,
        config: &Config,
        progress: &Progress,
    ) -> Reader<std::io::BufReader<JobReader>> {
        Reader::new(self.job.reader_with(progress), config.clone()).named(self.job.name())
    }

    fn interpret(
        &self,
        config: &Config,
        progress: &Progress,
        mut take: impl FnMut(&Command) -> anyhow::Result<()>,
    ) -> anyhow::Result<Reading> {
        let (mut commands, mut survey, mut end) = (
            self.commands(config, progress),
            Survey::new(self.machine),
            config.start,
        );
        for command in &mut commands {
            let command = command?;
            survey.add(&command);
            if let Action::Move(motion) | Action::Probe { motion, .. } = &command.action {
                end = motion.end;
            }
            // Once out of travel, the rest is read only to say how far the job goes.
            if survey.outside_travel.is_empty() {
                take(&command)?;
            }
        }
        survey.within_travel(self.job.name())?;
        Ok(Reading {
            warnings: commands
                .warnings()
                .iter()
                .map(ToString::to_string)
                .collect(),
            end: Some(end),
        })
    }
}

impl Reading {
    /// Prints the warnings.
    pub fn warn(&self, job: &Job) {
        for warning in &self.warnings {
            crate::cli::warn(format_args!("{}, {warning}", job.name()));
        }
    }
}
