//! The temperature of a plate under a moving beam.
//!
//! The plate is a grid of finite volumes that conduct heat and lose it to the air on both faces.
//! It gives the bulk temperature that a thermocouple reads and that bends a part, not the flash
//! under a single pulse.

mod conduction;
mod experiment;
mod material;
mod plate;
mod results;
mod simulation;
#[cfg(test)]
mod tests;

pub use experiment::{Experiment, Source, marked_area};
pub use kurbo::{Point, Rect, Size};
pub use material::Material;
pub use results::{Heated, Summary, comparison};
pub use simulation::Temperatures;
