//! From measured times to a profile.

use anyhow::bail;

use super::profile::{FittedRange, Profile};
use super::trial::{Trial, TrialKind};
use super::vector::norm;

/// Errors below this count by their square, and larger ones only in proportion, so that one run
/// that was timed wrongly cannot spoil the rest.
const SMALL_ERROR: f64 = 0.02;
/// The pull towards a typical machine, which settles the figures that no trial depends on.
const PULL: f64 = 2e-5;
const RESTARTS: usize = 3;
const STEPS: usize = 500;

/// The outcome of [`fit()`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The machine. Its rapids are at the trials' feed, which says nothing about them.
    pub profile: Profile,
    /// What the measurements leave open.
    pub warnings: Vec<String>,
}

/// Finds the profile whose physical model best gives the times of the trials that have one.
pub fn fit(trials: &[Trial]) -> anyhow::Result<Fit> {
    let measured: Vec<_> = trials
        .iter()
        .filter_map(|trial| Some((trial, trial.measured_s?)))
        .collect();
    for kind in [TrialKind::Straight, TrialKind::Reversal] {
        if !measured.iter().any(|(trial, _)| trial.kind() == kind) {
            let kind = format!("{kind:?}").to_lowercase();
            bail!("no {kind} program has a time; run one, and fill in measured_s");
        }
    }
    let lengths = || {
        measured
            .iter()
            .flat_map(|(trial, _)| trial.steps.iter().map(norm))
    };
    let range = FittedRange {
        shortest: rounded(lengths().fold(f64::INFINITY, f64::min)),
        longest: rounded(lengths().fold(0.0, f64::max)),
        max_feed: measured
            .iter()
            .map(|(trial, _)| trial.feed / 60.0)
            .fold(0.0, f64::max),
    };
    let mut typical = Profile::typical(range.max_feed);
    typical.fitted = Some(range);
    // The quickest line bounds the block time, and starts the search where it has a slope.
    let per_line = measured
        .iter()
        .map(|(trial, seconds)| seconds / f64::from(trial.lines));
    typical.block_time = per_line.fold(f64::INFINITY, f64::min);

    // A point of the search is the logarithm of each figure's ratio to the typical one.
    let profile_at = |point: &[f64]| {
        let mut profile = typical.clone();
        for ((_, value), factor) in profile.adjustable().zip(point) {
            *value *= factor.clamp(-9.0, 9.0).exp();
        }
        profile
    };
    let loss = |point: &[f64]| {
        let profile = profile_at(point);
        let errors = measured
            .iter()
            .map(|(trial, seconds)| (trial.predicted_s(&profile) / seconds).ln());
        let misfit: f64 = errors.map(|error| error.hypot(SMALL_ERROR)).sum();
        misfit / measured.len() as f64 + PULL * point.iter().map(|x| x * x).sum::<f64>()
    };
    let mut best = vec![0.0; typical.clone().adjustable().count()];
    for restart in 0..RESTARTS {
        best = nelder_mead(&loss, best, if restart % 2 == 0 { -1.0 } else { 1.0 });
    }
    let mut profile = profile_at(&best);
    profile
        .adjustable()
        .for_each(|(_, value)| *value = rounded(*value));

    let mut warnings = Vec::new();
    for (axis, letter) in "XYZ".chars().enumerate() {
        for (kind, name) in [
            (TrialKind::Corner, "corner"),
            (TrialKind::Reversal, "reversal"),
        ] {
            let tests = |trial: &Trial| {
                trial.kind() == kind && trial.steps[0][axis] != trial.steps[1][axis]
            };
            if !measured.iter().any(|(trial, _)| tests(trial)) {
                warnings.push(format!(
                    "no {name} program of {letter} has a time, so its limits are a guess"
                ));
            }
        }
    }
    Ok(Fit { profile, warnings })
}

/// To three significant digits, which is more than a stopwatch gives.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// The downhill simplex of Nelder and Mead (1965), from a simplex with sides of `size`.
fn nelder_mead(loss: &impl Fn(&[f64]) -> f64, start: Vec<f64>, size: f64) -> Vec<f64> {
    let count = start.len();
    let scored = |point: Vec<f64>| (loss(&point), point);
    let mut simplex: Vec<_> = (0..=count)
        .map(|corner| {
            scored(
                (0..count)
                    .map(|i| start[i] + size * f64::from(i == corner))
                    .collect(),
            )
        })
        .collect();
    let towards = |from: &[f64], to: &[f64], share: f64| {
        scored(
            from.iter()
                .zip(to)
                .map(|(from, to)| from + share * (to - from))
                .collect(),
        )
    };
    for _ in 0..STEPS {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean = |i: usize| {
            simplex[..count]
                .iter()
                .map(|(_, point)| point[i])
                .sum::<f64>()
                / count as f64
        };
        let centre: Vec<_> = (0..count).map(mean).collect();
        let (worst_loss, worst) = &simplex[count];
        let mut next = towards(&centre, worst, -1.0);
        if next.0 < simplex[0].0 {
            let further = towards(&centre, worst, -2.0);
            next = if further.0 < next.0 { further } else { next };
        } else if next.0 >= simplex[count - 1].0 {
            next = towards(&centre, worst, 0.5);
        }
        if next.0 < *worst_loss {
            simplex[count] = next;
        } else {
            simplex = simplex
                .iter()
                .map(|(_, point)| towards(&simplex[0].1, point, 0.5))
                .collect();
        }
    }
    let best = simplex.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or(start, |(_, point)| point)
}
