//! A machine's limits, in the form that the look-ahead uses.

use stepgate_protocol::{Curve, TICK_CLOCKS};

use super::filter::Shaping;
use crate::vector::{Vector, greater, lesser};
use crate::{Config, Kinematics, Limits, RampShape};

/// The share of each acceleration and jerk limit that is kept for the rounding of later stages.
pub(crate) const MARGIN: f64 = 5e-4;

/// Without a jerk limit a smooth ramp still takes this long to its peak, so that ticks can draw it.
const QUICKEST_RISE_SECONDS: f64 = 1e-3;

/// A motor meets its axis no faster than the axis could have become over this many steps.
const CONTACT_STEPS: f64 = 1.5;

/// The backlash of one motor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Play {
    pub motor: usize,
    pub width: f64,
    /// The length of one step.
    pub step: f64,
    /// The highest speed at which it may meet its axis.
    pub contact_speed: f64,
}

/// All that shapes a motion.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    /// Each axis whose acceleration or jerk can bind before the path's does.
    pub axes: Vec<(usize, Limits)>,
    pub path: Limits,
    pub tolerance: f64,
    pub ramp: RampShape,
    pub kinematics: Kinematics,
    pub shaping: Option<Shaping>,
    /// One figure for the heuristics, which never decide whether a limit holds.
    pub usual_acceleration: f64,
    /// Likewise.
    pub usual_jerk: f64,
    /// The lowest of all limits on acceleration.
    pub least_acceleration: f64,
    /// The lowest of all limits on jerk.
    pub least_jerk: f64,
    /// The motors that have backlash.
    pub play: Vec<Play>,
    /// Whether the table is only timed, and no override can come.
    pub abridged: bool,
    axis_slowness: Vector,
    motor_slowness: Vector,
}

impl Dynamics {
    pub fn new(config: &Config) -> Self {
        let shaping = Shaping::of(config);
        let usable = |mut limits: Limits| {
            if shaping.is_some() {
                // Shaping mixes moments of speeding up and of slowing down.
                limits.acceleration = limits.either_way();
                limits.deceleration = limits.acceleration;
            }
            if config.ramp == RampShape::Linear {
                limits.jerk = f64::INFINITY;
            }
            limits.acceleration *= 1.0 - MARGIN;
            limits.deceleration *= 1.0 - MARGIN;
            limits.jerk *= 1.0 - MARGIN;
            limits
        };
        let path = usable(config.path);
        let mut dynamics = Self {
            axes: Vec::new(),
            path,
            tolerance: config.tolerance,
            ramp: config.ramp,
            kinematics: config.kinematics,
            shaping: None,
            usual_acceleration: f64::INFINITY,
            usual_jerk: f64::INFINITY,
            least_acceleration: path.either_way(),
            least_jerk: path.jerk,
            play: Vec::new(),
            // A rehearsal depends on where its steps end, so those must be as in a real table.
            abridged: config.abridged && shaping.is_none(),
            axis_slowness: Vector::ZERO,
            motor_slowness: Vector::ZERO,
        };
        for (index, axis) in config.axes.iter().enumerate() {
            let Some(axis) = axis else { continue };
            let mut limits = usable(axis.limits);
            let has_jerk_limit = limits.jerk.is_finite() || (index < 3 && path.jerk.is_finite());
            if config.ramp != RampShape::Linear && !has_jerk_limit {
                limits.jerk = limits.either_way() / QUICKEST_RISE_SECONDS;
            }
            let path_binds_first = index < 3
                && limits.either_way() >= path.acceleration.max(path.deceleration)
                && limits.jerk >= path.jerk;
            if !path_binds_first {
                dynamics.axes.push((index, limits));
            }
            // X and Y do most of the cornering.
            if index < 2 || dynamics.usual_acceleration.is_infinite() {
                let [rate, jerk] = [limits.either_way().min(path.either_way()), limits.jerk];
                dynamics.usual_acceleration = dynamics.usual_acceleration.min(rate);
                dynamics.usual_jerk = dynamics.usual_jerk.min(jerk).min(path.jerk);
            }
            dynamics.least_acceleration = dynamics.least_acceleration.min(limits.either_way());
            dynamics.least_jerk = dynamics.least_jerk.min(limits.jerk);
            dynamics.axis_slowness.0[index] = 1.0 / limits.velocity;
            dynamics.motor_slowness.0[index] = axis.steps_per_unit / step_rate(config, index);
            let step = 1.0 / axis.steps_per_unit;
            if axis.backlash_steps() > 0.0 {
                let acceleration = match config.kinematics.is_coupled(index) {
                    true => dynamics.least_acceleration.min(
                        config.axes[index ^ 1].map_or(f64::MAX, |other| other.limits.either_way()),
                    ),
                    false => limits.either_way(),
                };
                dynamics.play.push(Play {
                    motor: index,
                    width: axis.backlash_steps() * step,
                    step,
                    contact_speed: (2.0 * acceleration * CONTACT_STEPS * step).sqrt(),
                });
            }
        }
        Self {
            shaping,
            ..dynamics
        }
    }

