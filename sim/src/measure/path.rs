//! How far the decoded positions stray from the programmed path.
//!
//! The path streams past a cursor, which moves to the earliest point that is within a capture
//! radius of each position. It therefore never overtakes the tool, even where the path crosses or
//! retraces itself. The error is the distance to the nearest stretch from the cursor on, so a
//! position on a part of the path that is already behind counts as off the path.
//!
//! Where the planner changes the order of marks there is no cursor, and the whole path is kept.

use std::collections::VecDeque;

use super::piece::{Marking, Piece, Point, Stretch};
use super::stations::Stations;
use crate::problem::{ProblemKind, Problems};

/// How many stretches past the cursor are searched.
const WINDOW: usize = 1 << 16;
const LEAST_RADIUS_MM: f64 = 0.02;
/// A stretch that is allowed more than this does not hold the cursor back any further.
const WIDEST_ALLOWANCE_MM: f64 = 2.0;
/// The cursor is moved on at one in so many positions.
const ADVANCE_EVERY: u32 = 8;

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
    pub worst: PathError,
    visits: u32,
    /// What steps and codes add to each stretch's tolerance.
    rounding_mm: f64,
    stations: Stations,
    /// The last position with the gate open, while it is.
    marked_to: Point,
    is_excused: bool,
    /// Where the tool was furthest outside its tolerance, and where the beam was on in a gap.
    strayed: [Option<Stray>; 2],
}

#[derive(Clone, Copy)]
struct Stray {
    clock: u64,
    mm: f64,
    allowed: f64,
    line: u32,
}

impl PathFollower {
    /// `resolution_mm` is the most that the position jumps by in one step or code.
    pub fn new(
        path: Box<dyn Iterator<Item = Stretch> + Send>,
        resolution_mm: f64,
        rounding_mm: f64,
    ) -> Self {
        let (window, worst) = (VecDeque::new(), PathError::default());
        Self {
            path,
            window,
            cursor: 0.0,
            hint: 0,
            resolution_mm,
            any_order: false,
            worst,
            visits: 0,
            rounding_mm,
            stations: Stations::default(),
            marked_to: [0.0; 3],
            is_excused: false,
            strayed: [None; 2],
        }
    }

    pub fn worst(&self) -> PathError {
        self.worst
    }

    #[inline]
    fn piece(&mut self, index: usize) -> Option<&Piece> {
        while self.window.len() <= index && (index < WINDOW || self.any_order) {
            let piece = Piece::new(self.path.next()?, self.rounding_mm);
            if !self.is_excused {
                self.stations.add(&piece, self.any_order);
            }
            self.window.push_back(piece);
        }
        self.window.get(index)
    }

    pub fn excuse(&mut self) {
        self.is_excused = true;
    }

    pub fn switch_gate(&mut self, point: Point, open: bool) {
        if open {
            self.marked_to = point;
            // In any order, a mark may be the last that has come.
            if self.any_order {
                self.piece(usize::MAX);
            }
        }
        self.mark(point);
    }

    /// Takes a position with the gate open.
    #[inline]
    pub fn mark(&mut self, point: Point) {
        let from = std::mem::replace(&mut self.marked_to, point);
        while self.stations.pass(from, point)
            && !self.is_excused
            && self.piece(self.window.len()).is_some()
        {}
    }

    /// Takes a position that must be on the path, and on a mark if it is `lit`.
    #[inline]
    pub fn visit(&mut self, clock: u64, point: Point, lit: bool) {
        self.visits = self.visits.wrapping_add(1);
        if !self.any_order && self.visits % ADVANCE_EVERY == 1 {
            // Errors grow a little at a time, so a radius that keeps ahead of them always captures.
            let radius = 2.0 * (self.worst.mm + self.resolution_mm) + LEAST_RADIUS_MM;
            // Nor may the cursor leave a stretch that the tool is still allowed to be on.
            let allowed = self.piece(0).map_or(0.0, |piece| piece.allowed);
            self.advance(point, radius.max(allowed.min(WIDEST_ALLOWANCE_MM)));
        }
        let enough = self.worst.mm * self.worst.mm;
        let from = if self.hint == 0 { self.cursor } else { 0.0 };
        let is_fine = self.window.get(self.hint).is_some_and(|piece| {
            let (square, _) = piece.nearest(point, from);
            square <= enough
                && square <= piece.allowed * piece.allowed
                && (!lit || piece.marking != Marking::Dark)
        });
        if !is_fine {
            self.measure(point);
            if !self.is_excused {
                self.test(clock, point, lit);
            }
        }
    }

