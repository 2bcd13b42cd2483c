//! The moves of one raster line, kept small: a picture has millions.

use std::ops::Range;

use stepgate_gcode::{Beam, Blend, Feed, Move, PixelLine};

/// What tells a move from the first of its row.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub line: u32,
    pub end: [f64; 2],
    pub beam: Beam,
}

/// Straight moves in XY, each from the end of the one before.
#[derive(Default)]
pub(super) struct Row {
    pub first: Option<Move>,
    pub steps: Vec<Step>,
    /// The places of the rapids, and how each joins the next. Other moves have the first one's
    /// feed and blend.
    rapids: Vec<(usize, Blend)>,
}

impl Row {
    #[inline(always)]
    pub fn push(&mut self, line: u32, motion: &Move) {
        if self.first.is_none() {
            self.first = Some(*motion);
        }
        if motion.feed == Feed::Rapid {
            self.rapids.push((self.steps.len(), motion.blend));
        }
        self.steps.push(Step {
            line,
            end: [motion.end[0], motion.end[1]],
            beam: motion.beam,
        });
    }

    /// Adds some of a line's pixels to a row that has begun.
    pub fn extend(&mut self, line: &PixelLine, range: Range<usize>) {
        let (is_along_x, [x, y, ..]) = (line.axis == 0, line.whole.start);
        let pixels = line.pixels[range.clone()].iter().zip(range);
        self.steps.extend(pixels.map(|(pixel, index)| Step {
            line: line.line_of(index),
            end: if is_along_x {
                [pixel.end, y]
            } else {
                [x, pixel.end]
            },
            beam: line.beam(pixel.power),
        }));
    }

    /// A move as it was pushed, with its line of the job.
    pub fn get(&self, index: usize) -> Option<(u32, Move)> {
        let (mut motion, step) = (self.first?, self.steps.get(index)?);
        if let Some(before) = index.checked_sub(1) {
            motion.start[..2].copy_from_slice(&self.steps[before].end);
        }
        motion.end[..2].copy_from_slice(&step.end);
        motion.beam = step.beam;
        if let Ok(rapid) = self.rapids.binary_search_by_key(&index, |rapid| rapid.0) {
            (motion.feed, motion.blend) = (Feed::Rapid, self.rapids[rapid].1);
        }
        Some((step.line, motion))
    }

    /// The move before `index`.
    pub fn before(&self, index: usize) -> Option<(u32, Move)> {
        self.get(index.checked_sub(1)?)
    }

    pub fn clear(&mut self) {
        self.first = None;
        self.steps.clear();
        self.rapids.clear();
    }
}
