//! An armed job, and its count of parts.

use std::collections::VecDeque;

use serde::Serialize;

/// How an armed job is getting on, or how the last one went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Parts {
    /// How many are to be marked, unless it goes on until it is stopped.
    pub wanted: Option<u32>,
    pub marked: u32,
    /// The triggers for which nothing was marked.
    pub missed: u32,
    /// Whether the next part's job is queued, and only its trigger is lacking.
    pub waiting: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Preparing,
    /// The table goes to the board, and is held back there.
    Queued,
    Marking,
}

pub(super) struct Production {
    pub phase: Phase,
    /// The board's count of rises, as last seen.
    pub edges: u8,
    /// The belt's counts at which the announced parts are due.
    pub due: VecDeque<i64>,
}
