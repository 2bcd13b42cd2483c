//! Where the spot is at each instant, and whether it shines, as if the field had no edge.

mod block;
mod gating;
mod lookahead;
mod path;
mod turn;
mod wobble;

pub(super) use block::{Block, Kind, Limits, Room};
pub(super) use gating::Gating;
pub(super) use lookahead::Lookahead;
pub(super) use path::{Path, chords};
pub(super) use wobble::{Wobbler, demand};
