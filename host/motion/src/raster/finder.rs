//! Recognises the lines of a raster in a stream of moves.

use std::sync::Arc;

use stepgate_gcode::{Beam, Blend, Feed, Move, PixelLine, Position, Shape};

use super::row::{Row, Step};
use super::{PixelRun, RasterConfig, grid};
use crate::process::ProcessSettings;
use crate::vector::greater;

/// A line of fewer moves is not worth a run.
const FEWEST_MOVES: usize = 5;
/// A longer line is cut into several runs, to bound the memory.
const MOST_MOVES: usize = 1 << 15;
/// With more pixels than this for each move, a run would be larger than the moves' own segments.
const MOST_PIXELS_A_MOVE: f64 = 64.0;
/// A longer rapid is quicker as a rapid.
const LONGEST_RAPID_MM: f64 = 10.0;
/// How far apart two neighbouring lines of one raster may be.
const WIDEST_SPACING_MM: f64 = 2.0;
/// What rounding to three decimals does to a length.
const ROUNDING_MM: f64 = 0.0011;

/// A move with its line of the job, and its pixels if it is a run.
pub(crate) type Found = (u32, Move, Option<Arc<PixelRun>>);

pub(crate) struct Finder {
    config: RasterConfig,
    tolerance: f64,
    forbids_runs: bool,
    /// The dark move before the line, held while a scan offset may still change its end.
    lead_in: Option<(u32, Move)>,
    /// Straight moves in one line, of which the first is lit.
    row: Row,
    /// Where the last move that went out ends, if a scan offset has moved that.
    displaced: Option<Position>,
    /// A point and the direction of the last raster line.
    last_line: Option<[[f64; 2]; 2]>,
}

fn power(beam: Beam) -> f64 {
    match beam {
        Beam::Off => 0.0,
        Beam::Constant(power) | Beam::Dynamic(power) => power,
    }
}

