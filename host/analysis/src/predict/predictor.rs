//! The four models side by side.

use stepgate_gcode::{Action, Command, Feed, Move};
use stepgate_plot::{Bars, Colour, Figure};

use super::profile::Profile;
use super::vector::Vector;
use super::{camargo, physical, range};
use crate::lengths::Histogram;
use crate::picture::Picture;

/// A job's time by each model, in seconds. Dwells are included, and tool changes are not.
#[derive(serde::Serialize)]
pub struct Prediction {
    /// With block time, acceleration, jerk and corners.
    #[serde(rename = "time_s")]
    pub physical_s: f64,
    /// As CAM programs do.
    pub length_over_feed_s: f64,
    /// Length over feed, but no line faster than the block time.
    pub block_time_s: f64,
    /// Camargo's formulas, if the profile is of the machine that he measured.
    pub camargo_s: Option<f64>,
    /// Where the job is outside what the models were fitted to.
    pub warnings: Vec<String>,
    #[serde(skip)]
    lengths: Histogram,
    #[serde(skip)]
    picture: Option<Picture>,
}

impl Prediction {
    /// The name and the time of each model but the physical one.
    pub fn simpler_models(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let camargo = self.camargo_s.map(|time| ("Camargo's formulas", time));
        [
            ("length over feed", self.length_over_feed_s),
            ("block time", self.block_time_s),
        ]
        .into_iter()
        .chain(camargo)
    }

    /// The picture of the physical model's run, if the predictor was asked to draw one.
    pub fn figure(&self, title: &str) -> Option<Figure> {
        let picture = self.picture.as_ref()?;
        let mut models = Bars::new("The time by each model", "seconds");
        models.bar("physical", self.physical_s, Colour::BLUE);
        for (name, seconds) in self.simpler_models() {
            models.bar(name, seconds, Colour::GREY);
        }
        Some(picture.figure(title, self.physical_s, models, &self.lengths.classes()))
    }
}

/// Adds up a job's time, in bounded memory.
pub struct Predictor<'a> {
    profile: &'a Profile,
    physical: physical::Model<'a>,
    camargo: camargo::Model,
    range: range::Watch,
    length_over_feed_s: f64,
    block_time_s: f64,
    dwell_s: f64,
    lengths: Histogram,
}

impl<'a> Predictor<'a> {
    /// Starts at rest. If it `draws`, it also gathers a picture.
    pub fn new(profile: &'a Profile, draws: bool) -> Self {
        Self {
            profile,
            physical: physical::Model::new(profile, draws),
            camargo: camargo::Model::new(profile.block_time),
            range: range::Watch::new(profile),
            length_over_feed_s: 0.0,
            block_time_s: 0.0,
            dwell_s: 0.0,
            lengths: Histogram::default(),
        }
    }

    /// Takes the job's next command.
    pub fn push(&mut self, command: &Command) {
        match &command.action {
            Action::Move(motion) | Action::Probe { motion, .. } => {
                self.travel(motion, command.line)
            }
            Action::Dwell { seconds, .. } => {
                self.stop();
                self.physical.wait(*seconds);
                self.dwell_s += seconds;
            }
            Action::Pause(_) | Action::Wait(_) | Action::Spindle { .. } | Action::End => {
                self.stop()
            }
            _ => {}
        }
    }

    /// Comes to rest, and gives the totals.
    pub fn finish(mut self) -> Prediction {
        self.stop();
        Prediction {
            physical_s: self.physical.seconds(),
            length_over_feed_s: self.length_over_feed_s + self.dwell_s,
            block_time_s: self.block_time_s + self.dwell_s,
            camargo_s: (self.profile.camargo).then_some(self.camargo.seconds + self.dwell_s),
            warnings: self.range.warnings(),
            lengths: self.lengths,
            picture: self.physical.into_picture(),
        }
    }

    fn stop(&mut self) {
        self.physical.stop();
        self.camargo.stop();
    }

    fn travel(&mut self, motion: &Move, line: u32) {
        let length = motion.length();
        let step: Vector = std::array::from_fn(|axis| motion.end[axis] - motion.start[axis]);
        let programmed_s = match motion.feed {
            Feed::Rapid => self.profile.fastest_seconds(&step),
            Feed::PerSecond(feed) if length == 0.0 => motion.rotary_length() / feed,
            Feed::PerSecond(feed) => length / feed,
            Feed::Duration(seconds) => seconds,
        };
        let least_s = programmed_s.max(self.profile.block_time);
        self.length_over_feed_s += programmed_s;
        self.block_time_s += least_s;
        self.range.see(motion, length, programmed_s, line);
        self.lengths.add(motion);
        self.physical.push(motion, length, programmed_s);
        match motion.feed {
            Feed::Rapid => self.camargo.add_rapid(least_s),
            _ => self.camargo.push(step, length, programmed_s),
        }
    }
}
