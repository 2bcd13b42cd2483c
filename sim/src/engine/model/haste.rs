//! Knows when the table may ask a motor for steps faster than it gives them.

use stepgate_protocol::Design;

use super::lane::Lane;

pub struct Haste {
    /// Each motor with the steps for each clock at which none ever waits for another.
    easy_speeds: Vec<(usize, f64)>,
    /// The tick from which all are that slow.
    pub ends: u64,
}

impl Haste {
    pub fn new(design: &Design) -> Self {
        let clocks = (design.axes())
            .map(|(axis, it)| (axis, 2 * it.pulse_clocks + it.setup_clocks + it.hold_clocks));
        let speeds = clocks.map(|(axis, clocks)| (axis, 1.0 / f64::from(clocks + 8)));
        Self {
            easy_speeds: speeds.collect(),
            ends: 0,
        }
    }

    /// At the tick `now`, the lanes have taken a segment of `ticks`.
    pub fn load(&mut self, lanes: &[Lane], now: u64, ticks: u16) {
        let mut motors = self.easy_speeds.iter();
        if motors.any(|&(axis, easy)| lanes[axis].top_speed(ticks) > easy) {
            // Its movements leave the pipeline a few ticks after it.
            self.ends = now + u64::from(ticks) + 4;
        }
    }
}
