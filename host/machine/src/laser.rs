//! `[laser]`: the source, its pulses and its power signal.

use serde::{Deserialize, Serialize};
pub use stepgate_gcode::PulseMode as LaserMode;

use super::{KeyError, require, value};

/// The `[laser]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Laser {
    /// What triggers pulses.
    pub mode: LaserMode,
    /// The S word that means full power.
    #[serde(deserialize_with = "value::positive")]
    pub max_s: f64,
    /// The travel between position-synchronised pulses.
    #[serde(deserialize_with = "value::pitch")]
    pub pulse_pitch: f64,
    /// Pulses a second at a fixed rate.
    #[serde(deserialize_with = "value::rate")]
    pub pulse_rate: f64,
    /// The length of a trigger pulse.
    #[serde(deserialize_with = "value::pulse_time")]
    pub pulse_width: f64,
    /// The highest rate that the source allows.
    #[serde(deserialize_with = "value::rate")]
    pub max_pulse_rate: f64,
    /// The lowest rate that it allows.
    #[serde(deserialize_with = "value::not_negative")]
    pub min_pulse_rate: f64,
    /// Whether the pulse line is a steady clock, from which the gate alone picks the pulses.
    pub free_running: bool,
    /// The share of each period for which that clock is high.
    #[serde(deserialize_with = "value::share")]
    pub pulse_duty: f64,
    /// Standby pulses a second, if the source needs any.
    #[serde(deserialize_with = "value::rate")]
    pub standby_rate: Option<f64>,
    /// The length of each.
    #[serde(deserialize_with = "value::pulse_time")]
    pub standby_width: f64,
    /// For how long a mark's first pulses are suppressed.
    #[serde(deserialize_with = "value::pulse_time")]
    pub first_pulse_time: f64,
    /// The share of their power that they keep.
    #[serde(deserialize_with = "value::share")]
    pub first_pulse_power: f64,
    /// The optical pulse width that a MOPA source is sent.
    #[serde(deserialize_with = "value::pulse_time")]
    pub optical_width: Option<f64>,
    /// Whether the machine may frame and jog by its guide beam with the door open.
    pub(super) guide_with_door_open: Option<bool>,
    /// The frequency of the power signal.
    #[serde(deserialize_with = "value::positive")]
    pub pwm_frequency: f64,
    /// The width of the spot on the work.
    #[serde(deserialize_with = "value::positive")]
    pub spot_diameter: f64,
    /// Pulses a second inside a burst.
    #[serde(deserialize_with = "value::rate")]
    pub burst_rate: Option<f64>,
    /// Whether the board has the pulse trigger output.
    pub pulse_output: bool,
    /// Whether it gives power as a duty cycle.
    pub pwm_output: bool,
    /// The DAC on which it gives power as a voltage.
    pub power_dac: Option<DacPart>,
    /// Whether it gives power on a fibre laser's 8-bit port.
    pub parallel_port: bool,
    /// That port's set-up time, latch pulse and hold time.
    #[serde(deserialize_with = "value::pulse_time")]
    pub latch_time: f64,
    #[serde(deserialize_with = "value::positive")]
    enable_lead: Option<f64>,
    /// Whether there is a guide beam.
    pub guide: bool,
    /// Whether there is a shutter.
    pub shutter: bool,
    /// How long it takes to open.
    #[serde(deserialize_with = "value::wait")]
    pub shutter_delay: f64,
    /// Whether a line chooses between two sources.
    pub second_source: bool,
    /// The settings in which that source differs.
    pub second: Option<SecondSource>,
    /// The tool number that chooses the laser, on a machine that has a spindle too.
    pub tool: Option<u32>,
    /// Where its focus lies from the tip of a tool of length zero in that spindle.
    pub offset: [f64; 3],
    /// The highest share of full power for a test beam.
    #[serde(deserialize_with = "value::share")]
    pub test_power: Option<f64>,
    /// The longest that a test beam stays on.
    #[serde(deserialize_with = "value::wait")]
    pub test_time: f64,
}

