//! Circular arcs as Gerber and Excellon give them.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::CHORD_MM;
use crate::geometry::{Path, Point};

/// An arc whose centre is still to be given.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub from: Point,
    pub to: Point,
    pub clockwise: bool,
}

impl Arc {
    /// The vertices after the first. Equal ends make a full circle.
    pub fn about(self, centre: Point) -> Vec<Point> {
        let (start, end) = (self.from - centre, self.to - centre);
        let size = if self.from.distance(self.to) < 1e-9 {
            TAU
        } else {
            self.size(centre)
        };
        let sweep = if self.clockwise { -size } else { size };
        if start.length() < CHORD_MM {
            return vec![self.to];
        }
        let arc = Path::arc(
            Point::default(),
            start.length(),
            start.y.atan2(start.x),
            sweep,
            CHORD_MM,
        )
        .points;
        // Rounding leaves the two radii unequal, so the radius changes evenly on the way.
        let growth = (end.length() / start.length() - 1.0) / (arc.len() - 1) as f64;
        let inner = (1..arc.len() - 1).map(|i| centre + arc[i] * (1.0 + growth * i as f64));
        inner.chain([self.to]).collect()
    }

    /// Whether both ends are equally far from `centre`, but for the rounding of a coarse file.
    pub fn fits(self, centre: Point) -> bool {
        let [start, end] = [self.from, self.to].map(|point| point.distance(centre));
        (start - end).abs() <= 0.05 + 0.02 * start
    }

    /// The centre for at most a quarter turn, where `offset` to it has no signs.
    pub fn quadrant_centre(self, offset: Point) -> Option<Point> {
        let misfit = |centre: &Point| (centre.distance(self.from) - centre.distance(self.to)).abs();
        [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)]
            .into_iter()
            .map(|(x, y)| self.from + Point::new(x * offset.x, y * offset.y))
            .filter(|&centre| self.size(centre) <= 1.1 * FRAC_PI_2)
            .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
    }

    /// As [`Arc::about`] for at most half a turn of the given radius.
    pub fn of_radius(self, radius: f64) -> Vec<Point> {
        let half = (self.to - self.from) * 0.5;
        if half.length() == 0.0 {
            return vec![self.to];
        }
        let rise = (radius * radius / half.dot(half) - 1.0).max(0.0).sqrt();
        let left = Point::new(-half.y, half.x) * if self.clockwise { -rise } else { rise };
        self.about(self.from + half + left)
    }

    /// The angle turned, from zero up to a full turn.
    fn size(self, centre: Point) -> f64 {
        let (start, end) = (self.from - centre, self.to - centre);
        let angle = start.cross(end).atan2(start.dot(end));
        (if self.clockwise { -angle } else { angle }).rem_euclid(TAU)
    }
}
