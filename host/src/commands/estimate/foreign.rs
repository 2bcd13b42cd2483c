//! `--profile`: a job's time on a machine with another control.

use std::fmt;
use std::path::Path;

use anyhow::{Context, ensure};
use serde::Serialize;
use stepgate_analysis::predict::{HERMLE, Prediction, Predictor, Profile};
use stepgate_gcode::{Config, Reader};

use crate::cli::{Job, Progress, human_time, read_text, warn};

#[derive(Serialize)]
pub(super) struct Report<'a> {
    job: &'a str,
    pub machine: String,
    #[serde(flatten)]
    pub prediction: Prediction,
}

fn load(path: &Path) -> anyhow::Result<Profile> {
    let name = path.display();
    let text = if path == Path::new("hermle") {
        HERMLE.to_owned()
    } else {
        ensure!(
            path.exists(),
            "{name}: no such profile; make one with `stepgate calibrate timing`, or give hermle"
        );
        read_text(path, "a profile")?
    };
    Profile::parse(&text).with_context(|| name.to_string())
}

pub(super) fn predict<'a>(
    job: &'a Job,
    profile: &Path,
    config: Config,
    draws: bool,
) -> anyhow::Result<Report<'a>> {
    let profile = load(profile)?;
    let config = Config {
        laser: profile.laser,
        max_s: None,
        ..config
    };
    let progress = Progress::new("Predicting", job.bytes());
    let mut reader = Reader::new(job.reader_with(&progress), config).named(job.name());
    let mut predictor = Predictor::new(&profile, draws);
    let read = reader.try_for_each(|command| command.map(|command| predictor.push(&command)));
    progress.clear();
    read?;

    let mut prediction = predictor.finish();
    for warning in reader.warnings() {
        warn(format_args!("{}, {warning}", job.name()));
    }
    for warning in &prediction.warnings {
        warn(format_args!("{}: {warning}", job.name()));
    }
    let of_reading = reader.warnings().iter().map(ToString::to_string);
    prediction.warnings.splice(..0, of_reading);
    Ok(Report {
        job: job.name(),
        machine: profile.name,
        prediction,
    })
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let times = &self.prediction;
        writeln!(f, "{} on {}", self.job, self.machine)?;
        writeln!(f, "  {:<23}{:>16}", "time", human_time(times.physical_s))?;
        writeln!(f, "\n  by simpler models")?;
        for (model, seconds) in times.simpler_models() {
            writeln!(f, "  {model:<23}{:>16}", human_time(seconds))?;
        }
        Ok(())
    }
}
