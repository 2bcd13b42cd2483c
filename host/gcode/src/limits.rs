//! The limits that keep a wrong or hostile file from exhausting time or memory.
//! docs/gcode.md lists them.

/// Bytes in a line. Some CAM tools put a whole preview picture into one comment.
pub const LINE_BYTES: usize = 1 << 20;
/// Brackets, signs and `#`s inside one another.
pub const EXPRESSION_DEPTH: u32 = 64;
/// Subroutine calls inside one another.
pub const CALL_DEPTH: usize = 200;
/// Open loops, conditions and calls together.
pub const NESTING: usize = 1000;
/// Lines repeated one after another with no command coming out.
pub const IDLE_LINES: u64 = 1_000_000;
/// Lines repeated by loops and calls, plus moves made by canned cycles, in a whole job.
pub const EXPANSION: u64 = 10_000_000;
/// Memory for the text of loops and subroutines.
pub const TAPE_BYTES: usize = 64 << 20;
/// Commands from one line, or held back by cutter compensation.
pub const COMMANDS_AT_ONCE: usize = 50_000;
/// Named parameters in one scope, subroutines, or tools.
pub const NAMES: usize = 10_000;
/// Bytes in a name.
pub const NAME_BYTES: usize = 255;
/// The size of any word's value, and of rotary positions in degrees.
pub const WORD_VALUE: f64 = 1e9;
/// The size of linear positions and offsets.
pub const POSITION_MM: f64 = 1e6;
/// Turns of one helix.
pub const TURNS: u32 = 10_000;
/// The length of a dwell or an inverse-time move.
pub const SECONDS: f64 = 1e6;
/// The slowest feed.
pub const MIN_FEED_MM_PER_MIN: f64 = 1e-3;
/// Bytes of a MSG comment that are passed on.
pub const MESSAGE_BYTES: usize = 1000;
/// Lines after a job's end that are searched for moves.
pub const LINES_PAST_THE_END: usize = 1000;
/// Bytes of the file of offsets. A full tool table takes under a quarter of it.
pub const STORED_BYTES: u64 = 4 << 20;
