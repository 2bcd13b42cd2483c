//! The points of the programmed path, and the seams between its bends.

use crate::cubic::Cubic;
use crate::lookahead::leg::Leg;
use crate::vector::Vector;

/// A point of the programmed path, with the leg that ends there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    /// From the start of its bend.
    pub distance: f64,
    pub point: Vector,
    pub direction: Vector,
    pub leg: Leg,
    /// The leg's speed if nothing slows it.
    pub speed: f64,
}

/// The first and second derivative of the curve where two bends meet in motion.
pub(super) type Seam = [Vector; 2];

pub(super) fn is_straight([tangent, bend]: Seam, direction: Vector) -> bool {
    let turn = tangent - direction;
    turn.dot(turn) < 1e-18 && bend == Vector::ZERO
}

/// One polynomial of a bend's curve.
pub(super) struct Span {
    pub from: f64,
    pub to: f64,
    pub curve: Cubic<Vector>,
    /// Into how many pieces it is cut, so that the speed can follow its changing room to ramp.
    pub parts: usize,
}

impl Span {
    pub fn line(from: f64, to: f64, point: Vector, direction: Vector) -> Self {
        let curve = Cubic([point, direction, Vector::ZERO, Vector::ZERO]);
        Self {
            from,
            to,
            curve,
            parts: 1,
        }
    }
}
