//! What the planner knows of a machine. Units are millimetres, degrees, seconds and hertz.

use serde::{Deserialize, Serialize};
use stepgate_gcode::{AXES, Feed, Move, Position, PulseMode};
use stepgate_protocol::{Channel, Design, Ramp};

use crate::{Error, Kinematics, RasterConfig, ScannerConfig, Shaper, Surface, Wrap};

/// A machine, as far as planning goes. Begin with [`Config::new`] and set what is needed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The gateware that will run the table: its clock, step timing and outputs.
    pub design: Design,
    /// The stepper axes.
    pub axes: [Option<AxisConfig>; AXES],
    /// Limits on the length of the XYZ vectors, on top of each axis's own.
    pub path: Limits,
    /// How far the tool may leave the path, unless a move says otherwise.
    pub tolerance: f64,
    /// How the X and Y motors move the tool.
    pub kinematics: Kinematics,
    /// How the speed changes.
    pub ramp: RampShape,
    /// The laser, if moves may carry a beam.
    pub laser: Option<LaserConfig>,
    /// The spindle.
    pub spindle: Option<SpindleConfig>,
    /// The scanner, if its mirrors take part. X and Y axes are then its stage.
    pub scanner: Option<ScannerConfig>,
    /// The link's bits a second.
    pub link_hz: f64,
    /// How rasters are run.
    pub raster: RasterConfig,
    /// Whether the table is only timed, so that it may leave [time](crate::Omission) out.
    pub abridged: bool,
    /// What a turn of each rotary axis is worth on the part.
    pub surface: Surface,
    /// The rotary that stands in for X or Y.
    pub wrap: Option<Wrap>,
}

/// Limits on a motion. Infinity means none.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The highest speed.
    pub velocity: f64,
    /// The limit while speeding up.
    pub acceleration: f64,
    /// The limit while slowing down.
    pub deceleration: f64,
    /// The limit on the rate of change of acceleration.
    pub jerk: f64,
}

impl Limits {
    /// No limit at all.
    pub const NONE: Self = Self::new(f64::INFINITY, f64::INFINITY);

    /// The same limit for speeding up and slowing down, and none on jerk.
    pub const fn new(velocity: f64, acceleration: f64) -> Self {
        Self {
            velocity,
            acceleration,
            deceleration: acceleration,
            jerk: f64::INFINITY,
        }
    }

    fn are_positive(&self) -> bool {
        [
            self.velocity,
            self.acceleration,
            self.deceleration,
            self.jerk,
        ]
        .iter()
        .all(|&limit| limit > 0.0)
    }
}

/// One stepper axis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AxisConfig {
    /// Steps for each millimetre or degree.
    pub steps_per_unit: f64,
    /// The limits of the tool along this axis.
    pub limits: Limits,
    /// The play between the motor and the axis.
    pub backlash: f64,
    /// The input shaper against its ringing.
    pub shaper: Option<Shaper>,
    /// The lowest and highest coordinate, which a stage under a scanner keeps to.
    pub travel: [f64; 2],
}

