//! The polynomial engine.
//!
//! On each tick the sequencer starts one pass of the shared adder over all channels, which works
//! out how far each moves in the *next* tick. An integrator for each channel then spreads that
//! over the tick's 64 clocks. With the tick on clock 0, a pass runs like this:
//!
//! | Clock | |
//! |---|---|
//! | 1, 3 | A new segment's header is read, and arrives. |
//! | 5 + 4·channel | Its jerk, acceleration and velocity are read, if the segment names it. |
//! | 14 + 4·channel | Its movement is ready: on clock 62 for the last. |
//! | 57 to 59 | Pixels are read. |
//! | 60 | The margin is read. |
//!
//! So the largest segment loads within one tick, and the queue never makes time wait.

pub mod adder;
pub mod integrator;
mod lane;
pub mod level;
pub mod output_latch;
pub mod queue;
pub mod sequencer;
pub mod start_gate;
pub mod timebase;
