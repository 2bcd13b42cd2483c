//! A plot's title, subtitle and legend.

use crate::axes::{MARGINS, MUTED};
use crate::canvas::{Anchor, Area, Canvas};
use crate::text::{self, LARGE, SMALL};
use crate::{Colour, key};

/// What stands above a plot.
#[derive(Clone, Debug)]
pub(crate) struct Heading {
    title: String,
    pub subtitle: String,
    legend: Vec<(String, Colour)>,
}

impl Heading {
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            subtitle: String::new(),
            legend: Vec::new(),
        }
    }

    pub fn explain(&mut self, label: String, colour: Colour) {
        if !label.is_empty() && self.legend.iter().all(|entry| entry.0 != label) {
            self.legend.push((label, colour));
        }
    }

    /// Draws at the top of `area`, and returns the room that is left.
    pub fn draw(&self, canvas: &mut Canvas, area: Area) -> Area {
        let mut rest = Area {
            left: area.left + MARGINS[0],
            ..area
        };
        for (words, size, colour) in [
            (&self.title, LARGE, Colour::BLACK),
            (&self.subtitle, SMALL, MUTED),
        ] {
            if !words.is_empty() {
                let words = text::fit(words, size, rest.width());
                canvas.text(
                    &words,
                    [rest.left, rest.top + size / 2.0],
                    Anchor::Start,
                    size,
                    colour,
                );
                rest.top += size + 9.0;
            }
        }
        let top = rest.top + key::legend(canvas, rest, &self.legend);
        Area { top, ..area }
    }
}