    /// One over the highest speed along a path whose derivative is `tangent`.
    #[inline]
    pub fn slowness(&self, tangent: Vector) -> f64 {
        let motors = Vector(self.kinematics.to_motors(tangent.0));
        let of_axes = tangent.zip(self.axis_slowness, |tangent, slowness| {
            tangent.abs() * slowness
        });
        let of_motors = motors.zip(self.motor_slowness, |tangent, slowness| {
            tangent.abs() * slowness
        });
        let of_path = tangent.linear().norm() / self.path.velocity;
        of_axes
            .zip(of_motors, greater)
            .0
            .into_iter()
            .fold(of_path, greater)
    }

    /// The largest share of a limit that an acceleration takes.
    #[inline]
    pub fn load(&self, acceleration: Vector) -> f64 {
        let of_path = acceleration.linear().norm() / self.path.either_way();
        let of_axes = self
            .axes
            .iter()
            .map(|(axis, limits)| acceleration[*axis].abs() / limits.either_way());
        of_axes.fold(of_path, greater)
    }

    /// About how long a stop takes from a velocity.
    #[inline]
    pub fn stop_seconds(&self, velocity: Vector) -> f64 {
        self.load(velocity) + lesser(0.5, self.usual_acceleration / self.usual_jerk)
    }

    /// Whether an acceleration keeps to the limits in any direction, with half the margin left.
    #[inline]
    pub fn allows(&self, acceleration: Vector) -> bool {
        let most = |limits: &Limits| limits.either_way() * (1.0 + MARGIN / 2.0);
        let linear = acceleration.linear();
        linear.dot(linear) <= most(&self.path).powi(2)
            && self
                .axes
                .iter()
                .all(|(axis, limits)| acceleration[*axis].abs() <= most(limits))
    }

    /// The time scale of a corner: how long the machine takes to move by `tolerance` from rest.
    pub fn corner_seconds(&self, tolerance: f64) -> f64 {
        let seconds = (2.0 * tolerance / self.usual_acceleration).sqrt();
        if self.usual_jerk.is_finite() {
            return seconds.max((6.0 * tolerance / self.usual_jerk).cbrt());
        }
        seconds
    }
}

impl Limits {
    #[inline]
    pub(crate) fn rate(&self, speeding_up: bool) -> f64 {
        if speeding_up {
            self.acceleration
        } else {
            self.deceleration
        }
    }

    #[inline]
    pub(crate) fn either_way(&self) -> f64 {
        lesser(self.acceleration, self.deceleration)
    }
}

/// The most steps a second that a motor's pulse timing and the engine can emit.
fn step_rate(config: &Config, motor: usize) -> f64 {
    config.design.steppers[motor].map_or(f64::INFINITY, |stepper| {
        let per_tick = f64::from(TICK_CLOCKS) / f64::from(2 * stepper.pulse_clocks);
        0.999 * per_tick.min(Curve::MAX_SPEED) * config.design.tick_hz()
    })
}
