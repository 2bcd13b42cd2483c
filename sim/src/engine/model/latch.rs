//! What the output latch holds.

use stepgate_protocol::{LaserState, Outputs};

/// The laser state and the outputs that take over at one clock of a segment's first tick.
#[derive(Clone, Copy, Default)]
pub struct Latched {
    pub delay: u64,
    pub laser: LaserState,
    pub outputs: Outputs,
    pub first_pixel: usize,
}
