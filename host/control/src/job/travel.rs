//! The soft limits, for jobs, lines, jogs and segment tables alike.

use std::fmt;

use stepgate_gcode::{AXES, Bounds, Move, Position};
use stepgate_machine::{AXIS_NAMES, Machine};

/// Less than this beyond a limit is rounding.
const SLACK: f64 = 1e-6;

/// Where a machine may go.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Travel {
    reach: [[f64; 2]; AXES],
    /// The reach with its slack.
    allowed: Bounds,
}

/// One end of one axis that a move lies beyond.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Excess {
    pub axis: usize,
    pub limit: f64,
    pub furthest: f64,
    /// The move began even further out, and does not come all the way back.
    pub returning: bool,
    reach: [f64; 2],
}

impl Travel {
    pub fn new(machine: &Machine) -> Self {
        Self::within(std::array::from_fn(|axis| machine.reach(axis)))
    }

    pub fn within(reach: [[f64; 2]; AXES]) -> Self {
        Self {
            reach,
            allowed: Bounds::around(reach, SLACK),
        }
    }

    #[inline]
    pub fn contains(&self, bounds: &Bounds) -> bool {
        self.allowed.contains(bounds)
    }

    /// The first axis on which a point lies outside.
    pub fn outside(&self, point: &Position) -> Option<usize> {
        let Bounds { min, max } = self.allowed;
        (0..AXES).find(|&axis| !(min[axis]..=max[axis]).contains(&point[axis]))
    }

    /// A move is not to blame for where it starts, only for going out or failing to come back.
    pub fn excesses(&self, motion: &Move) -> Vec<Excess> {
        let (bounds, mut found) = (motion.bounds(), Vec::new());
        for (axis, reach) in self.reach.into_iter().enumerate() {
            let (start, end) = (motion.start[axis], motion.end[axis]);
            let sides = [
                (-1.0, reach[0], bounds.min[axis]),
                (1.0, reach[1], bounds.max[axis]),
            ];
            for (outwards, limit, extreme) in sides {
                let returning = (extreme - start) * outwards <= SLACK;
                let furthest = if returning { end } else { extreme };
                if (furthest - limit) * outwards > SLACK && !(returning && end == start) {
                    found.push(Excess {
                        axis,
                        limit,
                        furthest,
                        returning,
                        reach,
                    });
                }
            }
        }
        found
    }

    /// How a move goes out, or further out, on the `limited` axes.
    #[inline]
    pub fn breach(&self, motion: &Move, limited: [bool; AXES]) -> Option<Excess> {
        if self.contains(&motion.bounds()) {
            return None;
        }
        let mut excesses = self.excesses(motion).into_iter();
        excesses.find(|excess| limited[excess.axis] && !excess.returning)
    }
}

impl Excess {
    /// Whether the machine has no such axis.
    pub fn is_lacking(&self) -> bool {
        self.reach == [0.0; 2]
    }
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, [low, high]) = (AXIS_NAMES[self.axis].to_uppercase(), self.reach);
        match self.is_lacking() {
            true => write!(f, "the machine has no {name} axis"),
            false => write!(
                f,
                "the move takes {name} to {:.3}, outside its travel of {low} to {high}",
                self.furthest
            ),
        }
    }
}
