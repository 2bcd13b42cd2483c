//! The spline that takes a bend with the least effort, within the tolerance.
//!
//! It minimises the squared bends, each weighted by what it costs in time, plus springs that tie
//! it to sample points of the path. Each round solves one banded system and then stiffens the springs that are
//! stretched past the tolerance and slackens the others. Like a racing line, the
//! result swings wide before a corner and cuts it at the apex.
//!
//! The rounds only aim at the tolerance. A bound over the whole curve then proves it, and what
//! fails is pushed in or given more knots.

use stepgate_gcode::AXES;

use super::cost::{Cost, appraise};
use super::knots::{Knots, Spacing};
use super::node::{Node, Seam, Span};
use super::spline::{Basis, Row, add_square, add_to_band, combine, knots_of, solve};
use crate::cubic::Cubic;
use crate::lookahead::Dynamics;
use crate::lookahead::dynamics::Play;
use crate::lookahead::leg::TRACING_SHARE;
use crate::vector::{Vector, greater, lesser};

/// Twenty rounds save only a thousandth more of a job's time.
const ROUNDS: usize = 5;
/// The first round smooths over this share of a corner's time.
const FIRST_SMOOTHING: f64 = 0.7;
/// How much a spline's third derivative counts in its cost. This is the best value on real jobs.
const TWIST_SHARE: f64 = 0.7;
/// No spring gets slacker than this share of its start, so the tolerance is not used for nothing.
const SLACKEST: f64 = 0.01;
/// The share of the tolerance that the springs aim at.
const AIM: f64 = 0.99;
/// After this many tries with more and more knots, the spline simply follows the path.
const OPTIMISED_TRIES: usize = 4;
/// Halving a piece this often takes it below the precision of its distance.
const MOST_TRIES: usize = 48;
const REPAIR_SWEEPS: usize = 12;

pub(super) trait Fit {
    /// Adds the curve of a bend to `spans`.
    fn fit(
        &mut self,
        dynamics: &Dynamics,
        nodes: &[Node],
        seams: [Option<Seam>; 2],
        spans: &mut Vec<Span>,
    );
}

/// A point of the path that the spline is tied to. Between two of them the path is straight.
struct Sample<const N: usize, const K: usize> {
    point: Vector<N>,
    factors: [f64; K],
    stiffness: f64,
    least_stiffness: f64,
    /// The tolerance on both sides of it.
    tolerance: f64,
    /// The distance into its piece.
    offset: f64,
}

struct Interval<const K: usize> {
    basis: Basis<K>,
    length: f64,
    /// Its first sample, which lies on its first knot.
    samples: usize,
    /// What the square of its bend costs.
    weight: f64,
    /// It is not known to be within the tolerance.
    is_suspect: bool,
}

/// Fits splines of order `K` in the first `N` axes. It holds only buffers.
#[derive(Default)]
pub(super) struct Fitter<const N: usize, const K: usize> {
    placer: Knots,
    knots: Vec<f64>,
    intervals: Vec<Interval<K>>,
    costs: Vec<Cost>,
    /// With one more for the end of the bend.
    samples: Vec<Sample<N, K>>,
    /// From the first node, and with `K - 1` spare ones at the end.
    controls: Vec<Vector<N>>,
    /// The control points that the seams leave free.
    free: std::ops::Range<usize>,
    effort: Vec<Row<N, K>>,
    rows: Vec<Row<N, K>>,
}

impl<const N: usize, const K: usize> Fit for Fitter<N, K> {
    fn fit(
        &mut self,
        dynamics: &Dynamics,
        nodes: &[Node],
        seams: [Option<Seam>; 2],
        spans: &mut Vec<Span>,
    ) {
        let spacing = if K == 3 {
            Spacing::PARABOLAS
        } else {
            Spacing::CUBICS
        };
        self.placer.place(nodes, &seams, spacing, &mut self.knots);
        while self.knots.len() <= K {
            self.refine(|_| true);
        }
        for attempt in 0..MOST_TRIES {
            self.follow(nodes, &seams);
            if attempt < OPTIMISED_TRIES {
                self.optimise(dynamics, nodes[1].leg.tolerance);
            }
            if self.repair() || attempt + 1 == MOST_TRIES {
                break;
            }
            let intervals = std::mem::take(&mut self.intervals);
            self.refine(|index| intervals[index].is_suspect);
            self.intervals = intervals;
        }
        for (index, interval) in self.intervals.iter().enumerate() {
            let mut curve = Cubic(
                interval
                    .basis
                    .curve(&self.controls[index..])
                    .0
                    .map(Vector::resize),
            );
            curve.0[0] += nodes[0].point;
            let parts = if K == 3 {
                self.costs[index].parts(dynamics.usual_acceleration)
            } else {
                // The bounds on a half are tighter than those on the whole.
                2
            };
            let [from, to] = [index, index + 1].map(|knot| self.knots[knot]);
            spans.push(Span {
                from,
                to,
                curve,
                parts,
            });
        }
    }
}

