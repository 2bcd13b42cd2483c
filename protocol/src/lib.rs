//! Segments, frames and status: what a stepgate host and its FPGA say to each other.
//!
//! A job is a table of [`Segment`]s. The host packs them into [`Frame`]s and exchanges each for a
//! [`Status`] over a [`Link`]. A [`Design`] says which blocks the FPGA has.
//!
//! ```
//! use stepgate_protocol::{Channel, Segment, Track};
//!
//! // 100 steps of X in 10,000 ticks, from rest to rest.
//! let mut x = Track::at(0);
//! let mut segment = Segment::lasting(10_000);
//! segment.set(Channel::X, x.aim(10_000, 0.0, 100.0, 0.0));
//! x.advance(10_000);
//! assert_eq!(x.nearest(), 100);
//! ```

mod channel;
mod checksum;
mod curve;
pub mod design;
mod extension;
mod frame;
mod horizon;
mod link;
mod margin;
mod pin;
mod segment;
mod start;
mod status;
mod table;

pub use channel::Channel;
pub use curve::{Curve, FRACTION_BITS, TICK_CLOCKS, Track};
pub use design::Design;
pub use frame::{Control, Frame, FrameError};
pub use horizon::{Backlog, FULL_SPEED, Horizon, Ramp};
pub use link::{Link, LinkError};
pub use pin::{DacLine, Input, Interlock, Pin, Switch};
pub use segment::{Ending, LaserState, Outputs, Segment, SegmentError};
pub use status::{Alarms, Status, StatusError};
pub use table::{TableError, TableInfo, TableReader, TableWriter};

// These serve the sender and the gateware, and may change with them.
#[doc(hidden)]
pub use {
    extension::Extension,
    margin::{Margin, Queued},
    start::{StartOn, StartStatus},
};

/// Bit positions and constants of the wire format, for the gateware and its simulators.
#[doc(hidden)]
pub mod wire {
    pub use crate::checksum::crc32;
    pub use crate::extension::layout as extension;
    pub use crate::frame::layout as frame;
    pub use crate::segment::layout as segment;
    pub use crate::status::layout as status;
}
