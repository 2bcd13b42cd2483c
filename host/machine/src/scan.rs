//! `[scan]` and `[raster]`: how a scanner and its laser go about a job.

use serde::{Deserialize, Serialize};
use stepgate_gcode::Wobble;
use stepgate_motion::{RasterConfig, ScannerConfig, StageMode};

use super::{Galvo, KeyError, Machine, require, value};

/// The `[scan]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scan {
    mode: Mode,
    #[serde(deserialize_with = "value::not_negative")]
    overlap: f64,
    #[serde(deserialize_with = "value::limit")]
    jump_speed: Option<f64>,
    skywriting: bool,
    #[serde(deserialize_with = "value::not_negative")]
    corner_angle: f64,
    #[serde(deserialize_with = "value::lead")]
    laser_on_delay: f64,
    #[serde(deserialize_with = "value::lead")]
    laser_off_delay: f64,
    #[serde(deserialize_with = "value::not_negative")]
    jump_delay: f64,
    #[serde(deserialize_with = "value::not_negative")]
    mark_delay: f64,
    #[serde(deserialize_with = "value::not_negative")]
    corner_delay: f64,
    burst: u32,
    wobble: Pattern,
    #[serde(deserialize_with = "value::positive")]
    wobble_diameter: f64,
    #[serde(deserialize_with = "value::positive")]
    wobble_frequency: f64,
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
enum Mode {
    Synchronous,
    StepAndScan,
    ScannerOnly,
    StageOnly,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Pattern {
    None,
    Circle,
    FigureEight,
}

/// The `[raster]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Raster {
    pixel_runs: bool,
    scan_offset: f64,
    scan_delay: f64,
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
    fn delays(&self) -> [(&'static str, f64); 5] {
        [
            ("laser_on_delay", self.laser_on_delay),
            ("laser_off_delay", self.laser_off_delay),
            ("jump_delay", self.jump_delay),
            ("mark_delay", self.mark_delay),
            ("corner_delay", self.corner_delay),
        ]
    }
}

impl Machine {
    /// The scanner, unless the mode leaves its mirrors at their centre.
    pub(super) fn moving_galvo(&self) -> Option<&Galvo> {
        self.galvo
            .as_ref()
            .filter(|_| self.scan.mode != Mode::StageOnly)
    }

    /// Whether marks run in another order than the job's.
    #[doc(hidden)]
    pub fn reorders_marks(&self) -> bool {
        self.scan.mode == Mode::StepAndScan
    }

    /// Whether the mode keeps the motors of X and Y still.
    pub(super) fn parks_stage(&self) -> bool {
        self.scan.mode == Mode::ScannerOnly
    }

    pub(super) fn scanner_config(&self) -> Option<ScannerConfig> {
        let (galvo, scan) = (self.moving_galvo()?, &self.scan);
        let mut config =
            ScannerConfig::new(galvo.field, galvo.max_velocity, galvo.max_acceleration);
        config.usable_field = galvo.usable_field();
        config.acceleration_time = galvo.acceleration_time;
        config.tracking_lag = galvo.tracking_lag;
        config.focus_range = galvo.focus_range;
        config.optics = galvo.optics();
        config.stage = match scan.mode {
            Mode::Synchronous => StageMode::Synchronous,
            Mode::StepAndScan => StageMode::StepAndScan {
                overlap: scan.overlap,
            },
            Mode::ScannerOnly | Mode::StageOnly => StageMode::ScannerOnly,
        };
        config.jump_speed = scan.jump_speed;
        (config.skywriting, config.corner_angle) = (scan.skywriting, scan.corner_angle);
        config.delays = scan.delays().map(|(_, seconds)| seconds);
        config.burst = scan.burst;
        config.wobble = (scan.wobble != Pattern::None).then_some(Wobble {
            figure_eight: scan.wobble == Pattern::FigureEight,
            diameter: scan.wobble_diameter,
            frequency: scan.wobble_frequency,
        });
        if let Some(conveyor) = &self.conveyor {
            let count_hz = conveyor.speed * conveyor.counts_per_mm;
            config.conveyor_velocity = conveyor.mm_per_count().map(|mm| mm * count_hz);
        }
        Some(config)
    }

    pub(super) fn check_scan(&self) -> Result<(), KeyError> {
        let (scan, raster) = (&self.scan, &self.raster);
        let in_seconds = "is in seconds, and can be at most 0.1 (100 µs is 100e-6)";
        require(
            raster.scan_delay.abs() <= 0.1,
            "raster.scan_delay",
            in_seconds,
        )?;
        require(
            raster.scan_offset.abs() <= 10.0,
            "raster.scan_offset",
            "must be from -10 to 10",
        )?;
        for (key, seconds) in scan.delays() {
            require(seconds <= 0.1, format!("scan.{key}"), in_seconds)?;
        }
        require(
            scan.corner_angle <= 180.0,
            "scan.corner_angle",
            "can be at most 180 degrees",
        )?;
        require(
            (1..=32).contains(&scan.burst),
            "scan.burst",
            "must be from 1 to 32",
        )?;
        let has_stage = self.axis.x.is_some() || self.axis.y.is_some();
        let needs_stage = matches!(scan.mode, Mode::StepAndScan | Mode::StageOnly);
        require(
            has_stage || !needs_stage,
            "scan.mode",
            "needs [axis.x] or [axis.y]",
        )?;
        let Some(galvo) = self.moving_galvo() else {
            let set = [
                (
                    "mode",
                    self.galvo.is_none() && scan.mode != Mode::Synchronous,
                ),
                ("skywriting", scan.skywriting),
                ("wobble", scan.wobble != Pattern::None),
                ("burst", scan.burst > 1),
                ("jump_speed", scan.jump_speed.is_some()),
            ];
            let delays = scan.delays().map(|(key, seconds)| (key, seconds > 0.0));
            return set.into_iter().chain(delays).try_for_each(|(key, is_set)| {
                require(
                    !is_set,
                    format!("scan.{key}"),
                    "needs a [galvo] whose mirrors move",
                )
            });
        };
        let most = galvo.usable_field() / 2.0;
        let message = format!("can be at most half the usable field, {most} mm");
        require(scan.overlap <= most, "scan.overlap", message)
    }
}
