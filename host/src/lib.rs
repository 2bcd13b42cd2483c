//! An open motion controller for laser and CNC machines.
//!
//! This crate is the `stepgate` program, and what a test of your own machine needs: the
//! [`machine`] file, which makes a planner and a simulator, and the [`sender`] between the two.
//!
//! ```
//! use stepgate::machine::{EngineKind, Machine};
//! use stepgate::sender::Sender;
//!
//! let machine = Machine::load("diode-laser", &["simulation.lost_frames=0.1"])?;
//! let mut planner = machine.planner()?;
//! let mut simulator = machine.simulator(EngineKind::Model)?;
//! let mut sender = Sender::connect(&mut simulator, &machine.design(), planner.hold_ramp())?;
//! sender.start()?;
//! for command in stepgate_gcode::interpret("M3 S500 G1 X30 Y40 F3000", machine.gcode_config())? {
//!     planner.push(&command)?;
//!     while let Some(segment) = planner.pull() {
//!         sender.feed(&segment)?;
//!     }
//! }
//! sender.finish()?;
//!
//! let pins = simulator.finish()?;
//! assert_eq!(pins.end.steps[..2], [2400, 3200]);
//! assert!((pins.end.marked_mm - 50.0).abs() < 0.02);
//! assert!(pins.problems.is_empty());
//! # Ok::<(), anyhow::Error>(())
//! ```

mod cam;
#[doc(hidden)]
pub mod cli;
mod commands;
mod grbl;
#[doc(hidden)]
pub mod hardware;
mod import;
mod seats;
mod warning;
mod web;

pub use commands::main;
#[doc(inline)]
pub use stepgate_control::sender;
#[doc(inline)]
pub use stepgate_machine as machine;
