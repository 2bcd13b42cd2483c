//! The stepgate FPGA design, its generator and its synthesis.
//!
//! [`core_verilog`] gives the portable core for a simulator or a flow of your own, and [`Core`] is
//! the same circuit in Rust.
//!
//! ```
//! use stepgate_gateware::{Core, core_verilog};
//! use stepgate_protocol::design::Laser;
//! use stepgate_protocol::{Design, Pin};
//!
//! let mut design = Design::new(48_000_000);
//! design.laser = Some(Laser::default());
//! assert!(core_verilog(&design).contains("module top("));
//!
//! let mut core = Core::new(&design);
//! (0..100).for_each(|_| core.clock());
//! assert_eq!(core.outputs() >> Pin::LaserGate.bit() & 1, 0);
//! ```

mod board;
mod circuit;
mod family;
mod flow;
mod modules;
mod signal;
mod wiring;

pub use circuit::{Core, core_verilog};

// Boards, wiring and synthesis serve `stepgate gateware`, and may change with it.
#[doc(hidden)]
pub use {
    board::{Board, BoardError},
    flow::{BuildError, Figures, Project, SETTLING_CLOCKS, Stage, export_core},
    modules::UserModules,
    wiring::{Connection, PinSettings, Wiring, WiringError},
};
