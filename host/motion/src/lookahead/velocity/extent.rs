//! What turning leaves of the limits on acceleration and jerk.

use crate::Limits;
use crate::vector::lesser;

/// Bounds on the derivatives of one axis of a piece, or of its length in XYZ.
pub(super) struct Extent {
    pub limits: Limits,
    pub tangent: f64,
    pub curvature: f64,
    pub twist: f64,
    /// The product of tangent and curvature, which is less than theirs where they are at an angle.
    pub alignment: f64,
}

impl Extent {
    /// Lowers `speed` until turning leaves room for this rate of change of speed, and this jerk.
    pub fn cap(&self, speed: f64, limit: f64, rate: f64, jerk: f64) -> f64 {
        let (b, c) = (
            self.alignment * rate,
            limit * limit - (self.tangent * rate).powi(2),
        );
        let square = c / (b + (b * b + self.curvature * self.curvature * c).sqrt());
        let mut speed = lesser(speed, square.sqrt());
        if self.limits.jerk.is_infinite() {
            return speed;
        }
        let spare = self.limits.jerk
            - if self.tangent > 0.0 {
                self.tangent * jerk
            } else {
                0.0
            };
        let cross = 3.0 * self.curvature * rate;
        let used = |speed: f64| (self.twist * speed * speed + cross) * speed;
        if used(speed) > spare {
            speed = lesser(spare / cross, (spare / self.twist).cbrt());
            for _ in 0..2 {
                speed -= (used(speed) - spare) / (3.0 * self.twist * speed * speed + cross);
            }
            // Newton's steps stay above the root, and this last one lands below it.
            speed *= spare / used(speed);
        }
        speed
    }
}
