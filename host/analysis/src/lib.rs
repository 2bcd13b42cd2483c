//! What a job will do before it runs, and what measurements say about a machine.
//!
//! | Module | Answers |
//! |---|---|
//! | [`estimate`] | How long a job takes on a stepgate machine, and where the time goes |
//! | [`predict`] | How long it takes under another control |
//! | [`heidenhain`] | What a plain Heidenhain program is in G-code, so that it can be timed |
//! | [`heat`] | How warm a plate gets under a laser job |
//! | [`calibrate`] | Which field correction or timing profile fits some measurements |
//!
//! Nothing here opens a file or prints. Lengths are millimetres and times are seconds.

// It serves the `stepgate` program, and may change with it.
#![doc(hidden)]

pub mod calibrate;
mod duration;
pub mod estimate;
pub mod heat;
pub mod heidenhain;
mod lengths;
mod picture;
pub mod predict;

pub use duration::human_time;
pub use lengths::LengthClass;
