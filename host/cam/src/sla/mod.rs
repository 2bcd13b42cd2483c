//! Stereolithography: an STL model to layers, exposures and a job. See `docs/sla.md`.
//!
//! [`Model::read`] takes the file, and [`Model::build`] slices it and writes the job one layer at
//! a time, so that memory does not grow with the number of layers.

mod build;
mod mask;
mod mitre;
mod model;
pub(crate) mod rings;
mod scan;
mod settings;
mod slice;
pub(crate) mod spiral;
mod stl;
mod support;
#[cfg(test)]
mod tests;

pub use build::{BuildTime, Layer, Report};
pub use mask::Mask;
pub use model::Model;
pub use settings::{Cycle, Exposure, Fill, Projector, Resin, Scanner, Settings, Variant};
pub use support::Island;
