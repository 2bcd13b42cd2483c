//! PNG and JPEG pictures, engraved row by row.

mod decode;
mod raster;
mod shades;

pub use decode::Picture;
pub use raster::Raster;
pub use shades::Shading;

/// The most pixels in a picture, and the most dots in a raster.
const MOST_PIXELS: f64 = 64e6;
