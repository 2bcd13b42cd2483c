//! How the motors under a scanner keep to their jerk limits, their shapers and their backlash.
//!
//! All three are weighted means over samples of an axis's path, which [`super::stage::JerkFilter`]
//! takes. This works out the weights, and what they cost in field and in acceleration.

use stepgate_gcode::AXES;

use super::config::StageMode;
use crate::{AxisConfig, Config, RampShape, Start, shaper};

/// Samples in one period of a shaper's resonance. Fewer would leave over 2 % of the ringing.
const SAMPLES_A_PERIOD: f64 = 12.0;
const SHORTEST_KNOT_S: f64 = 2e-4;
/// The most of the mirrors' half field that a dead band takes.
const DEAD_BAND_SHARE: f64 = 0.1;

/// The weights of the samples around one, which is in the middle.
#[derive(Clone, Debug)]
pub(super) struct Kernel(pub Vec<f64>);

impl Kernel {
    /// Impulses at these distances in samples. One between two samples is shared by both.
    fn of(impulses: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let reach = impulses
            .clone()
            .fold(0.0, |most: f64, (at, _)| most.max(at.abs()))
            .ceil();
        let mut weights = vec![0.0; 2 * reach as usize + 1];
        for (delay, weight) in impulses {
            let (index, share) = ((reach - delay) as usize, (reach - delay).fract());
            weights[index] += weight * (1.0 - share);
            if share > 0.0 {
                weights[index + 1] += weight * share;
            }
        }
        Self(weights)
    }

    /// An even mean over `length` samples.
    fn mean(length: f64) -> Self {
        let (length, reach) = (
            length.max(1.0),
            ((length.max(1.0) - 1.0) / 2.0).ceil() as i32,
        );
        let covered = |at: i32| (length / 2.0 + 0.5 - f64::from(at.abs())).min(1.0);
        Self((-reach..=reach).map(|at| covered(at) / length).collect())
    }

    /// One after the other.
    fn then(&self, other: &Self) -> Self {
        let mut weights = vec![0.0; self.0.len() + other.0.len() - 1];
        for (index, first) in self.0.iter().enumerate() {
            for (sum, second) in weights[index..].iter_mut().zip(&other.0) {
                *sum += first * second;
            }
        }
        Self(weights)
    }

    /// How many samples it reads on each side.
    pub fn reach(&self) -> usize {
        self.0.len() / 2
    }

