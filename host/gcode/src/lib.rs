//! G-code text to machine commands.

mod command;

pub use command::*;
