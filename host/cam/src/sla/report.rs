//! What a build holds, and how long it takes.

use super::support::Island;

/// The terms of Pott's (1998) formula, in seconds. Acceleration is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BuildTime {
    /// The platform's moves.
    pub platform: f64,
    /// Both waits of each layer.
    pub waits: f64,
    /// Exposure, with the jumps and the shutter's delays.
    pub exposure: f64,
}

impl BuildTime {
    /// The whole build.
    pub fn total(&self) -> f64 {
        self.platform + self.waits + self.exposure
    }
}

/// What a build holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The number of layers.
    pub layers: usize,
    /// The sum of their areas times their thickness.
    pub volume: f64,
    /// The dose of an ordinary layer, in mJ/cm².
    pub dose: f64,
    /// When scanning, the marking speed of an ordinary layer.
    pub speed: Option<f64>,
    /// When projecting, the seconds that an ordinary layer is lit.
    pub exposure_time: Option<f64>,
    /// How often the shutter opens.
    pub shutter_openings: usize,
    /// How long the build takes.
    pub time: BuildTime,
    /// The pieces that nothing supports.
    pub islands: Vec<Island>,
    /// How many edges of the mesh lie at the rim of an opening.
    pub open_edges: usize,
    /// All that may spoil the part, worded for the user.
    pub warnings: Vec<String>,
}
