//! Shares the spot's motion between the stage and the mirrors, and slows time where it must.

mod cell;
mod corridor;
mod pace;
mod share;
mod soften;
mod tiles;

pub(super) use pace::Pace;
pub(super) use share::Share;
pub(super) use soften::Soften;
pub(super) use tiles::{Tiles, jump};
