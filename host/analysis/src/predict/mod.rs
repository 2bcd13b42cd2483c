//! How long a job takes on another machine, known only by a [`Profile`].
//!
//! A [`Predictor`] runs four models side by side. [`Trial`]s are the test programs whose measured
//! times [`fit()`] turns into a profile. `docs/prediction.md` gives the formulas.

mod camargo;
mod corner;
mod fit;
mod physical;
mod predictor;
mod profile;
mod ramp;
mod range;
#[cfg(test)]
mod tests;
mod trace;
mod trial;
mod vector;

pub use fit::{Fit, fit};
pub use predictor::{Prediction, Predictor};
pub use profile::{AxisProfile, FittedRange, HERMLE, Profile};
pub use trial::{Trial, TrialKind};
