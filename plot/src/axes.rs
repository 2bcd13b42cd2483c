//! Ranges, round tick values, and the frame around a plot.

use crate::canvas::{Anchor, Area, Canvas, Pixel};
use crate::text::{self, NORMAL, SMALL};
use crate::{Colour, Point};

pub(crate) const GRID: Colour = Colour::rgb(233, 235, 239);
pub(crate) const MUTED: Colour = Colour::rgb(88, 94, 104);
/// The room left of a plot and below it for ticks and labels.
pub(crate) const MARGINS: Pixel = [76.0, 48.0];

/// The smallest and largest X and Y seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent(pub [[f64; 2]; 2]);

impl Extent {
    pub const EMPTY: Self = Self([[f64::INFINITY, f64::NEG_INFINITY]; 2]);

    pub fn include(&mut self, point: Point) {
        for (range, value) in self.0.iter_mut().zip(point) {
            *range = [range[0].min(value), range[1].max(value)];
        }
    }

    /// Collects the finite points, and grows to hold them.
    pub fn collect(&mut self, points: impl IntoIterator<Item = Point>) -> Vec<Point> {
        let finite = points
            .into_iter()
            .filter(|point| point.iter().all(|value| value.is_finite()));
        finite.inspect(|&point| self.include(point)).collect()
    }
}

/// The smallest of 1, 2 or 5 times a power of ten that is at least `rough`.
pub(crate) fn round_step(rough: f64) -> f64 {
    let decade = 10_f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .find(|factor| factor * decade >= rough)
        .unwrap_or(10.0)
        * decade
}

/// `value` with the decimals that tell multiples of `step` apart.
pub(crate) fn label(value: f64, step: f64) -> String {
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let text = if value == 0.0 {
        "0".to_owned()
    } else if decimals > 6 || value.abs() >= 1e6 {
        let digits = (value.abs().log10().floor() - step.log10().floor()).clamp(0.0, 6.0) as usize;
        format!("{value:.digits$e}")
    } else {
        format!("{value:.decimals$}")
    };
    text.replace('-', "−")
}

/// Round values in `range` and their labels, about `count` of them at most.
pub(crate) fn ticks([low, high]: [f64; 2], count: f32) -> Vec<(f64, String)> {
    let step = round_step((high - low) / f64::from(count.max(2.0)));
    let indices = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    indices
        .take(200)
        .map(|index| (index as f64 * step, label(index as f64 * step, step)))
        .collect()
}

/// A plot's place on the canvas and the ranges that it shows.
pub(crate) struct View {
    pub area: Area,
    pub ranges: [[f64; 2]; 2],
}

impl View {
    /// Where a point lies, from the top left corner of the plot.
    pub fn local(&self, point: Point) -> Pixel {
        let share = |axis: usize| {
            let [low, high] = self.ranges[axis];
            ((point[axis] - low) / (high - low)) as f32
        };
        [
            share(0) * self.area.width(),
            (1.0 - share(1)) * self.area.height(),
        ]
    }

    /// Draws the grid, then `content` clipped to the plot, then the frame.
    pub fn draw(&self, canvas: &mut Canvas, labels: [&str; 2], content: impl FnOnce(&mut Canvas)) {
        let Area {
            left,
            top,
            right,
            bottom,
        } = self.area;
        for (value, words) in ticks(self.ranges[0], self.area.width() / 70.0) {
            let x = left + self.local([value, 0.0])[0];
            canvas.rule([x, top], [x, bottom], GRID);
            canvas.rule([x, bottom], [x, bottom + 4.0], Colour::GREY);
            canvas.text(&words, [x, bottom + 15.0], Anchor::Middle, SMALL, MUTED);
        }
        let mut widest: f32 = 0.0;
        for (value, words) in ticks(self.ranges[1], self.area.height() / 45.0) {
            let y = top + self.local([0.0, value])[1];
            canvas.rule([left, y], [right, y], GRID);
            canvas.rule([left - 4.0, y], [left, y], Colour::GREY);
            canvas.text(&words, [left - 8.0, y], Anchor::End, SMALL, MUTED);
            widest = widest.max(text::width(&words, SMALL));
        }
        let mut inner = Canvas::new(self.area.width(), self.area.height());
        content(&mut inner);
        canvas.paste(&inner, [left, top]);
        canvas.border(self.area, Colour::GREY);
        let [x, y] = self.area.centre();
        canvas.text(
            labels[0],
            [x, bottom + 36.0],
            Anchor::Middle,
            NORMAL,
            Colour::BLACK,
        );
        canvas.text(
            labels[1],
            [left - widest - 22.0, y],
            Anchor::Upright,
            NORMAL,
            Colour::BLACK,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::ticks;

    #[test]
    fn ticks_are_round_and_include_the_ends() {
        let labels = |range, count| {
            ticks(range, count)
                .into_iter()
                .map(|tick| tick.1)
                .collect::<Vec<_>>()
        };
        assert_eq!(labels([-0.1, 0.3], 5.0), ["−0.1", "0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels([3.0, 97.0], 5.0), ["20", "40", "60", "80"]);
        assert_eq!(labels([0.0, 3e7], 3.0), ["0", "1e7", "2e7", "3e7"]);
    }
}
