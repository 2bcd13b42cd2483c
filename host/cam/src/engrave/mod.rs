//! Deep engraving after Fehrenbacher et al.: its layers, its speed and its job.

mod job;
mod pocket;
mod speeds;
#[cfg(test)]
mod tests;

pub use job::{EngravingJob, Finishing, Recipe, Stage};
pub use pocket::{Ablation, Drive};
pub use speeds::{Row, SpeedStudy};
