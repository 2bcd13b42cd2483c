//! The size that a design is to have.

use crate::geometry::Point;

/// The room that a design is scaled to fill, keeping its shape. Without either side it keeps its
/// own size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fit {
    /// The most width.
    pub width: Option<f64>,
    /// The most height.
    pub height: Option<f64>,
}

impl Fit {
    /// The factor on something of this size, if any side is given that it has.
    pub(super) fn factor(self, size: Point) -> Option<f64> {
        let sides = [(self.width, size.x), (self.height, size.y)].into_iter();
        let factors = sides.filter_map(|(room, side)| Some(room? / side).filter(|_| side > 1e-9));
        factors.reduce(f64::min)
    }
}
