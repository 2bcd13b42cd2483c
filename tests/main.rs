//! End-to-end tests of the built program.

pub mod support;

mod bad_input;
mod cam;
mod check;
mod designs;
mod engrave;
mod estimate;
mod formats;
mod gateware;
mod hardware;
mod init;
mod labels;
mod layout;
mod manual;
mod package;
mod pcb;
mod released;
mod scanner;
mod scenarios;
mod serve;
mod sim;
mod sla;
mod sweep;
mod usage;
mod whole_jobs;
mod wiring;
