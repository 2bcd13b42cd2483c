//! Sending a job to the simulated board, with the sender that drives the real one.

use std::io::IsTerminal;
use std::time::Duration;

use stepgate_protocol::{Alarms, Link, LinkError, Status};
use stepgate_sim::Simulator;

use crate::cli::{Progress, human_time};
use crate::machine::{EngineKind, Machine};
use crate::program::{Motors, Program, Reading};
use crate::sender::{SendError, Sender};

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
    reading.warn(program.job());
    Ok(ticks as f64 / machine.design().tick_hz())
}

pub(super) fn send(
    program: &Program,
    machine: &Machine,
    simulator: &mut Simulator,
    engine: EngineKind,
    planned_s: f64,
) -> anyhow::Result<Outcome> {
    let link = Watched {
        simulator,
        progress: Progress::new("Simulating", (planned_s * 1e6) as u64),
        longest_wait: if engine == EngineKind::Model {
            Duration::MAX
        } else {
            Duration::from_micros(500)
        },
    };
    let mut sender = Sender::connect(link, &machine.design(), machine.planner()?.hold_ramp())?;
    sender.start()?;
    // The board's count wraps, so it is followed as the job goes.
    let (mut motors, mut underruns, mut counted) =
        (Motors::default(), 0, sender.status().starvations);
    let mut count = |status: &Status| {
        underruns += u64::from(
            status
                .starvations
                .wrapping_sub(std::mem::replace(&mut counted, status.starvations)),
        );
    };
    let sent = program.segments(&Progress::hidden(), |segment| {
        motors.run(segment);
        count(sender.status());
        Ok(sender.feed(segment)?)
    });
    let finished = sent.and_then(|reading| Ok(sender.finish().map(|()| reading)?));
    count(sender.status());
    let (reading, stopped) = match finished {
        Ok(reading) => (reading, None),
        Err(error) => match error.downcast_ref() {
            Some(SendError::Alarm(alarms)) => {
                underruns += u64::from(alarms.contains(Alarms::UNDERRUN));
                (Reading::default(), Some(error.to_string()))
            }
            _ => return Err(error),
        },
    };
    let (status, (_, retransmissions)) = (sender.status().clone(), sender.counts());
    Ok(Outcome {
        stopped,
        status,
        underruns,
        retransmissions,
        table_steps: motors.steps(),
        reading,
    })
}

/// Moves the progress bar as simulated time passes.
struct Watched<'a> {
    simulator: &'a mut Simulator,
    progress: Progress,
    /// A slow engine takes many seconds over one wait.
    longest_wait: Duration,
}

impl Link for Watched<'_> {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        self.simulator.transfer(out, back)
    }

    fn wait(&mut self, mut duration: Duration) -> Result<(), LinkError> {
        while !duration.is_zero() {
            let part = duration.min(self.longest_wait);
            self.simulator.wait(part)?;
            duration -= part;
            self.progress.set(self.elapsed().as_micros() as u64);
            self.progress
                .note(|| format!("at {}", human_time(self.elapsed().as_secs_f64())));
        }
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        self.simulator.elapsed()
    }
}
