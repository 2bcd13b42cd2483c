//! Shares the spot's motion between the stage and the mirrors, and slows time where it must.

mod cell;
mod corridor;
mod jerk_filter;
mod split;
mod tiles;
mod waits;

pub(super) use jerk_filter::JerkFilter;
pub(super) use split::StageSplit;
pub(super) use tiles::{Tiles, jump, skip};
pub(super) use waits::StageWaits;
