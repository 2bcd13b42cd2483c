//! The laser's outputs.

pub mod head;
mod pixels;
mod port;
mod power;
mod pulses;
