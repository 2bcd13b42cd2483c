//! Backlash: where a motor reverses, the machine stops and that motor alone crosses its play.

use stepgate_gcode::AXES;

use super::Dynamics;
use crate::vector::Vector;

/// Which way each motor leans on its axis.
pub(super) struct Backlash {
    reversed: [bool; AXES],
    /// The furthest that each motor has come in that direction.
    furthest: [f64; AXES],
    /// What the play adds to the tool's coordinates.
    pub offset: Vector,
}

impl Backlash {
    /// The state at `position`, or none on a machine without play.
    pub fn new(dynamics: &Dynamics, position: Vector, reversed: [bool; AXES]) -> Option<Self> {
        dynamics.play.iter().any(|play| play.0 > 0.0).then(|| Self {
            reversed,
            furthest: dynamics.kinematics.to_motors(position.0),
            offset: offset(dynamics, reversed),
        })
    }

    /// Notes a straight move to `target`, and says whether the offset changes before it.
    pub fn reverses(&mut self, dynamics: &Dynamics, target: Vector) -> bool {
        let before = self.reversed;
        for (motor, position) in dynamics
            .kinematics
            .to_motors(target.0)
            .into_iter()
            .enumerate()
        {
            let (play, least_retreat) = dynamics.play[motor];
            let ahead = if self.reversed[motor] { -1.0 } else { 1.0 };
            let advance = (position - self.furthest[motor]) * ahead;
            let turns = play > 0.0 && advance < -least_retreat;
            if turns || advance > 0.0 {
                self.furthest[motor] = position;
                self.reversed[motor] ^= turns;
            }
        }
        self.offset = offset(dynamics, self.reversed);
        self.reversed != before
    }
}

fn offset(dynamics: &Dynamics, reversed: [bool; AXES]) -> Vector {
    let motors = std::array::from_fn(|motor| -f64::from(reversed[motor]) * dynamics.play[motor].0);
    Vector(dynamics.kinematics.to_tool(motors))
}
