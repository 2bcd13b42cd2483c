//! Makes the beam wait for the stage in the dark, so that marks keep their speed.
//!
//! It follows the interval of places that each stage axis could have reached by now. Where the next
//! jump or mark needs the stage outside it, the jump is slowed or a rest is added. This is only an
//! estimate: what it misses, the time warp makes good by slowing the marks.

use crate::scanner::beam::{Block, Kind};
use crate::scanner::config::StageAxis;
use crate::scanner::piece::rest_to_rest_seconds;

/// The shares of the stage's limits that are counted on, as its smooth path is not the quickest.
const SPEED_SHARE: f64 = 0.95;
const ACCELERATION_SHARE: f64 = 0.8;
/// How much of a long mark is looked at.
const MOST_BLOCKS: usize = 512;

type Interval = [f64; 2];

#[derive(Clone, Copy)]
struct Axis {
    index: usize,
    speed: f64,
    acceleration: f64,
    half_field: f64,
    reach: Interval,
}

fn gap(a: Interval, b: Interval) -> f64 {
    (a[0] - b[1]).max(b[0] - a[1]).max(0.0)
}

impl Axis {
    /// Where the stage may be while the spot is at `spot`.
    fn corridor(&self, spot: &[f64]) -> Interval {
        [-1.0, 1.0].map(|side| spot[self.index] + side * (self.half_field + 1e-4))
    }

    fn widened(&self, [low, high]: Interval, seconds: f64) -> Interval {
        [low - self.speed * seconds, high + self.speed * seconds]
    }

    fn pass(&mut self, seconds: f64, spot: &[f64]) {
        let [low, high] = self.corridor(spot);
        self.reach = self
            .widened(self.reach, seconds)
            .map(|end| end.clamp(low, high));
    }

    /// Where the stage must be at the start of `mark` to see it through at full speed, if it can.
    fn window(&self, mark: &[Block]) -> Option<Interval> {
        let mut window = self.corridor(&mark.last()?.to);
        for block in mark.iter().rev() {
            let [low, high] = self.corridor(&block.from);
            let wide = self.widened(window, seconds(block));
            window = [wide[0].max(low), wide[1].min(high)];
            if window[0] > window[1] {
                return None;
            }
        }
        Some(window)
    }
}

/// About how long a block takes.
fn seconds(block: &Block) -> f64 {
    match block.kind {
        Kind::Rest { seconds } => seconds,
        _ if block.is_lit() => block.length / block.speed,
        _ => rest_to_rest_seconds(block.length, block.speed, block.acceleration),
    }
}

pub(in crate::scanner) struct StageWaits {
    axes: Vec<Axis>,
    jump: Option<Block>,
    mark: Vec<Block>,
    /// Whether the beam has been on since before `mark`.
    mid_mark: bool,
    since_wait_s: f64,
}

impl StageWaits {
    pub fn new(stage: &[Option<StageAxis>; 2], half_field: [f64; 2], start: [f64; 2]) -> Self {
        let axes = stage.iter().enumerate().filter_map(|(index, axis)| {
            axis.map(|axis| Axis {
                index,
                speed: SPEED_SHARE * axis.speed,
                acceleration: ACCELERATION_SHARE * axis.acceleration,
                half_field: half_field[index],
                reach: [start[index]; 2],
            })
        });
        Self {
            axes: axes.collect(),
            jump: None,
            mark: Vec::new(),
            mid_mark: false,
            since_wait_s: f64::INFINITY,
        }
    }

    pub fn push(&mut self, block: Block, out: &mut dyn FnMut(Block)) {
        if block.is_lit() {
            self.mark.push(block);
            if self.mark.len() >= MOST_BLOCKS {
                self.flush(out);
                self.mid_mark = true;
            }
        } else {
            self.flush(out);
            self.jump = Some(block);
        }
    }

    pub fn flush(&mut self, out: &mut dyn FnMut(Block)) {
        let mut jump = self.jump.take();
        if let Some(jump) = &mut jump {
            self.slow_down(jump);
        }
        let mut wait_s: f64 = 0.0;
        for axis in self.axes.iter().filter(|_| !self.mid_mark) {
            let distance = axis.window(&self.mark).map_or(0.0, |w| gap(axis.reach, w));
            wait_s = wait_s.max(rest_to_rest_seconds(
                distance,
                axis.speed,
                axis.acceleration,
            ));
        }
        let mut rest = None;
        if let Some(first) = self.mark.first().filter(|_| wait_s > 1e-4) {
            match jump.as_mut().map(|jump| &mut jump.kind) {
                Some(Kind::Turn { wait_s: wait, .. }) => *wait = Some(wait_s),
                _ => rest = Some(Block::rest(first.from, wait_s, first.state.dark())),
            }
            let start = first.from;
            self.waited(wait_s, &start);
        }
        jump.into_iter().chain(rest).for_each(&mut *out);
        for block in self.mark.drain(..) {
            let seconds = seconds(&block);
            self.since_wait_s += seconds;
            for axis in &mut self.axes {
                axis.pass(seconds, &block.to);
            }
            out(block);
        }
        self.mid_mark = false;
    }

    /// Give a jump the stage's own ramps, if the stage could not keep up with it.
    fn slow_down(&mut self, jump: &mut Block) {
        let (usual_s, mut slowed) = (seconds(jump), false);
        for axis in self.axes.iter().filter(|_| jump.length > 0.0) {
            let window = axis.window(&self.mark);
            let distance = gap(axis.reach, window.unwrap_or(axis.corridor(&jump.to)));
            if distance > axis.speed * usual_s {
                let share = distance / jump.length;
                jump.speed = jump.speed.min(axis.speed / share);
                jump.acceleration = jump.acceleration.min(axis.acceleration / share);
                slowed = true;
            }
        }
        if slowed {
            if let Kind::Turn { wait_s, .. } = &mut jump.kind {
                *wait_s = Some(0.0);
            }
            self.waited(seconds(jump), &jump.to);
        } else {
            self.since_wait_s += usual_s;
            for axis in &mut self.axes {
                axis.pass(usual_s, &jump.to);
            }
        }
    }

    fn waited(&mut self, seconds: f64, spot: &[f64]) {
        for axis in &mut self.axes {
            // Between short waits in quick succession the stage keeps its speed. Else it ramps.
            let ramp_s = axis.speed / axis.acceleration;
            let flows = self.since_wait_s < 8.0 * ramp_s && seconds < 2.0 * ramp_s;
            let moving_s = if flows {
                seconds
            } else if seconds > 2.0 * ramp_s {
                seconds - ramp_s
            } else {
                seconds * seconds / (4.0 * ramp_s)
            };
            axis.pass(moving_s + 1e-9, spot);
        }
        self.since_wait_s = 0.0;
    }
}