    /// Holds a position to the tolerance of the stretches near it.
    fn test(&mut self, clock: u64, point: Point, lit: bool) {
        // As with the error, only a new record matters.
        let records = self
            .strayed
            .map(|stray| stray.map_or(0.0, |stray| stray.mm - stray.allowed));
        let mut best: [Option<Stray>; 2] = [None; 2];
        let excess = |stray: Option<Stray>| stray.map_or(f64::INFINITY, |s| s.mm - s.allowed);
        for indices in self.searches() {
            for index in indices {
                let Some(&piece) = self.piece(index) else {
                    break;
                };
                let stray = Some(Stray {
                    clock,
                    mm: piece.nearest(point, 0.0).0.sqrt(),
                    allowed: piece.allowed,
                    line: piece.line,
                });
                let kinds = 1 + usize::from(!lit || piece.marking != Marking::Dark);
                for best in best
                    .iter_mut()
                    .take(kinds)
                    .filter(|best| excess(stray) < excess(**best))
                {
                    *best = stray;
                }
                if excess(best[0]) <= records[0] && excess(best[1]) <= records[0].max(records[1]) {
                    self.hint = index;
                    return;
                }
            }
        }
        let kind = usize::from(excess(best[0]) <= records[0]);
        self.strayed[kind] = best[kind].or(best[0]);
    }

    /// The stretches to search, the likeliest first.
    fn searches(&self) -> [std::ops::Range<usize>; 2] {
        match self.any_order {
            true => [self.hint..usize::MAX, 0..self.hint],
            false => [self.hint..self.hint + 4, 0..WINDOW],
        }
    }

    /// Notes what was wrong. Marks can be missing only from a run that `is_whole`.
    pub fn judge(&mut self, clock: u64, is_whole: bool, problems: &mut Problems) {
        let words = [("the path error", ""), ("the beam", " from any mark")];
        for (stray, (subject, what)) in self.strayed.into_iter().zip(words) {
            if let Some(Stray {
                clock,
                mm,
                allowed,
                line,
            }) = stray
            {
                let message = format!(
                    "was {mm:.4} mm{what} near line {line}, above the {allowed:.4} mm that tolerance and rounding allow,"
                );
                problems.note(clock, ProblemKind::Path, subject, message);
            }
        }
        if !is_whole || self.is_excused {
            return;
        }
        while self.stations.first_missed().is_none()
            && let Some(stretch) = self.path.next()
        {
            self.stations
                .add(&Piece::new(stretch, self.rounding_mm), false);
        }
        if let Some(station) = self.stations.first_missed() {
            let ([x, y, _], allowed) = (station.point, station.allowed);
            let message = format!(
                "never came within {allowed:.4} mm of X{x:.4} Y{y:.4} in the run that ended"
            );
            problems.note(
                clock,
                ProblemKind::Path,
                format!("the mark of line {}", station.line),
                message,
            );
        }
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
        for indices in self.searches() {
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
            tolerance: 0.01,
            marking: Marking::Dark,
        });
        let mut follower = PathFollower::new(
            Box::new(stretches.collect::<Vec<_>>().into_iter()),
            0.005,
            0.0,
        );
        for ends in visited.windows(2) {
            for step in 0..=1000 {
                follower.visit(
                    0,
                    lift([0, 1].map(|axis| {
                        ends[0][axis] + (ends[1][axis] - ends[0][axis]) * f64::from(step) / 1e3
                    })),
                    false,
                );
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

    /// The subjects of the problems when the beam is on from `from` to `to`, on a path along X
    /// whose mark is from 2 to 5.
    fn faults([from, to]: [u32; 2], off_by: f64, any_order: bool) -> Vec<String> {
        let parts = [
            (0.0, 2.0, Marking::Dark),
            (2.0, 5.0, Marking::Required),
            (5.0, 7.0, Marking::Dark),
        ];
        let stretches = parts
            .into_iter()
            .zip(1..)
            .map(|((start, end, marking), line)| Stretch {
                start: [start, 0.0, 0.0],
                end: [end, 0.0, 0.0],
                line,
                tolerance: 0.01,
                marking,
            });
        let mut follower = PathFollower::new(Box::new(stretches), 0.005, 0.005);
        follower.any_order = any_order;
        for micron in 0..7000 {
            let (point, lit) = (
                [f64::from(micron) / 1e3, off_by, 0.0],
                (from..=to).contains(&micron),
            );
            if micron == from {
                follower.switch_gate(point, true);
            } else if lit {
                follower.mark(point);
            }
            follower.visit(0, point, lit);
        }
        let mut problems = Problems::new(1);
        follower.judge(0, true, &mut problems);
        problems
            .list
            .into_iter()
            .map(|problem| problem.subject)
            .collect()
    }

    #[test]
    fn marks_must_start_and_end_within_the_tolerance_and_the_rounding() {
        for any_order in [false, true] {
            assert_eq!(faults([1986, 4986], 0.0, any_order), [""; 0]);
            assert_eq!(faults([2000, 5000], 0.014, any_order), [""; 0]);
            assert_eq!(faults([2000, 5000], 0.016, any_order)[0], "the path error");
            for too_long in [[1984, 5000], [2000, 5016]] {
                assert_eq!(faults(too_long, 0.0, any_order), ["the beam"]);
            }
            for too_short in [[2016, 5000], [2000, 4984], [8000, 8000]] {
                assert_eq!(faults(too_short, 0.0, any_order), ["the mark of line 2"]);
            }
        }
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
