//! How long a job takes on another machine, known only by a [`Profile`].
//!
//! A [`Predictor`] runs four models side by side. [`Trial`]s are the test programs whose measured
//! times [`fit`] turns into a profile. `docs/prediction.md` gives the formulas.

mod camargo;
mod corner;
mod fit;
mod physical;
mod profile;
mod ramp;
mod range;
mod trial;

pub use fit::{Fit, fit};
pub use profile::{AxisProfile, FittedRange, HERMLE, Profile};
pub use trial::{Trial, TrialKind};

use stepgate_gcode::{Action, Command, Feed, Move};

type Vector = [f64; 3];

fn norm(vector: &Vector) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}

/// Why a profile or a table of times cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// A job's time by each model, in seconds. Dwells are included, and tool changes are not.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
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
}

/// Adds up a job's time, in bounded memory.
#[derive(Debug)]
pub struct Predictor<'a> {
    profile: &'a Profile,
    physical: physical::Model<'a>,
    camargo: camargo::Model,
    range: range::Watch,
    length_over_feed_s: f64,
    block_time_s: f64,
    dwell_s: f64,
}

impl<'a> Predictor<'a> {
    /// Starts at rest.
    pub fn new(profile: &'a Profile) -> Self {
        Self {
            profile,
            physical: physical::Model::new(profile),
            camargo: camargo::Model::default(),
            range: range::Watch::new(profile),
            length_over_feed_s: 0.0,
            block_time_s: 0.0,
            dwell_s: 0.0,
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
                self.dwell_s += seconds;
            }
            Action::Pause(_) | Action::Spindle { .. } | Action::End => self.stop(),
            _ => {}
        }
    }

    /// Comes to rest, and gives the totals.
    pub fn finish(mut self) -> Prediction {
        self.stop();
        Prediction {
            physical_s: self.physical.seconds() + self.dwell_s,
            length_over_feed_s: self.length_over_feed_s + self.dwell_s,
            block_time_s: self.block_time_s + self.dwell_s,
            camargo_s: (self.profile.camargo).then_some(self.camargo.seconds + self.dwell_s),
            warnings: self.range.warnings(),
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
        self.physical.push(motion, length, least_s);
        match motion.feed {
            Feed::Rapid => self.camargo.add_rapid(least_s),
            _ => self.camargo.push(step, length, least_s),
        }
    }
}

#[cfg(test)]
mod tests;
