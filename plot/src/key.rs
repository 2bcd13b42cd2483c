//! What explains a plot: its legend, colour bar and scale bar.

use crate::axes::{self, MUTED, View};
use crate::canvas::{Anchor, Area, Canvas};
use crate::text::{self, NORMAL, SMALL};
use crate::{Colour, ColourScale};

/// The room that a colour bar needs right of the plot.
pub(crate) const COLOUR_BAR_WIDTH: f32 = 92.0;

/// Draws a legend in rows from the top of `area`, and returns the height that it took.
pub(crate) fn legend(canvas: &mut Canvas, area: Area, entries: &[(String, Colour)]) -> f32 {
    const ROW: f32 = 20.0;
    let (mut x, mut height) = (area.right, 0.0);
    for (label, colour) in entries {
        let width = 22.0 + text::width(label, SMALL);
        if x + width > area.right {
            if height > area.height() / 3.0 {
                break;
            }
            (x, height) = (area.left, height + ROW);
        }
        let y = area.top + height - ROW * 0.7;
        canvas.rectangle(Area::new(x, y - 3.0, x + 16.0, y + 3.0), *colour);
        canvas.text(label, [x + 22.0, y], Anchor::Start, SMALL, Colour::BLACK);
        x += width + 18.0;
    }
    height
}

/// Draws a colour bar to the right of `plot`.
pub(crate) fn colour_bar(canvas: &mut Canvas, plot: Area, scale: &ColourScale) {
    let bar = Area::new(plot.right + 14.0, plot.top, plot.right + 28.0, plot.bottom);
    for row in 0..bar.height() as u32 {
        let y = bar.bottom - row as f32;
        let colour = scale.palette.at(f64::from(row as f32 / bar.height()));
        canvas.rule([bar.left, y], [bar.right, y], colour);
    }
    canvas.border(bar, Colour::GREY);
    let [low, high] = scale.range;
    let mut widest: f32 = 0.0;
    for (value, words) in axes::ticks(scale.range, bar.height() / 50.0) {
        let y = bar.bottom - ((value - low) / (high - low)) as f32 * bar.height();
        canvas.rule([bar.right, y], [bar.right + 4.0, y], Colour::GREY);
        canvas.text(&words, [bar.right + 8.0, y], Anchor::Start, SMALL, MUTED);
        widest = widest.max(text::width(&words, SMALL));
    }
    let at = [bar.right + widest + 22.0, bar.centre()[1]];
    canvas.text(&scale.label, at, Anchor::Upright, NORMAL, Colour::BLACK);
}

/// Draws a bar of a round length under a map's right corner, where it hides nothing.
pub(crate) fn scale_bar(canvas: &mut Canvas, view: &View) {
    let span_mm = view.ranges[0][1] - view.ranges[0][0];
    let length_mm = axes::round_step(span_mm / 14.0);
    let words = if length_mm < 1.0 {
        format!("{} µm", axes::label(length_mm * 1e3, length_mm * 1e3))
    } else {
        format!("{} mm", axes::label(length_mm, length_mm))
    };
    let (right, y) = (view.area.right, view.area.bottom + 36.0);
    let left = right - (length_mm / span_mm) as f32 * view.area.width();
    canvas.rectangle(Area::new(left, y - 2.0, right, y + 2.0), Colour::BLACK);
    canvas.text(&words, [left - 6.0, y], Anchor::End, SMALL, Colour::BLACK);
}
