//! Mirrors, and the serial buses that carry their positions.

pub mod dac;
pub mod lag;
pub mod mirror;
pub mod xy2;
