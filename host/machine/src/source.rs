//! The keys of `[laser]` that shape the interface to its source, as constants of the gateware.

use stepgate_protocol::{Design, Extension};

use super::planning::laser_config;
use super::{KeyError, Laser, LaserMode, Machine, require};

impl Machine {
    /// Whether it may frame and jog by its guide beam with the door open. Unless the file says
    /// otherwise, a scanner with no stage and no spindle may.
    #[doc(hidden)]
    pub fn aims_with_door_open(&self) -> bool {
        let has_stage = self.axis.x.is_some() || self.axis.y.is_some();
        let usual = self.galvo.is_some() && !has_stage && self.spindle.is_none();
        let laser = self.laser.as_ref().filter(|laser| laser.guide);
        self.inputs.door && laser.is_some_and(|laser| laser.guide_with_door_open.unwrap_or(usual))
    }

    pub(super) fn set_source_options(&self, design: &mut Design) {
        let Some(laser) = &self.laser else { return };
        let clock_hz = design.clock_hz;
        design.change_options(|options| {
            options.aims_with_door_open = self.aims_with_door_open();
            if laser.free_running {
                let period = laser_config(laser).clock_period(laser.pulse_rate, clock_hz);
                options.clock_period_clocks = period;
                options.clock_duty = (laser.pulse_duty * 65536.0) as u16;
            }
            if let Some(rate) = laser.standby_rate {
                options.standby_period_clocks = self.clocks(1.0 / rate);
                options.standby_width_clocks = self.clocks(laser.standby_width);
            }
            if laser.first_pulse_time > 0.0 {
                let factor = laser.first_pulse_power * f64::from(Extension::UNITY);
                options.first_pulse_clocks = self.clocks(laser.first_pulse_time);
                options.first_pulse_factor = factor.round() as u16;
            }
            options.optical_width_ns = laser
                .optical_width
                .map_or(0, |it| (it * 1e9).round() as u16);
        });
    }

    pub(super) fn check_source(&self) -> Result<(), KeyError> {
        let Some(laser) = &self.laser else {
            return Ok(());
        };
        let rule =
            |holds: bool, key: &str, message: &str| require(holds, format!("laser.{key}"), message);
        let (least, clock_hz) = (laser.min_pulse_rate, f64::from(self.clock_hz()));
        rule(
            least <= laser.max_pulse_rate,
            "min_pulse_rate",
            "is above the max_pulse_rate",
        )?;
        let is_fast_enough = laser.mode != LaserMode::FixedRate || laser.pulse_rate >= least;
        let message = format!("is below the min_pulse_rate of {least} Hz");
        rule(is_fast_enough, "pulse_rate", &message)?;
        if laser.free_running {
            self.check_clock(laser)?;
        }
        if let Some(rate) = laser.standby_rate {
            let has_line = laser.pulse_output || laser.pwm_output;
            rule(
                has_line,
                "standby_rate",
                "needs a pulse output or a PWM output",
            )?;
            let message = format!("must be at least {:.0} Hz", (clock_hz / 65536.0).ceil());
            rule(self.clocks(1.0 / rate) <= 65536, "standby_rate", &message)?;
            let fits = self.clocks(laser.standby_width) >= 2 && laser.standby_width * rate <= 0.5;
            let message = "must be from two clocks to half the time between two standby pulses";
            rule(fits, "standby_width", message)?;
        }
        if laser.first_pulse_time > 0.0 {
            let fits = (1e-6..=5e-3).contains(&laser.first_pulse_time);
            rule(fits, "first_pulse_time", "is in seconds, from 1e-6 to 5e-3")?;
            let message = "needs an output that carries the power";
            rule(laser.least_power() < 1.0, "first_pulse_time", message)?;
        }
        if let Some(width) = laser.optical_width {
            let fits = (1.0..=65535.0).contains(&(width * 1e9).round());
            rule(
                fits,
                "optical_width",
                "is in seconds, from 1e-9 to 65535e-9",
            )?;
            let has_lines = laser.parallel_port && laser.guide;
            let message = "needs `parallel_port` and `guide`, whose line selects the serial mode";
            rule(has_lines, "optical_width", message)?;
            rule(
                self.spindle.is_none(),
                "optical_width",
                "cannot go with a [spindle]",
            )?;
            let fits = laser.enable_lead() <= Some(0.05);
            rule(
                fits,
                "enable_lead",
                "can be at most 0.05 s with an optical_width",
            )?;
        }
        let can_aim = laser.guide && self.inputs.door && self.spindle.is_none();
        let message = "needs `guide`, `inputs.door` and a machine without a spindle";
        rule(
            can_aim || laser.guide_with_door_open != Some(true),
            "guide_with_door_open",
            message,
        )
    }

    fn check_clock(&self, laser: &Laser) -> Result<(), KeyError> {
        require(
            laser.pulse_output,
            "laser.free_running",
            "needs `pulse_output = true`",
        )?;
        let message = "cannot follow position with a free-running clock; use \"fixed-rate\"";
        require(laser.mode != LaserMode::Synchronised, "laser.mode", message)?;
        require(
            self.scan.burst == 1,
            "scan.burst",
            "cannot go with a free-running clock",
        )?;
        let fits = (0.1..=0.9).contains(&laser.pulse_duty);
        require(fits, "laser.pulse_duty", "must be from 0.1 to 0.9")?;
        let [low, high] = laser_config(laser).clock_range(self.clock_hz());
        let message = format!("must be from {low:.0} to {high:.0} Hz");
        require(
            (low..=high).contains(&laser.pulse_rate),
            "laser.pulse_rate",
            message,
        )?;
        let message = format!(
            "must last three periods of the slowest clock, {:.6} s",
            3.0 / low
        );
        require(
            laser.enable_lead() >= Some(3.0 / low),
            "laser.enable_lead",
            message,
        )
    }
}
