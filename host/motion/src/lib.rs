//! Machine commands to stepgate segment tables.
//!
//! A [`Planner`] takes [`stepgate_gcode::Command`]s and gives [`stepgate_protocol::Segment`]s, as
//! a stream in bounded memory. `docs/planner.md` follows a move through it.

mod config;
mod error;
mod lookahead;
pub mod optics;
mod outputs;
mod planner;
pub mod predict;
mod raster;
mod scanner;
mod slowdown;
mod stepper;
mod vector;

pub use config::{
    AxisConfig, Config, Kinematics, LaserConfig, Limits, Overrides, RampShape, Shaper, ShaperKind,
    SpindleConfig, Start,
};
pub use error::Error;
pub use planner::Planner;
pub use raster::RasterConfig;
pub use scanner::{ScannerConfig, StageMode};
pub use slowdown::{Cause, Slowdown};
