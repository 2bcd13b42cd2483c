//! `[scan]` and `[raster]`: how a scanner and its laser go about a job.

use serde::{Deserialize, Serialize};
use stepgate_motion::RasterConfig;

use super::value;

/// The `[scan]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scan {
    pub(super) mode: Mode,
    #[serde(deserialize_with = "value::not_negative")]
    pub(super) overlap: f64,
    #[serde(deserialize_with = "value::limit")]
    pub(super) jump_speed: Option<f64>,
    pub(super) skywriting: bool,
    #[serde(deserialize_with = "value::not_negative")]
    pub(super) corner_angle: f64,
    #[serde(deserialize_with = "value::lead")]
    pub(super) laser_on_delay: f64,
    #[serde(deserialize_with = "value::lead")]
    pub(super) laser_off_delay: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub(super) jump_delay: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub(super) mark_delay: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub(super) corner_delay: f64,
    pub(super) burst: u32,
    pub(super) wobble: Pattern,
    #[serde(deserialize_with = "value::positive")]
    pub(super) wobble_diameter: f64,
    #[serde(deserialize_with = "value::positive")]
    pub(super) wobble_frequency: f64,
}

impl Default for Scan {
    fn default() -> Self {
        Self {
            mode: Mode::Synchronous,
            overlap: 0.0,
            jump_speed: None,
            skywriting: false,
            corner_angle: 30.0,
            laser_on_delay: 0.0,
            laser_off_delay: 0.0,
            jump_delay: 0.0,
            mark_delay: 0.0,
            corner_delay: 0.0,
            burst: 1,
            wobble: Pattern::None,
            wobble_diameter: 0.2,
            wobble_frequency: 200.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Mode {
    Synchronous,
    StepAndScan,
    ScannerOnly,
    StageOnly,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Pattern {
    None,
    Circle,
    FigureEight,
}

/// The `[raster]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Raster {
    pub(super) pixel_runs: bool,
    pub(super) scan_offset: f64,
    pub(super) scan_delay: f64,
}

impl Default for Raster {
    fn default() -> Self {
        Self {
            pixel_runs: true,
            scan_offset: 0.0,
            scan_delay: 0.0,
        }
    }
}

impl Raster {
    pub fn config(&self) -> RasterConfig {
        let mut config = RasterConfig::default();
        config.pixel_runs = self.pixel_runs;
        (config.scan_offset, config.scan_delay) = (self.scan_offset, self.scan_delay);
        config
    }
}

impl Scan {
    pub(super) fn delays(&self) -> [(&'static str, f64); 5] {
        [
            ("laser_on_delay", self.laser_on_delay),
            ("laser_off_delay", self.laser_off_delay),
            ("jump_delay", self.jump_delay),
            ("mark_delay", self.mark_delay),
            ("corner_delay", self.corner_delay),
        ]
    }
}
