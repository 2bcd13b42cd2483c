//! How long a job takes on a stepgate machine, and where the time goes.

mod budget;
mod estimator;
mod playback;

pub use budget::{Breakdown, LineLoss};
pub use estimator::{Estimate, Estimator};
