//! Input shaping: the motion becomes a weighted sum of delayed copies of itself.
//! Such a mean keeps every limit that the motion kept.

use std::collections::VecDeque;
use std::f64::consts::{PI, SQRT_2};

use super::Stretch;
use crate::{Shaper, ShaperKind};

/// The vibration that the EI shaper leaves at its own frequency, to be wider around it.
const EI_RESIDUAL: f64 = 0.05;

/// All of a machine's shapers in one.
#[derive(Clone, Debug)]
pub(crate) struct Impulses {
    /// Delays and weights. The first has no delay, and the weights add up to 1.
    taps: Vec<(f64, f64)>,
    /// The weighted means of the square and the cube of each delay's distance from the mean.
    moments: [f64; 2],
}

impl Impulses {
    pub fn of(shapers: &[Shaper]) -> Option<Self> {
        let taps = shapers.iter().map(taps).reduce(|first, second| {
            let pairs = first
                .iter()
                .flat_map(|a| second.iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| (a.0 + b.0, a.1 * b.1)).collect()
        })?;
        let mean_of = |value: &dyn Fn(f64) -> f64| -> f64 {
            taps.iter()
                .map(|&(delay, weight)| value(delay) * weight)
                .sum()
        };
        let mean = mean_of(&|delay| delay);
        let moments = [2, 3].map(|power| mean_of(&|delay| (delay - mean).abs().powi(power)));
        Some(Self { taps, moments })
    }

    /// The highest speed at which shaping pulls a path with this `bend` in by at most `drift`,
    /// if the speed changes at up to `rate`. It solves `bend·(w²·m₂/2 + w·rate·m₃/6) = drift`.
    pub fn top_speed(&self, bend: f64, drift: f64, rate: f64) -> f64 {
        let [a, b] = [
            bend * self.moments[0] / 2.0,
            bend * rate * self.moments[1] / 6.0,
        ];
        2.0 * drift / (b + (b * b + 4.0 * a * drift).sqrt())
    }

    fn span(&self) -> f64 {
        self.taps.iter().fold(0.0, |span, tap| span.max(tap.0))
    }
}

fn taps(shaper: &Shaper) -> Vec<(f64, f64)> {
    let undamped = (1.0 - shaper.damping * shaper.damping).sqrt();
    let period = 1.0 / (shaper.frequency * undamped);
    let (spacing, weights): (f64, &[f64]) = match shaper.kind {
        ShaperKind::Zv => (0.5, &[1.0, 1.0]),
        ShaperKind::Mzv => (0.375, &[1.0, SQRT_2, 1.0]),
        ShaperKind::Ei => (
            0.5,
            &[
                1.0 + EI_RESIDUAL,
                2.0 - 2.0 * EI_RESIDUAL,
                1.0 + EI_RESIDUAL,
            ],
        ),
    };
    // A later impulse meets a ringing that has decayed, so it is weaker by as much.
    let decay = (-2.0 * PI * spacing * shaper.damping / undamped).exp();
    let decayed = (0..).zip(weights).map(|(index, weight)| {
        (
            f64::from(index) * spacing * period,
            weight * decay.powi(index),
        )
    });
    let sum: f64 = decayed.clone().map(|tap| tap.1).sum();
    decayed
        .map(|(delay, weight)| (delay, weight / sum))
        .collect()
}

/// Shapes a stream of stretches. Each stop lets the motion run out before the next begins.
pub(super) struct Filter {
    impulses: Impulses,
    input: VecDeque<Stretch>,
    /// For each tap, the stretch of the input that it reads and the time into that.
    cursors: Vec<(usize, f64)>,
}

impl Filter {
    pub fn new(impulses: Impulses) -> Self {
        Self {
            impulses,
            input: VecDeque::new(),
            cursors: Vec::new(),
        }
    }

    /// Takes the next stretch. Call it only when [`Filter::pull`] has nothing.
    pub fn push(&mut self, stretch: Stretch) {
        let span = self.impulses.span();
        if self.input.is_empty() {
            self.input.push_back(stretch.standing(0.0, span));
            let delayed = self.impulses.taps[1..].iter().map(|tap| (0, span - tap.0));
            self.cursors.clear();
            self.cursors.push((1, 0.0));
            self.cursors.extend(delayed);
        }
        self.input.push_back(Stretch {
            stop: false,
            ..stretch
        });
        if stretch.stop {
            self.input
                .push_back(stretch.standing(stretch.seconds, span));
            self.input.back_mut().expect("just pushed").stop = true;
        }
    }

    pub fn pull(&mut self) -> Option<Stretch> {
        let &(lead, _) = self.cursors.first()?;
        let leading = self.input.get(lead)?;
        // Rounding can take a tap as far as the leading one's stretch, but no further.
        let left = |&(index, time): &(usize, f64)| self.input[index.min(lead)].seconds - time;
        let seconds = self.cursors.iter().map(left).fold(f64::INFINITY, f64::min);
        let is_over = |left: f64| left - seconds < 1e-12;
        // Sums are taken about one point, so that an axis at rest stays exactly where it is.
        let origin = leading.standing(0.0, seconds.max(0.0));
        let mut shaped = Stretch {
            stop: leading.stop && is_over(left(&self.cursors[0])),
            ..origin
        };
        for (cursor, &(_, weight)) in self.cursors.iter_mut().zip(&self.impulses.taps) {
            let source = &self.input[cursor.0.min(lead)];
            let mut part = source.after(cursor.1);
            part.axes.0[0] -= origin.axes.0[0];
            part.distance.0[0] -= origin.distance.0[0];
            shaped.axes.add_scaled(&part.axes, weight);
            shaped.distance.add_scaled(&part.distance, weight);
            *cursor = match is_over(part.seconds) {
                true => (cursor.0 + 1, 0.0),
                false => (cursor.0, cursor.1 + seconds),
            };
        }
        if shaped.stop {
            self.input.clear();
            self.cursors.clear();
        } else if self.cursors.iter().all(|cursor| cursor.0 > 0) {
            self.input.pop_front();
            self.cursors.iter_mut().for_each(|cursor| cursor.0 -= 1);
        }
        Some(shaped)
    }
}
