//! The resin, the light and the layer cycle.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, not_negative, positive};
use crate::geometry::Point;

/// Everything that a build needs beside the model.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The thickness of a layer.
    pub layer: f64,
    /// Where the middle of the part goes.
    pub centre: Point,
    /// Whether to mirror every layer in X.
    pub mirror: bool,
    /// The S word of full power.
    pub max_s: f64,
    /// How long the shutter takes to open or to close.
    pub shutter_time: f64,
    /// How much light cures a layer.
    pub resin: Resin,
    /// How the light is applied.
    pub exposure: Exposure,
    /// How the platform moves between layers.
    pub cycle: Cycle,
    /// The name of the masks' folder, which the job tells the mask command.
    pub mask_folder: Option<String>,
    /// How far the machine reaches in X, Y and Z.
    pub reach: [f64; 3],
    /// The axis that moves the platform, if the machine has one.
    pub platform: Option<Platform>,
}

/// What the platform's axis can do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Platform {
    /// Its highest speed.
    pub max_speed: f64,
    /// Its steps for each millimetre.
    pub steps_per_mm: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            layer: 0.05,
            centre: Point::default(),
            mirror: false,
            max_s: 1000.0,
            shutter_time: 0.0,
            resin: Resin::default(),
            exposure: Exposure::Scan(Scanner::default()),
            cycle: Cycle::of(Variant::FreeSurface),
            mask_folder: None,
            reach: [f64::INFINITY; 3],
            platform: Some(Platform {
                max_speed: f64::INFINITY,
                steps_per_mm: f64::INFINITY,
            }),
        }
    }
}

/// How much light cures a layer. Doses are in mJ/cm².
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resin {
    /// The seconds for which a mask is lit, if they are known. They overrule the dose.
    pub exposure_time: Option<f64>,
    /// The dose for one layer, if it is known. Otherwise the next three values give it.
    pub dose: Option<f64>,
    /// The depth over which the light falls to 1/e.
    pub penetration_depth: f64,
    /// The dose at which the surface just gels.
    pub critical_exposure: f64,
    /// How far the cure reaches into the layer before.
    pub overcure: f64,
    /// How many layers get more light, so that they stick to the platform.
    pub base_layers: u32,
    /// Their dose over the normal one.
    pub base_factor: f64,
}

impl Default for Resin {
    fn default() -> Self {
        Self {
            exposure_time: None,
            dose: None,
            penetration_depth: 0.14,
            critical_exposure: 7.0,
            overcure: 0.05,
            base_layers: 2,
            base_factor: 3.0,
        }
    }
}

impl Resin {
    /// The dose for a layer, by the working curve: depth = Dp ln(dose / Ec).
    pub(super) fn dose_for(&self, layer: f64) -> f64 {
        self.dose.unwrap_or_else(|| {
            self.critical_exposure * ((layer + self.overcure) / self.penetration_depth).exp()
        })
    }
}

/// How the light is applied.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Exposure {
    /// A spot draws each layer.
    Scan(Scanner),
    /// The whole layer is lit at once through a mask.
    Project(Projector),
}

/// A spot that mirrors or a stage move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scanner {
    /// The width of a cured line.
    pub spot: f64,
    /// The distance between lines.
    pub pitch: f64,
    /// How the inside is covered.
    pub fill: Fill,
    /// The light that reaches the resin at full power, in milliwatts.
    pub laser_power: f64,
    /// The highest marking speed. Power is lowered to keep the dose.
    pub max_speed: f64,
    /// The least share of full power that the source can be set to: 1 if its power is fixed.
    pub least_power: f64,
    /// The spot's highest acceleration.
    pub acceleration: f64,
    /// The speed of a jump, for the build time.
    pub jump_speed: f64,
    /// The rest after a jump, before the shutter opens.
    pub settle_time: f64,
}

impl Default for Scanner {
    fn default() -> Self {
        Self {
            spot: 0.15,
            pitch: 0.15,
            fill: Fill::Spiral,
            laser_power: 40.0,
            max_speed: 3000.0,
            least_power: 0.0,
            acceleration: f64::INFINITY,
            jump_speed: 5000.0,
            settle_time: 0.001,
        }
    }
}

impl Scanner {
    /// The marking speed and the share of full power that give `dose`, as a mean over the area.
    pub(super) fn speed_and_share(&self, dose: f64) -> (f64, f64) {
        const MM2_PER_CM2: f64 = 100.0;
        let at_full_power = self.laser_power * MM2_PER_CM2 / (dose * self.pitch);
        let speed = at_full_power.min(self.max_speed);
        (speed, speed / at_full_power)
    }

    fn check_dose(&self, dose: f64) -> Result<()> {
        let (speed, share) = self.speed_and_share(dose);
        if share >= self.least_power * (1.0 - 1e-9) {
            return Ok(());
        }
        let limit = match self.least_power {
            1.0 => "is fixed".into(),
            least => format!("cannot be set below {:.0} %", 100.0 * least),
        };
        Err(Error::Setting(format!(
            "the laser's power {limit}, so a dose of {dose:.2} mJ/cm² needs {:.0} mm/s, and the limit is {speed:.0}; \
             dim the beam to {:.3} mW or less and give that as --laser-power",
            speed * self.least_power / share,
            (1e3 * self.laser_power * share / self.least_power).floor() / 1e3
        )))
    }
}

/// How the inside of a layer is covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fill {
    /// Clockwise from the outline inwards, with one opening of the shutter for each island.
    Spiral,
    /// The outline, then parallel lines that turn by 90° each layer.
    Hatch,
    /// The outline, then separate rings.
    Rings,
}

