//! Drawings, pictures, circuit boards and models to G-code.
//!
//! Lengths are millimetres, times are seconds and Y points up. Nothing here opens a file.

mod error;
pub mod fill;
pub mod geometry;
pub mod order;
pub mod writer;

pub use error::{Error, Result};
