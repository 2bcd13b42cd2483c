//! A simulated stepgate board and machine, decoded from its pins.

pub mod engine;
