//! The speed along the curve.
//!
//! A backward pass gives each piece the highest speed at which it may be entered, so that the
//! machine can always stop by the end of what is known. A forward pass then goes as fast as it
//! can, over the pieces whose bounds no later move can raise.

mod climb;
mod course;
mod extent;
mod linear;
mod phase;
mod piece;
mod planner;
mod ramp;
mod smooth;
mod trace;
mod trial;

pub(super) use piece::{Easing, Piece};
pub(super) use planner::VelocityPlanner;
pub(super) use trial::{Horizon, Plan, Restriction};
