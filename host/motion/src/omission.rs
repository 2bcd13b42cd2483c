//! Time that an abridged table leaves out.
//!
//! A table has a segment for every 87 ms at the least, and a stage's path is found in steps of
//! under a millisecond. So a slow move or a long dwell costs planning by its seconds. To time a
//! job, both planners can run such stretches faster where that changes nothing else, and say by
//! how much. Such a table is for looking at, and must never be sent to a board.

use std::ops::Mul;

use crate::cubic::Cubic;

/// Seconds at a steady speed that the table does not show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Omission {
    /// The line of the command.
    pub line: u32,
    /// What to add to the table's time. A small correction may be negative.
    pub seconds: f64,
    /// The true speed, in all six axes.
    pub speed: f64,
}

/// The same curve, run `factor` times as fast.
pub(crate) fn hastened<T: Mul<f64, Output = T>>(curve: Cubic<T>, factor: f64) -> Cubic<T> {
    let Cubic([c0, c1, c2, c3]) = curve;
    Cubic([c0, c1 * factor, c2 * factor.powi(2), c3 * factor.powi(3)])
}
