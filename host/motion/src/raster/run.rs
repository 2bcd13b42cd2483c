//! A line of pixels.

/// The fastest that pixels may pass, so that one segment's lot lasts a few ticks.
pub(crate) const MOST_PIXELS_A_TICK: f64 = 4.0;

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
