//! Where the spot is at each instant, and whether it shines, as if the field had no edge.

mod block;
mod chords;
mod gating;
mod lookahead;
mod path;
mod settling;
mod sight;
mod turn;
mod wobble;

pub(super) use block::{Block, Kind, Limits, Room};
pub(super) use chords::chords;
pub(super) use gating::Gating;
pub(super) use lookahead::Lookahead;
pub(super) use path::Path;
pub(super) use sight::Sight;
pub(super) use wobble::{Wobbler, demand};
