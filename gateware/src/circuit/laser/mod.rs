//! The laser's outputs.

mod clock;
pub mod door;
mod first_pulse;
pub mod head;
mod pixels;
mod port;
mod power;
mod pulses;
mod source;
mod width;
