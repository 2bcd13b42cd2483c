//! Ways to cover an area with marks.

mod hatch;
mod rings;
#[cfg(test)]
mod tests;

pub use hatch::hatch;
pub use rings::{contour_parallel, spiral_inward};

use crate::error::{Error, Result, positive};

/// The most vectors in one pass of a fill, which is held in memory.
const MOST_VECTORS: f64 = 20e6;

/// The finest spacing that the written coordinates can hold.
const FINEST_HATCH_MM: f64 = 0.0005;

fn check_spacing(spacing: f64) -> Result<()> {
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