impl Default for Laser {
    fn default() -> Self {
        Self {
            mode: LaserMode::Continuous,
            max_s: 1000.0,
            pulse_pitch: 0.01,
            pulse_rate: 50e3,
            pulse_width: 200e-9,
            max_pulse_rate: 1e6,
            min_pulse_rate: 0.0,
            free_running: false,
            pulse_duty: 0.5,
            standby_rate: None,
            standby_width: 1e-6,
            first_pulse_time: 0.0,
            first_pulse_power: 0.5,
            optical_width: None,
            guide_with_door_open: None,
            pwm_frequency: 20e3,
            spot_diameter: 0.05,
            burst_rate: None,
            pulse_output: true,
            pwm_output: true,
            power_dac: None,
            parallel_port: false,
            latch_time: 2e-6,
            enable_lead: None,
            guide: false,
            shutter: false,
            shutter_delay: 0.05,
            second_source: false,
            second: None,
            tool: None,
            offset: [0.0; 3],
            test_power: None,
            test_time: 20.0,
        }
    }
}

/// The `[laser.second]` section. What it leaves out is as for the first source.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SecondSource {
    /// What triggers pulses.
    pub mode: Option<LaserMode>,
    /// The travel between position-synchronised pulses.
    #[serde(deserialize_with = "value::pitch")]
    pub pulse_pitch: Option<f64>,
    /// Pulses a second at a fixed rate.
    #[serde(deserialize_with = "value::rate")]
    pub pulse_rate: Option<f64>,
    /// The width of its spot on the work.
    #[serde(deserialize_with = "value::positive")]
    pub spot_diameter: Option<f64>,
}

/// A dual SPI DAC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DacPart {
    /// 12 bits.
    Mcp4922,
    /// 16 bits.
    Ad5689,
}

impl Laser {
    /// The least share of full power that can be set to within a few per cent. It is 1 if no output
    /// carries the power.
    #[doc(hidden)]
    pub fn least_power(&self) -> f64 {
        if self.parallel_port {
            0.1
        } else if self.pwm_output || self.power_dac.is_some() {
            0.01
        } else {
            1.0
        }
    }

    /// By how long an emission-enable line leads any emission. A fibre laser's port always has
    /// one, because the source can be damaged without.
    pub fn enable_lead(&self) -> Option<f64> {
        let is_fibre = self.parallel_port || self.free_running;
        self.enable_lead.or(is_fibre.then_some(8e-3))
    }

    /// These settings with the second source's in their place, if it has any.
    pub(super) fn of_second_source(&self) -> Option<Self> {
        let second = self.second.as_ref()?;
        Some(Self {
            mode: second.mode.unwrap_or(self.mode),
            pulse_pitch: second.pulse_pitch.unwrap_or(self.pulse_pitch),
            pulse_rate: second.pulse_rate.unwrap_or(self.pulse_rate),
            spot_diameter: second.spot_diameter.unwrap_or(self.spot_diameter),
            second: None,
            ..self.clone()
        })
    }

    pub(super) fn check(&self) -> Result<(), KeyError> {
        self.check_source()?;
        let Some(second) = self.of_second_source() else {
            return Ok(());
        };
        require(
            self.second_source,
            "laser.second",
            "needs `second_source = true`",
        )?;
        second.check_source().map_err(|mut error| {
            if ["laser.mode", "laser.pulse_rate"].contains(&&*error.key) {
                error.key = error.key.replace("laser.", "laser.second.");
            }
            error
        })
    }

    fn check_source(&self) -> Result<(), KeyError> {
        let can_pulse = self.pulse_output || self.mode == LaserMode::Continuous;
        require(can_pulse, "laser.mode", "needs `pulse_output = true`")?;
        let has_gap = self
            .burst_rate
            .is_none_or(|rate| self.pulse_width * rate < 1.0);
        require(
            has_gap,
            "laser.burst_rate",
            "leaves no gap between pulses of this pulse_width",
        )?;
        let rate = self.max_pulse_rate;
        let is_triggered = self.mode != LaserMode::Continuous && !self.free_running;
        let fits = !is_triggered || self.pulse_width * rate < 1.0;
        require(
            fits,
            "laser.pulse_width",
            format!("leaves no gap between pulses at the max_pulse_rate of {rate} Hz"),
        )?;
        let allowed = self.mode != LaserMode::FixedRate || self.pulse_rate <= rate;
        require(
            allowed,
            "laser.pulse_rate",
            format!("is above the max_pulse_rate of {rate} Hz"),
        )
    }
}
