//! The limits and budgets that follow from a machine's configuration.

use stepgate_gcode::{AXES, Bounds, Move, Position, Shape, Wobble};
use stepgate_protocol::{Channel, Curve, Design};

use super::beam::{Limits, Room, demand};
use super::config::{ScannerConfig, StageAxis, StageMode};
use super::piece::{COORDINATES, LaserState, Point, STAGE, Trigger, coordinate_of};
use super::smoothing::Smoothing;
use crate::density::Budget;
use crate::process::{ProcessSettings, PulseTiming};
use crate::raster::MOST_PIXELS_A_TICK;
use crate::slowdown::Cause;
use crate::source::{SourceRules, latched_pixel_rate};
use crate::{Config, Error, Kinematics, LaserConfig, Start};

/// Of the tolerance that codes and steps leave, the shares for corners and for fitting cubics.
const ROUNDING_SHARE: f64 = 0.6;
const FIT_SHARE: f64 = 0.15;
/// And for the filter of an axis that the mirrors cannot make up for.
const FILTER_SHARE: f64 = 0.15;

pub(crate) struct Setup {
    pub scanner: ScannerConfig,
    pub laser: LaserConfig,
    pub design: Design,
    pub pulses: PulseTiming,
    /// Whether the pulses come from a free-running clock.
    pub runs_free: bool,
    pub kinematics: Kinematics,
    /// Units of each channel for a millimetre or degree, or 0 where there is none.
    pub scales: [f64; Channel::COUNT],
    /// Where the spot and the stage are as the table starts.
    pub(super) start: Point,
    pub(super) stage: [Option<StageAxis>; 2],
    /// How far the spot may be from the stage, along X and along Y.
    pub half_field: [f64; 2],
    /// The lowest and highest coordinate of the spot on each axis.
    pub reach: [[f64; 2]; AXES],
    /// The reach, and what rounding may add to it.
    pub allowed: Bounds,
    /// Whether Z is done by the focus channel.
    pub focus_is_z: bool,
    /// The limits in a mark, and those of the machine itself.
    limits: Limits,
    pub(super) full_limits: Limits,
    pub path_speed: f64,
    pub path_acceleration: f64,
    tolerance: f64,
    /// How far corners and chords may stray.
    pub rounding: f64,
    /// How far a cubic that stands for several may stray, on each axis.
    pub fit: f64,
    pub(super) smoothing: Smoothing,
    pub budget: Budget,
}

