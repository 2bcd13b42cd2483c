//! Ways to cover an area with marks.
//!
//! ```
//! use stepgate_cam::fill::{Fill, Strategy};
//! use stepgate_cam::geometry::{Bounds, Point, Region};
//!
//! let square = Region::rectangle(Bounds::of([Point::new(0.0, 0.0), Point::new(10.0, 10.0)]));
//! for pass in Fill::new(Strategy::Bidirectional, 0.1).of(&square) {
//!     assert_eq!(pass?.len(), 100);
//! }
//! # Ok::<(), stepgate_cam::Error>(())
//! ```

mod chessboard;
mod hatch;
mod hilbert;
mod inset;
mod passes;
mod rings;
mod strategy;
#[cfg(test)]
mod tests;
mod wavefront;

pub use hatch::hatch;
pub use rings::{contour_parallel, spiral_inward};
pub use strategy::{Fill, IslandOrder, Strategy};

use crate::error::{Error, Result, positive};

/// The most vectors in one pass of a fill, which is held in memory.
const MOST_VECTORS: f64 = 20e6;

/// The most vectors in all passes together, which is some gigabytes of G-code.
const MOST_IN_ALL: f64 = 100e6;

/// The finest spacing that the written coordinates can hold.
const FINEST_HATCH_MM: f64 = 0.0005;

pub(crate) fn check_spacing(spacing: f64) -> Result<()> {
    if positive("the hatch", spacing)? < FINEST_HATCH_MM {
        return Err(Error::TooLarge(format!(
            "a hatch of {spacing} mm is finer than the limit of {FINEST_HATCH_MM} mm"
        )));
    }
    Ok(())
}

/// Refuses a fill by its estimated size, before any of it is made.
fn check_size(vectors: f64, spacing: f64) -> Result<()> {
    if vectors <= MOST_VECTORS {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "a hatch of {spacing} mm would make about {:.0} million vectors a pass, and the limit is \
         {:.0} million; use a wider hatch or a smaller shape",
        vectors / 1e6,
        MOST_VECTORS / 1e6
    )))
}

/// Refuses a job by the vectors of all its passes.
pub(crate) fn check_total(vectors: f64) -> Result<()> {
    if vectors <= MOST_IN_ALL {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "the passes add up to {:.0} million vectors, and the limit is {:.0} million",
        vectors / 1e6,
        MOST_IN_ALL / 1e6
    )))
}