impl<const N: usize, const K: usize> Fitter<N, K> {
    pub fn boxed() -> Box<dyn Fit + Send> {
        Box::new(Self::default())
    }

    /// Halves the chosen pieces.
    fn refine(&mut self, is_chosen: impl Fn(usize) -> bool) {
        for index in 0..self.knots.len() - 1 {
            if is_chosen(index) {
                self.knots
                    .push((self.knots[index] + self.knots[index + 1]) / 2.0);
            }
        }
        self.knots.sort_by(f64::total_cmp);
        self.knots.dedup();
    }

    /// Takes the samples, and puts the control points on the path. With enough knots that spline
    /// comes as close to the path as one likes.
    fn follow(&mut self, nodes: &[Node], seams: &[Option<Seam>; 2]) {
        let (knots, last) = (&self.knots, nodes.len() - 1);
        let point_at = |node: &Node, distance: f64| {
            let end = node.point.resize::<N>() - nodes[0].point.resize();
            end - node.direction.resize() * (node.distance - distance)
        };
        let count = knots.len() + K - 2;
        let mut leg = 1;
        self.controls.clear();
        self.controls.extend((0..count).map(|index| {
            let distance = knots_of::<K>(knots, index).sum::<f64>() / (K - 1) as f64;
            while leg < last && nodes[leg].distance < distance {
                leg += 1;
            }
            point_at(&nodes[leg], distance)
        }));
        self.controls.resize(count + K - 1, Vector::ZERO);
        let fixed = seams.map(|seam| if seam.is_some() { K - 1 } else { 1 });
        self.free = fixed[0]..count - fixed[1];
        let ends = [
            (0..fixed[0], &nodes[0]),
            (self.free.end..count, &nodes[last]),
        ];
        for ((indices, node), seam) in ends.into_iter().zip(seams) {
            let [tangent, bend] = seam.unwrap_or([Vector::ZERO; 2]).map(Vector::resize::<N>);
            for index in indices {
                // The blossom of the seam's Taylor polynomial.
                let offsets = || knots_of::<K>(knots, index).map(|knot| knot - node.distance);
                let sum: f64 = offsets().sum();
                let pairs =
                    (sum * sum - offsets().map(|offset| offset * offset).sum::<f64>()) / 2.0;
                self.controls[index] = point_at(node, node.distance)
                    + tangent * (sum / (K - 1) as f64)
                    + bend * (pairs / ((K - 1) * (K - 2)) as f64);
            }
        }

        self.intervals.clear();
        self.costs.clear();
        self.samples.clear();
        let mut leg = 1;
        for index in 0..knots.len() - 1 {
            let (basis, start, end) = (Basis::new(knots, index), knots[index], knots[index + 1]);
            let (length, samples) = (end - start, self.samples.len());
            let mut sample = |node: &Node, distance: f64, tolerance: f64| {
                self.samples.push(Sample {
                    point: point_at(node, distance),
                    factors: basis.at(distance - start),
                    stiffness: 0.0,
                    least_stiffness: 0.0,
                    tolerance: tolerance * (1.0 - TRACING_SHARE),
                    offset: distance - start,
                });
            };
            let (mut from, mut tolerance) = (start, nodes[leg].leg.tolerance);
            let mut feed = 0.0;
            loop {
                let node = &nodes[leg];
                let to = lesser(node.distance, end);
                feed = greater(feed, node.speed);
                sample(node, from, lesser(tolerance, node.leg.tolerance));
                tolerance = node.leg.tolerance;
                if node.distance >= end || leg == last {
                    break;
                }
                (from, leg) = (to, leg + 1);
            }
            if index + 2 == knots.len() {
                sample(&nodes[last], end, tolerance);
            }
            self.costs.push(Cost::new(length, feed));
            self.intervals.push(Interval {
                basis,
                length,
                samples,
                weight: 0.0,
                is_suspect: true,
            });
        }
    }

