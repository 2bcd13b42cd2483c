//! What every engine takes and gives.

use super::transfer::Transfer;
use stepgate_protocol::{Input, Pin};

/// Something that happened on the output pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    /// Clocks since reset.
    pub clock: u64,
    /// What it was.
    pub change: Change,
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// A pin took this level. Before its first edge it has [`Pin::reset_level`].
    Edge(Pin, bool),
    /// A serial bus finished a frame with these raw words. See [`Detail::Words`].
    Words(Bus, [u32; 3]),
}

/// A serial output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bus {
    /// The 20 bits of X, Y and the focus (0 if absent), at the falling clock edge of the last bit.
    Xy2,
    /// The words for channels A and B, when the load line falls.
    GalvoDac,
    /// Likewise for the second DAC.
    AuxDac,
}

/// How the model reports its serial buses. The other engines always give edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Every edge.
    Edges,
    /// One [`Change::Words`] for each frame in place of its 60 or so edges, which is much faster.
    Words,
}

/// A board, clock by clock.
pub trait Engine: Send {
    /// The first clock that has not been simulated.
    fn now(&self) -> u64;

    /// Give an input a new level from `clock` on. Calls come in order of time, none before
    /// [`Engine::now`]. Inputs start low, and one that the design lacks is ignored.
    fn drive(&mut self, clock: u64, input: Input, level: bool);

    /// Begin a transfer whose start is [`Engine::now`]. The one before must have ended.
    fn begin(&mut self, transfer: Transfer);

    /// Simulate every clock before `until`, and append what the pins did in the order of [`Event`].
    fn run(&mut self, until: u64, events: &mut Vec<Event>);

    /// What came back on MISO in the last transfer, once it has ended.
    fn answer(&self) -> &[u8];
}
