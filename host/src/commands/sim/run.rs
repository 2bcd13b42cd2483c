//! Sending a job to the simulated board, with the sender that drives the real one.

use std::io::IsTerminal;

use stepgate_gcode::{Action, Command, Interpreter};
use stepgate_motion::Planner;
use stepgate_protocol::{Alarms, Segment, Status};

use super::link::Watched;
use super::path::PathFeed;
use crate::cli::Progress;
use crate::machine::Machine;
use crate::sender::{SendError, Sender};
use stepgate_control::job::{Motors, Program, Reading};

/// What the host knows of a run.
pub(super) struct Outcome {
    /// Why the board stopped before the end, if it did.
    pub stopped: Option<String>,
    pub status: Status,
    pub underruns: u64,
    pub retransmissions: u64,
    /// The steps that the table asks for.
    pub table_steps: [i64; 6],
    pub reading: Reading,
}

/// Refuses a bad job before anything moves, and prints its warnings. If someone watches, it also
/// plans the job and returns its time for the progress bar. Only planning shows where a scanner
/// loses speed, so its jobs are always planned.
pub(super) fn rehearse(program: &Program, machine: &Machine) -> anyhow::Result<f64> {
    let progress = Progress::new("Checking", program.job().bytes());
    let mut ticks = 0;
    let reading = if machine.galvo.is_some() || std::io::stderr().is_terminal() {
        program.segments(&progress, |segment| {
            ticks += u64::from(segment.ticks);
            Ok(())
        })?
    } else {
        program.check(&progress)?
    };
    progress.clear();
    crate::cli::warn_of(program.job().name(), &reading.warnings);
    Ok(ticks as f64 / machine.design().tick_hz())
}

pub(super) struct Run<'a> {
    pub program: &'a Program<'a>,
    pub machine: &'a Machine,
    pub sender: Sender<Watched<'a>>,
    pub planner: Planner,
    pub motors: Motors,
    /// The last command for the spindle and for the coolant.
    pub settings: [Option<Action>; 2],
    underruns: u64,
    /// The board's count of them when last seen. It wraps.
    starvations: u8,
}

pub(super) fn send<'a>(
    program: &'a Program<'a>,
    machine: &'a Machine,
    link: Watched<'a>,
) -> anyhow::Result<Outcome> {
    let planner = machine.planner()?;
    let mut path = (!program.is_table()).then(|| PathFeed::attach(link.simulator, machine));
    let mut sender = Sender::connect(link, &machine.design(), planner.hold_ramp())?;
    sender.start()?;
    let (motors, settings, starvations) =
        (Motors::default(), [None, None], sender.status().starvations);
    let mut run = Run {
        program,
        machine,
        sender,
        planner,
        motors,
        settings,
        underruns: 0,
        starvations,
    };
    let can_probe = machine.inputs.probe && machine.rig().surface.exists();
    let sent = match &mut path {
        Some(path) => program.commands(&Progress::hidden(), |command, interpreter| {
            path.add(command);
            run.execute(command, interpreter, can_probe)
        }),
        None => program.segments(&Progress::hidden(), |segment| run.feed(segment)),
    };
    let finished = sent.and_then(|reading| Ok(run.sender.finish().map(|()| reading)?));
    run.count_underruns();
    let (mut reading, stopped) = match finished {
        Ok(reading) => (reading, None),
        Err(error) => match error.downcast_ref() {
            Some(SendError::Alarm(alarms)) => {
                run.underruns += u64::from(alarms.contains(Alarms::UNDERRUN));
                (Reading::default(), Some(error.to_string()))
            }
            _ => return Err(error),
        },
    };
    reading
        .warnings
        .extend(run.planner.slowdowns().iter().map(ToString::to_string));
    let (status, (_, retransmissions)) = (run.sender.status().clone(), run.sender.counts());
    Ok(Outcome {
        stopped,
        status,
        underruns: run.underruns,
        retransmissions,
        table_steps: run.motors.steps(),
        reading,
    })
}

impl Run<'_> {
    fn execute(
        &mut self,
        command: &Command,
        interpreter: &mut Interpreter,
        can_probe: bool,
    ) -> anyhow::Result<()> {
        match command.action {
            Action::Probe {
                motion,
                towards,
                required,
            } if can_probe => {
                interpreter.report_probe(self.probe(command, &motion, towards, required)?);
                interpreter.set_position(self.planner.position());
                Ok(())
            }
            _ => {
                if let Action::Spindle { .. } | Action::Coolant { .. } = command.action {
                    self.settings[usize::from(matches!(command.action, Action::Coolant { .. }))] =
                        Some(command.action.clone());
                }
                self.plan(command)
            }
        }
    }

    pub fn plan(&mut self, command: &Command) -> anyhow::Result<()> {
        self.program.push(&mut self.planner, command)?;
        self.feed_planned()
    }

    pub fn feed_planned(&mut self) -> anyhow::Result<()> {
        while let Some(segment) = self.planner.pull() {
            self.feed(&segment)?;
        }
        Ok(())
    }

    fn feed(&mut self, segment: &Segment) -> anyhow::Result<()> {
        self.motors.run(segment);
        self.count_underruns();
        Ok(self.sender.feed(segment)?)
    }

    fn count_underruns(&mut self) {
        let now = self.sender.status().starvations;
        self.underruns +=
            u64::from(now.wrapping_sub(std::mem::replace(&mut self.starvations, now)));
    }
}
