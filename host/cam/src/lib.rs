//! Drawings, pictures, circuit boards and models to G-code.
//!
//! Lengths are millimetres, times are seconds and Y points up. Nothing here opens a file.

// It serves `stepgate cam`, and may change with it.
#![doc(hidden)]

pub mod convert;
pub mod drawing;
pub mod engrave;
mod error;
pub mod fields;
pub mod fill;
pub mod geometry;
pub mod label;
pub mod order;
pub mod pcb;
pub mod picture;
pub mod process;
pub mod setup;
pub mod sla;
pub mod target;
pub mod writer;

pub use error::{Error, Result};
