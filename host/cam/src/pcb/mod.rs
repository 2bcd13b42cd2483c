//! Circuit boards: Gerber and Excellon files to a job for a spindle, a laser or both. See
//! `docs/pcb.md`.
//!
//! [`Board::read`] recognises and reads the files, [`Board::plan`] works out the tool paths, and
//! [`Plan::write`] turns them into G-code.

mod arc;
mod board;
mod drills;
mod emit;
mod excellon;
mod fault;
mod folder;
mod gaps;
mod gerber;
mod head;
mod heights;
mod islands;
#[cfg(test)]
mod job_tests;
mod outline;
mod placement;
mod plan;
mod preview;
#[cfg(test)]
mod reader_tests;
mod roles;
mod settings;
mod source;
mod step;
mod surface;
#[cfg(test)]
mod tests;
mod words;

pub use board::{Board, Recognised};
pub use excellon::DrillFormat;
pub use folder::Folder;
pub use gaps::Gap;
pub use head::{Head, Laser, Material, Spindle};
pub use placement::{Fiducial, Placement};
pub use plan::{Face, Operation, Plan};
pub use roles::{Role, Side};
pub use settings::{Paste, Settings, Tabs, TouchPlate};
pub use source::{File, Import};
pub use step::Step;
pub use surface::{HeightMap, Surface};

/// How far a chord may stray from its arc, in millimetres.
const CHORD_MM: f64 = 0.001;
