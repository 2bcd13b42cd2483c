//! Plane geometry: points, polylines, and areas with holes.

mod affine;
mod grid;
mod index;
mod path;
mod point;
mod region;

pub(crate) use affine::Affine;
pub(crate) use index::{EdgeIndex, Run};
pub use path::Path;
pub use point::{Bounds, Point};
pub use region::{Corner, FillRule, Region, Shape};
