//! Where each motor stands in its backlash.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use stepgate_gcode::AXES;
use stepgate_motion::{Config, Start};
use stepgate_protocol::{Segment, Status};

use crate::job::Motors;

/// What is kept of it from one start to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Play {
    /// How many steps each motor stands below its axis, at these counts of the board's.
    slack: [i32; AXES],
    steps: [i32; AXES],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Backlash {
    pub play: Play,
    /// Each axis's whole play in steps.
    widths: [i32; AXES],
    /// The end of the queued table, and the way in which each motor last moved there.
    table: Motors,
    headings: [i64; AXES],
    /// Where motors turn round in it, by tick. Statuses miss that while the host stalls.
    turns: VecDeque<(u64, usize, i32)>,
}

impl Backlash {
    /// For a board whose motors stood as `kept` says, some time before its last host ended.
    pub fn found(config: &Config, status: &Status, kept: Option<Play>) -> Self {
        let (mut found, steps) = (Self::default(), status.steps);
        found.play = kept.unwrap_or(Play {
            steps,
            ..found.play
        });
        found.begin(config);
        let before = found.play.steps;
        found.follow(0, &steps);
        // A motor may have turned round since, and is then most likely through its play.
        for (axis, went_down) in status.went_down.into_iter().enumerate() {
            let moved = steps[axis].wrapping_sub(before[axis]);
            if kept.is_none() || moved != 0 && (moved < 0) != went_down {
                found.play.slack[axis] = found.widths[axis] * i32::from(went_down);
            }
        }
        found
    }

    /// A new table begins, at rest.
    pub fn begin(&mut self, config: &Config) {
        let steps = |it: stepgate_motion::AxisConfig| (it.backlash * it.steps_per_unit).round();
        self.widths = config.axes.map(|axis| axis.map_or(0.0, steps) as i32);
        let mut start = Start::default();
        for axis in 0..AXES {
            self.go(axis, self.play.steps[axis]);
            start.units[axis] = self.play.steps[axis].into();
        }
        (self.table, self.headings) = (Motors::at(&start), [0; AXES]);
        self.turns.clear();
    }

    pub fn exists(&self) -> bool {
        self.widths != [0; AXES]
    }

    /// The table's next segment starts at `tick`.
    #[inline]
    pub fn planned(&mut self, tick: u64, segment: &Segment) {
        if !self.exists() {
            return;
        }
        let before = self.table.steps();
        self.table.run(segment);
        for (axis, after) in self.table.steps().into_iter().enumerate() {
            let heading = (after - before[axis]).signum();
            if heading != 0 && std::mem::replace(&mut self.headings[axis], heading) == -heading {
                self.turns.push_back((tick, axis, before[axis] as i32));
            }
        }
    }

    /// The board counts `steps`, and has made those of the table before `tick`.
    pub fn follow(&mut self, tick: u64, steps: &[i32; AXES]) {
        while let Some((_, axis, steps)) = self.turns.pop_front_if(|turn| turn.0 < tick) {
            self.go(axis, steps);
        }
        (0..AXES).for_each(|axis| self.go(axis, steps[axis]));
    }

    fn go(&mut self, axis: usize, to: i32) {
        let Play { slack, steps } = &mut self.play;
        let moved = to.wrapping_sub(std::mem::replace(&mut steps[axis], to));
        slack[axis] = slack[axis]
            .saturating_sub(moved)
            .clamp(0, self.widths[axis]);
    }

    /// Whether each motor is nearer the side from which it pulls its axis down.
    pub fn reversed(&self) -> [bool; AXES] {
        std::array::from_fn(|axis| 2 * self.play.slack[axis] > self.widths[axis])
    }

    /// The steps that take each motor to its nearer side, which move no carriage.
    pub fn left(&self) -> [i32; AXES] {
        let reversed = self.reversed();
        std::array::from_fn(|i| self.play.slack[i] - self.widths[i] * i32::from(reversed[i]))
    }
}
