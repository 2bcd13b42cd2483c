//! What the interpreter must know about the machine.

use crate::{Position, Stored};

/// How to read a job. The default is a mill at zero with no offsets.
///
/// Write `Config { laser: true, ..Config::default() }`, so that new fields do no harm.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    /// Whether M3, M4 and S drive a laser's [`Beam`](crate::Beam) instead of a spindle.
    pub laser: bool,
    /// The S word of full power or speed. Larger ones are lowered to it, with a warning.
    pub max_s: Option<f64>,
    /// Millimetres a second for cuts before the first F word, which are otherwise an error.
    pub default_feed: Option<f64>,
    /// Refuse what is not standard, even where it cannot change the path.
    pub strict: bool,
    /// Skip the lines that start with `/`.
    pub block_delete: bool,
    /// Where the machine is when the job starts.
    pub start: Position,
    /// The offsets, tools and parameters to start from.
    pub stored: Stored,
}

/// A machine's laser and spindle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tooling {
    /// The highest S word of the spindle, and of the laser. A head that is not there has none.
    pub max_s: [Option<f64>; 2],
    /// The tool number that chooses the laser, on a machine that has both.
    pub laser_tool: Option<u32>,
    /// Where the laser's focus lies from the tip of a tool of length zero.
    pub laser_offset: Position,
    /// Whether a sensor measures the tools' lengths.
    pub measures: bool,
}
