//! Drawing in pixels.

use tiny_skia::{
    FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Rect, Stroke,
    StrokeDash, Transform,
};

use crate::{Colour, text};

pub(crate) type Pixel = [f32; 2];

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Area {
    pub left: f32,
    pub top: f32,
    pub right: f32,
    pub bottom: f32,
}

impl Area {
    pub fn new(left: f32, top: f32, right: f32, bottom: f32) -> Self {
        Self {
            left,
            top,
            right,
            bottom,
        }
    }

    pub fn width(self) -> f32 {
        self.right - self.left
    }

    pub fn height(self) -> f32 {
        self.bottom - self.top
    }

    pub fn centre(self) -> Pixel {
        [
            (self.left + self.right) / 2.0,
            (self.top + self.bottom) / 2.0,
        ]
    }
}

/// Which point of a text is placed.
#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upwards.
    Upright,
}

pub(crate) struct Canvas(pub Pixmap);

impl Canvas {
    /// A transparent canvas of at least one pixel.
    pub fn new(width: f32, height: f32) -> Self {
        let pixmap = Pixmap::new((width as u32).max(1), (height as u32).max(1));
        Self(pixmap.expect("the figure has checked its size"))
    }

    pub fn paste(&mut self, other: &Canvas, at: Pixel) {
        let (x, y) = (at[0] as i32, at[1] as i32);
        self.0.draw_pixmap(
            x,
            y,
            other.0.as_ref(),
            &PixmapPaint::default(),
            Transform::identity(),
            None,
        );
    }

    pub fn rectangle(&mut self, area: Area, colour: Colour) {
        let [left, top, right, bottom] =
            [area.left, area.top, area.right, area.bottom].map(f32::round);
        if let Some(rectangle) = Rect::from_ltrb(left, top, right, bottom) {
            let paint = Paint {
                anti_alias: false,
                ..paint(colour)
            };
            self.0
                .fill_rect(rectangle, &paint, Transform::identity(), None);
        }
    }

    /// A crisp level or upright line one pixel wide.
    pub fn rule(&mut self, from: Pixel, to: Pixel, colour: Colour) {
        let [left, top, right, bottom] = [from[0], from[1], to[0], to[1]].map(f32::floor);
        self.rectangle(Area::new(left, top, right + 1.0, bottom + 1.0), colour);
    }

    pub fn border(&mut self, area: Area, colour: Colour) {
        let Area {
            left,
            top,
            right,
            bottom,
        } = area;
        self.rule([left, top], [right, top], colour);
        self.rule([left, bottom], [right, bottom], colour);
        self.rule([left, top], [left, bottom], colour);
        self.rule([right, top], [right, bottom], colour);
    }

    pub fn stroke(&mut self, path: &Path, colour: Colour, width: f32, dashed: bool) {
        let dash = dashed
            .then(|| StrokeDash::new(vec![6.0, 5.0], 0.0))
            .flatten();
        let line_cap = if width > 1.0 && !dashed {
            LineCap::Round
        } else {
            LineCap::Butt
        };
        let stroke = Stroke {
            width,
            line_cap,
            line_join: LineJoin::Round,
            dash,
            ..Stroke::default()
        };
        self.0
            .stroke_path(path, &paint(colour), &stroke, Transform::identity(), None);
    }

    pub fn polyline(&mut self, points: &[Pixel], colour: Colour, width: f32, dashed: bool) {
        // Filling the outline of one long tangled stroke takes far longer than its pieces do.
        const PIECE: usize = 256;
        for start in (0..points.len().saturating_sub(1)).step_by(PIECE) {
            let mut builder = PathBuilder::new();
            trace(
                &mut builder,
                points[start..].iter().take(PIECE + 1).copied(),
            );
            if let Some(path) = builder.finish() {
                self.stroke(&path, colour, width, dashed);
            }
        }
    }

    pub fn fill(&mut self, path: &Path, colour: Colour) {
        self.0.fill_path(
            path,
            &paint(colour),
            FillRule::EvenOdd,
            Transform::identity(),
            None,
        );
    }

    pub fn text(&mut self, words: &str, at: Pixel, anchor: Anchor, size: f32, colour: Colour) {
        let Some(outline) = text::outline(words, size) else {
            return;
        };
        let width = text::width(words, size);
        let place = Transform::from_translate(at[0], at[1]);
        let transform = match anchor {
            Anchor::Start => place,
            Anchor::Middle => place.pre_translate(-width / 2.0, 0.0),
            Anchor::End => place.pre_translate(-width, 0.0),
            Anchor::Upright => place.pre_rotate(-90.0).pre_translate(-width / 2.0, 0.0),
        };
        self.0
            .fill_path(&outline, &paint(colour), FillRule::Winding, transform, None);
    }
}

/// Adds one open contour to a path.
pub(crate) fn trace(builder: &mut PathBuilder, mut points: impl Iterator<Item = Pixel>) {
    if let Some([x, y]) = points.next() {
        builder.move_to(x, y);
        points.for_each(|[x, y]| builder.line_to(x, y));
    }
}

fn paint(Colour([red, green, blue, alpha]): Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}