fn between(from: &[f64], to: &[f64]) -> [f64; 2] {
    [to[0] - from[0], to[1] - from[1]]
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

fn unit(vector: [f64; 2]) -> [f64; 2] {
    let length = dot(vector, vector).sqrt();
    vector.map(|part| part / length)
}

#[inline(always)]
fn is_flat_line(motion: &Move) -> bool {
    motion.shape == Shape::Line
        && motion.start[2..] == motion.end[2..]
        && motion.start != motion.end
}

impl Finder {
    /// A pixel's edge may be half of `tolerance` from where the job has it.
    pub fn new(config: RasterConfig, tolerance: f64) -> Self {
        Self {
            config,
            tolerance: (tolerance / 2.0).max(ROUNDING_MM),
            forbids_runs: false,
            lead_in: None,
            row: Row::default(),
            displaced: None,
            last_line: None,
        }
    }

    /// Bursts rule runs out, since a dark pixel would close the gate inside one. So does wobble,
    /// whose travel would count as pixels.
    pub fn heed(&mut self, settings: &ProcessSettings) {
        self.forbids_runs = settings.burst > 1 || settings.wobble.is_some();
    }

    fn shifts(&self) -> bool {
        self.config.scan_offset != 0.0 || self.config.scan_delay != 0.0
    }

    pub fn push(&mut self, line: u32, motion: &Move, out: &mut dyn FnMut(Found)) {
        if self.continues(motion) {
            return self.row.push(line, motion);
        }
        self.end_line(out);
        let may_start =
            matches!(motion.feed, Feed::PerSecond(_)) && motion.blend != Blend::ExactStop;
        if motion.beam != Beam::Off && may_start && is_flat_line(motion) {
            self.row.push(line, motion);
        } else {
            self.pass(line, *motion, out);
        }
    }

    /// The same as pushing each of its moves.
    pub fn push_pixels(&mut self, pixels: &PixelLine, out: &mut dyn FnMut(Found)) {
        let (mut next, count, across) = (0, pixels.pixels.len(), 1 - pixels.axis);
        while next < count {
            let motion = pixels.span(next, next);
            // In a row that lies exactly along the axis, what holds for one lit pixel holds for all.
            let is_along = |first: &Move| first.start[across] == motion.start[across];
            let beam = pixels.whole.beam;
            if self.row.first.as_ref().is_some_and(is_along)
                && self.continues(&Move { beam, ..motion })
            {
                let end = count.min(next + MOST_MOVES - self.row.steps.len());
                self.row.extend(pixels, next..end);
                next = end;
            } else {
                self.push(pixels.line_of(next), &motion, out);
                next += 1;
            }
        }
    }

    /// Hand on all that is held, and end where the job does.
    pub fn flush(&mut self, out: &mut dyn FnMut(Found)) {
        let last = self.row.before(self.row.steps.len());
        self.end_line(out);
        self.release_lead_in(out);
        if let Some((line, motion)) = last {
            self.connect(line, &motion, motion.end, out);
        }
    }

    fn continues(&self, motion: &Move) -> bool {
        let (Some(first), Some(last)) = (&self.row.first, self.row.steps.last()) else {
            return false;
        };
        let (step, whole) = (
            between(&motion.start, &motion.end),
            between(&first.start, &motion.end),
        );
        let so_far = between(&first.start, &motion.start);
        let alike = match (motion.beam, first.beam) {
            (Beam::Off, _) if motion.feed == Feed::Rapid => {
                dot(step, step) <= LONGEST_RAPID_MM.powi(2)
            }
            (Beam::Constant(_), Beam::Dynamic(_)) | (Beam::Dynamic(_), Beam::Constant(_)) => false,
            _ => motion.feed == first.feed && motion.blend == first.blend,
        };
        alike
            && self.row.steps.len() < MOST_MOVES
            && motion.start[..2] == last.end
            && motion.start[2..] == first.start[2..]
            && is_flat_line(motion)
            && dot(step, so_far) > 0.0
            && cross(so_far, whole).powi(2) <= ROUNDING_MM.powi(2) * dot(whole, whole)
    }

    fn end_line(&mut self, out: &mut dyn FnMut(Found)) {
        if self.row.steps.is_empty() {
            return;
        }
        let mut row = std::mem::take(&mut self.row);
        let lit = row.steps.iter().rposition(|step| step.beam != Beam::Off);
        let marked = lit.map_or(0, |last| last + 1);
        if let (Some((line, first)), Some((_, last))) = (row.get(0), row.before(marked)) {
            let direction = unit(between(&first.start, &last.end));
            let run = self.run(&first.start, &row.steps[..marked], direction);
            let mut shift = 0.0;
            if self.shifts() && (run.is_some() || self.looks_like_raster(&first, direction)) {
                let Feed::PerSecond(speed) = first.feed else {
                    unreachable!("checked in push")
                };
                shift = self.config.scan_offset + self.config.scan_delay * speed;
                self.last_line = Some([[first.start[0], first.start[1]], direction]);
            }
            let shifted = |mut motion: Move| {
                for point in [&mut motion.start, &mut motion.end] {
                    point[0] -= shift * direction[0];
                    point[1] -= shift * direction[1];
                }
                motion
            };
            let start = shifted(first).start;
            if let Some((_, lead_in)) = &mut self.lead_in {
                lead_in.end = start;
            } else if shift != 0.0 {
                self.displaced.get_or_insert(first.start);
            }
            self.release_lead_in(out);
            self.connect(line, &first, start, out);
            match run {
                Some((beam, run)) => {
                    let whole = Move {
                        end: last.end,
                        beam,
                        ..first
                    };
                    out((line, shifted(whole), Some(Arc::new(run))));
                }
                None => (0..marked)
                    .filter_map(|index| row.get(index))
                    .for_each(|(line, motion)| out((line, shifted(motion), None))),
            }
            self.displaced = (shift != 0.0).then(|| shifted(last).end);
        }
        for (line, motion) in (marked..).map_while(|index| row.get(index)) {
            self.pass(line, motion, out);
        }
        row.clear();
        self.row = row;
    }

    /// Whether a line too plain for a run has a raster's overscan, or lies beside a raster line.
    fn looks_like_raster(&self, first: &Move, direction: [f64; 2]) -> bool {
        let Some((_, lead_in)) = &self.lead_in else {
            return false;
        };
        let in_line = dot(unit(between(&lead_in.start, &lead_in.end)), direction) > 1.0 - 1e-5;
        let beside = self.last_line.is_some_and(|[point, along]| {
            cross(along, direction).abs() < 1e-3
                && cross(along, between(&point, &first.start)).abs() <= WIDEST_SPACING_MM
        });
        in_line || beside
    }

    /// The brightest beam of these moves, and their pixels, if they are worth a run.
    fn run(
        &self,
        start: &Position,
        moves: &[Step],
        direction: [f64; 2],
    ) -> Option<(Beam, PixelRun)> {
        let changes = moves.windows(2).filter(|pair| pair[0].beam != pair[1].beam);
        if !self.config.pixel_runs
            || self.forbids_runs
            || changes.take(FEWEST_MOVES).count() + 1 < FEWEST_MOVES
        {
            return None;
        }
        // No early exits and no `f64::max`: these loops see every pixel of a picture.
        let (mut is_sound, mut before, mut top) = (true, 0.0, 0.0);
        let ends = moves.iter().map(|step| {
            let offset = between(start, &step.end);
            let end = dot(offset, direction);
            is_sound &= (cross(offset, direction).abs() <= self.tolerance) & (end > before);
            (before, top) = (end, greater(power(step.beam), top));
            end
        });
        let ends: Vec<f64> = ends.collect();
        let most = MOST_PIXELS_A_MOVE * moves.len() as f64;
        let count = grid::pixel_count(is_sound.then_some(&ends)?, self.tolerance, most)?;
        let pitch = before / count as f64;
        let brightest = moves.iter().find(|step| power(step.beam) == top)?.beam;
        let (mut pixels, mut filled, per_mm) = (vec![0; count], 0, 1.0 / pitch);
        for (step, end) in moves.iter().zip(ends) {
            let share = power(step.beam) / top;
            let pixel = ((255.0 * share + 0.5) as u8).max(u8::from(share > 0.0));
            let end = ((end * per_mm + 0.5) as u32 as usize).clamp(filled, count);
            match &mut pixels[std::mem::replace(&mut filled, end)..end] {
                [one] => *one = pixel,
                several => several.fill(pixel),
            }
        }
        Some((brightest, PixelRun { pitch, pixels }))
    }

    /// Hand on a move that is no part of a raster line.
    fn pass(&mut self, line: u32, mut motion: Move, out: &mut dyn FnMut(Found)) {
        self.release_lead_in(out);
        if self.shifts() && motion.beam == Beam::Off && motion.shape == Shape::Line {
            motion.start = self.displaced.take().unwrap_or(motion.start);
            self.lead_in = Some((line, motion));
        } else {
            self.connect(line, &motion, motion.start, out);
            out((line, motion, None));
        }
    }

    fn release_lead_in(&mut self, out: &mut dyn FnMut(Found)) {
        if let Some((line, motion)) = self.lead_in.take().filter(|(_, m)| m.start != m.end) {
            out((line, motion, None));
        }
    }

    /// If a scan offset has left the tool elsewhere, go to `end` in the dark, at the feed of `like`.
    fn connect(&mut self, line: u32, like: &Move, end: Position, out: &mut dyn FnMut(Found)) {
        if let Some(start) = self.displaced.take().filter(|&start| start != end) {
            let (shape, beam) = (Shape::Line, Beam::Off);
            out((
                line,
                Move {
                    start,
                    end,
                    shape,
                    beam,
                    ..*like
                },
                None,
            ));
        }
    }
}