impl Setup {
    pub fn new(config: &Config, scanner: &ScannerConfig, start: &Start) -> Result<Self, Error> {
        check(config, scanner).map_err(Error::Config)?;
        let parked = config.position_at(start);
        let mut limits = Limits {
            speed: [f64::MAX; COORDINATES],
            acceleration: [f64::MAX; COORDINATES],
            surface: config.surface,
        };
        let (mut scales, mut reach) = ([0.0; Channel::COUNT], [[0.0; 2]; AXES]);
        let mut stage = [None; 2];
        for (index, axis) in config.axes.iter().enumerate() {
            let Some(axis) = axis else { continue };
            let speed = axis.limits.velocity;
            let acceleration = axis.limits.acceleration.min(axis.limits.deceleration);
            scales[index] = axis.steps_per_unit;
            let countable = f64::from(i32::MAX) / axis.steps_per_unit;
            reach[index] = axis.travel.map(|end| end.clamp(-countable, countable));
            let coordinate = coordinate_of(index);
            (limits.speed[coordinate], limits.acceleration[coordinate]) = (speed, acceleration);
            if index < 2 && scanner.stage != StageMode::ScannerOnly {
                stage[index] = Some(StageAxis {
                    speed,
                    acceleration,
                    travel: reach[index],
                });
            }
        }

        let mut halves = [scanner.usable_field / 2.0; 2];
        if let Some(wrap) = scanner.wrap {
            halves[wrap.flat] = halves[wrap.flat].min(wrap.strip / 2.0);
        }
        let narrowest = halves[0].min(halves[1]);
        let smoothing = Smoothing::new(config, scanner.stage, narrowest, start);
        let half_field = halves.map(|half| half - smoothing.sway);
        if smoothing.sway > narrowest / 2.0 {
            let why = "the stage's jerk limit or shaper is so slow that its ramps use up the mirrors' field";
            return Err(Error::Config(why.to_owned()));
        }
        let mirror_scale = Channel::MIRROR_UNITS / scanner.field;
        let fastest = 0.9 * Curve::MAX_SPEED * config.design.tick_hz() / mirror_scale;
        for (index, axis) in stage.iter().enumerate() {
            // The mirrors undo the stage's and the conveyor's motion, so they keep that in hand.
            let (speed, acceleration) = axis.map_or((0.0, 0.0), |a| (a.speed, a.acceleration));
            limits.speed[index] =
                scanner.max_velocity.min(fastest) - speed - scanner.conveyor_velocity[index].abs();
            limits.acceleration[index] = scanner.max_acceleration - acceleration;
            if limits.speed[index] <= 0.0 || limits.acceleration[index] <= 0.0 {
                let why = "the mirrors must be faster than the stage and the conveyor";
                return Err(Error::Config(why.to_owned()));
            }
            let [low, high] = axis.map_or([parked[index]; 2], |axis| axis.travel);
            reach[index] = [low - half_field[index], high + half_field[index]];
            scales[Channel::MIRRORS[index].index()] = mirror_scale;
        }
        let focus_is_z = scanner.focus_range.is_some() && config.axes[2].is_none();
        if let Some(range) = scanner.focus_range {
            let scale = Channel::MIRROR_UNITS / range;
            scales[Channel::Focus.index()] = scale;
            if focus_is_z {
                // In codes, the third channel is taken to be as quick as a mirror.
                limits.speed[2] = limits.speed[0] * mirror_scale / scale;
                limits.acceleration[2] = limits.acceleration[0] * mirror_scale / scale;
                let corner = scanner.optics.defocus([scanner.usable_field / 2.0; 2]);
                reach[2] = [corner - range / 2.0, range / 2.0];
            }
        }

        let mut point = Point::default();
        point[..AXES].copy_from_slice(&parked);
        point[STAGE..].copy_from_slice(&parked[..2]);
        let [x, y, z] = scanner.deflection(Channel::MIRRORS.map(|c| start.units[c.index()]));
        (point[0], point[1]) = (parked[0] + x, parked[1] + y);
        if focus_is_z {
            point[2] = z;
        }

        let bits = config.design.scanner.unwrap_or_default().bus.code_bits();
        let code = scanner.field / f64::from(1 << bits);
        let step = scales[..2]
            .iter()
            .filter(|&&s| s > 0.0)
            .fold(0.0, |m: f64, s| m.max(1.0 / s));
        let spare = config.tolerance - (code + step) / 2_f64.sqrt();
        let spare = spare.max(0.3 * config.tolerance);
        let full_limits = limits;
        for (axis, pull) in smoothing.pulls.into_iter().enumerate() {
            let limit = &mut limits.acceleration[coordinate_of(axis)];
            *limit = limit.min(FILTER_SHARE * spare / pull);
        }
        for (axis, [speed, acceleration]) in stage.iter_mut().zip(smoothing.stage_shares) {
            if let Some(axis) = axis {
                (axis.speed, axis.acceleration) =
                    (axis.speed * speed, axis.acceleration * acceleration);
            }
        }
        Ok(Self {
            scanner: scanner.clone(),
            laser: config.laser.unwrap_or_default(),
            design: config.design.clone(),
            pulses: PulseTiming::of(config),
            runs_free: SourceRules::of(config).runs_free,
            kinematics: config.kinematics,
            scales,
            start: point,
            stage,
            half_field,
            reach,
            allowed: Bounds::around(reach, 1e-6),
            focus_is_z,
            limits,
            full_limits,
            path_speed: config.path.velocity,
            path_acceleration: config.path.acceleration.min(config.path.deceleration),
            tolerance: config.tolerance,
            rounding: ROUNDING_SHARE * spare,
            fit: FIT_SHARE * spare,
            smoothing,
            budget: Budget::of(config),
        })
    }

