//! What the sender must know of a machine to stop it, and the table's motion in those terms.

use stepgate_machine::Machine;
use stepgate_motion::{Kinematics, Limits, ScannerConfig, StageMode};
use stepgate_protocol::{Channel, Curve, Design, FRACTION_BITS, Segment, TICK_CLOCKS};

/// The six axes, and then the two mirrors and the focus.
pub(crate) const MOVERS: usize = 9;

/// The first of them that is no motor.
pub(super) const MIRRORS: usize = Channel::MOTORS.len();

/// How far a change of the rate of time may shift a lagging mirror along its path, in millimetres.
const SERVO_ERROR: f64 = 0.002;

/// A machine's limits, in millimetres or degrees and seconds.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    pub tick_hz: f64,
    pub limits: [Limits; MOVERS],
    /// On the length of the motors' XYZ vector.
    pub path: Limits,
    /// By how much the table leads the mirrors against the laser.
    pub lag_ticks: u16,
    /// A servo's lag is a pure delay only at a steady speed. So for this many ticks before the
    /// laser may switch, a change of rate adds no more than this to a mirror's acceleration.
    pub servo: Option<(u16, f64)>,
    /// The length of each channel's unit, or 0 if the machine lacks it.
    units: [f64; MOVERS],
    kinematics: Kinematics,
}

impl Dynamics {
    pub fn of(machine: &Machine) -> Self {
        let config = machine.motion_config();
        let mut dynamics = Self {
            tick_hz: config.design.tick_hz(),
            limits: [Limits::NONE; MOVERS],
            path: config.path,
            lag_ticks: 0,
            servo: None,
            units: [0.0; MOVERS],
            kinematics: config.kinematics,
        };
        for (index, axis) in config.axes.iter().enumerate() {
            if let Some(axis) = axis {
                dynamics.limits[index] = axis.limits;
                dynamics.units[index] = 1.0 / axis.steps_per_unit;
            }
        }
        if let Some(scanner) = &config.scanner {
            let has_stage = config.job_axes()[..2].iter().any(Option::is_some);
            dynamics.add_scanner(scanner, &config.design, has_stage);
        }
        dynamics
    }

    fn add_scanner(&mut self, scanner: &ScannerConfig, design: &Design, has_stage: bool) {
        let gain = optical_gain(scanner);
        let limits = Limits::new(scanner.max_velocity / gain, scanner.max_acceleration / gain);
        // In codes, the focus is taken to be as quick as a mirror.
        for mover in MIRRORS..MIRRORS + design.mirrors() {
            self.limits[mover] = limits;
            self.units[mover] = scanner.field / Channel::MIRROR_UNITS;
        }
        // The board has one delay for all but the mirrors. A stage that moves in marks needs it
        // for itself; otherwise it takes in what the two laser delays have in common.
        let laser_s = match has_stage && scanner.stage == StageMode::Synchronous {
            true => 0.0,
            false => (scanner.delays[0] + scanner.delays[1]) / 2.0,
        };
        let bus_ticks = f64::from(design.mirror_delay_clocks()) / f64::from(TICK_CLOCKS);
        let lag_ticks = bus_ticks + (scanner.tracking_lag + laser_s) * self.tick_hz;
        self.lag_ticks = (lag_ticks.round() as u16).min(design.most_lag_ticks());
        // A critically damped servo is off by a quarter of its acceleration times the lag squared.
        let lag_s = scanner.tracking_lag.max(laser_s);
        self.servo = (lag_s > 0.0).then(|| {
            let ticks = (3.0 * lag_s * self.tick_hz).ceil() as u16;
            (ticks, 4.0 * SERVO_ERROR / (lag_s * lag_s))
        });
    }

    pub fn has_jerk_limit(&self) -> bool {
        let mut limits = self.limits.iter().chain([&self.path]);
        limits.any(|limits| limits.jerk.is_finite())
    }

    /// Amounts in the channels' units as amounts along the axes.
    #[inline]
    pub fn lengths(&self, units: [f64; MOVERS]) -> [f64; MOVERS] {
        let mut lengths: [f64; MOVERS] = std::array::from_fn(|i| units[i] * self.units[i]);
        let motors = std::array::from_fn(|axis| lengths[axis]);
        lengths[..MIRRORS].copy_from_slice(&self.kinematics.to_tool(motors));
        lengths
    }

    /// `motion` through the first tick of `segment`, whose curves replace those that it names.
    #[inline]
    pub fn load(&self, motion: &mut TableMotion, segment: &Segment) -> TableMotion {
        for (channel, curve) in segment.curves() {
            if channel.index() < MOVERS {
                motion.set(channel.index(), curve, self.tick_hz);
            }
        }
        TableMotion {
            velocity: self.lengths(motion.velocity),
            acceleration: self.lengths(motion.acceleration),
            jerk: self.lengths(motion.jerk),
        }
    }
}

/// The most that the spot moves for each millimetre of a mirror's command.
fn optical_gain(scanner: &ScannerConfig) -> f64 {
    const STEP: f64 = 1e-3;
    let optics = &scanner.optics;
    let [x, y] = optics.command([scanner.usable_field / 2.0; 2]);
    let [here, along_x, along_y] = [[x, y], [x - STEP, y], [x, y - STEP]].map(|at| optics.spot(at));
    let gain = |i: usize| ((along_x[i] - here[i]).abs() + (along_y[i] - here[i]).abs()) / STEP;
    gain(0).max(gain(1)).max(1.0)
}

/// The table's derivatives at one instant, for each second of its own time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableMotion {
    pub velocity: [f64; MOVERS],
    pub acceleration: [f64; MOVERS],
    pub jerk: [f64; MOVERS],
}

impl TableMotion {
    #[inline]
    fn set(&mut self, mover: usize, curve: Curve, tick_hz: f64) {
        let unit = tick_hz / (1_u64 << FRACTION_BITS) as f64;
        let [first, second, third] =
            [curve.velocity, curve.acceleration, curve.jerk].map(|value| value as f64 * unit);
        self.velocity[mover] = first + second / 2.0 + third / 3.0;
        self.acceleration[mover] = (second + third) * tick_hz;
        self.jerk[mover] = third * tick_hz * tick_hz;
    }

    #[inline]
    pub fn after(&self, seconds: f64) -> Self {
        let mut later = *self;
        for i in 0..MOVERS {
            later.velocity[i] += (self.acceleration[i] + self.jerk[i] * seconds / 2.0) * seconds;
            later.acceleration[i] += self.jerk[i] * seconds;
        }
        later
    }
}

/// The scalar product of the XYZ parts.
#[inline]
pub(crate) fn dot(a: &[f64; MOVERS], b: &[f64; MOVERS]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
