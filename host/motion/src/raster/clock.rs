//! The pixel channel of a machine whose tool moves on steppers.

use stepgate_protocol::{Channel, Curve, Segment};

/// Stands for a run in a move's light.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RunTag {
    /// Tells it from the one before. It is never zero.
    pub serial: u64,
    pub pitch: f64,
}

#[derive(Default)]
pub(crate) struct PixelClock {
    serial: u64,
    is_running: bool,
}

impl PixelClock {
    /// Make a segment part of `run`, if it has one. `distance` gives the coefficients of the
    /// distance travelled, for ticks from the segment's start.
    #[inline]
    pub fn apply(
        &mut self,
        segment: &mut Segment,
        run: Option<RunTag>,
        distance: impl FnOnce() -> [f64; 3],
    ) {
        if let Some(run) = run {
            let [c1, c2, c3] = distance().map(|term| term / run.pitch);
            segment.set(Channel::Pixel, Curve::cubic(c1, c2, c3));
            segment.laser.raster = true;
            segment.laser.restart = std::mem::replace(&mut self.serial, run.serial) != run.serial;
        } else if self.is_running {
            segment.set(Channel::Pixel, Curve::REST);
        }
        self.is_running = run.is_some();
    }
}
