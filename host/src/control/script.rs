//! A job's commands, read from the state in which the job began, as often as needed.

use std::collections::VecDeque;
use std::io::BufReader;

use anyhow::Context;
use stepgate_gcode::{Action, Command, Config, Interpreter, Pause, ProbeResult, Reader};

use super::Hub;
use super::operator::Sequel;
use super::stop::Stop;
use super::store::Record;
use crate::cli::{Job, JobReader};
use crate::machine::Machine;

pub(crate) struct Script {
    reader: Reader<BufReader<JobReader>>,
    waiting: VecDeque<Command>,
    /// How many commands, and how many probes, have been read.
    pub count: u64,
    pub probes: usize,
}

impl Script {
    /// A job starts in the modes of a reset, but for the coordinate system and the tool's offset.
    pub(super) fn new(job: &Job, config: &Config, record: &Record) -> anyhow::Result<Self> {
        let mut interpreter = Interpreter::new(Config {
            start: record.start,
            block_delete: record.block_delete,
            ..config.clone()
        });
        let systems = ["54", "55", "56", "57", "58", "59", "59.1", "59.2", "59.3"];
        let system = systems.get(record.system).context("no such work system")?;
        interpreter.execute(format!("G{system}"))?;
        if record.tool_offset != [0.0; 6] {
            let [x, y, z, a, b, c] = record.tool_offset;
            interpreter.execute(format!("G43.1 X{x} Y{y} Z{z} A{a} B{b} C{c}"))?;
        }
        Ok(Self {
            reader: Reader::continuing(job.reader(), interpreter).named(job.name()),
            waiting: VecDeque::new(),
            count: 0,
            probes: 0,
        })
    }

    pub fn next(&mut self) -> anyhow::Result<Option<Command>> {
        let next = self.waiting.pop_front().map(Ok);
        let next = next.or_else(|| self.reader.next()).transpose()?;
        self.count += 1;
        if let Some(Action::Probe { .. }) = next.as_ref().map(|command| &command.action) {
            self.probes += 1;
        }
        Ok(next)
    }

    pub fn interpreter(&self) -> &Interpreter {
        self.reader.interpreter()
    }

    pub(super) fn learn(&mut self, sequel: Sequel) -> Result<(), Stop> {
        self.waiting
            .extend(sequel.apply(self.reader.interpreter_mut())?);
        Ok(())
    }

    /// Pass over the command just read as if it had run, with the probes and tool lengths that are
    /// on record. Returns false for a probe that is not.
    pub(super) fn pass(
        &mut self,
        action: &Action,
        machine: &Machine,
        record: &Record,
    ) -> Result<bool, Stop> {
        let sequel = match *action {
            Action::Probe { .. } => match record.probes.get(self.probes - 1) {
                Some(&(position, tripped, rest)) => {
                    Sequel::Probed(ProbeResult { position, tripped }, false, rest)
                }
                None => return Ok(false),
            },
            Action::Pause(Pause::Tool(tool)) => {
                let Some([.., z]) = machine.tool_change.position else {
                    return Ok(true);
                };
                let interpreter = self.interpreter();
                let mut position = interpreter.position();
                position[2] = position[2].max(z);
                let known = interpreter.stored().tools.get(&tool);
                let length = known.map_or(0.0, |known| known.length);
                let measures = machine.tool_change.length_sensor.is_some() && tool > 0;
                Sequel::Changed(position, measures.then_some((tool, length)))
            }
            _ => return Ok(true),
        };
        self.learn(sequel).map(|()| true)
    }
}

impl Hub {
    /// The record and the offsets with which a job would begin now.
    pub(super) fn fresh_record(&self, job: &Job, reading: &Config) -> (Record, Config) {
        let panel = self.panel();
        let here = || self.drive.position(&self.drive.lock());
        let start = panel.resting_at.unwrap_or_else(here);
        let record = Record {
            job: job.name().to_owned(),
            start,
            position: start,
            homed: panel.homed,
            system: panel.modal.system,
            tool_offset: panel.modal.tool_offset,
            source: panel.source,
            block_delete: reading.block_delete,
            line: 1,
            ..Record::default()
        };
        let config = Config {
            stored: panel.stored.clone(),
            ..reading.clone()
        };
        (record, config)
    }

    /// The commands that a job would give if it began now.
    pub fn script(&self, job: &Job) -> anyhow::Result<Script> {
        let (record, config) = self.fresh_record(job, &self.machine.gcode_config());
        Script::new(job, &config, &record)
    }

    /// A planner for the machine as it stands now.
    pub fn planner(&self) -> anyhow::Result<stepgate_motion::Planner> {
        let exchange = self.drive.lock();
        let start = self.drive.start(&exchange, &exchange.view.status.steps);
        drop(exchange);
        Ok(stepgate_motion::Planner::new(&self.drive.config, &start)?)
    }
}
