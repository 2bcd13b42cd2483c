//! End-to-end tests of the built program.

pub mod support;

mod gateware;
mod hardware;
mod pcb;
mod scanner;
mod sla;
mod bad_input;
mod formats;
mod init;
mod sim;
mod usage;
mod whole_jobs;