/// A mask and its light.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projector {
    /// Columns and rows.
    pub resolution: [u32; 2],
    /// The side of a pixel on the resin.
    pub pixel: f64,
    /// The mean light on the resin, in mW/cm².
    pub irradiance: f64,
    /// Pulses a second, if the light is pulsed. Exposures then last a whole number of pulses.
    pub pulse_rate: Option<f64>,
}

impl Default for Projector {
    fn default() -> Self {
        Self {
            resolution: [2560, 1620],
            pixel: 0.05,
            irradiance: 4.0,
            pulse_rate: None,
        }
    }
}

impl Projector {
    pub(super) fn seconds_for(&self, dose: f64) -> f64 {
        let seconds = dose / self.irradiance;
        self.pulse_rate
            .map_or(seconds, |rate| (seconds * rate - 1e-9).ceil() / rate)
    }
}

/// Where a machine cures its resin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Variant {
    /// At the open surface, with a platform that sinks.
    FreeSurface,
    /// Under a window, with a platform that sinks.
    Window,
    /// Above a window in the vat's floor, with a platform that rises.
    Inverted,
}

/// Before each layer the platform moves away by peel plus layer, waits, returns by peel and waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycle {
    /// Which way is away.
    pub variant: Variant,
    /// How much farther than one layer the platform moves.
    pub peel: f64,
    /// Its speed on the way out.
    pub peel_speed: f64,
    /// The wait out there, for resin to flow in.
    pub peel_wait: f64,
    /// Its speed on the way back.
    pub return_speed: f64,
    /// The wait for the resin to level.
    pub level_wait: f64,
}

impl Cycle {
    /// Starting values: a free surface levels slowly, and a window must be peeled off gently.
    pub fn of(variant: Variant) -> Self {
        let (peel, peel_speed, peel_wait, return_speed, level_wait) = match variant {
            Variant::FreeSurface => (2.0, 4.0, 1.0, 2.0, 3.0),
            Variant::Window => (2.0, 1.0, 1.0, 2.0, 1.0),
            Variant::Inverted => (5.0, 1.5, 0.5, 3.0, 1.0),
        };
        Self {
            variant,
            peel,
            peel_speed,
            peel_wait,
            return_speed,
            level_wait,
        }
    }
}

impl Settings {
    /// Where a point of the centred model is in the job.
    pub(super) fn placed(&self, point: Point) -> Point {
        self.centre + Point::new(if self.mirror { -point.x } else { point.x }, point.y)
    }

    /// The dose of a layer, counted from 1, or of an ordinary one.
    pub(super) fn dose(&self, layer: Option<usize>) -> f64 {
        let resin = &self.resin;
        let is_base = layer.is_some_and(|layer| layer <= resin.base_layers as usize);
        let ordinary = match (resin.exposure_time, self.exposure) {
            (Some(seconds), Exposure::Project(projector)) => seconds * projector.irradiance,
            _ => resin.dose_for(self.layer),
        };
        ordinary * if is_base { resin.base_factor } else { 1.0 }
    }

    pub(super) fn check(&self) -> Result<()> {
        /// Ten thousand times what common resins need.
        const HIGHEST_DOSE: f64 = 1e5;
        let (resin, cycle) = (&self.resin, &self.cycle);
        positive("the layer", self.layer)?;
        positive("the S word of full power", self.max_s)?;
        positive("the penetration depth", resin.penetration_depth)?;
        not_negative("the overcure", resin.overcure)?;
        positive("the base factor", resin.base_factor)?;
        positive("the exposure time", resin.exposure_time.unwrap_or(1.0))?;
        let dose = positive("the dose", self.dose(None).min(f64::MAX))?;
        if dose > HIGHEST_DOSE {
            return Err(Error::Setting(format!(
                "a layer of {} mm would need {dose:.3e} mJ/cm²; use a thinner layer, or give the dose",
                self.layer
            )));
        }
        not_negative("the shutter's time", self.shutter_time)?;
        not_negative("the peel distance", cycle.peel)?;
        positive("the peel speed", cycle.peel_speed)?;
        positive("the return speed", cycle.return_speed)?;
        not_negative("the peel wait", cycle.peel_wait)?;
        not_negative("the levelling wait", cycle.level_wait)?;
        match self.exposure {
            Exposure::Scan(scanner) => {
                positive("the spot", scanner.spot)?;
                positive("the pitch", scanner.pitch)?;
                positive("the laser's power", scanner.laser_power)?;
                positive("the highest speed", scanner.max_speed)?;
                positive("the jump speed", scanner.jump_speed)?;
                not_negative("a wait", scanner.settle_time)?;
                if resin.exposure_time.is_some() {
                    return Err(Error::Setting(
                        "an exposure time is for masks; give --dose for a scanned build".into(),
                    ));
                }
                scanner.check_dose(dose.min(self.dose(Some(1))))?;
            }
            Exposure::Project(projector) => {
                positive("the pixel", projector.pixel)?;
                positive("the irradiance", projector.irradiance)?;
                positive("the pulse rate", projector.pulse_rate.unwrap_or(1.0))?;
                if !projector
                    .resolution
                    .iter()
                    .all(|side| (1..=16_384).contains(side))
                {
                    return Err(Error::TooLarge(
                        "each side of a mask must have 1 to 16384 pixels".into(),
                    ));
                }
            }
        }
        Ok(())
    }
}
