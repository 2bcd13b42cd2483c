//! Step-and-scan: sorts marks into fields, so that the stage visits each field once.
//!
//! A batch of marks ends at any command that is not a move in X and Y, so that layers, outputs
//! and settings keep their order. A mark that fits one field is never cut. The others are cut
//! inside the overlap, each at another place, so that the seams do not line up.

use std::collections::BTreeMap;

use stepgate_gcode::{Beam, Blend, Bounds, Feed, Move, Position, Shape};

use crate::process::ProcessSettings;
use crate::scanner::beam::chords;
use crate::scanner::setup::Setup;

/// A batch ends after this many moves, to bound the memory.
const MOST_MOVES: usize = 1 << 17;

/// A move with its line, and for the jump into a field the stage's place there.
pub(in crate::scanner) type Placed = (u32, Move, Option<[f64; 2]>);

/// The fields along one axis.
struct Row {
    first_centre: f64,
    pitch: f64,
    count: f64,
}

impl Row {
    fn index(&self, coordinate: f64) -> i64 {
        let index = ((coordinate - self.first_centre) / self.pitch).round();
        index.clamp(0.0, self.count - 1.0) as i64
    }

    fn centre(&self, index: i64) -> f64 {
        self.first_centre + index as f64 * self.pitch
    }
}

pub(in crate::scanner) struct Tiles {
    overlap: f64,
    marks: Vec<(u32, Move)>,
    /// The last move taken, which says where the job expects the spot.
    last: Option<(u32, Move)>,
    start: Position,
    first_line: u32,
    /// Where in the overlap the next seam lies, from 0 to 1.
    pub stagger: f64,
}

impl Tiles {
    pub fn new(overlap: f64) -> Self {
        Self {
            overlap,
            marks: Vec::new(),
            last: None,
            start: Position::default(),
            first_line: 0,
            stagger: 0.5,
        }
    }

    /// Take a move into the batch, unless the batch must end first or the move is not for it.
    pub fn take(&mut self, line: u32, motion: &Move) -> bool {
        let bounds = motion.bounds();
        if bounds.min[2..] != bounds.max[2..] || self.marks.len() >= MOST_MOVES {
            return false;
        }
        if self.last.replace((line, *motion)).is_none() {
            (self.start, self.first_line) = (motion.start, line);
        }
        if motion.beam != Beam::Off {
            self.marks.push((line, *motion));
        }
        true
    }

    /// The lines of the batch's first and last move, if it has marks.
    pub fn lines(&self) -> Option<[u32; 2]> {
        let last = self.last.filter(|_| !self.marks.is_empty())?;
        Some([self.first_line, last.0])
    }

    /// End the batch. Returns its moves in their new order.
    pub fn flush(&mut self, setup: &Setup, settings: &ProcessSettings) -> Vec<Placed> {
        let Some((last_line, last)) = self.last.take() else {
            return Vec::new();
        };
        let marks = std::mem::take(&mut self.marks);
        let (mut at, mut placed) = (self.start, Vec::new());
        if let Some(bounds) = bounds_of(&marks) {
            let widths = [0, 1].map(|axis| field_width(&marks, axis, setup, settings));
            let overlap = self.overlap.min(widths[0].min(widths[1]) / 2.0);
            let rows = [0, 1].map(|axis| {
                let (size, pitch) = (bounds.max[axis] - bounds.min[axis], widths[axis] - overlap);
                let count = ((size - overlap) / pitch - 1e-9).ceil().max(1.0);
                let count = if setup.stage[axis].is_some() {
                    count
                } else {
                    1.0
                };
                let middle = (bounds.min[axis] + bounds.max[axis]) / 2.0;
                Row {
                    first_centre: middle - (count - 1.0) / 2.0 * pitch,
                    pitch,
                    count,
                }
            });
            for ((y, x), marks) in self.sort(&marks, &rows, overlap, setup.rounding) {
                let mut stage = Some([rows[0].centre(x.abs()), rows[1].centre(y)]);
                for (line, mark) in marks {
                    if stage.is_some() || mark.start != at {
                        placed.push((line, jump(at, mark.start), stage.take()));
                    }
                    at = mark.end;
                    placed.push((line, mark, None));
                }
            }
        }
        if at != last.end {
            placed.push((last_line, jump(at, last.end), None));
        }
        placed
    }