impl AxisConfig {
    /// An axis without play.
    pub const fn new(steps_per_unit: f64, limits: Limits) -> Self {
        Self {
            steps_per_unit,
            limits,
            backlash: 0.0,
            shaper: None,
            travel: [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    pub(crate) fn backlash_steps(&self) -> f64 {
        (self.backlash * self.steps_per_unit).round()
    }
}

/// The course of the acceleration through a change of speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RampShape {
    /// Constant. Jerk limits are not used.
    #[default]
    Linear,
    /// Half a sine wave, stretched where a jerk limit needs it.
    HalfSine,
    /// Rising, constant and falling, at the jerk limit.
    SCurve,
}

/// The laser's settings at the start of a job.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LaserConfig {
    /// The S word of full power.
    pub max_s: f64,
    /// What triggers pulses.
    pub mode: PulseMode,
    /// The travel between position-synchronised triggers.
    pub pulse_pitch: f64,
    /// Triggers a second at a fixed rate.
    pub pulse_rate: f64,
    /// The most triggers a second that the source allows.
    pub max_pulse_rate: f64,
    /// The fewest that it allows.
    pub min_pulse_rate: f64,
    /// How long the shutter takes to open, if there is one.
    pub shutter_delay: Option<f64>,
    /// The mode, the pitch and the rate of a second source that has its own.
    #[doc(hidden)]
    pub second: Option<(PulseMode, f64, f64)>,
}

impl Default for LaserConfig {
    fn default() -> Self {
        Self {
            max_s: 1000.0,
            mode: PulseMode::Continuous,
            pulse_pitch: 0.01,
            pulse_rate: 50e3,
            max_pulse_rate: 1e6,
            min_pulse_rate: 0.0,
            shutter_delay: None,
            second: None,
        }
    }
}

/// A cutter's motor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpindleConfig {
    /// The S word of full speed.
    pub max_s: f64,
    /// The seconds that it takes from rest to full speed.
    pub spin_up_time: f64,
    /// Those from full speed to rest.
    pub spin_down_time: f64,
    /// The lowest speed at which it turns.
    pub min_s: f64,
}

impl Default for SpindleConfig {
    fn default() -> Self {
        Self {
            max_s: 24000.0,
            spin_up_time: 0.0,
            spin_down_time: 0.0,
            min_s: 0.0,
        }
    }
}

/// Where a machine rests as a table starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Start {
    /// Each channel's position in its units: steps for a motor.
    pub units: [i64; Channel::COUNT],
    /// The motors that last moved backwards, and so stand their backlash below their axis.
    pub reversed: [bool; AXES],
}

impl Start {
    /// At these positions, with all play taken up forwards.
    pub const fn at(units: [i64; Channel::COUNT]) -> Self {
        Self {
            units,
            reversed: [false; AXES],
        }
    }
}

/// The operator's factors on what the job asks for. None of them lifts a limit of the machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overrides {
    /// On the programmed feed.
    pub feed: f64,
    /// On the speed of rapids, up to 1.
    pub rapid: f64,
    /// On the laser's power or the spindle's speed.
    pub power: f64,
}

impl Default for Overrides {
    fn default() -> Self {
        Self {
            feed: 1.0,
            rapid: 1.0,
            power: 1.0,
        }
    }
}

impl Config {
    /// A machine with this gateware and nothing to move yet.
    pub fn new(design: Design) -> Self {
        Self {
            design,
            axes: [None; AXES],
            path: Limits::NONE,
            tolerance: 0.01,
            kinematics: Kinematics::Cartesian,
            ramp: RampShape::Linear,
            laser: None,
            spindle: None,
            scanner: None,
            link_hz: 25e6,
            raster: RasterConfig::default(),
            abridged: false,
            surface: Surface::default(),
            wrap: None,
        }
    }

    /// Where the stepper axes are, in a job's machine coordinates, when the motors stand at `start`.
    pub fn position_at(&self, start: &Start) -> Position {
        let carriages = self.carriages_at(start);
        self.wrap.map_or(carriages, |wrap| wrap.position(carriages))
    }

    /// The same with each axis under its own name, even if a rotary wraps.
    pub fn carriages_at(&self, start: &Start) -> Position {
        self.kinematics.to_tool(std::array::from_fn(|index| {
            self.axes[index].map_or(0.0, |axis| {
                let play = f64::from(start.reversed[index]) * axis.backlash_steps();
                (start.units[index] as f64 + play) / axis.steps_per_unit
            })
        }))
    }

    /// A bound on how long a shaped axis trails its plan.
    pub fn shaping_lag_s(&self) -> f64 {
        let shapers = self.axes.iter().flatten().filter_map(|axis| axis.shaper);
        shapers.fold(0.0, |most, shaper| most.max(1.0 / shaper.frequency))
    }

