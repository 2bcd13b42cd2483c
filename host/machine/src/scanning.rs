//! What `[scan]` and `[galvo]` together give the planner, and ask of the machine.

use stepgate_gcode::Wobble;
use stepgate_motion::{ScannerConfig, StageMode};

use super::scan::{Mode, Pattern};
use super::{Galvo, KeyError, Machine, require};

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
        // In a head that is turned, each mirror takes a share of both X and Y.
        let [speed, acceleration] = [galvo.max_velocity, galvo.max_acceleration]
            .map(|limit| limit / galvo.mounting().spread());
        let mut config = ScannerConfig::new(galvo.field, speed, acceleration);
        config.usable_field = galvo.usable_field();
        config.acceleration_time = galvo.acceleration_time;
        config.tracking_lag = galvo.tracking_lag;
        config.focus_range = galvo.focus_range;
        (config.optics, config.wrap) = (galvo.optics(), self.wrap());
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
        let has_stage = self.axis.x.is_some() || self.axis.y.is_some() || self.wrap().is_some();
        let needs_stage = matches!(scan.mode, Mode::StepAndScan | Mode::StageOnly);
        require(
            has_stage || !needs_stage,
            "scan.mode",
            "needs [axis.x], [axis.y] or a rotary that wraps",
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