    /// The marks of each field. Every other row has its columns negated, to run back.
    fn sort(
        &mut self,
        marks: &[(u32, Move)],
        rows: &[Row; 2],
        overlap: f64,
        rounding: f64,
    ) -> BTreeMap<(i64, i64), Vec<(u32, Move)>> {
        let mut fields = BTreeMap::<_, Vec<_>>::new();
        let key = |[x, y]: [i64; 2]| (y, if y % 2 == 0 { x } else { -x });
        let holding = |bounds: Bounds| {
            let [x, y] = [0, 1].map(|axis| {
                let (row, low, high) = (&rows[axis], bounds.min[axis], bounds.max[axis]);
                let index = row.index((low + high) / 2.0);
                let far = (high - row.centre(index)).max(row.centre(index) - low);
                (row.count == 1.0 || far <= (row.pitch + overlap) / 2.0 + 1e-9).then_some(index)
            });
            Some([x?, y?])
        };
        for stroke in marks.chunk_by(|a, b| a.1.end == b.1.start) {
            if let Some(field) = bounds_of(stroke).and_then(holding) {
                fields.entry(key(field)).or_default().extend(stroke);
                continue;
            }
            // Steps of the golden ratio spread evenly however many there are.
            self.stagger = (self.stagger + 0.618_033_988_749_895).fract();
            let shift = (self.stagger - 0.5) * overlap;
            for &(line, motion) in stroke {
                cut(&motion, rows, shift, rounding, &mut |field, part| {
                    fields.entry(key(field)).or_default().push((line, part));
                });
            }
        }
        fields
    }
}

/// Makes the sorted moves lead straight to the one at index `done`. Returns the first to run.
pub(in crate::scanner) fn skip(placed: &mut [Placed], done: usize) -> usize {
    let (line, next, _) = placed[done];
    let stage = placed[..=done].iter().rev().find_map(|placed| placed.2);
    let (first, end) = match next.beam {
        Beam::Off => (done, next.end),
        _ => (done - 1, next.start),
    };
    placed[first] = (line, jump(placed[0].1.start, end), stage);
    first
}

fn bounds_of(marks: &[(u32, Move)]) -> Option<Bounds> {
    let each = marks.iter().map(|(_, motion)| motion.bounds());
    each.reduce(|mut all, one| {
        all.merge(&one);
        all
    })
}

/// The width that marks may fill, with room around it for wobble and skywriting.
fn field_width(
    marks: &[(u32, Move)],
    axis: usize,
    setup: &Setup,
    settings: &ProcessSettings,
) -> f64 {
    let mut half = setup.half_field_with(settings)[axis];
    if settings.skywriting {
        let limits = setup.limits_with(settings.wobble.as_ref());
        let speeds = marks.iter().map(|(_, motion)| speed_of(motion));
        let speed = speeds.fold(0.0, f64::max).min(limits.speed[0]);
        let ramp_s = setup.scanner.acceleration_time.unwrap_or(0.0);
        let ramp_s = ramp_s.max(speed / limits.acceleration[0].min(limits.acceleration[1]));
        half -= (0.505 * speed * ramp_s).min(half / 2.0);
    }
    2.0 * half
}

fn speed_of(motion: &Move) -> f64 {
    match motion.feed {
        Feed::PerSecond(speed) => speed,
        Feed::Duration(seconds) => motion.length() / seconds,
        Feed::Rapid => 0.0,
    }
}

/// Cut a move at the seams, which lie `shift` past the middles of the overlaps.
fn cut(
    motion: &Move,
    rows: &[Row; 2],
    shift: f64,
    rounding: f64,
    out: &mut dyn FnMut([i64; 2], Move),
) {
    let field_of = |point: &Position| [0, 1].map(|axis| rows[axis].index(point[axis] - shift));
    let bounds = motion.bounds();
    if field_of(&bounds.min) == field_of(&bounds.max) {
        return out(field_of(&bounds.min), *motion);
    }
    let count = chords(motion, rounding / 2.0);
    for chord in 0..count as u32 {
        let line = Move {
            start: motion.point_at(f64::from(chord) / count),
            end: motion.point_at(f64::from(chord + 1) / count),
            shape: Shape::Line,
            feed: Feed::PerSecond(speed_of(motion)),
            blend: if count > 1.0 {
                Blend::Within(None)
            } else {
                motion.blend
            },
            beam: motion.beam,
        };
        let mut cuts = vec![0.0, 1.0];
        let (from, to) = (field_of(&line.start), field_of(&line.end));
        for (axis, row) in rows.iter().enumerate() {
            for index in from[axis].min(to[axis])..from[axis].max(to[axis]) {
                let seam = row.centre(index) + row.pitch / 2.0 + shift;
                let share = (seam - line.start[axis]) / (line.end[axis] - line.start[axis]);
                cuts.extend(Some(share).filter(|share| (1e-9..1.0 - 1e-9).contains(share)));
            }
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|a, b| *a - *b < 1e-9);
        for pair in cuts.windows(2) {
            let (start, end) = (line.point_at(pair[0]), line.point_at(pair[1]));
            let field = field_of(&line.point_at((pair[0] + pair[1]) / 2.0));
            out(field, Move { start, end, ..line });
        }
    }
}

pub(in crate::scanner) fn jump(start: Position, end: Position) -> Move {
    Move {
        start,
        end,
        shape: Shape::Line,
        feed: Feed::Rapid,
        blend: Blend::Within(None),
        beam: Beam::Off,
    }
}
