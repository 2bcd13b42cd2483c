//! The settings of rasters.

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
