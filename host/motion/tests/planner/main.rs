//! The planner from outside: commands go in, and the table is measured with the engine's own sums.

mod front;
mod laser;
mod motion;
mod properties;
mod support;
