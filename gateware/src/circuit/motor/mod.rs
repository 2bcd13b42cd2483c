//! Stepper axes.

pub mod axis;
mod following_error;
mod step_generator;
