//! Curves become chords.

use stepgate_gcode::{Move, Shape};

use super::block::norm;

/// The share of the rounding that a curve's chords may use.
const SAGITTA_SHARE: f64 = 0.6;
/// How many chords keep within `rounding` of a move.
pub(in crate::scanner) fn chords(motion: &Move, rounding: f64) -> f64 {
    let bend = match motion.shape {
        Shape::Line => return 1.0,
        Shape::Arc {
            axes,
            centre,
            sweep,
        } => {
            let radius = norm(&[0, 1].map(|i| motion.start[axes[i]] - centre[i]));
            radius.max(20.0 * rounding) * sweep * sweep
        }
        Shape::Spline { controls: [a, b] } => {
            let second =
                |p: &[f64], q: &[f64], r: &[f64]| norm(&[0, 1].map(|i| p[i] - 2.0 * q[i] + r[i]));
            6.0 * second(&motion.start, &a, &b).max(second(&a, &b, &motion.end))
        }
    };
    let count = (bend / (8.0 * SAGITTA_SHARE * rounding)).sqrt();
    count.ceil().max(1.0)
}
