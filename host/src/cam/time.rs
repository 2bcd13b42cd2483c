//! The planner's time for a job, found while the job is being written.
//!
//! Planning costs several times as much as writing, so only samples of a very long job are planned.
//! Each move between two samples counts for its time at its feed, plus what the moves of the sample
//! before it lost on average.

use std::io::{self, BufWriter, Read, Write};

use anyhow::anyhow;
use stepgate_gcode::{Action, Beam, Command, Feed, Move, Position, Reader, Shape};
use stepgate_motion::Planner;

use crate::machine::Machine;

/// This many moves are all planned.
const EXACT_MOVES: u64 = 100_000;
/// A sample, and a gap between samples, goes on to a rapid move for up to this many moves more.
const SAMPLE_MOVES: u64 = 1000;
/// The share of moves that is planned falls so that each e-fold of the job adds about this many.
const MOVES_AN_E_FOLD: u64 = 25_000;

/// How long a job takes, from the first segment's start to the last one's end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlannedTime {
    pub seconds: f64,
    pub is_sampled: bool,
}

/// Runs `write`, passes what it writes on to `out`, and plans that on another thread.
pub(crate) fn timed<T>(
    machine: &Machine,
    out: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> T,
) -> io::Result<(T, anyhow::Result<PlannedTime>)> {
    let (mut job, pipe) = io::pipe()?;
    std::thread::scope(|scope| {
        let planning = scope.spawn(move || {
            let time = plan(machine, &mut job, EXACT_MOVES);
            // The writer must not be left waiting after a refusal.
            io::copy(&mut job, &mut io::sink())?;
            time
        });
        let mut both = BufWriter::with_capacity(1 << 16, Tee(out, pipe));
        let written = write(&mut both);
        let flushed = both.flush();
        drop(both);
        let time = (planning.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        flushed.map(|()| (written, time))
    })
}

struct Tee<'a>(&'a mut dyn Write, io::PipeWriter);

impl Write for Tee<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(bytes)?;
        self.1.write_all(bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A stretch of the job that is planned, and the gap after it.
#[derive(Default)]
struct Sample {
    ticks: u64,
    /// The moves of the stretch and of the gap.
    moves: [u64; 2],
    /// Their time at their feeds, with the stretch's dwells.
    nominal_s: [f64; 2],
}

struct Sampler {
    planner: Planner,
    /// The planner is given a sample's index for a line number. The first holds what does not count.
    samples: Vec<Sample>,
    seen: u64,
    /// Where the planner was left, while a gap lasts.
    parked: Option<Position>,
    /// The count of moves at which the present stretch or gap should end.
    due: u64,
    exact_moves: u64,
}

fn plan(machine: &Machine, job: impl Read, exact_moves: u64) -> anyhow::Result<PlannedTime> {
    let mut sampler = Sampler {
        planner: machine.planner()?,
        samples: vec![Sample::default(), Sample::default()],
        seen: 0,
        parked: None,
        due: exact_moves,
        exact_moves,
    };
    let (mut reader, mut command) = (Reader::new(job, machine.gcode_config()), Command::BLANK);
    while reader.read_into(&mut command)? {
        let line = command.line;
        (sampler.take(&mut command)).map_err(|error| anyhow!("near line {line}: {error}"))?;
    }
    let tick_hz = machine.design().tick_hz();
    let seconds = |sample: &Sample| {
        let planned_s = sample.ticks as f64 / tick_hz;
        let loss_s = (planned_s - sample.nominal_s[0]) / sample.moves[0].max(1) as f64;
        planned_s + sample.nominal_s[1] + loss_s * sample.moves[1] as f64
    };
    Ok(PlannedTime {
        seconds: sampler.samples[1..].iter().map(seconds).sum(),
        is_sampled: sampler.samples.iter().any(|sample| sample.moves[1] > 0),
    })
}

impl Sampler {
    fn take(&mut self, command: &mut Command) -> Result<(), stepgate_motion::Error> {
        if let Action::Move(motion) = &command.action {
            let is_rapid = motion.feed == Feed::Rapid;
            if self.seen >= self.due + if is_rapid { 0 } else { SAMPLE_MOVES } {
                self.switch(motion)?;
            }
            self.seen += 1;
        }
        let (index, in_gap) = (self.samples.len() - 1, self.parked.is_some());
        let sample = &mut self.samples[index];
        match &command.action {
            Action::Move(motion) => {
                sample.moves[usize::from(in_gap)] += 1;
                if let Feed::PerSecond(feed) = motion.feed {
                    sample.nominal_s[usize::from(in_gap)] += motion.length() / feed;
                }
                if in_gap {
                    return Ok(());
                }
            }
            Action::Dwell { seconds, .. } => sample.nominal_s[0] += seconds,
            // It goes on from where the job is, so the planner has to be there.
            Action::Probe { motion, .. } if in_gap => self.switch(motion)?,
            _ => {}
        }
        command.line = (self.samples.len() - 1) as u32;
        self.push(command)
    }

    /// Ends the present stretch or gap before `next`.
    fn switch(&mut self, next: &Move) -> Result<(), stepgate_motion::Error> {
        let Some(parked) = self.parked.take() else {
            if self.samples.len() == 2 {
                // The exact start is too long to stand for the first gap, so a sample follows it.
                self.samples.push(Sample::default());
                self.due = self.seen + SAMPLE_MOVES;
            } else {
                let per_e_fold = MOVES_AN_E_FOLD.min(self.exact_moves);
                self.parked = Some(next.start);
                self.due = self.seen + SAMPLE_MOVES * self.seen / per_e_fold;
            }
            return Ok(());
        };
        self.samples.push(Sample::default());
        self.due = self.seen + SAMPLE_MOVES;
        let mut bridge = *next;
        (bridge.start, bridge.end, bridge.shape) = (parked, next.start, Shape::Line);
        (bridge.feed, bridge.beam) = (Feed::Rapid, Beam::Off);
        self.push(&Command {
            line: 0,
            action: Action::Move(bridge),
        })
    }

    fn push(&mut self, command: &Command) -> Result<(), stepgate_motion::Error> {
        self.planner.push(command)?;
        while let Some(segment) = self.planner.pull() {
            // The wait for a laser at the very start has no line.
            let index = (segment.line as usize).max(usize::from(self.samples.len() == 2));
            self.samples[index].ticks += u64::from(segment.ticks);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_give_nearly_the_time_of_the_whole() {
        // Rows of short marks that grow longer, so that no one sample stands for the job.
        let (mut job, mut random) = (String::from("M4 S500 F6000\n"), fastrand::Rng::with_seed(1));
        for row in 0..600 {
            job += &format!("G0 X0 Y{}\n", f64::from(row) * 0.1);
            for mark in 1..100 {
                let x = f64::from(mark) * (0.1 + f64::from(row) / 600.0);
                job += &format!(
                    "G1 X{x:.3} Y{:.3}\n",
                    f64::from(row) * 0.1 + 0.1 * random.f64()
                );
            }
        }
        job += "G4 P7\nM2\n";
        let machine = Machine::load("diode-laser", &[""; 0]).unwrap();
        let [whole, sampled] =
            [u64::MAX / 2, 10_000].map(|exact| plan(&machine, job.as_bytes(), exact).unwrap());
        assert!(sampled.is_sampled && !whole.is_sampled);
        approx::assert_relative_eq!(sampled.seconds, whole.seconds, max_relative = 0.02);
    }
}