    /// Where the spot is as the table starts.
    pub fn start_position(&self) -> Position {
        std::array::from_fn(|axis| self.start[axis])
    }

    /// What a wobble leaves of the field.
    #[inline]
    pub fn half_field_with(&self, settings: &ProcessSettings) -> [f64; 2] {
        self.half_field.map(|half| half - settings.wobble_radius())
    }

    pub fn narrowest_half(&self) -> f64 {
        self.half_field[0].min(self.half_field[1])
    }

    pub fn has_stage(&self) -> bool {
        self.stage.iter().any(Option::is_some)
    }

    pub fn is_synchronous(&self) -> bool {
        self.has_stage() && self.scanner.stage == StageMode::Synchronous
    }

    /// What is left for the path beside a wobble.
    pub(super) fn limits_with(&self, wobble: Option<&Wobble>) -> Limits {
        let (mut limits, (speed, acceleration)) = (self.limits, wobble.map_or((0.0, 0.0), demand));
        for axis in 0..2 {
            limits.speed[axis] -= speed;
            limits.acceleration[axis] -= acceleration;
        }
        limits
    }

    /// How far a corner may be rounded under `G64 P`.
    pub fn rounding_within(&self, tolerance: Option<f64>) -> f64 {
        let tolerance = tolerance.unwrap_or(self.tolerance);
        let in_proportion = self.rounding * tolerance / self.tolerance;
        in_proportion
            .max(self.rounding + tolerance - self.tolerance)
            .max(1e-9)
    }

    /// Where the path may lead from `point` without a move of the stage being planned for it.
    pub fn room(&self, point: &Point, settings: &ProcessSettings) -> Room {
        [0, 1].map(|axis| {
            let around = [-1.0, 1.0].map(|side| point[STAGE + axis] + side * self.half_field[axis]);
            let [low, high] = if self.is_synchronous() {
                self.reach[axis]
            } else {
                around
            };
            [
                low + settings.wobble_radius(),
                high - settings.wobble_radius(),
            ]
        })
    }

    /// Whether a move needs no motor but those of a synchronous stage.
    pub fn mirrors_alone_make(
        &self,
        motion: &Move,
        from: &Point,
        settings: &ProcessSettings,
    ) -> bool {
        let (bounds, room) = (motion.bounds(), self.room(from, settings));
        let inside = |axis: usize| {
            bounds.min[axis] >= room[axis][0] - 1e-9 && bounds.max[axis] <= room[axis][1] + 1e-9
        };
        let flat = !matches!(motion.shape, Shape::Arc { axes, .. } if axes != [0, 1]);
        flat && motion.start[2..] == motion.end[2..] && inside(0) && inside(1)
    }

    /// In step-and-scan, the nearest place to the stage's in `point` from which its spot is seen.
    pub fn stage_for(&self, point: &Point, settings: &ProcessSettings) -> [f64; 2] {
        let sight = self.half_field_with(settings).map(|half| half + 1e-9);
        [0, 1].map(|axis| match self.stage[axis] {
            Some(StageAxis { travel, .. }) if !self.is_synchronous() => point[STAGE + axis]
                .clamp(point[axis] - sight[axis], point[axis] + sight[axis])
                .clamp(travel[0], travel[1]),
            _ => point[STAGE + axis],
        })
    }

