//! Rasters: many short moves in one line become one move with a run of pixels, which the gateware
//! clocks out by position.

mod clock;
mod feeder;
mod finder;
mod grid;
mod row;

pub(crate) use clock::{PixelClock, RunTag};
pub(crate) use feeder::Feeder;
pub(crate) use finder::{Finder, Found};

/// The fastest that pixels may pass, so that one segment's lot lasts a few ticks.
pub(crate) const MOST_PIXELS_A_TICK: f64 = 4.0;

/// How rasters are run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RasterConfig {
    /// Whether lines of short moves become pixel runs.
    pub pixel_runs: bool,
    /// How far each raster line is moved back along its own direction, in millimetres.
    pub scan_offset: f64,
    /// And by the distance that it travels in this many seconds.
    pub scan_delay: f64,
}

impl Default for RasterConfig {
    fn default() -> Self {
        Self {
            pixel_runs: true,
            scan_offset: 0.0,
            scan_delay: 0.0,
        }
    }
}

impl crate::Config {
    /// Pixels only scale the power, so they need a laser that is told its power.
    pub(crate) fn raster_in_use(&self) -> RasterConfig {
        let laser = self.design.laser.unwrap_or_default();
        let has_power =
            laser.pwm_hz.is_some() || laser.dac.is_some() || laser.port_clocks.is_some();
        RasterConfig {
            pixel_runs: self.raster.pixel_runs && has_power,
            ..self.raster
        }
    }
}

/// The power along a straight move, in 255ths of the move's own.
#[derive(Debug)]
pub(crate) struct PixelRun {
    /// The length of a pixel.
    pub pitch: f64,
    pub pixels: Vec<u8>,
}

/// Two runs are the same only if they are one and the same, which is quick to tell.
impl PartialEq for PixelRun {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

#[cfg(test)]
pub(crate) mod tests;
