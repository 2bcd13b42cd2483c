//! Named quantities side by side.

use crate::Colour;
use crate::axes::{self, GRID, MARGINS, MUTED};
use crate::canvas::{Anchor, Area, Canvas};
use crate::heading::Heading;
use crate::text::{self, NORMAL, SMALL};

/// A bar chart or histogram. The bars lie level, so that long names can be read.
#[derive(Clone, Debug)]
pub struct Bars {
    pub(crate) heading: Heading,
    quantity: String,
    bars: Vec<(String, f64, Colour)>,
}

impl Bars {
    /// An empty chart. `quantity` names what the bars measure, with its unit.
    pub fn new(title: impl Into<String>, quantity: impl Into<String>) -> Self {
        Self {
            heading: Heading::new(title),
            quantity: quantity.into(),
            bars: Vec::new(),
        }
    }

    /// Adds a bar below the others.
    pub fn bar(&mut self, name: impl Into<String>, value: f64, colour: Colour) -> &mut Self {
        if value.is_finite() {
            self.bars.push((name.into(), value, colour));
        }
        self
    }

    pub(crate) fn natural_height(&self) -> f32 {
        (self.bars.len() as f32 * 30.0).clamp(120.0, 900.0)
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, mut area: Area) {
        let widest = self
            .bars
            .iter()
            .map(|bar| text::width(&bar.0, SMALL))
            .fold(MARGINS[0] - 10.0, f32::max);
        let name_room = widest.min(area.width() * 0.4);
        area.left += name_room + 10.0;
        area.bottom -= MARGINS[1];
        let range = self.bars.iter().fold([0.0, 0.0], |[low, high], bar| {
            [bar.1.min(low), bar.1.max(high)]
        });
        let [low, high] = if range == [0.0, 0.0] {
            [0.0, 1.0]
        } else {
            crate::range::usable(range)
        };
        // The longest bar leaves room for its value.
        let length = area.width() - 56.0;
        let place = |value: f64| area.left + ((value - low) / (high - low)) as f32 * length;
        for (value, words) in axes::ticks([low, high], length / 70.0) {
            canvas.rule([place(value), area.top], [place(value), area.bottom], GRID);
            canvas.text(
                &words,
                [place(value), area.bottom + 15.0],
                Anchor::Middle,
                SMALL,
                MUTED,
            );
        }
        let pitch = area.height() / self.bars.len() as f32;
        let half = (pitch * 0.35).min(18.0);
        for (index, (name, value, colour)) in self.bars.iter().enumerate() {
            let y = area.top + (index as f32 + 0.5) * pitch;
            let (left, right) = (place(value.min(0.0)), place(value.max(0.0)));
            canvas.rectangle(Area::new(left, y - half, right, y + half), *colour);
            canvas.text(
                &text::fit(name, SMALL, name_room),
                [area.left - 8.0, y],
                Anchor::End,
                SMALL,
                Colour::BLACK,
            );
            let step = if value.fract() == 0.0 {
                1.0
            } else {
                10_f64.powf(value.abs().log10().floor() - 2.0)
            };
            canvas.text(
                &axes::label(*value, step),
                [right + 6.0, y],
                Anchor::Start,
                SMALL,
                MUTED,
            );
        }
        canvas.rule(
            [place(0.0), area.top],
            [place(0.0), area.bottom],
            Colour::GREY,
        );
        canvas.text(
            &self.quantity,
            [area.centre()[0], area.bottom + 36.0],
            Anchor::Middle,
            NORMAL,
            Colour::BLACK,
        );
    }
}
