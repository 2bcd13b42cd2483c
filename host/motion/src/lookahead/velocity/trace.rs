//! A phase on a piece, as cubics in time.
//!
//! The exact motion is a polynomial of up to the ninth degree. Each cubic has its position and
//! velocity at both ends, and a phase is halved until the rest of the difference does not matter.

use std::collections::VecDeque;

use super::phase::Phase;
use super::piece::Piece;
use crate::RampShape;
use crate::cubic::Cubic;
use crate::lookahead::leg::TRACING_SHARE;
use crate::lookahead::{Dynamics, MARGIN, Stretch};
use crate::vector::{Vector, greater};

/// Under a jerk limit, the acceleration steps between cubics by no more than it rises in this time.
const STEP_SECONDS: f64 = 5e-6;
const MOST_HALVINGS: u32 = 8;

#[inline]
pub(super) fn trace(
    dynamics: &Dynamics,
    piece: &Piece,
    phase: &Phase,
    output: &mut VecDeque<Stretch>,
) {
    part(dynamics, piece, &piece.curve, piece.start, phase, 0, output);
}

fn part(
    dynamics: &Dynamics,
    piece: &Piece,
    curve: &Cubic<Vector>,
    start: f64,
    phase: &Phase,
    halvings: u32,
    output: &mut VecDeque<Stretch>,
) {
    let seconds = phase.seconds;
    let [c0, c1, c2, c3] = curve.0;
    let [_, u1, u2, u3] = phase.distance.0;
    let mut axes = Cubic([c0, c1 * u1, c1 * u2, c1 * u3]);
    let mut is_close = true;
    if !piece.is_straight {
        // The largest error of the acceleration.
        let mut errors = Vector::ZERO;
        let mut add = |factor: Vector, terms: [f64; 3]| {
            axes.0[2] += factor * terms[0];
            axes.0[3] += factor * terms[1];
            errors = errors.zip(factor, |error, factor| error + factor.abs() * terms[2]);
        };
        if dynamics.ramp == RampShape::Linear {
            add(c2, reduce(&[u1 * u1, 2.0 * u1 * u2, u2 * u2], seconds));
        } else {
            let square = [
                u1 * u1,
                2.0 * u1 * u2,
                u2 * u2 + 2.0 * u1 * u3,
                2.0 * u2 * u3,
                u3 * u3,
            ];
            let mut cube = [0.0; 8];
            for (power, term) in square.iter().enumerate() {
                for (raise, factor) in [u1, u2, u3].iter().enumerate() {
                    cube[power + raise + 1] += term * factor;
                }
            }
            add(c2, reduce(&square, seconds));
            add(c3, reduce(&cube, seconds));
        }
        let error = errors.norm();
        let is_smooth = || {
            errors.linear().norm() <= dynamics.path.jerk * STEP_SECONDS
                && (dynamics.axes.iter())
                    .all(|(axis, limits)| errors[*axis] <= limits.jerk * STEP_SECONDS)
        };
        is_close = error * seconds * seconds <= 24.0 * TRACING_SHARE * piece.leg.tolerance
            && (dynamics.ramp == RampShape::Linear || is_smooth())
            && (error < MARGIN / 2.0 * dynamics.least_acceleration
                || [0.0, seconds]
                    .iter()
                    .all(|&time| dynamics.allows(axes.acceleration(time))));
    }
    if is_close || halvings == MOST_HALVINGS {
        output.push_back(Stretch {
            seconds,
            axes,
            distance: Cubic([start, u1, u2, u3]),
            stop: false,
            link_share: if u1 > 0.98 * piece.cap {
                piece.link_share
            } else {
                1.0
            },
        });
        return;
    }
    let (half, halvings) = (seconds / 2.0, halvings + 1);
    let middle = phase.distance.at(half);
    part(
        dynamics,
        piece,
        curve,
        start,
        &Phase {
            seconds: half,
            ..*phase
        },
        halvings,
        output,
    );
    part(
        dynamics,
        piece,
        &curve.after(middle),
        start + middle,
        &phase.after(half),
        halvings,
        output,
    );
}

/// For a polynomial given from its square term up: the square and the cube term of the cubic that
/// matches it at 0 and at `seconds`, and the largest error of the second derivative there.
#[inline(always)]
fn reduce<const TERMS: usize>(terms: &[f64; TERMS], seconds: f64) -> [f64; 3] {
    let [mut square, mut cube, mut first, mut last] = [terms[0], terms[1], 0.0, 0.0];
    let mut scale = seconds;
    for (index, term) in terms.iter().enumerate().skip(2) {
        let (power, term) = (index as f64 + 2.0, term * scale);
        square += (3.0 - power) * term * seconds;
        cube += (power - 2.0) * term;
        first += 2.0 * (power - 3.0) * term * seconds;
        last += (power - 2.0) * (power - 3.0) * term * seconds;
        scale *= seconds;
    }
    [square, cube, greater(first.abs(), last.abs())]
}
