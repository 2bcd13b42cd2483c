//! What turning leaves of the limits on acceleration and jerk.

use crate::Limits;
use crate::vector::{Vector, greater, lesser};

/// Bounds on the derivatives of one axis of a piece, or of its length in XYZ.
pub(super) struct Extent {
    pub limits: Limits,
    pub tangent: f64,
    curvature: f64,
    twist: f64,
    /// The largest scalar product of tangent and curvature, and of their opposites. Only that much
    /// of the turning adds to a ramp that speeds up, and to one that slows down.
    alignment: [f64; 2],
    /// The same for curvature and twist. Braking into a curve that tightens, the two cancel.
    tightening: [f64; 2],
    /// The largest size of the product of tangent and twist.
    shear: f64,
}

impl Extent {
    /// From the hulls of a piece's derivatives, and the scalar product of the axes that count.
    #[inline]
    pub fn new(
        limits: Limits,
        (tangents, curvatures, twist): (&[Vector; 3], &[Vector; 2], &Vector),
        dot: impl Fn(&Vector, &Vector) -> f64,
    ) -> Self {
        let size = |hull: &[Vector]| hull.iter().map(|it| dot(it, it)).fold(0.0, greater).sqrt();
        let products = |first: &[Vector], second: &[Vector]| {
            let each = first.iter().flat_map(|a| second.iter().map(|b| dot(a, b)));
            each.fold([0.0; 2], |[most, least], it| {
                [greater(most, it), greater(least, -it)]
            })
        };
        let twists = std::slice::from_ref(twist);
        let [forwards, backwards] = products(tangents, twists);
        Self {
            limits,
            tangent: size(tangents),
            curvature: size(curvatures),
            twist: size(twists),
            alignment: products(tangents, curvatures),
            tightening: products(curvatures, twists),
            shear: greater(forwards, backwards),
        }
    }

    /// Lowers `speed` until turning leaves room for this rate of change of speed, and this jerk.
    /// Way 0 speeds up, and way 1 slows down.
    pub fn cap(&self, speed: f64, way: usize, limit: f64, [rate, jerk]: [f64; 2]) -> f64 {
        let (b, c) = (
            self.alignment[way] * rate,
            limit * limit - (self.tangent * rate).powi(2),
        );
        let square = c / (b + (b * b + self.curvature * self.curvature * c).sqrt());
        let mut speed = lesser(speed, square.sqrt());
        if self.limits.jerk.is_infinite() {
            return speed;
        }
        // The square of the jerk is at most that of the ramp's own, plus this polynomial in the speed.
        let jerk = if self.tangent > 0.0 { jerk } else { 0.0 };
        let spare = self.limits.jerk.powi(2) - (self.tangent * jerk).powi(2);
        let first = 6.0 * jerk * rate * greater(self.alignment[0], self.alignment[1]);
        let second = (3.0 * self.curvature * rate).powi(2);
        let (third, fourth) = (2.0 * jerk * self.shear, 6.0 * rate * self.tightening[way]);
        let sixth = self.twist * self.twist;
        let used = |w: f64| w * (first + w * (second + w * (third + w * (fourth + w * w * sixth))));
        if used(speed) > spare {
            let by_terms = [
                spare / first,
                (spare / second).sqrt(),
                (spare / third).cbrt(),
                (spare / sixth).sqrt().cbrt(),
            ];
            speed = by_terms.into_iter().fold(speed, lesser);
            for _ in 0..3 {
                let w = speed;
                let slope = first
                    + w * (2.0 * second
                        + w * (3.0 * third + w * (4.0 * fourth + 6.0 * w * w * sixth)));
                speed -= (used(w) - spare) / slope;
            }
            // Newton's steps stay above the root, and this last one lands below it.
            speed *= lesser(1.0, spare / used(speed));
        }
        speed
    }
}