    /// The samples of a piece, and the first of the next.
    fn samples_of(&self, index: usize) -> std::ops::Range<usize> {
        let next = self.intervals.get(index + 1);
        self.intervals[index].samples..next.map_or(self.samples.len() - 1, |next| next.samples)
    }

    fn optimise(&mut self, dynamics: &Dynamics, tolerance: f64) {
        for round in 0..ROUNDS {
            let is_last = round + 1 == ROUNDS;
            if !is_last {
                self.weigh(dynamics, round == 0);
            }
            if round == 0 {
                self.hang_springs(FIRST_SMOOTHING * dynamics.corner_seconds(tolerance));
            }
            self.rows.clone_from(&self.effort);
            for index in 0..self.intervals.len() {
                let range = self.samples_of(index);
                let (rows, controls) = (
                    &mut self.rows[index..index + K],
                    &self.controls[index..index + K],
                );
                for sample in &mut self.samples[range] {
                    if round > 0 {
                        let miss = combine(&sample.factors, controls) - sample.point;
                        let square = miss.dot(miss) / (AIM * sample.tolerance).powi(2);
                        // The square overshoots, which is quick. The strain itself then lands.
                        let factor = if is_last { square.sqrt() } else { square };
                        sample.stiffness =
                            greater(sample.least_stiffness, sample.stiffness * factor);
                    }
                    add_square(rows, &sample.factors, sample.point, sample.stiffness);
                }
            }
            solve(&mut self.rows, &mut self.controls, self.free.clone());
            if !dynamics.play.is_empty() {
                self.forbid_overshoot(dynamics);
            }
        }
    }

    /// Keeps each motor with play inside the range of the path nearby. Its axis would not come back
    /// from a swing beyond that.
    fn forbid_overshoot(&mut self, dynamics: &Dynamics) {
        let to_motors = |point: Vector<N>| Vector(dynamics.kinematics.to_motors(point.resize().0));
        for index in self.free.clone() {
            let first = self.intervals[index.saturating_sub(K - 1)].samples;
            let last = self.samples_of(index.min(self.intervals.len() - 1)).end;
            let points = self.samples[first..=last]
                .iter()
                .map(|sample| to_motors(sample.point));
            let everything = [f64::MAX, f64::MIN].map(|end| Vector([end; AXES]));
            let [low, high] = points.fold(everything, |[low, high], point| {
                [low.zip(point, lesser), high.zip(point, greater)]
            });
            let mut motors = to_motors(self.controls[index]).0;
            for &Play { motor, .. } in &dynamics.play {
                motors[motor] = motors[motor].clamp(low[motor], high[motor]);
            }
            self.controls[index] = Vector(dynamics.kinematics.to_tool(motors)).resize();
        }
    }

    /// Works out the effort from what the bends of the present spline cost in time.
    fn weigh(&mut self, dynamics: &Dynamics, is_first: bool) {
        // A spline that only follows the path bends about twice as much as it will.
        let hope = if is_first { 0.5 } else { 1.0 };
        for (index, (interval, cost)) in self.intervals.iter().zip(&mut self.costs).enumerate() {
            cost.bend = hope
                * combine(
                    &interval.basis.acceleration(interval.length / 2.0),
                    &self.controls[index..],
                )
                .norm();
            if K > 3 {
                // The jerk limit holds the speed down as this much more bend would.
                let twist =
                    6.0 * hope * combine(&interval.basis.power(3), &self.controls[index..]).norm();
                let slowness = (twist / dynamics.usual_jerk).cbrt();
                cost.bend = (cost.bend)
                    .hypot(TWIST_SHARE * dynamics.usual_acceleration * slowness * slowness);
            }
        }
        let stops = [
            self.free.start == 1,
            self.free.end + K == self.controls.len(),
        ];
        appraise(&mut self.costs, dynamics.usual_acceleration, stops);
        self.effort.clear();
        self.effort.resize(self.controls.len(), Row::ZERO);
        for (index, (interval, cost)) in self.intervals.iter_mut().zip(&self.costs).enumerate() {
            // Only a part of the way, or the bend would dodge from piece to piece and back.
            interval.weight = match is_first {
                true => cost.weight,
                false => interval.weight * (cost.weight / interval.weight).sqrt().sqrt(),
            };
            let (rows, length) = (&mut self.effort[index..], interval.length);
            add_to_band(
                rows,
                &interval.basis.acceleration(length / 2.0),
                interval.weight,
            );
            if K > 3 {
                add_to_band(
                    rows,
                    &interval.basis.power(3),
                    3.0 * interval.weight * length * length,
                );
            }
        }
    }

