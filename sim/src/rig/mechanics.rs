//! From motor steps to where the carriages are.

use super::Rig;

#[derive(Clone, Copy, Debug)]
struct Motor {
    /// The steps that the shaft has really turned.
    shaft: i64,
    /// Where the carriage is, in steps: from the shaft to the backlash ahead of it.
    carriage: f64,
    backlash_steps: f64,
    units_per_step: f64,
    stalls_at: u64,
}

/// Motors 0 to 5 are the axes' first, and 6 to 11 their second.
#[derive(Clone, Debug)]
pub(crate) struct Mechanics {
    motors: [Motor; 12],
    starts: [f64; 12],
    core_xy: bool,
    position: [f64; 6],
}

impl Mechanics {
    pub fn new(rig: &Rig) -> Self {
        let motor = |motor: usize| {
            let axis = &rig.axes[motor % 6];
            Motor {
                shaft: 0,
                carriage: 0.0,
                backlash_steps: axis.backlash * axis.steps_per_unit,
                units_per_step: 1.0 / axis.steps_per_unit,
                stalls_at: axis
                    .stalls_at
                    .map_or(u64::MAX, |seconds| rig.clocks(seconds)),
            }
        };
        let start = |motor: usize| {
            rig.axes[motor % 6].start
                + if motor < 6 {
                    0.0
                } else {
                    rig.axes[motor - 6].skew
                }
        };
        Self {
            motors: std::array::from_fn(motor),
            starts: std::array::from_fn(start),
            core_xy: rig.core_xy,
            position: rig.axes.map(|axis| axis.start),
        }
    }

    #[inline]
    pub fn step(&mut self, clock: u64, index: usize, change: i64) {
        let motor = &mut self.motors[index];
        if clock < motor.stalls_at {
            motor.shaft += change;
            let shaft = motor.shaft as f64;
            motor.carriage = motor.carriage.max(shaft).min(shaft + motor.backlash_steps);
        }
        if self.core_xy && index < 2 {
            let [sum, difference] = [self.travelled(0), self.travelled(1)];
            self.position[0] = self.starts[0] + (sum + difference) / 2.0;
            self.position[1] = self.starts[1] + (sum - difference) / 2.0;
        } else if index < 6 {
            self.position[index] = self.starts[index] + self.travelled(index);
        }
    }

    #[inline]
    fn travelled(&self, motor: usize) -> f64 {
        self.motors[motor].carriage * self.motors[motor].units_per_step
    }

    pub fn position(&self) -> &[f64; 6] {
        &self.position
    }

    /// Where the side of an axis that its second motor drives is.
    pub fn second_side(&self, axis: usize) -> f64 {
        self.starts[axis + 6] + self.travelled(axis + 6)
    }

    /// The steps that an axis's first motor has really turned.
    pub fn shaft(&self, axis: usize) -> i64 {
        self.motors[axis].shaft
    }
}

#[cfg(test)]
mod tests {
    use stepgate_protocol::Design;

    use super::*;

    #[test]
    fn core_xy_motors_move_the_tool_diagonally() {
        let mut mechanics = Mechanics::new(&Rig {
            core_xy: true,
            ..Rig::new(Design::new(48_000_000))
        });
        mechanics.step(0, 0, 7);
        mechanics.step(0, 1, 3);
        assert_eq!(mechanics.position()[..2], [5.0, 2.0]);
    }

    #[test]
    fn a_reversal_loses_the_backlash() {
        let mut rig = Rig::new(Design::new(48_000_000));
        rig.axes[2].backlash = 3.0;
        let mut mechanics = Mechanics::new(&rig);
        let positions = [10, -2, -2, 3, 1].map(|change| {
            mechanics.step(0, 2, change);
            mechanics.position()[2]
        });
        assert_eq!(positions, [10.0, 10.0, 9.0, 9.0, 10.0]);
    }
}
