//! What every block imports.

pub(crate) use super::fixed::{Fixed, fixed};
pub(crate) use super::register::{Reg, dff_setup};
pub(crate) use super::signal::Signal;
pub(crate) use super::timer::{Scale, expired};
pub(crate) use super::word::{Bits, ToBits, bit_cast, bits, wrapped};
pub(crate) use rust_hdl_core::prelude::{
    Block, Clock, In, Local, Logic, LogicBlock, Out, Synth, Verilog, ast, block, clock, hdl_gen,
    logic, probe,
};
