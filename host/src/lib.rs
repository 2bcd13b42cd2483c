//! An open motion controller for laser and CNC machines.

#[doc(hidden)]
pub mod cli;
mod commands;
pub mod hardware;
pub mod machine;
mod program;
pub mod sender;
pub mod survey;

pub use commands::main;
