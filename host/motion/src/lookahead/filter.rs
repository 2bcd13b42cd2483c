//! Input shaping, with each axis's own shaper.
//!
//! A weighted mean keeps every limit of the axis itself. Where the shapers differ, it keeps neither
//! the path nor the limits on whole vectors, so [`super::rehearsal`] measures those.

use std::collections::VecDeque;

use stepgate_gcode::AXES;

use super::Stretch;
use crate::cubic::Cubic;
use crate::vector::Vector;
use crate::{Config, shaper};

/// One impulse, on all the axes that share its shaper.
#[derive(Clone, Copy, Debug)]
struct Tap {
    /// From the first tap.
    delay: f64,
    weight: f64,
    /// A bit for each of the axes, and the first of them.
    axes: u8,
    group: usize,
}

/// All of a machine's shapers.
#[derive(Clone, Debug)]
pub(crate) struct Shaping {
    /// In the order of their delays.
    taps: Vec<Tap>,
    /// For each axis, the first with the same shaper.
    groups: [usize; AXES],
    /// How far each axis leaves its path for a unit of steady acceleration.
    pub pull: Vector,
    /// And for a sudden change of velocity by one unit.
    pub corner_cut: Vector,
}

impl Shaping {
    pub fn of(config: &Config) -> Option<Self> {
        let shapers = config.axes.map(|axis| axis.and_then(|axis| axis.shaper));
        shapers.iter().flatten().next()?;
        let is_like = |axis: usize, other: usize| {
            config.axes[other].is_some() && shapers[other] == shapers[axis]
        };
        let groups: [usize; AXES] = std::array::from_fn(|axis| {
            (0..axis)
                .find(|&other| is_like(axis, other))
                .unwrap_or(axis)
        });
        let impulses = shapers.map(shaper::impulses);
        let mut taps = Vec::new();
        for group in (0..AXES).filter(|&axis| groups[axis] == axis && config.axes[axis].is_some()) {
            taps.extend(impulses[group].iter().map(|&(delay, weight)| {
                Tap {
                    delay,
                    weight,
                    axes: (0..AXES)
                        .map(|axis| u8::from(groups[axis] == group) << axis)
                        .sum(),
                    group,
                }
            }));
        }
        taps.sort_by(|a, b| a.delay.total_cmp(&b.delay));
        let first = taps[0].delay;
        taps.iter_mut().for_each(|tap| tap.delay -= first);
        let cut =
            |impulses: &Vec<(f64, f64)>| impulses.iter().map(|tap| tap.0.abs() * tap.1 / 2.0).sum();
        Some(Self {
            taps,
            groups,
            pull: Vector(impulses.each_ref().map(|impulses| shaper::pull(impulses))),
            corner_cut: Vector(impulses.each_ref().map(cut)),
        })
    }

    /// From the first impulse to the last.
    pub fn span(&self) -> f64 {
        self.taps[self.taps.len() - 1].delay
    }

    /// Into how many stretches each one is cut.
    pub fn parts(&self) -> usize {
        self.taps.len()
    }
}

/// A stretch that is still being read.
///
/// Its distance is shared out among the groups of axes by the squares of their travel, and each
/// share goes through that group's shaper. On a line, the shaped distance is then exactly how far
/// the shaped tool has come along it, so the laser switches in the right place.
#[derive(Clone)]
struct Input {
    stretch: Stretch,
    shares: Vector,
    /// Each group's distance at its start, counted from the start of the motion.
    before: Vector,
}

/// A stretch of shaped motion.
pub(super) struct Shaped {
    pub stretch: Stretch,
    /// The distances that its last and its first tap read.
    pub reads: [Cubic; 2],
}

/// Shapes a stream of stretches. Each stop lets the motion run out before the next begins.
#[derive(Clone, Default)]
pub(super) struct Filter {
    input: VecDeque<Input>,
    /// For each tap, the stretch of the input that it reads and the time into that.
    cursors: Vec<(usize, f64)>,
    /// The distance at which the motion started, and each group's since.
    origin: f64,
    travelled: Vector,
}

