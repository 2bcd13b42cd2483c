//! Paths gathered for a preview, thinned where a picture could not tell them apart.

use crate::geometry::{Bounds, Path, Point};
use stepgate_plot::{Colour, ColourScale, Map, Palette, Width};

/// The pixels across a map, about.
const PIXELS: f64 = 1500.0;
/// The pixels of line that are kept: enough to cover a map twice.
const MOST_INK: f64 = 2.0 * PIXELS * PIXELS;
/// What a vertex costs to keep and draw, in pixels of line.
const VERTEX_INK: f64 = 8.0;
/// A long path is kept in pieces, so that its colour can change along it.
const PIECE_INK: f64 = 4.0 * PIXELS;

pub(super) struct Sketch {
    pixel_mm: f64,
    /// Each piece with the length that was marked before it.
    pieces: Vec<(f64, Vec<[f64; 2]>)>,
    marked_mm: f64,
    ink: f64,
    /// One piece in this many is kept.
    stride: usize,
    offered: usize,
}

impl Sketch {
    /// For a map of `bounds`.
    pub(super) fn new(bounds: Bounds) -> Self {
        let pixel_mm = bounds.size().x.max(bounds.size().y) / PIXELS;
        Self {
            pixel_mm,
            pieces: Vec::new(),
            marked_mm: 0.0,
            ink: 0.0,
            stride: 1,
            offered: 0,
        }
    }

    pub(super) fn add(&mut self, path: &Path) {
        let (mut piece, mut ink, mut last) = (vec![path.start().into()], 0.0, path.start());
        for (from, to) in path.edges() {
            self.marked_mm += from.distance(to);
            if last.distance(to) > self.pixel_mm / 2.0 {
                if ink > PIECE_INK {
                    self.offer(
                        std::mem::replace(&mut piece, vec![last.into()]),
                        std::mem::take(&mut ink),
                    );
                }
                ink += VERTEX_INK + last.distance(to) / self.pixel_mm;
                piece.push(to.into());
                last = to;
            }
        }
        if last != path.end() {
            piece.push(path.end().into());
        }
        self.offer(piece, ink + VERTEX_INK);
    }

    pub(super) fn add_line(&mut self, from: Point, to: Point) {
        self.offer(
            vec![from.into(), to.into()],
            VERTEX_INK + from.distance(to) / self.pixel_mm,
        );
    }

    fn offer(&mut self, piece: Vec<[f64; 2]>, ink: f64) {
        if self.offered.is_multiple_of(self.stride) {
            self.pieces.push((self.marked_mm, piece));
            self.ink += ink;
        }
        self.offered += 1;
        if self.ink > MOST_INK {
            self.pieces = self.pieces.drain(..).step_by(2).collect();
            (self.ink, self.stride) = (self.ink / 2.0, self.stride * 2);
        }
    }

    pub(super) fn draw(self, map: &mut Map, colour: Colour) {
        for (_, piece) in self.pieces {
            map.line(piece, colour, Width::Px(1.0));
        }
    }

    /// Draws with a colour that runs from the first mark to the last.
    pub(super) fn draw_order(self, map: &mut Map) {
        let scale = ColourScale::new(
            Palette::Viridis,
            [0.0, 100.0],
            "order in the first pass (%)",
        );
        for (before, piece) in self.pieces {
            map.line(
                piece,
                scale.colour(100.0 * before / self.marked_mm),
                Width::Px(1.0),
            );
        }
        map.colour_bar(scale);
    }
}
