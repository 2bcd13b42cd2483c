//! Plans a job, and follows its segments in closed form.

use std::collections::VecDeque;

use serde::Serialize;
use stepgate_gcode::{Action, Command};
use stepgate_machine::Machine;
use stepgate_motion::{Error, Omission, Planner, Start};
use stepgate_plot::{Bars, Colour, Figure};

use super::budget::{Breakdown, LineLoss, TimeBudget};
use super::playback::Playback;
use crate::lengths::{Histogram, LengthClass};
use crate::picture::{Passage, Picture, Programmed};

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

/// A planner that costs by the move and not by the machine's second. Its table must not be run.
pub fn abridged_planner(machine: &Machine) -> Result<Planner, Error> {
    let mut config = machine.job_config(None);
    config.abridged = true;
    let mut planner = Planner::new(&config, &Start::default())?;
    planner.begin_part();
    Ok(planner)
}

/// Makes an [`Estimate`] from a job's commands, in bounded memory.
pub struct Estimator {
    planner: Planner,
    playback: Playback,
    /// A table that is geared to a conveyor plays this many times slower than it is planned.
    gearing: f64,
    budget: TimeBudget,
    lengths: Histogram,
    /// Omissions that are booked, and wait for the table to reach their move.
    omissions: VecDeque<(Omission, Option<Programmed>)>,
    /// The last move or wait that the table runs too fast.
    hastened: Option<u32>,
    picture: Option<Picture>,
}

impl Estimator {
    /// Starts at rest. If it `draws`, it also gathers a picture.
    pub fn new(machine: &Machine, draws: bool) -> Result<Self, Error> {
        let planner = abridged_planner(machine)?;
        let belt = machine
            .job_config(None)
            .scanner
            .and_then(|scanner| scanner.belt);
        let gearing = belt.map_or(1.0, |plan| plan.gearing);
        Ok(Self {
            playback: Playback::new(machine, &planner.table_info(), gearing),
            gearing,
            planner,
            budget: TimeBudget::new(machine),
            lengths: Histogram::default(),
            omissions: VecDeque::new(),
            hastened: None,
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
            self.skip_up_to(segment.line);
            self.playback.follow(&segment, |passage, is_last| {
                let programmed = self.budget.enter(&segment, passage, is_last);
                let Some(picture) = &mut self.picture else {
                    return;
                };
                let hastened = programmed.filter(|_| self.hastened >= Some(segment.line));
                let most = hastened.map_or(f64::MAX, |programmed| programmed.feed);
                let speeds = passage.speeds.map(|speed| speed.min(most));
                picture.add(&Passage { speeds, ..*passage }, programmed);
            });
        }
        Ok(())
    }

    /// Books the planner's new omissions, and lets those up to the serial number `reached` pass.
    fn skip_up_to(&mut self, reached: u32) {
        for mut omission in self.planner.take_omissions() {
            omission.seconds *= self.gearing;
            omission.speed /= self.gearing;
            let programmed = self.budget.enter_omitted(&omission);
            self.omissions.push_back((omission, programmed));
        }
        let is_due = |(omission, _): &mut (Omission, _)| omission.line <= reached;
        while let Some((omission, programmed)) = self.omissions.pop_front_if(is_due) {
            let passage = self.playback.skip(omission.seconds, omission.speed);
            self.hastened = Some(omission.line);
            if let Some(picture) = self.picture.as_mut().filter(|_| omission.seconds > 0.0) {
                picture.add(&passage, programmed);
            }
        }
    }

    /// The totals.
    pub fn finish(mut self) -> Estimate {
        self.skip_up_to(u32::MAX);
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