    /// The nearest place that the stage can take. An axis that it lacks stays at zero.
    pub fn within_travel(&self, stage: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|index| {
            self.stage[index].map_or(0.0, |axis| {
                stage[index].clamp(axis.travel[0], axis.travel[1])
            })
        })
    }

    /// Why the mirrors cannot follow this wobble, if they cannot.
    pub fn check_wobble(&self, wobble: &Wobble) -> Result<(), String> {
        let (speed, acceleration) = demand(wobble);
        let limits = self.limits_with(None);
        let shares = [
            (speed / limits.speed[0].min(limits.speed[1]), "speed"),
            (
                acceleration / limits.acceleration[0].min(limits.acceleration[1]),
                "acceleration",
            ),
            (wobble.diameter / (2.0 * self.narrowest_half()), "field"),
        ];
        match shares.iter().find(|(share, _)| *share > 0.9) {
            None => Ok(()),
            Some((share, what)) => Err(format!(
                "a wobble of {} mm at {} Hz needs {:.0} % of the mirrors' {what}, and may have 90 %",
                wobble.diameter,
                wobble.frequency,
                share * 100.0
            )),
        }
    }

    /// The highest speed at which a light's pulses and pixels can follow, and which sets it.
    pub(super) fn speed_for(&self, light: &LaserState, settings: &ProcessSettings) -> (f64, Cause) {
        let by_link = MOST_PIXELS_A_TICK * self.design.tick_hz();
        let (most_pixels, cause) = match latched_pixel_rate(&self.design) {
            by_port if by_port < by_link => (by_port, Cause::PowerPort),
            _ => (by_link, Cause::Link),
        };
        let by_pixels = (light.pixels.as_ref()).map_or(f64::MAX, |run| run.pitch * most_pixels);
        match light.trigger {
            Trigger::Pitch(pitch) => {
                let spot = pitch * self.pulses.most_triggers(settings.burst);
                let wobble = settings
                    .wobble
                    .as_ref()
                    .map_or(0.0, |wobble| demand(wobble).0);
                let by_pulses = (spot - wobble).max(0.01 * spot);
                if by_pulses < by_pixels {
                    return (by_pulses, Cause::PulseRate);
                }
                (by_pixels, cause)
            }
            _ => (by_pixels, cause),
        }
    }
}

fn check(config: &Config, scanner: &ScannerConfig) -> Result<(), String> {
    let require = |holds: bool, what: &str| holds.then_some(()).ok_or_else(|| what.to_owned());
    let usable = |value: f64| value > 0.0 && value.is_finite();
    let needed = [
        scanner.field,
        scanner.usable_field,
        scanner.max_velocity,
        scanner.max_acceleration,
    ];
    let optional = [
        scanner.acceleration_time,
        scanner.focus_range,
        scanner.jump_speed,
    ];
    require(
        needed
            .into_iter()
            .chain(optional.into_iter().flatten())
            .all(usable),
        "a scanner's field, speeds and times must be finite and above zero",
    )?;
    require(
        (0.0..=0.01).contains(&scanner.tracking_lag),
        "the tracking lag is in seconds, from 0 to 0.01",
    )?;
    require(
        config.design.mirrors() == 2 + usize::from(scanner.focus_range.is_some()),
        "the gateware's scanner channels are not the scanner's",
    )?;
    if let StageMode::StepAndScan { overlap } = scanner.stage {
        require(
            (0.0..=scanner.usable_field / 2.0).contains(&overlap),
            "the overlap can be at most half the usable field",
        )?;
    }
    let half = scanner.usable_field / 2.0;
    let widest = scanner.optics.widest_command(half);
    require(
        widest <= scanner.field / 2.0 * (1.0 + 1e-9),
        &format!(
            "with this lens, calibration and rotation the mirrors' codes end before the usable field does; \
             set galvo.usable_field to {:.1} or less",
            (scanner.field * half / widest * 10.0).floor() / 10.0 - 0.1
        ),
    )?;
    let defocus = scanner.optics.defocus([half; 2]);
    require(
        scanner
            .focus_range
            .is_none_or(|range| defocus <= range / 2.0),
        &format!(
            "the field's corners need a galvo.focus_range of {:.3} mm",
            2.0 * defocus
        ),
    )
}
