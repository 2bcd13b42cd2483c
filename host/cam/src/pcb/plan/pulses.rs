//! How many pulses and passes a laser needs, from its fluence and the material's limits.

use std::f64::consts::PI;

use crate::error::{Error, Result};
use crate::pcb::Laser;

/// A hole up to this many spots wide is pierced in place.
pub(super) const PERCUSSION_SPOTS: f64 = 1.5;

/// What it takes for a beam to give each spot a dose.
pub(super) struct Piercing {
    /// Of one pulse, in J/cm².
    pub fluence: f64,
    /// Pulses on one spot.
    pub pulses: u32,
    /// Passes along a path that give each spot on it as many.
    pub turns: u32,
}

impl Laser {
    /// The fluence of a pulse in a spot this wide, in J/cm².
    pub(super) fn fluence(&self, width: f64) -> f64 {
        self.pulse_energy * 1e-6 / (PI * (width / 20.0).powi(2))
    }

    /// The distance between pulses along a path.
    pub(super) fn pitch(&self) -> f64 {
        self.speed / self.pulse_rate.unwrap_or(f64::INFINITY)
    }

    /// Refuses a focused beam that would not remove copper, or would leave it between pulses.
    pub(super) fn check_copper(&self) -> Result<()> {
        let (fluence, threshold) = (self.fluence(self.spot), self.material.copper_threshold);
        if fluence < threshold {
            return Err(Error::Setting(format!(
                "{} µJ in a spot of {} mm is {fluence:.2} J/cm², and piercing copper needs {threshold}; \
                 raise --pulse-energy, correct --copper-threshold, or leave out the vias, drill and outline steps",
                self.pulse_energy, self.spot
            )));
        }
        if self.pitch() > self.spot {
            return Err(Error::Setting(format!(
                "pulses would be {:.3} mm apart, more than the spot is wide; lower --speed",
                self.pitch()
            )));
        }
        Ok(())
    }

    /// What the focused beam needs to get through a board of this `thickness`.
    pub(super) fn piercing(&self, thickness: f64) -> Result<Piercing> {
        self.check_copper()?;
        let dose = (self.via_dose).unwrap_or(self.material.dose_per_mm * thickness);
        self.dosing(dose, self.spot, self.spot / self.pitch())
    }

    /// What a beam of this `width` needs for `dose`, if one pass gives each spot `pulses_a_turn`.
    pub(super) fn dosing(&self, dose: f64, width: f64, pulses_a_turn: f64) -> Result<Piercing> {
        let (fluence, threshold) = (self.fluence(width), self.material.dielectric_threshold);
        if fluence < threshold {
            return Err(Error::Setting(format!(
                "a beam {width:.3} mm wide has {fluence:.2} J/cm², and the dielectric needs {threshold}; \
                 narrow the beam, raise --pulse-energy, or correct --dielectric-threshold"
            )));
        }
        let pulses = (dose / fluence.min(self.material.shielding) - 1e-9)
            .ceil()
            .max(1.0);
        let turns = (pulses / pulses_a_turn - 1e-9).ceil().max(1.0);
        if turns > 1000.0 || pulses > 1e6 {
            return Err(Error::TooLarge(format!(
                "a dose of {dose:.0} J/cm² would take {pulses} pulses or {turns} passes; lower --speed, or use a spindle"
            )));
        }
        Ok(Piercing {
            fluence,
            pulses: pulses as u32,
            turns: turns as u32,
        })
    }
}
