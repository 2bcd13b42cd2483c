//! The moves of one raster line, kept small: a picture has millions.

use stepgate_gcode::{Beam, Blend, Feed, Move};

/// What tells a move from the first of its row.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub line: u32,
    pub end: [f64; 2],
    pub beam: Beam,
    /// How it joins the next, if it is a rapid. Other moves have the first one's feed and blend.
    rapid: Option<Blend>,
}

/// Straight moves in XY, each from the end of the one before.
#[derive(Default)]
pub(super) struct Row {
    pub first: Option<Move>,
    pub steps: Vec<Step>,
}

impl Row {
    #[inline(always)]
    pub fn push(&mut self, line: u32, motion: &Move) {
        if self.first.is_none() {
            self.first = Some(*motion);
        }
        self.steps.push(Step {
            line,
            end: [motion.end[0], motion.end[1]],
            beam: motion.beam,
            rapid: (motion.feed == Feed::Rapid).then_some(motion.blend),
        });
    }

    /// A move as it was pushed, with its line of the job.
    pub fn get(&self, index: usize) -> Option<(u32, Move)> {
        let (mut motion, step) = (self.first?, self.steps.get(index)?);
        if let Some(before) = index.checked_sub(1) {
            motion.start[..2].copy_from_slice(&self.steps[before].end);
        }
        motion.end[..2].copy_from_slice(&step.end);
        motion.beam = step.beam;
        if let Some(blend) = step.rapid {
            (motion.feed, motion.blend) = (Feed::Rapid, blend);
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
    }
}