    /// The ramp of time for a feed hold: from any speed it takes half of each acceleration limit, or
    /// all of it under a scanner.
    ///
    /// It comes on top of what the table does at that moment, so it must leave some room.
    pub fn hold_ramp(&self) -> Ramp {
        let seconds = self.axes.iter().enumerate().filter_map(|(index, axis)| {
            let (own, path) = (axis.as_ref()?.limits, self.path);
            let path = if index < 3 { path } else { Limits::NONE };
            let rate = |limits: Limits| limits.acceleration.min(limits.deceleration);
            // Along a diagonal the path is faster than any axis, and its own limit applies.
            let linear = self.axes[..3].iter().flatten();
            let diagonal = linear.fold(0.0, |sum: f64, axis| sum.hypot(axis.limits.velocity));
            let of_path = diagonal.min(path.velocity) / rate(path);
            Some(of_path.max(own.velocity.min(path.velocity) / rate(own)))
        });
        let mirrors = self
            .scanner
            .as_ref()
            .map_or(0.0, ScannerConfig::hold_seconds);
        // The queue must hold half a ramp, and a scanner's table is dense.
        let leisure = if self.scanner.is_some() { 1.0 } else { 2.0 };
        Ramp::lasting(
            mirrors.max(leisure * seconds.fold(0.0, f64::max)),
            self.design.clock_hz,
        )
    }

    /// The same for one move. A slow one can stop much sooner, and so presses less far into a probe.
    pub fn hold_ramp_for(&self, motion: &Move) -> Ramp {
        let mut slow = self.clone();
        if let Feed::PerSecond(speed) = motion.feed
            && self.wrap.is_none()
        {
            let length = self.surface.fed_length(motion);
            for (index, axis) in slow.axes.iter_mut().enumerate() {
                if let Some(axis) = axis {
                    let share = (motion.end[index] - motion.start[index]).abs() / length;
                    axis.limits.velocity = axis.limits.velocity.min(speed * share);
                }
            }
        }
        slow.hold_ramp()
    }

    /// Pixels only scale the power, so they need a laser that is told its power.
    pub(crate) fn raster_in_use(&self) -> RasterConfig {
        let laser = self.design.laser.unwrap_or_default();
        let has_power =
            laser.pwm_hz.is_some() || laser.dac.is_some() || laser.port_clocks.is_some();
        RasterConfig {
            pixel_runs: self.raster.pixel_runs && has_power,
            ..self.raster
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let require = |holds: bool, what: &str| match holds {
            true => Ok(()),
            false => Err(Error::Config(what.to_owned())),
        };
        let usable = |value: f64| value > 0.0 && value.is_finite();
        require(usable(self.tolerance), "the tolerance must be above zero")?;
        require(usable(self.link_hz), "the link's clock must be above zero")?;
        require(self.path.are_positive(), "path limits must be above zero")?;
        for axis in self.axes.iter().flatten() {
            let Limits {
                velocity,
                acceleration,
                deceleration,
                ..
            } = axis.limits;
            let needed = [axis.steps_per_unit, velocity, acceleration, deceleration];
            require(
                needed.into_iter().all(usable) && axis.limits.are_positive(),
                "an axis's scale, speed and acceleration must be finite and above zero",
            )?;
            require(
                axis.backlash == 0.0 || usable(axis.backlash),
                "backlash must be finite and not negative",
            )?;
        }
        require(
            self.kinematics != Kinematics::CoreXy || self.axes[..2].iter().all(Option::is_some),
            "CoreXY needs an X and a Y axis",
        )?;
        let mut shapers = self.axes.iter().flatten().filter_map(|axis| axis.shaper);
        shapers.try_for_each(|shaper| {
            require(
                (1.0..=1e4).contains(&shaper.frequency) && (0.0..=0.5).contains(&shaper.damping),
                "a shaper needs a frequency from 1 to 10000 Hz and a damping from 0 to 0.5",
            )
        })
    }
}
