//! Whether every mark was made from its start to its end.
//!
//! The ends of each stretch that must be marked are *stations*, and the spot must pass each with
//! the gate open. Marks that start early or run on show as light away from any mark instead.

use std::collections::{HashMap, VecDeque};

use super::piece::{Marking, Piece, Point, dot, minus};

/// The side of the squares by which stations are found, when marks come in any order.
const CELL_MM: f64 = 0.5;
/// With more stations than this waiting in order, the first has been missed.
const MOST_WAITING: usize = 1 << 18;

#[derive(Clone, Copy)]
pub(super) struct Station {
    pub point: Point,
    pub allowed: f64,
    pub line: u32,
}

impl Station {
    /// Whether the way between two points passes it.
    #[inline]
    fn is_passed(&self, from: Point, to: Point) -> bool {
        let (offset, change) = (minus(self.point, from), minus(to, from));
        let (far, length) = (dot(offset, offset), dot(change, change));
        let allowed = self.allowed * self.allowed;
        if far > 2.0 * (allowed + length) {
            return false;
        }
        let along = (dot(offset, change) / length.max(1e-30)).clamp(0.0, 1.0);
        let gap = [0, 1, 2].map(|axis| offset[axis] - along * change[axis]);
        dot(gap, gap) <= allowed
    }
}

/// The stations that have not been passed.
#[derive(Default)]
pub(super) struct Stations {
    in_order: VecDeque<Station>,
    by_cell: HashMap<[i32; 2], Vec<Station>>,
    widest: f64,
    /// The end of the last stretch, if that was a station.
    last: Option<Point>,
    missed: Option<Station>,
}

fn cell_of(point: Point, shift: f64) -> [i32; 2] {
    [0, 1].map(|axis| ((point[axis] + shift) / CELL_MM + 1e6) as i32)
}

impl Stations {
    /// Takes the path's next stretch.
    pub fn add(&mut self, piece: &Piece, any_order: bool) {
        let is_required = piece.marking == Marking::Required && self.missed.is_none();
        let before = std::mem::replace(&mut self.last, is_required.then(|| piece.end()));
        let Some(end) = self.last else { return };
        let start = Some(piece.start).filter(|&start| before != Some(start));
        for point in start.into_iter().chain([end]) {
            let (allowed, line) = (piece.allowed, piece.line);
            let station = Station {
                point,
                allowed,
                line,
            };
            self.widest = self.widest.max(allowed);
            match any_order {
                true => self
                    .by_cell
                    .entry(cell_of(point, 0.0))
                    .or_default()
                    .push(station),
                false => self.in_order.push_back(station),
            }
        }
        if self.in_order.len() > MOST_WAITING {
            self.missed = std::mem::take(&mut self.in_order).pop_front();
        }
    }

    /// The spot has gone from one point to another with the gate open. Says whether that leaves no
    /// station waiting in order.
    #[inline]
    pub fn pass(&mut self, from: Point, to: Point) -> bool {
        while self
            .in_order
            .pop_front_if(|next| next.is_passed(from, to))
            .is_some()
        {}
        if !self.by_cell.is_empty() {
            let low = cell_of([0, 1, 2].map(|axis| from[axis].min(to[axis])), -self.widest);
            let high = cell_of([0, 1, 2].map(|axis| from[axis].max(to[axis])), self.widest);
            for cell in (low[0]..=high[0]).flat_map(|x| (low[1]..=high[1]).map(move |y| [x, y])) {
                if let Some(stations) = self.by_cell.get_mut(&cell) {
                    stations.retain(|station| !station.is_passed(from, to));
                }
            }
        }
        self.in_order.is_empty() && self.missed.is_none()
    }

    /// The earliest that was never passed.
    pub fn first_missed(&self) -> Option<Station> {
        let scattered = self.by_cell.values().flatten();
        let earliest = scattered.min_by(|a, b| {
            (a.line, a.point)
                .partial_cmp(&(b.line, b.point))
                .expect("finite points")
        });
        self.missed.or(self.in_order.front().or(earliest).copied())
    }
}
