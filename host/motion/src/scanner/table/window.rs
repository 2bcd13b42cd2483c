//! From a piece's own time to the table's ticks.

use super::lane::Lane;
use super::timeline::Timeline;
use crate::cubic::Cubic;

/// When a piece runs, in ticks.
pub(super) struct Window {
    pub start: f64,
    pub end: f64,
    pub tick_s: f64,
}

impl Window {
    /// The piece's own time at a tick.
    pub fn seconds_to(&self, tick: u64) -> f64 {
        (tick as f64 - self.start) * self.tick_s
    }

    /// Lead `lane` along `curve` to the tick nearest to the window's end.
    pub fn lead(&self, lane: &mut Lane, curve: &Cubic, scale: f64, timeline: &mut Timeline) {
        let (start, end) = (lane.end_tick(), nearest_tick(self.end));
        if end > start {
            let (position, speed) = curve.state(self.seconds_to(end));
            let speeds = [curve.velocity(self.seconds_to(start)), speed];
            let speeds = speeds.map(|speed| speed * scale * self.tick_s);
            lane.extend(end, position * scale, speeds, timeline);
        }
    }
}

pub(super) fn nearest_tick(time: f64) -> u64 {
    (time + 0.5) as u64
}
