//! G2 and G3.

use std::f64::consts::TAU;

use super::Core;
use super::track::{Point, angle_between, minus, size};
use crate::error::{Fault, Outcome};
use crate::syntax::{Block, Group, Spot};
use crate::{ErrorKind, Shape, WarningKind, limits};

/// LinuxCNC's smallest radius, and its allowance for a radius that does not quite reach.
const TINY_MM: f64 = 0.00127;
/// Ends this close are one point, which sums of incremental moves may have blurred.
const SAME_POINT_MM: f64 = 1e-7;

fn distance(a: Point, b: Point) -> f64 {
    size(minus(a, b))
}

impl Core {
    /// `direction` is 1 for G3 and -1 for G2.
    pub(super) fn arc(&mut self, block: &mut Block, direction: f64) -> Outcome {
        let [first, second, _] = self.state.modal.plane.axes();
        let axes = [first, second];
        let target = self.target(block)?;
        let [start, end] = [self.state.position, target].map(|point| axes.map(|axis| point[axis]));
        let letters = axes.map(|axis| b'I' + axis as u8);
        let spot = block.code_spot(Group::Motion);
        let centre = match (block.has(b'R'), letters.iter().any(|&l| block.has(l))) {
            (true, false) => self.centre_from_radius(block, start, end, direction)?,
            (false, true) => self.centre_from_words(block, axes, start)?,
            (true, true) => {
                let (message, help) = ("an arc has both a centre and a radius", "keep one of them");
                return Err(block.fault(ErrorKind::UnusedWord, b'R', message, help));
            }
            (false, false) => {
                let [a, b] = [first.min(second), first.max(second)].map(|i| ["I", "J", "K"][i]);
                let message = format!("an arc has neither a centre ({a}, {b}) nor a radius (R)");
                let help = "give one; for a straight move after an arc, write G1";
                return Err(Fault::new(ErrorKind::ArcCentre, spot, message, help));
            }
        };
        let turns = match block.take_whole(b'P', limits::TURNS)? {
            Some(0) => {
                let (message, help) = ("an arc has no turns", "P counts from 1");
                return Err(block.fault(ErrorKind::OutOfRange, b'P', message, help));
            }
            turns => turns.unwrap_or(1),
        };

        let radii = [start, end].map(|point| distance(centre, point));
        let (smaller, larger) = (radii[0].min(radii[1]), radii[0].max(radii[1]));
        let (mismatch, tolerance) = (larger - smaller, self.rounding_tolerance());
        if mismatch > 100.0 * tolerance || mismatch > tolerance.max(0.001 * larger) {
            let [from, to] = radii;
            let message =
                format!("an arc's radius is {from:.4} mm at its start and {to:.4} mm at its end");
            let help = "check the centre, the plane (G17 to G19), and whether centres are meant \
                        as absolute (G90.1) or relative (G91.1)";
            return Err(Fault::new(ErrorKind::BadTarget, Spot::LINE, message, help));
        }
        if smaller < TINY_MM {
            let message = || "an arc has no radius; a line is used".into();
            self.warnings
                .tolerate(WarningKind::RoundedArc, spot, message)?;
            return self.cut(block, target, Shape::Line);
        }

        let mut angle = angle_between(centre, start, end) * direction;
        if distance(start, end) < SAME_POINT_MM {
            angle = TAU;
        } else if angle * larger < SAME_POINT_MM / 2.0 {
            angle += TAU;
        }
        angle += TAU * f64::from(turns - 1);
        let shape = Shape::Arc {
            axes,
            centre,
            sweep: angle * direction,
        };
        if angle * larger > limits::POSITION_MM * TAU {
            let (message, help) = ("an arc is too large", "look for a lost decimal point");
            return Err(Fault::new(ErrorKind::OutOfRange, Spot::LINE, message, help));
        }
        self.cut(block, target, shape)
    }

    /// What rounding to two decimals of a millimetre, or three of an inch, can do to a radius.
    fn rounding_tolerance(&self) -> f64 {
        let last_digit = if self.state.modal.inches {
            0.0254
        } else {
            0.01
        };
        last_digit * 8.0_f64.sqrt()
    }

    fn centre_from_words(
        &self,
        block: &mut Block,
        axes: [usize; 2],
        start: Point,
    ) -> Outcome<Point> {
        let modal = &self.state.modal;
        let mut centre = start;
        for (value, axis) in centre.iter_mut().zip(axes) {
            let word = block
                .take(b'I' + axis as u8)
                .map(|word| word * modal.mm_per_unit());
            match (word, modal.absolute_centres) {
                (word, false) => *value += word.unwrap_or(0.0),
                (Some(word), true) => *value = self.state.origin(axis) + word,
                (None, true) => {
                    let message = "in G90.1 an arc needs both coordinates of its centre";
                    return Err(block.missing(Group::Motion, message));
                }
            }
        }
        Ok(centre)
    }

    /// A positive R takes the arc of at most half a turn, and a negative one the longer.
    fn centre_from_radius(
        &mut self,
        block: &mut Block,
        start: Point,
        end: Point,
        direction: f64,
    ) -> Outcome<Point> {
        let radius = block.take(b'R').unwrap_or(0.0) * self.state.modal.mm_per_unit();
        let chord = distance(start, end);
        if chord < SAME_POINT_MM {
            let message = "an arc with a radius ends where it starts, so its centre is unknown";
            let help = "write a full circle with its centre, as in G2 I5";
            return Err(block.fault(ErrorKind::BadTarget, b'R', message, help));
        }
        let shortfall = chord / 2.0 - radius.abs();
        if shortfall > self.rounding_tolerance() {
            let message = format!(
                "a radius of {:.4} mm cannot span {chord:.4} mm",
                radius.abs()
            );
            let help = "check the end point and the plane; R is at least half the distance";
            return Err(block.fault(ErrorKind::ArcRadius, b'R', message, help));
        }
        if shortfall > TINY_MM {
            let message = || "an arc's radius is a little too small; a half circle is used".into();
            self.warnings
                .tolerate(WarningKind::RoundedArc, block.spot(b'R'), message)?;
        }
        let rise = (radius * radius - chord * chord / 4.0).max(0.0).sqrt();
        let left = rise / chord * direction * radius.signum();
        Ok([
            (start[0] + end[0]) / 2.0 - left * (end[1] - start[1]),
            (start[1] + end[1]) / 2.0 + left * (end[0] - start[0]),
        ])
    }
}
