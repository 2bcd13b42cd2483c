//! Camargo's (2017) formulas for a Hermle C1200V with a Heidenhain iTNC 530.
//!
//! Each pair of successive lines takes the time of its slowest axis.

use super::vector::{Vector, norm};

/// The largest step of an axis in his changes of direction. Beyond it the formulas run away.
pub(super) const LARGEST_STEP_MM: f64 = 0.2;
/// Differences below this are rounding in the arithmetic.
const EQUAL_MM: f64 = 1e-9;
const Y: usize = 1;

#[derive(Clone, Copy, Debug)]
struct Line {
    step: Vector,
    length: f64,
    /// Length over feed.
    programmed_s: f64,
}

pub(super) struct Model {
    block_time: f64,
    last: Option<Line>,
    pub seconds: f64,
}

impl Model {
    pub fn new(block_time: f64) -> Self {
        Self {
            block_time,
            last: None,
            seconds: 0.0,
        }
    }

    /// Time runs from the middle of one line to the middle of the next.
    pub fn push(&mut self, step: Vector, length: f64, programmed_s: f64) {
        let line = Line {
            step,
            length,
            programmed_s,
        };
        self.seconds += match self.last.replace(line) {
            Some(last) => {
                let steps = [last.step, step];
                transition_s(steps, (last.length + length) / 2.0)
                    .max((last.programmed_s + programmed_s) / 2.0)
                    .max(self.block_time)
            }
            None => programmed_s.max(self.block_time) / 2.0,
        };
    }

    pub fn stop(&mut self) {
        if let Some(last) = self.last.take() {
            self.seconds += last.programmed_s.max(self.block_time) / 2.0;
        }
    }

    pub fn add_rapid(&mut self, seconds: f64) {
        self.stop();
        self.seconds += seconds;
    }
}

/// The time that the axes need, or zero where only feed and block time count (his case 1).
fn transition_s(steps: [Vector; 2], mean_length: f64) -> f64 {
    let [a, b] = steps;
    let scale = norm(&b) / norm(&a);
    if (0..3).all(|axis| (a[axis] * scale - b[axis]).abs() < EQUAL_MM) {
        return 0.0;
    }
    let axis_s = |axis: usize| {
        let sizes = [a[axis].abs(), b[axis].abs()];
        let (s1, s2) = (sizes[0].max(sizes[1]), sizes[0].min(sizes[1]));
        let mut others = (0..3)
            .filter(|&other| other != axis)
            .flat_map(|other| [a[other], b[other]]);
        if a[axis] * b[axis] < 0.0 && s2 > EQUAL_MM {
            (reversal_s(axis, s1) + reversal_s(axis, s2)) / 2.0
        } else if s1 - s2 < EQUAL_MM || s1 > LARGEST_STEP_MM + EQUAL_MM {
            0.0
        } else if others.all(|other| s1 < other.abs() - EQUAL_MM) {
            minor_axis_s(axis, s1, s2)
        } else {
            // His case 2B, fitted to Y and used for all axes.
            (0.4 * s1 + 0.0017) * mean_length - (0.146 * s1 + 0.2289) * s2 + 0.056 * s1 + 0.027
        }
    };
    (0..3).map(axis_s).fold(0.0, f64::max)
}

/// His case 2A: the axis moves less than both others.
fn minor_axis_s(axis: usize, s1: f64, s2: f64) -> f64 {
    let (slope, base) = match axis {
        Y if s1 < 0.038 => (0.2596 * s1.ln() + 0.3855, 0.3844 * s1 + 0.0103),
        Y => (1.6991 * s1 - 0.5266, 0.3844 * s1 + 0.0103),
        _ if s1 < 0.071 => (0.1564 * s1.ln() + 0.2430, 0.1684 * s1 + 0.0066),
        _ => (1.014 * s1 - 0.2423, 0.1684 * s1 + 0.0066),
    };
    slope * s2 + base
}

/// His case 3.
fn reversal_s(axis: usize, stroke: f64) -> f64 {
    match axis {
        Y => 0.107 * stroke.powf(0.394),
        _ => 0.1015 * stroke.powf(0.4966),
    }
}