    /// Gives the springs the stiffness that smooths over about `seconds`.
    fn hang_springs(&mut self, seconds: f64) {
        for index in 0..self.intervals.len() {
            let range = self.samples_of(index);
            let reach_square = self.costs[index].square * seconds * seconds;
            let stiffness =
                self.intervals[index].weight / (reach_square * reach_square * range.len() as f64);
            for sample in &mut self.samples[range] {
                (sample.stiffness, sample.least_stiffness) = (stiffness, stiffness * SLACKEST);
            }
        }
    }

    /// Pushes the spline in wherever it may be outside the tolerance, and says whether it now is
    /// inside everywhere.
    fn repair(&mut self) -> bool {
        for sweep in 0..=REPAIR_SWEEPS {
            let mut is_sound = true;
            for index in 0..self.intervals.len() {
                if !self.intervals[index].is_suspect {
                    continue;
                }
                let Some((offset, excess)) = self.worst_excess(index) else {
                    self.intervals[index].is_suspect = false;
                    continue;
                };
                is_sound = false;
                if sweep < REPAIR_SWEEPS {
                    self.push_in(index, offset, excess * (1.0 + 0.08 * sweep as f64));
                }
            }
            if is_sound {
                return true;
            }
        }
        false
    }

    /// Moves one point of the spline back by `excess`, with the least change of control points.
    fn push_in(&mut self, index: usize, offset: f64, excess: Vector<N>) {
        let mut factors = self.intervals[index].basis.at(offset);
        for (control, factor) in (index..).zip(&mut factors) {
            *factor *= f64::from(self.free.contains(&control));
        }
        // Next to a seam the free points have little pull, and more knots are the better cure.
        let pull = greater(factors.iter().map(|factor| factor * factor).sum(), 0.1);
        for (control, factor) in self.controls[index..].iter_mut().zip(factors) {
            if factor != 0.0 {
                *control -= excess * (factor / pull);
            }
        }
        let neighbours = self
            .intervals
            .iter_mut()
            .take(index + K)
            .skip(index.saturating_sub(K - 1));
        neighbours.for_each(|interval| interval.is_suspect = true);
    }

    /// Where a piece is furthest outside the tolerance and by what, unless it is surely inside.
    fn worst_excess(&self, index: usize) -> Option<(f64, Vector<N>)> {
        let interval = &self.intervals[index];
        let curve = interval.basis.curve(&self.controls[index..]);
        let mut bend = curve.acceleration(0.0).norm();
        if K > 3 {
            bend = bend.max(curve.acceleration(interval.length).norm());
        }
        let range = self.samples_of(index);
        let mut worst: Option<(f64, f64, Vector<N>)> = None;
        let mut near = (curve.0[0] - self.samples[range.start].point).norm();
        for sample in range.clone() {
            let (from, to) = (&self.samples[sample], &self.samples[sample + 1]);
            let end = if sample + 1 == range.end {
                interval.length
            } else {
                to.offset
            };
            let length = end - from.offset;
            let tolerance = lesser(from.tolerance, to.tolerance);
            let far = (curve.at(end) - to.point).norm();
            // A curve is no further from its chord than this.
            let sag = bend * length * length / 8.0;
            let is_inside = near + sag <= tolerance && far + sag <= tolerance;
            near = far;
            if is_inside {
                continue;
            }
            // The sag shrinks with the square of the number of parts.
            let parts = ((sag / (0.01 * tolerance)).sqrt() as u32).min(15) + 1;
            let allowed = greater(tolerance - sag / f64::from(parts * parts), 0.0);
            for part in 0..=parts {
                let fraction = f64::from(part) / f64::from(parts);
                let offset = from.offset + length * fraction;
                let miss = curve.at(offset) - from.point - (to.point - from.point) * fraction;
                let is_inside = miss.dot(miss) <= allowed * allowed;
                if !is_inside {
                    let over = miss.norm() - 0.995 * allowed;
                    if worst.is_none_or(|worst| over > worst.0) {
                        worst = Some((over, offset, miss * (over / miss.norm())));
                    }
                }
            }
        }
        worst.map(|(_, offset, excess)| (offset, excess))
    }
}
