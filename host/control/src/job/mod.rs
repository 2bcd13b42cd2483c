//! Opening a job, reading it, and the check that it passes before it runs.

mod check;
mod file;
mod offsets;
mod outputs;
mod program;
mod schedule;
mod script;
mod statistics;
mod table;
mod template;
mod trail;
mod travel;

pub use check::{Check, Checked};
pub use file::{Job, JobReader, Progress};
pub use program::{Program, Reading};
pub use statistics::{JobStatistics, Overtravel};
pub use template::{RunValues, Template, read_templates_with};
pub(crate) use {
    check::{NO_CAPTURE_COMMAND, NO_PROBE, check_macro},
    offsets::Offsets,
    outputs::OutputCommands,
    schedule::Schedule,
    script::{History, Script, TouchOff},
    table::Motors,
    trail::Trail,
    travel::Travel,
};
