//! What the planner needs to know of a machine.

use stepgate_motion::{
    self as motion, AxisConfig, Config, LaserConfig, Limits, Planner, Shaper, SpindleConfig, Start,
};

use super::{Axis, Laser, Machine, RampShape};

impl Machine {
    /// A planner for this machine, homed at zero.
    pub fn planner(&self) -> Result<Planner, motion::Error> {
        Planner::new(&self.motion_config(), &Start::default())
    }

    /// The planner's view of this machine.
    pub fn motion_config(&self) -> Config {
        let mut config = Config::new(self.design());
        for (index, axis) in self.axis.iter() {
            config.axes[index] = Some(axis_config(axis));
        }
        let path = &self.motion;
        config.path = limits(
            path.max_velocity.unwrap_or(f64::INFINITY),
            path.max_acceleration.unwrap_or(f64::INFINITY),
            path.max_deceleration,
            path.max_jerk,
        );
        config.tolerance = path.path_tolerance;
        config.kinematics = path.kinematics;
        config.ramp = match path.ramp {
            Some(RampShape::HalfSine) => RampShape::HalfSine,
            _ if path.has_jerk_limit(&self.axis) => RampShape::SCurve,
            _ => RampShape::Linear,
        };
        config.scanner = self.scanner_config();
        (config.surface, config.wrap) = (self.surface(), self.wrap());
        config.link_hz = self.link.spi_clock;
        config.raster = self.raster.config();
        let laser = self.laser.as_ref().filter(|_| self.uses_laser());
        config.laser = laser.map(laser_config);
        config.spindle = self.usable_spindle().map(|spindle| {
            let mut config = SpindleConfig::default();
            config.max_s = spindle.max_s;
            config.min_s = spindle.min_s;
            config.spin_up_time = spindle.spin_up_time;
            config.spin_down_time = spindle.spin_down_time;
            config
        });
        config
    }
}

fn limits(velocity: f64, acceleration: f64, braking: Option<f64>, jerk: Option<f64>) -> Limits {
    let mut limits = Limits::new(velocity, acceleration);
    limits.deceleration = braking.unwrap_or(acceleration);
    limits.jerk = jerk.unwrap_or(f64::INFINITY);
    limits
}

fn axis_config(axis: &Axis) -> AxisConfig {
    let limits = limits(
        axis.max_velocity,
        axis.max_acceleration,
        axis.max_deceleration,
        axis.max_jerk,
    );
    let mut config = AxisConfig::new(axis.steps_per_unit(), limits);
    (config.backlash, config.shaper) = (axis.backlash, shaper(axis));
    config.travel = axis.travel.unwrap_or(config.travel);
    config
}

fn shaper(axis: &Axis) -> Option<Shaper> {
    Some(Shaper {
        kind: axis.shaper?,
        frequency: axis.shaper_frequency?,
        damping: axis.shaper_damping,
    })
}

pub(super) fn laser_config(laser: &Laser) -> LaserConfig {
    let mut config = LaserConfig::default();
    config.max_s = laser.max_s;
    config.mode = laser.mode;
    config.pulse_pitch = laser.pulse_pitch;
    config.pulse_rate = laser.pulse_rate;
    config.max_pulse_rate = laser.max_pulse_rate;
    config.min_pulse_rate = laser.min_pulse_rate;
    config.shutter_delay = laser.shutter.then_some(laser.shutter_delay);
    config.second = (laser.of_second_source()).map(|it| (it.mode, it.pulse_pitch, it.pulse_rate));
    config
}
