//! The stepgate FPGA design, its generator and its synthesis.

mod board;
mod flow;
mod wiring;

pub use board::{Board, BoardError, Family};
pub use flow::{BuildError, Figures, Project, Stage};
pub use wiring::{Connection, PinSettings, Wiring, WiringError};

mod circuit;

pub use circuit::{Core, core_verilog};
