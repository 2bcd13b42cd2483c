//! Stereolithography: an STL model to layers, exposures and a job. See `docs/sla.md`.
//!
//! [`Model::read`] takes the file, and [`Model::build`] slices it and writes the job one layer at
//! a time, so that memory does not grow with the number of layers.

mod build;
mod folder;
mod job;
mod mask;
mod mitre;
mod model;
mod preview;
mod recipe;
mod report;
pub(crate) mod rings;
mod scan;
mod settings;
mod slice;
pub(crate) mod spiral;
mod stl;
mod support;
#[cfg(test)]
mod tests;
mod warnings;

pub use build::Layer;
pub use folder::MaskFolder;
pub use mask::Mask;
pub use model::{Model, Turn};
pub use preview::Preview;
pub use recipe::{CycleChoice, Recipe};
pub use report::{BuildTime, Report};
pub use settings::{Cycle, Exposure, Fill, Platform, Projector, Resin, Scanner, Settings, Variant};
pub use support::Island;
