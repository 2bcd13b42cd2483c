//! A simulated stepgate board and machine, decoded from its pins.
//!
//! An [`engine`] simulates the FPGA. A [`Simulator`] wires it to a [`Rig`], the virtual machine,
//! and is a [`Link`](stepgate_protocol::Link) like the real one. Its [`Report`] holds what the
//! pins showed. This crate never sees the planner, so it is an independent witness.

mod bench;
mod decode;
pub mod engine;
mod faults;
mod measure;
mod picture;
mod problem;
mod record;
mod remote;
mod rig;
mod simulator;

pub use faults::LinkFaults;
pub use measure::{PathError, Peaks, Stretch};
pub use picture::Picture;
pub use problem::{Problem, ProblemKind};
pub use record::Exposure;
pub use remote::{Remote, Snapshot};
pub use rig::{
    Axis, Conveyor, Distortion, HeightMap, HomeSwitch, Lens, Limits, Mirrors, Rig, Surface,
    TouchPlate,
};
pub use simulator::{Report, Simulator};
