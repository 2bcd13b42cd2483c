//! Input shapers: a motion becomes a weighted mean of delayed copies of itself.

use std::f64::consts::{PI, SQRT_2};

use serde::{Deserialize, Serialize};

/// The vibration that the EI shaper leaves at its own frequency, to be wider around it.
const EI_RESIDUAL: f64 = 0.05;

/// An input shaper, which cancels the ringing of one resonance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shaper {
    /// Its impulses.
    pub kind: ShaperKind,
    /// The resonance's natural frequency.
    pub frequency: f64,
    /// Its damping ratio.
    pub damping: f64,
}

/// The kinds of input shaper, from the shortest to the most forgiving of a wrong frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShaperKind {
    /// Zero vibration: two impulses over half a period.
    Zv,
    /// Modified ZV: three impulses over three quarters of a period.
    Mzv,
    /// Extra-insensitive: three impulses over a whole period.
    Ei,
}

/// The delays and the weights of a shaper's impulses. The weights add up to 1, and the mean delay
/// is zero, so that axes with different shapers stay in step at a steady speed.
pub(crate) fn impulses(shaper: Option<Shaper>) -> Vec<(f64, f64)> {
    let Some(shaper) = shaper else {
        return vec![(0.0, 1.0)];
    };
    let undamped = (1.0 - shaper.damping * shaper.damping).sqrt();
    let period = 1.0 / (shaper.frequency * undamped);
    let (spacing, weights): (f64, &[f64]) = match shaper.kind {
        ShaperKind::Zv => (0.5, &[1.0, 1.0]),
        ShaperKind::Mzv => (0.375, &[1.0, SQRT_2, 1.0]),
        ShaperKind::Ei => (
            0.5,
            &[
                1.0 + EI_RESIDUAL,
                2.0 - 2.0 * EI_RESIDUAL,
                1.0 + EI_RESIDUAL,
            ],
        ),
    };
    // A later impulse meets a ringing that has decayed, so it is weaker by as much.
    let decay = (-2.0 * PI * spacing * shaper.damping / undamped).exp();
    let decayed = (0..).zip(weights).map(|(index, weight)| {
        (
            f64::from(index) * spacing * period,
            weight * decay.powi(index),
        )
    });
    let sum: f64 = decayed.clone().map(|tap| tap.1).sum();
    let mean: f64 = decayed.clone().map(|tap| tap.0 * tap.1 / sum).sum();
    decayed
        .map(|(delay, weight)| (delay - mean, weight / sum))
        .collect()
}

/// How far these impulses move an axis from its path, for each unit of acceleration.
pub(crate) fn pull(impulses: &[(f64, f64)]) -> f64 {
    impulses
        .iter()
        .map(|(delay, weight)| delay * delay * weight / 2.0)
        .sum()
}