    /// How far it and the spline take an axis off its path, for a unit of acceleration.
    fn pull(&self, knot_s: f64) -> f64 {
        let offsets = (0..).map(|index| f64::from(index) - self.reach() as f64);
        let impulses: Vec<_> = offsets.zip(self.0.iter().copied()).collect();
        (shaper::pull(&impulses) + 1.0 / 6.0) * knot_s * knot_s
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Smoothing {
    /// The time between two samples.
    pub knot_s: f64,
    /// For the path of each axis that is filtered.
    pub axes: [Option<Kernel>; AXES],
    /// Each motor's backlash, the weights that take it across that, and how it leans at the start.
    pub play: [f64; AXES],
    pub crossings: [Option<Kernel>; AXES],
    pub reversed: [bool; AXES],
    /// Half the band in which a motor of a synchronous stage stands, and crosses its play.
    pub dead_bands: [f64; 2],
    /// What a synchronous stage's path may use of each axis's speed and acceleration.
    pub stage_shares: [[f64; 2]; 2],
    /// How far such a stage may be from that path.
    pub sway: f64,
    /// How far each other axis is from its path, for a unit of acceleration.
    pub pulls: [f64; AXES],
    /// How long those axes move before and after their path does, and half of the rest in which
    /// one of their motors crosses its play.
    pub settle_s: f64,
    pub crossing_s: f64,
}

impl Smoothing {
    pub fn new(config: &Config, mode: StageMode, half_field: f64, start: &Start) -> Self {
        let is_synchronous = |axis: usize| axis < 2 && mode == StageMode::Synchronous;
        let axes = || (0..AXES).filter_map(|index| Some((index, config.axes[index]?)));
        let play = config
            .axes
            .map(|axis| axis.map_or(0.0, |a| a.backlash_steps() / a.steps_per_unit));
        // The play is each motor's own, so coupled motors with play must be filtered alike.
        let is_coupled =
            |axis: usize| config.kinematics.is_coupled(axis) && play[0] + play[1] > 0.0;
        let lowest = |index: usize, limit: &dyn Fn(&AxisConfig) -> f64| {
            let own = config.axes[index].as_ref().map_or(0.0, limit);
            let other = config.axes[index ^ 1]
                .as_ref()
                .filter(|_| is_coupled(index));
            own.min(other.map_or(own, limit))
        };
        let acceleration = |index: usize| lowest(index, &|axis| axis.limits.either_way());
        // Over a mean this long, an acceleration that swings from limit to limit keeps to the jerk.
        let jerk_s = |index: usize, axis: &AxisConfig| {
            let shared = if index < 3 {
                config.path.jerk / 3_f64.sqrt()
            } else {
                f64::INFINITY
            };
            let jerk = axis.limits.jerk.min(shared);
            match config.ramp {
                RampShape::Linear => 0.0,
                _ if jerk.is_finite() => 2.0 * axis.limits.either_way() / jerk,
                _ if is_synchronous(index) => axis.limits.velocity / axis.limits.either_way() / 4.0,
                _ => 0.0,
            }
        };
        // Two such means take a motor across its play, however it dithers, within its acceleration.
        let crossing_s = |index: usize| (2.0 * play[index] / acceleration(index)).sqrt();
        let times = axes().flat_map(|(index, axis)| {
            let period_s = axis.shaper.map_or(0.0, |shaper| 1.0 / shaper.frequency);
            [
                jerk_s(index, &axis) / 3.0,
                period_s / SAMPLES_A_PERIOD,
                crossing_s(index) / 3.0,
            ]
        });
        let knot_s = times.filter(|&seconds| seconds > 0.0).reduce(f64::min);
        let knot_s = knot_s.map_or(0.0, |seconds| seconds.max(SHORTEST_KNOT_S));
        let mut smoothing = Self {
            knot_s,
            play,
            reversed: start.reversed,
            stage_shares: [[1.0; 2]; 2],
            ..Self::default()
        };
        let own = |index: usize| {
            let axis = config.axes[index].as_ref()?;
            let impulses = shaper::impulses(axis.shaper).into_iter();
            let shaped = Kernel::of(impulses.map(|(delay, weight)| (delay / knot_s, weight)));
            let is_needed = axis.shaper.is_some() || jerk_s(index, axis) > 0.0;
            (is_needed || play[index] > 0.0 || is_coupled(index))
                .then(|| shaped.then(&Kernel::mean(jerk_s(index, axis) / knot_s)))
        };
        for (index, axis) in axes().filter(|_| knot_s > 0.0) {
            let Some(mut kernel) = own(index) else {
                continue;
            };
            let mut crossing = Kernel::mean(crossing_s(index) / knot_s);
            if let Some(other) = own(index ^ 1).filter(|_| is_coupled(index)) {
                kernel = kernel.then(&other);
                crossing = Kernel::mean(crossing_s(0).max(crossing_s(1)) / knot_s);
            }
            let crossing = crossing.then(&crossing).then(&kernel);
            let lead_s = (kernel.reach() + 2) as f64 * knot_s;
            let clear_s = lead_s + (crossing.reach() + 2) as f64 * knot_s;
            let has_play = play[index] > 0.0 || is_coupled(index);
            if is_synchronous(index) {
                let mut planned = axis.limits.either_way();
                if has_play {
                    // The path enters the band from rest, and the play is crossed at its middle. A
                    // mean over `round_s` then rounds off the speed at which it leaves.
                    let round_s = 2.0 * clear_s;
                    let band_s = (round_s / 2.0 + clear_s) / (1.0 - 0.5_f64.sqrt());
                    let most = (acceleration(index) * round_s / (round_s + band_s))
                        .min(4.0 * DEAD_BAND_SHARE * half_field / (band_s * band_s));
                    smoothing.dead_bands[index] = most * band_s * band_s / 4.0;
                    kernel = kernel.then(&Kernel::mean(round_s / knot_s));
                    planned = if is_coupled(index) { most / 2.0 } else { most };
                    smoothing.stage_shares[index] = [
                        lowest(index, &|axis| axis.limits.velocity) / axis.limits.velocity,
                        planned / axis.limits.either_way(),
                    ];
                }
                let sway = smoothing.dead_bands[index] + planned * kernel.pull(knot_s);
                smoothing.sway = smoothing.sway.max(sway);
            } else {
                smoothing.pulls[index] = kernel.pull(knot_s);
                smoothing.settle_s = smoothing.settle_s.max(lead_s);
                smoothing.crossing_s =
                    smoothing
                        .crossing_s
                        .max(if has_play { clear_s } else { lead_s });
            }
            smoothing.crossings[index] = (play[index] > 0.0).then_some(crossing);
            smoothing.axes[index] = Some(kernel);
        }
        smoothing
    }

    /// How many samples are read on each side of one, if any axis is filtered.
    pub fn reach(&self) -> Option<usize> {
        let kernels = self.axes.iter().chain(&self.crossings).flatten();
        kernels.map(Kernel::reach).max()
    }
}
