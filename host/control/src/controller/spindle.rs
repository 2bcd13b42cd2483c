//! What the controller knows of the spindle's true speed.

use std::time::Duration;

/// An older answer of a VFD no longer counts.
pub(super) const VFD_LIFETIME: Duration = Duration::from_millis(1500);

/// The spindle counts as at speed within this share of it.
pub(super) const SPEED_TOLERANCE: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct SpindleWatch {
    /// An interlock has cut it while the running command has it on.
    pub cut: bool,
    /// The machine waits until then, and further until the spindle is at speed.
    pub ready_at: Option<Duration>,
    /// The speed that it was last told, and since when it has been off that speed.
    pub commanded: f64,
    pub slow_since: Option<Duration>,
    /// Whether it has got to that speed.
    pub arrived: bool,
    /// The operator wants it stopped for this hold.
    pub stop_wanted: bool,
    /// The speed that a VFD last reported and when, in the operator's time, or why it did not.
    pub vfd_rpm: Option<(f64, Duration)>,
    pub vfd_problem: Option<String>,
}

impl SpindleWatch {
    /// Whether motion waits for the spindle.
    pub fn is_awaited(&self) -> bool {
        self.cut || self.ready_at.is_some()
    }
}