impl Filter {
    /// Takes the next stretch. Call it only when [`Filter::pull`] has nothing.
    pub fn push(&mut self, shaping: &Shaping, stretch: Stretch) {
        let span = shaping.span();
        if self.input.is_empty() {
            (self.origin, self.travelled) = (stretch.distance.0[0], Vector::ZERO);
            self.append(stretch.standing(0.0, span), Vector::ZERO);
            let delayed = shaping.taps[1..].iter().map(|tap| (0, span - tap.delay));
            self.cursors.push((1, 0.0));
            self.cursors.extend(delayed);
        }
        let travel = stretch.axes.velocity(stretch.seconds / 2.0);
        let mut shares = Vector::ZERO;
        for (&group, part) in shaping.groups.iter().zip(travel.0) {
            shares.0[group] += part * part;
        }
        shares.0[shaping.taps[0].group] += f64::MIN_POSITIVE;
        let sum: f64 = shares.0.iter().sum();
        let shares = Vector(shares.0.map(|share| share / sum));
        self.append(
            Stretch {
                stop: false,
                ..stretch
            },
            shares,
        );
        let end = stretch.distance.at(stretch.seconds) - self.origin;
        self.travelled += shares * (end - self.travelled.0.iter().sum::<f64>());
        if stretch.stop {
            let rest = stretch.standing(stretch.seconds, span);
            self.append(Stretch { stop: true, ..rest }, Vector::ZERO);
        }
    }

    fn append(&mut self, stretch: Stretch, shares: Vector) {
        let before = self.travelled;
        self.input.push_back(Input {
            stretch,
            shares,
            before,
        });
    }

    /// The stretches that the taps are reading, and perhaps a few more.
    pub fn reading(&self) -> impl Iterator<Item = &Stretch> {
        self.input.iter().map(|input| &input.stretch)
    }

    pub fn pull(&mut self, shaping: &Shaping) -> Option<Shaped> {
        // What the last call read is kept until now, for `reading`.
        if self
            .cursors
            .first()
            .is_some_and(|&(lead, _)| lead == self.input.len() && self.input[lead - 1].stretch.stop)
        {
            self.input.clear();
            self.cursors.clear();
        }
        let passed = self.cursors.iter().map(|cursor| cursor.0).min()?;
        if passed > 0 && self.input.len() > 1 {
            self.input.pop_front();
            self.cursors.iter_mut().for_each(|cursor| cursor.0 -= 1);
        }
        let lead = self.cursors[0].0;
        let leading = &self.input.get(lead)?.stretch;
        // Rounding can take a tap as far as the leading one's stretch, but no further.
        let left =
            |&(index, time): &(usize, f64)| self.input[index.min(lead)].stretch.seconds - time;
        let seconds = self.cursors.iter().map(left).fold(f64::INFINITY, f64::min);
        let is_over = |left: f64| left - seconds < 1e-12;
        // Sums are taken about one point, so that an axis at rest stays exactly where it is.
        let centre = leading.axes.0[0];
        let mut stretch = Stretch {
            stop: leading.stop && is_over(left(&self.cursors[0])),
            distance: Cubic([self.origin, 0.0, 0.0, 0.0]),
            link_share: leading.link_share,
            ..Stretch::still(centre, seconds.max(0.0))
        };
        let mut reads = [Cubic::default(), leading.distance.after(self.cursors[0].1)];
        for (cursor, tap) in self.cursors.iter_mut().zip(&shaping.taps) {
            let source = &self.input[cursor.0.min(lead)];
            let (mut axes, Cubic(terms)) = (tap.axes, &source.stretch.axes);
            while axes != 0 {
                let axis = axes.trailing_zeros() as usize;
                axes &= axes - 1;
                let curve = Cubic([
                    terms[0][axis] - centre[axis],
                    terms[1][axis],
                    terms[2][axis],
                    terms[3][axis],
                ]);
                for (sum, term) in stretch.axes.0.iter_mut().zip(curve.after(cursor.1).0) {
                    sum.0[axis] += term * tap.weight;
                }
            }
            let mut distance = source.stretch.distance.after(cursor.1);
            reads[0] = distance;
            distance.0[0] -= source.stretch.distance.0[0];
            stretch
                .distance
                .add_scaled(&distance, tap.weight * source.shares[tap.group]);
            stretch.distance.0[0] += tap.weight * source.before[tap.group];
            *cursor = match is_over(source.stretch.seconds - cursor.1) {
                true => (cursor.0 + 1, 0.0),
                false => (cursor.0, cursor.1 + seconds),
            };
        }
        Some(Shaped { stretch, reads })
    }
}
