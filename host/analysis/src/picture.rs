//! The picture of an estimate. It thins what it keeps as the job goes on, so memory is bounded.

use stepgate_plot::{Bars, Chart, Colour, ColourScale, Figure, Map, Palette, Point, Width};

use crate::duration::human_time;
use crate::lengths::LengthClass;

const MOST_STROKES: usize = 1 << 18;
const MOST_BINS: usize = 1200;
/// The shades of the path.
const SHADES: u8 = 20;

/// A short stretch of a job's time.
pub(crate) struct Passage {
    /// When it begins.
    pub start_s: f64,
    pub seconds: f64,
    /// Where it begins and ends, in XY.
    pub points: [[f64; 2]; 2],
    /// The speed in all six axes at its start, in its middle and at its end.
    pub speeds: [f64; 3],
}

impl Passage {
    pub fn mean_speed(&self) -> f64 {
        (self.speeds[0] + 4.0 * self.speeds[1] + self.speeds[2]) / 6.0
    }
}

/// The speed that a move asks for.
#[derive(Clone, Copy)]
pub(crate) struct Programmed {
    pub feed: f64,
    pub is_rapid: bool,
}

/// A straight part of the path, from the end of the one before.
#[derive(Clone, Copy)]
struct Stroke {
    to: Point,
    /// The share of the feed in `SHADES`, or none in a rapid.
    shade: Option<u8>,
}

/// The speeds within a stretch of time.
#[derive(Clone, Copy, Default)]
struct Bin {
    seconds: f64,
    travelled: f64,
    programmed: f64,
}

pub(crate) struct Picture {
    strokes: Vec<Stroke>,
    /// A stroke is merged into the one before unless it ends this far from it.
    grain: f64,
    bins: Vec<Bin>,
    bin_seconds: f64,
}

impl Default for Picture {
    fn default() -> Self {
        Self {
            strokes: Vec::new(),
            grain: 1e-3,
            bins: Vec::new(),
            bin_seconds: 1e-6,
        }
    }
}

impl Picture {
    /// Adds a passage of a move, or else of a wait.
    pub fn add(&mut self, passage: &Passage, goal: Option<Programmed>) {
        self.add_speed(passage, goal.map_or(0.0, |goal| goal.feed));
        let Some(goal) = goal else { return };
        let share = (passage.mean_speed() / goal.feed).min(1.0);
        let shade = (!goal.is_rapid).then_some((share * f64::from(SHADES)).round() as u8);
        if self.strokes.is_empty() {
            self.strokes.push(Stroke {
                to: passage.points[0],
                shade: None,
            });
        }
        self.add_stroke(Stroke {
            to: passage.points[1],
            shade,
        });
        while self.strokes.len() > MOST_STROKES {
            self.grain *= 2.0;
            std::mem::take(&mut self.strokes)
                .into_iter()
                .for_each(|stroke| self.add_stroke(stroke));
        }
    }

    fn add_stroke(&mut self, stroke: Stroke) {
        let is_near = |last: &Stroke| {
            (last.to[0] - stroke.to[0]).hypot(last.to[1] - stroke.to[1]) < self.grain
        };
        if !self.strokes.last().is_some_and(is_near) {
            self.strokes.push(stroke);
        }
    }

    fn add_speed(&mut self, passage: &Passage, feed: f64) {
        let (start, end) = (passage.start_s, passage.start_s + passage.seconds);
        while end > self.bin_seconds * MOST_BINS as f64 {
            self.bin_seconds *= 2.0;
            let merge = |pair: &[Bin]| Bin {
                seconds: pair.iter().map(|bin| bin.seconds).sum(),
                travelled: pair.iter().map(|bin| bin.travelled).sum(),
                programmed: pair.iter().map(|bin| bin.programmed).sum(),
            };
            self.bins = self.bins.chunks(2).map(merge).collect();
        }
        let [first, last] = [start, end].map(|time| (time / self.bin_seconds) as usize);
        self.bins
            .resize(self.bins.len().max(last + 1), Bin::default());
        for (index, bin) in self.bins.iter_mut().enumerate().skip(first) {
            let [from, to] =
                [index, index + 1].map(|edge| (edge as f64 * self.bin_seconds).clamp(start, end));
            let middle = ((from + to) / 2.0 - start) / passage.seconds - 0.5;
            let speed = passage.mean_speed() + middle * (passage.speeds[2] - passage.speeds[0]);
            bin.seconds += to - from;
            bin.travelled += speed * (to - from);
            bin.programmed += feed * (to - from);
        }
    }

    /// The path, the speed over time, the bars of `times` and the moves by length.
    pub fn figure(&self, title: &str, time_s: f64, times: Bars, classes: &[LengthClass]) -> Figure {
        let mut lengths = Bars::new("Cutting moves by length", "moves");
        for class in classes {
            lengths.bar(class.name(), class.moves as f64, Colour::BLUE);
        }
        Figure::new(2)
            .panel(self.map(title, time_s))
            .end_row()
            .panel(self.chart())
            .end_row()
            .panel(times)
            .panel(lengths)
    }

    fn map(&self, title: &str, time_s: f64) -> Map {
        let scale = ColourScale::new(
            Palette::Viridis,
            [0.0, 100.0],
            "share of the programmed feed (%)",
        );
        let mut map = Map::new(title);
        map.subtitle(human_time(time_s));
        // Rapids lie at the bottom and the slowest parts on top, where nothing hides them.
        for shade in std::iter::once(None).chain((0..=SHADES).rev().map(Some)) {
            let (colour, width) = shade.map_or((Colour::GREY.opacity(0.4), 0.6), |shade| {
                (
                    scale.colour(100.0 * f64::from(shade) / f64::from(SHADES)),
                    1.3,
                )
            });
            let mut start = 0;
            for run in self
                .strokes
                .get(1..)
                .unwrap_or_default()
                .chunk_by(|a, b| a.shade == b.shade)
            {
                if run[0].shade == shade {
                    let points = self.strokes[start..=start + run.len()]
                        .iter()
                        .map(|stroke| stroke.to);
                    map.line(points, colour, Width::Px(width));
                }
                start += run.len();
            }
        }
        map.legend("rapid", Colour::GREY).colour_bar(scale);
        map
    }

    fn chart(&self) -> Chart {
        let means = |sum: fn(&Bin) -> f64| {
            let filled = self
                .bins
                .iter()
                .enumerate()
                .filter(|(_, bin)| bin.seconds > 0.0);
            filled.map(move |(index, bin)| {
                [
                    index as f64 * self.bin_seconds + bin.seconds / 2.0,
                    sum(bin) / bin.seconds,
                ]
            })
        };
        let mut chart = Chart::new("Speed", "time (s)", "mm/s");
        chart.subtitle(format!("means over {}", human_time(self.bin_seconds)));
        chart
            .series("reached", means(|bin| bin.travelled))
            .series("programmed", means(|bin| bin.programmed));
        chart
    }
}
