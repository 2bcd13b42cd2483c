//! End-to-end tests of the built program.

pub mod support;

mod gateware;
mod hardware;
mod scanner;
mod pcb;
mod sla;
mod usage;
