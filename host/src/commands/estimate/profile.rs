//! `estimate --profile`: the time on another machine.

use std::fmt;

use anyhow::Context;
use serde::Serialize;
use stepgate_gcode::{Config, Reader};
use stepgate_motion::predict::{HERMLE, Prediction, Predictor, Profile};

use crate::cli::{Job, Progress, human_time, warn};

#[derive(Serialize)]
pub(super) struct Report<'a> {
    job: &'a str,
    profile: String,
    #[serde(flatten)]
    prediction: Prediction,
}

pub(super) fn predict<'a>(
    name: &str,
    job: &'a Job,
    config: Config,
    progress: &Progress,
) -> anyhow::Result<Report<'a>> {
    let text = match name {
        "hermle" => HERMLE.to_owned(),
        path => std::fs::read_to_string(path).with_context(|| {
            format!("cannot read the profile {path} (the built-in one is hermle)")
        })?,
    };
    let profile = Profile::parse(&text).with_context(|| name.to_owned())?;
    let mut predictor = Predictor::new(&profile);
    let mut reader = Reader::new(job.reader_with(progress), config).named(job.name());
    let read = reader.try_for_each(|command| command.map(|command| predictor.push(&command)));
    progress.clear();
    read?;
    let mut prediction = predictor.finish();
    prediction
        .warnings
        .splice(..0, reader.warnings().iter().map(ToString::to_string));
    for warning in &prediction.warnings {
        warn(format_args!("{}, {warning}", job.name()));
    }
    Ok(Report {
        job: job.name(),
        profile: profile.name.clone(),
        prediction,
    })
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prediction = &self.prediction;
        writeln!(f, "{} on {}", self.job, self.profile)?;
        writeln!(
            f,
            "  {:<20}{:>16}\n\n  by simpler models",
            "time",
            human_time(prediction.physical_s)
        )?;
        let models = [
            ("length over feed", Some(prediction.length_over_feed_s)),
            ("block time", Some(prediction.block_time_s)),
            ("Camargo (2017)", prediction.camargo_s),
        ];
        let mut known = models
            .into_iter()
            .filter_map(|(name, seconds)| Some((name, seconds?)));
        known.try_for_each(|(name, seconds)| writeln!(f, "  {name:<20}{:>16}", human_time(seconds)))
    }
}
