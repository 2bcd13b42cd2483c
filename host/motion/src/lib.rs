//! Machine commands to stepgate segment tables.
//!
//! A [`Planner`] takes [`stepgate_gcode::Command`]s and gives [`stepgate_protocol::Segment`]s, as
//! a stream in bounded memory. `docs/planner.md` follows a move through it. The `stepgate` crate
//! makes one from a machine file.
//!
//! ```
//! # use stepgate_motion::{AxisConfig, Config, Limits, Planner, Start};
//! # let mut design = stepgate_protocol::Design::new(48_000_000);
//! # design.steppers[0] = Some(stepgate_protocol::design::Stepper::with_timing(48));
//! # let mut config = Config::new(design);
//! # config.axes[0] = Some(AxisConfig::new(80.0, Limits::new(100.0, 1000.0)));
//! # let mut planner = Planner::new(&config, &Start::default())?;
//! let mut ticks = 0;
//! for command in stepgate_gcode::interpret("G1 X50 F3000", Default::default())? {
//!     planner.push(&command)?;
//!     while let Some(segment) = planner.pull() {
//!         ticks += u32::from(segment.ticks);
//!     }
//! }
//! // A second at the feed, and a ramp of 50 ms at 1000 mm/s².
//! assert!((f64::from(ticks) / 750e3 - 1.05).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod checker;
mod config;
mod cubic;
mod density;
mod dispatch;
mod error;
mod front;
mod kinematics;
mod lookahead;
mod milestone;
mod omission;
#[doc(hidden)]
pub mod optics;
mod outputs;
mod planner;
mod process;
mod raster;
mod rotary;
mod scanner;
mod shaper;
mod slowdown;
mod source;
mod stepper;
mod unroll;
mod vector;

pub use config::Overrides;
pub use error::Error;
pub use planner::Planner;
pub use shaper::ShaperKind;
pub use slowdown::{Cause, Slowdown};

// These serve the machine file, and may change with it.
#[doc(hidden)]
pub use scanner::BeltPlan;
#[doc(hidden)]
pub use {
    checker::Checker,
    config::{AxisConfig, Config, LaserConfig, Limits, RampShape, SpindleConfig, Start},
    kinematics::Kinematics,
    milestone::{Milestone, SortedProgress},
    omission::Omission,
    raster::RasterConfig,
    rotary::{Surface, Wrap},
    scanner::{ScannerConfig, StageMode},
    shaper::Shaper,
};
