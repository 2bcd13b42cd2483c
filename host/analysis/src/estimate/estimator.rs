//! Plans a job, and follows its segments in closed form.

use serde::Serialize;
use stepgate_gcode::{Action, Command};
use stepgate_machine::Machine;
use stepgate_motion::{Error, Planner};
use stepgate_plot::{Bars, Colour, Figure};

use super::budget::{Breakdown, LineLoss, TimeBudget};
use super::playback::Playback;
use crate::lengths::{Histogram, LengthClass};
use crate::picture::Picture;

/// A job's planned time, and its uses.
#[derive(Serialize)]
pub struct Estimate {
    /// From the first segment's start to the last one's end.
    pub time_s: f64,
    /// What that time is spent on.
    #[serde(flatten)]
    pub breakdown: Breakdown,
    /// The lines that lose the most time, the worst first.
    pub worst_lines: Vec<LineLoss>,
    /// The cutting moves by length.
    pub segment_lengths: Vec<LengthClass>,
    /// Whether the planner has slowdowns to report. Another pass finds their lines.
    #[serde(skip)]
    pub has_slowdowns: bool,
    #[serde(skip)]
    picture: Option<Picture>,
}

impl Estimate {
    /// The picture, if the estimator was asked to draw one.
    pub fn figure(&self, title: &str) -> Option<Figure> {
        let picture = self.picture.as_ref()?;
        let mut uses = Bars::new("Where the time goes", "seconds");
        for (name, seconds, is_lost) in self.breakdown.uses() {
            uses.bar(
                name,
                seconds,
                if is_lost { Colour::RED } else { Colour::BLUE },
            );
        }
        Some(picture.figure(title, self.time_s, uses, &self.segment_lengths))
    }
}

/// Makes an [`Estimate`] from a job's commands, in bounded memory.
pub struct Estimator {
    planner: Planner,
    playback: Playback,
    budget: TimeBudget,
    lengths: Histogram,
    picture: Option<Picture>,
}

impl Estimator {
    /// Starts at rest. If it `draws`, it also gathers a picture.
    pub fn new(machine: &Machine, draws: bool) -> Result<Self, Error> {
        let planner = machine.planner()?;
        Ok(Self {
            playback: Playback::new(machine, &planner.table_info()),
            planner,
            budget: TimeBudget::new(machine),
            lengths: Histogram::default(),
            picture: draws.then(Picture::default),
        })
    }

    /// Takes the job's next command. The last must be its end. An error is this command's.
    pub fn push(&mut self, command: &Command) -> Result<(), Error> {
        if let Action::Move(motion) | Action::Probe { motion, .. } = &command.action {
            self.lengths.add(motion);
        }
        // A line may hold several moves or run many times, so the planner gets serial numbers.
        self.planner.push(&Command {
            line: self.budget.expect(command),
            action: command.action.clone(),
        })?;
        while let Some(segment) = self.planner.pull() {
            self.playback.follow(&segment, |passage, is_last| {
                let programmed = self.budget.enter(&segment, passage, is_last);
                if let Some(picture) = &mut self.picture {
                    picture.add(passage, programmed);
                }
            });
        }
        Ok(())
    }

    /// The totals.
    pub fn finish(mut self) -> Estimate {
        let slowdowns = self.planner.slowdowns();
        self.budget.held_back(&slowdowns);
        self.budget.close();
        Estimate {
            time_s: self.playback.seconds(),
            breakdown: self.budget.breakdown,
            worst_lines: self.budget.worst,
            segment_lengths: self.lengths.classes(),
            has_slowdowns: !slowdowns.is_empty(),
            picture: self.picture,
        }
    }
}
