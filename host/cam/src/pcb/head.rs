//! The spindle and the laser, and which of them makes a step.

use super::step::Step;

/// What removes material.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Head {
    /// Rotating tools.
    Spindle(Spindle),
    /// A focused beam.
    Laser(Laser),
    /// Both side by side: the spindle cuts through the board, and the laser does the rest.
    Both {
        /// The rotating tools.
        spindle: Spindle,
        /// The beam.
        laser: Laser,
        /// The tool number that chooses the laser.
        laser_tool: u32,
    },
}

/// The head that makes one step.
#[derive(Clone, Copy)]
pub(super) enum Worker<'a> {
    Spindle(&'a Spindle),
    Laser(&'a Laser),
}

impl Head {
    pub(super) fn worker(&self, step: Step) -> Worker<'_> {
        match (self, step) {
            (Self::Spindle(spindle), _)
            | (Self::Both { spindle, .. }, Step::Drill | Step::Outline) => Worker::Spindle(spindle),
            (Self::Laser(laser) | Self::Both { laser, .. }, _) => Worker::Laser(laser),
        }
    }

    pub(super) fn spindle(&self) -> Option<&Spindle> {
        match self {
            Self::Spindle(spindle) | Self::Both { spindle, .. } => Some(spindle),
            Self::Laser(_) => None,
        }
    }

    pub(super) fn laser(&self) -> Option<&Laser> {
        match self {
            Self::Laser(laser) | Self::Both { laser, .. } => Some(laser),
            Self::Spindle(_) => None,
        }
    }

    pub(super) fn laser_tool(&self) -> Option<u32> {
        match self {
            Self::Both { laser_tool, .. } => Some(*laser_tool),
            _ => None,
        }
    }
}

/// An engraving bit for copper and mask, an end mill for the rest, and drills.
#[derive(Clone, Debug, PartialEq)]
pub struct Spindle {
    /// The engraving bit's width at its tip.
    pub bit: f64,
    /// Its full angle in degrees, or zero if it is straight.
    pub bit_angle: f64,
    /// How deep copper is cut.
    pub depth: f64,
    /// How deep the solder mask is cut.
    pub mask_depth: f64,
    /// The speed in copper and mask.
    pub feed: f64,
    /// The speed downwards, also of drills.
    pub plunge: f64,
    /// The end mill's diameter.
    pub cutter: f64,
    /// Its speed through the board.
    pub cutter_feed: f64,
    /// Its depth for each round.
    pub step_down: f64,
    /// How far tools go below the board.
    pub breakthrough: f64,
    /// Holes wider than this are milled as circles.
    pub largest_drill: f64,
    /// The drills at hand. If there are none, sizes are rounded to 0.05 mm.
    pub drills: Vec<f64>,
    /// The S word.
    pub rpm: f64,
    /// Seconds to wait for the spindle to reach it.
    pub spin_up: f64,
    /// The height at which tools are changed.
    pub change_height: f64,
}

impl Default for Spindle {
    fn default() -> Self {
        Self {
            bit: 0.1,
            bit_angle: 0.0,
            depth: 0.05,
            mask_depth: 0.02,
            feed: 5.0,
            plunge: 2.0,
            cutter: 0.8,
            cutter_feed: 4.0,
            step_down: 0.6,
            breakthrough: 0.2,
            largest_drill: 1.5,
            drills: Vec::new(),
            rpm: 24_000.0,
            spin_up: 2.0,
            change_height: 20.0,
        }
    }
}

impl Spindle {
    /// The width that the engraving bit cuts at `depth`.
    pub(super) fn width_at(&self, depth: f64) -> f64 {
        self.bit + 2.0 * depth * (self.bit_angle.to_radians() / 2.0).tan()
    }
}

/// The beam and what the material needs.
#[derive(Clone, Debug, PartialEq)]
pub struct Laser {
    /// The spot's diameter.
    pub spot: f64,
    /// The S word of full power.
    pub max_s: f64,
    /// Pulses a second, or `None` for a continuous source, which cannot drill or cut.
    pub pulse_rate: Option<f64>,
    /// The energy of a pulse at full power, in microjoules.
    pub pulse_energy: f64,
    /// The marking speed.
    pub speed: f64,
    /// How often each path in copper is marked.
    pub repeats: u32,
    /// The share of full power that removes mask and spares copper.
    pub mask_power: f64,
    /// The least share of full power that the source can be set to.
    pub least_power: f64,
    /// How the board answers to pulses.
    pub material: Material,
    /// The summed fluence that pierces the board, in J/cm², in place of what its thickness gives.
    pub via_dose: Option<f64>,
    /// The thickness of the dielectric over the next copper layer.
    pub via_depth: f64,
    /// The width of the beam that removes it. Otherwise it is just wide enough to spare copper.
    pub via_spot: Option<f64>,
    /// By how much the beam widens for each millimetre, far from its focus.
    pub divergence: f64,
    /// The Z at which a surface at Z0 is in focus.
    pub focus: f64,
    /// An axis that moves the lens, and its travel for each millimetre of height. Otherwise Z moves.
    pub focus_axis: Option<(char, f64)>,
}

impl Default for Laser {
    fn default() -> Self {
        Self {
            spot: 0.05,
            max_s: 1000.0,
            pulse_rate: Some(5000.0),
            pulse_energy: 300.0,
            speed: 40.0,
            repeats: 1,
            mask_power: 0.15,
            least_power: 0.0,
            material: Material::default(),
            via_dose: None,
            via_depth: 0.1,
            via_spot: None,
            divergence: 0.05,
            focus: 0.0,
            focus_axis: None,
        }
    }
}

/// How a board answers to laser pulses. Fluences are in J/cm².
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// The fluence of a pulse below which copper stays.
    pub copper_threshold: f64,
    /// The same for the dielectric.
    pub dielectric_threshold: f64,
    /// The fluence above which the plume shields the hole, so that more energy drills no faster.
    pub shielding: f64,
    /// The summed fluence that removes one millimetre of the board.
    pub dose_per_mm: f64,
}

impl Default for Material {
    /// As Soares (2011) quotes them, with 40 pulses of 15 J/cm² for 0.1 mm. He gives no threshold
    /// for the dielectric, so that one is a starting value.
    fn default() -> Self {
        Self {
            copper_threshold: 3.0,
            dielectric_threshold: 0.5,
            shielding: 25.0,
            dose_per_mm: 6000.0,
        }
    }
}
