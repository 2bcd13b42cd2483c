//! How long a job takes on a stepgate machine, and where the time goes.

mod budget;
mod estimator;
mod playback;
#[cfg(test)]
mod tests;

pub use budget::{Breakdown, LineLoss};
pub use estimator::{Estimate, Estimator, abridged_planner};
