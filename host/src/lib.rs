//! An open motion controller for laser and CNC machines.

#[doc(hidden)]
pub mod cli;
mod commands;

pub use commands::main;
