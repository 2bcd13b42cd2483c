//! Text as outlines of the embedded font, so that pictures need no font from the system.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FONT: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is sound"));

/// The size of tick labels and legends, in pixels.
pub(crate) const SMALL: f32 = 13.0;
/// The size of axis labels.
pub(crate) const NORMAL: f32 = 14.0;
/// The size of titles.
pub(crate) const LARGE: f32 = 18.0;

fn glyphs(text: &str, size: f32) -> impl Iterator<Item = (GlyphId, f32)> {
    text.chars().map(move |letter| {
        let glyph = FONT.glyph_index(letter).unwrap_or_default();
        (
            glyph,
            f32::from(FONT.glyph_hor_advance(glyph).unwrap_or(0)) * scale(size),
        )
    })
}

fn scale(size: f32) -> f32 {
    size / f32::from(FONT.units_per_em())
}

pub(crate) fn width(text: &str, size: f32) -> f32 {
    glyphs(text, size).map(|(_, advance)| advance).sum()
}

/// `text`, cut short with an ellipsis if it is wider than `room`.
pub(crate) fn fit(text: &str, size: f32, room: f32) -> String {
    if width(text, size) <= room {
        return text.to_owned();
    }
    let mut used = width("…", size);
    let kept = glyphs(text, size).take_while(|(_, advance)| {
        used += advance;
        used <= room
    });
    text.chars().take(kept.count()).chain(['…']).collect()
}

/// The outline of `text`, which starts at the origin and is centred on it in height.
pub(crate) fn outline(text: &str, size: f32) -> Option<Path> {
    let mut pen = Pen {
        path: PathBuilder::new(),
        left: 0.0,
        baseline: 0.36 * size,
        scale: scale(size),
    };
    for (glyph, advance) in glyphs(text, size) {
        FONT.outline_glyph(glyph, &mut pen);
        pen.left += advance;
    }
    pen.path.finish()
}

struct Pen {
    path: PathBuilder,
    left: f32,
    baseline: f32,
    scale: f32,
}

impl Pen {
    fn place(&self, x: f32, y: f32) -> (f32, f32) {
        (self.left + x * self.scale, self.baseline - y * self.scale)
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let end = self.place(x, y);
        self.path.move_to(end.0, end.1);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let end = self.place(x, y);
        self.path.line_to(end.0, end.1);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let (control, end) = (self.place(x1, y1), self.place(x, y));
        self.path.quad_to(control.0, control.1, end.0, end.1);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let (first, second, end) = (self.place(x1, y1), self.place(x2, y2), self.place(x, y));
        self.path
            .cubic_to(first.0, first.1, second.0, second.1, end.0, end.1);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
