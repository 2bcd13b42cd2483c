//! Stepper axes.

pub mod axis;
mod follower;
mod pulser;
