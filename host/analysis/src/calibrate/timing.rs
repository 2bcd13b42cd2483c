//! Another machine's timing profile, from the measured times of the test programs.

use anyhow::{Context, Result};
use serde::Serialize;

use crate::predict::{Fit, Profile, Trial, fit};

/// A run that the fit misses by more than this is worth repeating.
const DOUBTFUL: f64 = 0.2;

/// A timing profile, and how well it fits.
#[derive(Serialize)]
pub struct TimingCalibration {
    /// The profile's file.
    #[serde(skip)]
    pub text: String,
    /// The mean size of the runs' errors.
    pub mean_error: f64,
    /// The test programs that were timed.
    pub runs: Vec<Run>,
    /// What the measurements leave open, and which of them are doubtful.
    pub warnings: Vec<String>,
}

/// One timed test program.
#[derive(Serialize)]
pub struct Run {
    /// The name of its file.
    pub program: String,
    /// How long the machine took.
    pub measured_s: f64,
    /// How long the profile says.
    pub predicted_s: f64,
    /// The difference, as a share of the measured time.
    pub error: f64,
}

impl TimingCalibration {
    /// Fits a CSV `table` of times. The profile gets this `name`, and the speed of `rapid` moves.
    pub fn fit(table: &str, name: &str, rapid: Option<f64>) -> Result<Self> {
        let trials = Trial::from_table(table)?;
        let Fit {
            mut profile,
            mut warnings,
        } = fit(&trials)?;
        let run = |trial: &Trial| {
            let (measured_s, predicted_s) = (trial.measured_s?, trial.predicted_s(&profile));
            Some(Run {
                program: trial.name.clone(),
                measured_s,
                predicted_s,
                error: predicted_s / measured_s - 1.0,
            })
        };
        let runs: Vec<_> = trials.iter().filter_map(run).collect();
        for run in runs.iter().filter(|run| run.error.abs() > DOUBTFUL) {
            let (percent, program) = (run.error * 100.0, &run.program);
            warnings.push(format!(
                "the fit is {percent:+.0} % off on {program}; time it again"
            ));
        }
        profile.name = name.to_owned();
        for axis in [&mut profile.x, &mut profile.y, &mut profile.z] {
            axis.max_velocity = rapid.unwrap_or(axis.max_velocity);
        }
        // A profile that `estimate` would refuse must not be written.
        let text = profile.to_toml();
        Profile::parse(&text).context("these times and --rapid give no usable profile")?;
        Ok(Self {
            text,
            mean_error: runs.iter().map(|run| run.error.abs()).sum::<f64>() / runs.len() as f64,
            runs,
            warnings,
        })
    }
}
