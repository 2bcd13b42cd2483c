//! A simulated stepgate board and machine, decoded from its pins.
//!
//! A [`Simulator`] is the FPGA wired to a virtual machine, and a [`Link`](stepgate_protocol::Link)
//! like the real one. Its [`Report`] holds what the pins showed. This crate never sees the planner,
//! so it is an independent witness.
//!
//! The `stepgate` crate makes one from a machine file, and its front page runs a whole job on it.
//! A [`Remote`] works the machine's switches meanwhile:
//!
//! ```
//! use std::time::Duration;
//! use stepgate_protocol::{Design, Interlock, Link, Status};
//! # use stepgate_sim::engine::{Detail, Model};
//!
//! let mut design = Design::new(48_000_000);
//! design.interlocks.push(Interlock::Door);
//! # let engine = Box::new(Model::new(&design, Detail::Words));
//! # let mut simulator = stepgate_sim::Simulator::new(engine, stepgate_sim::Rig::new(design.clone()));
//! simulator.remote().interlock(Interlock::Door, true);
//! simulator.wait(Duration::from_millis(1))?;
//!
//! let mut answer = [0; Status::MAX_BYTES];
//! simulator.transfer(&[0; Status::MAX_BYTES], &mut answer)?;
//! assert!(Status::decode(&design, design.hash(), &answer)?.alarms.any());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bench;
mod decode;
#[doc(hidden)]
pub mod engine;
mod faults;
mod harm;
mod measure;
mod onlooker;
mod picture;
mod problem;
mod record;
mod remote;
mod rig;
mod simulator;

pub use measure::{PathError, Peaks};
pub use problem::{Problem, ProblemKind};
pub use remote::{Remote, Snapshot};
pub use simulator::{Report, Simulator};

// These serve the machine file and `stepgate sim`, and may change with them.
#[doc(hidden)]
pub use {
    faults::LinkFaults,
    measure::{Marking, Stretch},
    picture::Picture,
    record::{Exposure, VcdOptions},
    rig::{
        Axis, Conveyor, Distortion, HeightMap, HomeSwitch, Lens, Limits, Mirrors, Rig, Rotaries,
        Spindle, Surface, TouchPlate,
    },
};
