//! How far the decoded positions stray from the programmed path.
//!
//! The path streams past a cursor, which moves to the earliest point that is within a capture
//! radius of each position. It therefore never overtakes the tool, even where the path crosses or
//! retraces itself. The error is the distance to the nearest stretch from the cursor on, so a
//! position on a part of the path that is already behind counts as off the path.
//!
//! Where the planner changes the order of marks there is no cursor, and the whole path is kept.

use std::collections::VecDeque;

/// X, Y and Z in millimetres.
type Point = [f64; 3];

/// A straight stretch of the programmed path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    /// Where it starts. It need not be where the one before ends.
    pub start: [f64; 3],
    /// Where it ends.
    pub end: [f64; 3],
    /// The line of the job that it comes from.
    pub line: u32,
}

/// How many stretches past the cursor are searched.
const WINDOW: usize = 1 << 16;
const LEAST_RADIUS_MM: f64 = 0.02;

#[derive(Clone, Copy)]
struct Piece {
    start: Point,
    change: Point,
    inverse_square_length: f64,
    line: u32,
}

impl Piece {
    fn new(Stretch { start, end, line }: Stretch) -> Self {
        let change = minus(end, start);
        Self {
            start,
            change,
            inverse_square_length: 1.0 / dot(change, change).max(1e-30),
            line,
        }
    }

    /// The square of the distance to the part from `from` on, and the fraction at which it is least.
    #[inline]
    fn nearest(&self, point: Point, from: f64) -> (f64, f64) {
        let offset = minus(point, self.start);
        let fraction = (dot(offset, self.change) * self.inverse_square_length)
            .max(from)
            .min(1.0);
        let gap = [0, 1, 2].map(|axis| offset[axis] - fraction * self.change[axis]);
        (dot(gap, gap), fraction)
    }
}

fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The largest distance from the path so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PathError {
    /// The distance in millimetres.
    pub mm: f64,
    /// The line of the job whose path was nearest.
    pub line: u32,
}

pub(crate) struct PathFollower {
    path: Box<dyn Iterator<Item = Stretch> + Send>,
    /// The first piece holds the cursor.
    window: VecDeque<Piece>,
    cursor: f64,
    /// The piece that was near enough last time, which most likely is again.
    hint: usize,
    resolution_mm: f64,
    pub any_order: bool,
    worst: PathError,
}

impl PathFollower {
    /// `resolution_mm` is the most that the position jumps by in one step or code.
    pub fn new(path: Box<dyn Iterator<Item = Stretch> + Send>, resolution_mm: f64) -> Self {
        let (window, worst) = (VecDeque::new(), PathError::default());
        Self {
            path,
            window,
            cursor: 0.0,
            hint: 0,
            resolution_mm,
            any_order: false,
            worst,
        }
    }

    pub fn worst(&self) -> PathError {
        self.worst
    }

    #[inline]
    fn piece(&mut self, index: usize) -> Option<&Piece> {
        while self.window.len() <= index && (index < WINDOW || self.any_order) {
            self.window.push_back(Piece::new(self.path.next()?));
        }
        self.window.get(index)
    }

    pub fn visit(&mut self, point: Point) {
        // Errors grow a little at a time, so a radius that keeps ahead of them always captures.
        let radius = 2.0 * (self.worst.mm + self.resolution_mm) + LEAST_RADIUS_MM;
        if !self.any_order {
            self.advance(point, radius);
        }
        self.measure(point);
    }

    fn advance(&mut self, point: Point, radius: f64) {
        let (mut index, mut from) = (0, self.cursor);
        while let Some(piece) = self.piece(index) {
            let (square, fraction) = piece.nearest(point, from);
            if square <= radius * radius {
                self.cursor = (fraction - radius * piece.inverse_square_length.sqrt()).max(from);
                if index > 0 {
                    self.window.drain(..index);
                    self.hint = self.hint.saturating_sub(index);
                }
                return;
            }
            (index, from) = (index + 1, 0.0);
        }
    }

    fn measure(&mut self, point: Point) {
        // Only a new record matters, so the search ends at the first piece that rules one out.
        let enough = self.worst.mm * self.worst.mm;
        let mut best = (f64::INFINITY, 0, 0);
        let searches = match self.any_order {
            true => [self.hint..usize::MAX, 0..self.hint],
            false => [self.hint..self.hint + 4, 0..WINDOW],
        };
        for indices in searches {
            for index in indices {
                let from = if index == 0 { self.cursor } else { 0.0 };
                let Some(piece) = self.piece(index) else {
                    break;
                };
                let (square, _) = piece.nearest(point, from);
                if square <= enough {
                    self.hint = index;
                    return;
                }
                if square < best.0 {
                    best = (square, index, piece.line);
                }
            }
        }
        if best.0.is_finite() {
            self.hint = best.1;
            self.worst = PathError {
                mm: best.0.sqrt(),
                line: best.2,
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn follow(corners: &[[f64; 2]], visited: &[[f64; 2]]) -> PathError {
        let lift = |[x, y]: [f64; 2]| [x, y, 0.0];
        let stretches = corners.windows(2).zip(1..).map(|(ends, line)| Stretch {
            start: lift(ends[0]),
            end: lift(ends[1]),
            line,
        });
        let mut follower =
            PathFollower::new(Box::new(stretches.collect::<Vec<_>>().into_iter()), 0.005);
        for ends in visited.windows(2) {
            for step in 0..=1000 {
                follower.visit(lift([0, 1].map(|axis| {
                    ends[0][axis] + (ends[1][axis] - ends[0][axis]) * f64::from(step) / 1e3
                })));
            }
        }
        follower.worst()
    }

    #[test]
    fn a_cut_corner_is_measured_at_its_line() {
        let worst = follow(
            &[[-3.0, 0.0], [0.0, 0.0], [5.0, 0.0], [5.0, 5.0]],
            &[[-3.0, 0.0], [4.0, 0.0], [5.0, 1.0], [5.0, 5.0]],
        );
        assert!(
            (worst.mm - 0.5).abs() < 1e-9 && (2..=3).contains(&worst.line),
            "{worst:?}"
        );
    }

    #[test]
    fn fine_hatching_and_repeated_passes_are_followed() {
        let hatch = (0..40).flat_map(|row| {
            [row % 2, 1 - row % 2].map(|x| [f64::from(x), f64::from(row % 20) * 0.004])
        });
        let hatch: Vec<_> = hatch.collect();
        assert!(follow(&hatch, &hatch).mm < 1e-9);
    }

    #[test]
    fn going_back_over_finished_path_is_an_error() {
        let worst = follow(
            &[[0.0, 0.0], [5.0, 0.0]],
            &[[0.0, 0.0], [5.0, 0.0], [3.0, 0.0]],
        );
        assert!(worst.mm > 1.9, "{worst:?}");
    }
}
