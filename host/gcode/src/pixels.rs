//! A line of a raster as a whole, which spares a picture's millions of moves the way of commands.

use crate::{Beam, Blend, Feed, Move, Shape};

/// A line is handed on in parts of at most this many pixels.
pub(crate) const MOST_PIXELS: usize = 1 << 13;

/// One move of a [`PixelLine`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pixel {
    /// Where it ends on the line's axis.
    pub end: f64,
    /// The S word.
    pub power: f64,
}

/// Straight moves at one feed, one way along X or Y, that differ only in length and power.
#[derive(Clone, Debug)]
pub struct PixelLine {
    /// All of them as one move. Its beam tells only the kind of those that are lit.
    pub whole: Move,
    /// X or Y.
    pub axis: usize,
    /// The moves. There is one at least.
    pub pixels: Vec<Pixel>,
    /// The line of the job of the first.
    pub line: u32,
    /// How much that rises with each.
    pub line_step: u32,
}

impl Default for PixelLine {
    fn default() -> Self {
        Self {
            whole: Move {
                start: Default::default(),
                end: Default::default(),
                shape: Shape::Line,
                feed: Feed::Rapid,
                blend: Blend::ExactStop,
                beam: Beam::Off,
            },
            axis: 0,
            pixels: Vec::new(),
            line: 0,
            line_step: 1,
        }
    }
}

impl PixelLine {
    /// The beam of a pixel.
    #[inline(always)]
    pub fn beam(&self, power: f64) -> Beam {
        match self.whole.beam {
            _ if power == 0.0 => Beam::Off,
            Beam::Dynamic(_) => Beam::Dynamic(power),
            _ => Beam::Constant(power),
        }
    }

    /// The line of the job of a pixel.
    #[inline(always)]
    pub fn line_of(&self, index: usize) -> u32 {
        self.line.wrapping_add(self.line_step * index as u32)
    }

    /// The pixels from `first` to `last` as one move, with the beam of the first.
    pub fn span(&self, first: usize, last: usize) -> Move {
        let mut motion = self.whole;
        if let Some(before) = first.checked_sub(1) {
            motion.start[self.axis] = self.pixels[before].end;
        }
        motion.end[self.axis] = self.pixels[last].end;
        motion.beam = self.beam(self.pixels[first].power);
        motion
    }

    /// Each pixel as the move that it would have been read as, with its line.
    pub fn moves(&self) -> impl Iterator<Item = (u32, Move)> {
        (0..self.pixels.len()).map(|index| (self.line_of(index), self.span(index, index)))
    }

    /// The same with neighbours joined, where both are lit or both are dark.
    pub fn dashes(&self) -> impl Iterator<Item = (u32, Move)> {
        let dashes = (self.pixels).chunk_by(|a, b| (a.power == 0.0) == (b.power == 0.0));
        dashes.scan(0, |next, dash| {
            let first = std::mem::replace(next, *next + dash.len());
            Some((self.line_of(first), self.span(first, *next - 1)))
        })
    }
}
