//! When a job reaches each of its commands, at the programmed feeds.

use std::collections::VecDeque;

use stepgate_motion::Planner;
use stepgate_protocol::Segment;

/// Between marks this close, the elapsed time tells the rest.
const SPACING_S: f64 = 0.25;

#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    pub total_s: f64,
    /// Commands with their starting times, both rising.
    marks: Vec<(u64, f64)>,
    /// The line and the place of each command that the planner has not got to.
    waiting: VecDeque<(u32, u64)>,
    line: u32,
}

impl Schedule {
    /// The planner has taken the command of this line and place. Takes all that it then gives.
    #[inline]
    pub fn follow(&mut self, planner: &mut Planner, pushed: (u32, u64), tick_hz: f64) {
        self.waiting.push_back(pushed);
        while let Some(ref segment) = planner.pull() {
            self.pulled(segment, tick_hz);
        }
    }

    pub fn pulled(&mut self, segment: &Segment, tick_hz: f64) {
        if std::mem::replace(&mut self.line, segment.line) != segment.line
            && let Some(index) = self.waiting.iter().position(|next| next.0 == segment.line)
        {
            self.waiting.drain(..index);
            if (self.marks.last()).is_none_or(|last| self.total_s >= last.1 + SPACING_S) {
                self.marks.push((self.waiting[0].1, self.total_s));
            }
        }
        self.total_s += f64::from(segment.ticks) / tick_hz;
    }

    /// The earliest and the latest time at which `command` can be running.
    pub fn window(&self, command: u64) -> [f64; 2] {
        let next = self.marks.partition_point(|mark| mark.0 <= command);
        [
            next.checked_sub(1).map_or(0.0, |last| self.marks[last].1),
            self.marks.get(next).map_or(self.total_s, |mark| mark.1),
        ]
    }
}
