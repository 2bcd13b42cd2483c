//! The part of stepgate that drives a board. The `stepgate` crate re-exports what is stable here.

#[doc(hidden)]
pub mod controller;
#[doc(hidden)]
pub mod job;
pub mod sender;
#[doc(hidden)]
pub mod simulation;
