//! `[laser]`: the source, its pulses and its power signal.

use serde::{Deserialize, Serialize};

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
    #[serde(deserialize_with = "value::positive")]
    pub pulse_pitch: f64,
    /// Pulses a second at a fixed rate.
    #[serde(deserialize_with = "value::positive")]
    pub pulse_rate: f64,
    /// The length of a trigger pulse.
    #[serde(deserialize_with = "value::pulse_time")]
    pub pulse_width: f64,
    /// The highest rate that the source allows.
    #[serde(deserialize_with = "value::positive")]
    pub max_pulse_rate: f64,
    /// The frequency of the power signal.
    #[serde(deserialize_with = "value::positive")]
    pub pwm_frequency: f64,
    /// The width of the spot on the work.
    #[serde(deserialize_with = "value::positive")]
    pub spot_diameter: f64,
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
            pwm_frequency: 20e3,
            spot_diameter: 0.05,
        }
    }
}

/// What triggers laser pulses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LaserMode {
    /// No pulses: the gate and the power alone.
    Continuous,
    /// `pulse_rate` pulses a second, aligned to the start of each mark.
    FixedRate,
    /// Position-synchronised output: one pulse for each `pulse_pitch` of travel.
    Pso,
}

impl Laser {
    pub(super) fn check(&self) -> Result<(), KeyError> {
        let rate = self.max_pulse_rate;
        let fits = self.mode == LaserMode::Continuous || self.pulse_width * rate < 1.0;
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
