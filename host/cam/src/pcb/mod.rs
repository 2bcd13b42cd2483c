//! Circuit boards: Gerber and Excellon files to a job for a spindle or a laser. See `docs/pcb.md`.
//!
//! [`Board::read`] recognises and reads the files, [`Board::plan`] works out the tool paths, and
//! [`Plan::write`] turns them into G-code.

mod arc;
mod board;
mod emit;
mod excellon;
mod fault;
mod gaps;
mod gerber;
mod outline;
mod placement;
mod plan;
mod roles;
mod settings;
mod surface;
#[cfg(test)]
mod tests;
mod words;

pub use board::{Board, File, Import, Recognised};
pub use excellon::DrillFormat;
pub use gaps::Gap;
pub use placement::{Fiducial, Placement};
pub use plan::{Face, Operation, Plan};
pub use roles::{Role, Side};
pub use settings::{Head, Laser, Paste, Settings, Spindle, Step, Tabs, TouchPlate};
pub use surface::{HeightMap, Surface};

/// How far a chord may stray from its arc, in millimetres.
const CHORD_MM: f64 = 0.001;
