//! What the motion queue remembers of the commands that it has taken.

use std::collections::VecDeque;

use stepgate_gcode::{AXES, Command, Feed, Position};

use crate::job::OutputCommands;

/// The jog that is being followed.
#[derive(Clone, Copy)]
pub(super) struct Hand {
    pub end: Position,
    pub feed: Feed,
    pub velocity: [f64; AXES],
    /// The part of a tick that its lines have lasted beyond the table.
    pub left_over: f64,
}

/// The commands that are not surely done, for planning them again after a detour.
#[derive(Default)]
pub(super) struct Unfinished {
    /// Each with its serial number.
    pub commands: VecDeque<(u64, Command)>,
    /// What is in force before the first.
    pub outputs: OutputCommands,
}
