//! Pictures, engraved row by row.

mod decode;
mod metadata;
mod raster;
mod shades;

pub use decode::Picture;
pub use raster::{Dots, Raster};
pub use shades::Shading;

/// The most pixels in a picture, and the most dots in a raster.
pub(crate) const MOST_PIXELS: f64 = 64e6;
