//! Rasters: many short moves in one line become one move with a run of pixels, which the gateware
//! clocks out by position.

mod clock;
mod config;
mod feeder;
mod finder;
mod grid;
mod row;
mod run;

pub(crate) use clock::{PixelClock, RunTag};
pub use config::RasterConfig;
pub(crate) use feeder::Feeder;
pub(crate) use finder::{Finder, Found};
pub(crate) use run::{MOST_PIXELS_A_TICK, PixelRun};

#[cfg(test)]
pub(crate) mod tests;
