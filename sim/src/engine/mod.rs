//! The simulated FPGA. Every engine gives the same pin edges on the same clocks.

mod interface;
mod miswired;
mod model;
mod pin_level;
mod transfer;
mod verilator;

pub use interface::{Bus, Change, Detail, Engine, Event};
pub use miswired::miswire;
pub use model::Model;
pub use pin_level::{Circuit, PinLevel, rtl};
pub use transfer::{SpiLevels, Transfer};
pub use verilator::{VerilatorError, verilator, whole_chip};

#[cfg(test)]
mod tests;
