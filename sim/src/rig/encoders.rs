//! Quadrature encoders on the motors and on the conveyor.

use stepgate_protocol::Input;

use super::{Belt, Mechanics, Rig};

/// The fewest clocks between two edges of one encoder.
const EDGE_CLOCKS: u64 = 4;

#[derive(Clone, Copy, Debug)]
struct Quadrature {
    lines: [Input; 2],
    count: i64,
}

impl Quadrature {
    /// Moves one count towards `target`, and returns the edge that makes.
    fn edge_towards(&mut self, target: i64) -> (Input, bool) {
        let levels = |count: i64| [(count + 1) & 2 != 0, count & 2 != 0];
        let before = levels(self.count);
        self.count += (target - self.count).signum();
        let after = levels(self.count);
        let line = usize::from(before[0] == after[0]);
        (self.lines[line], after[line])
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Encoders {
    /// Each with its axis, and its counts and steps for the same travel.
    motors: Vec<(Quadrature, usize, [i64; 2])>,
    edge_clocks: u64,
    conveyor: Quadrature,
    belt: Belt,
    /// When the conveyor last counted.
    counted_at: f64,
}

impl Encoders {
    pub fn new(rig: &Rig) -> Self {
        let motors = rig.design.axes().filter_map(|(axis, stepper)| {
            let lines = [Input::EncoderA(axis as u8), Input::EncoderB(axis as u8)];
            let ratio = stepper
                .encoder
                .map(|encoder| [encoder.step_weight, encoder.count_weight].map(i64::from))?;
            Some((Quadrature { lines, count: 0 }, axis, ratio))
        });
        Self {
            motors: motors.collect(),
            edge_clocks: EDGE_CLOCKS.max(rig.design.options().encoder_filter_clocks.into()),
            conveyor: Quadrature {
                lines: [Input::ConveyorA, Input::ConveyorB],
                count: 0,
            },
            belt: Belt::new(rig),
            counted_at: 0.0,
        }
    }

    /// Whether any encoder follows a motor. Those lag by as long as is simulated at a time.
    pub fn follow_motors(&self) -> bool {
        !self.motors.is_empty()
    }

    /// Adds the edges from `now` up to `until`, in no order.
    pub fn edges(
        &mut self,
        mechanics: &Mechanics,
        now: u64,
        until: u64,
        edges: &mut Vec<(u64, Input, bool)>,
    ) {
        for (encoder, axis, [counts, steps]) in &mut self.motors {
            let target = (2 * mechanics.shaft(*axis) * *counts + *steps).div_euclid(2 * *steps);
            let first = now.next_multiple_of(self.edge_clocks);
            for clock in (first..until).step_by(self.edge_clocks as usize) {
                if encoder.count == target {
                    break;
                }
                let (input, level) = encoder.edge_towards(target);
                edges.push((clock, input, level));
            }
        }
        let heading = self.belt.heading();
        while self.belt.heading() != 0 {
            // The count is the belt's travel rounded to the nearest.
            let counts = self.conveyor.count as f64 + 0.5 * heading as f64;
            let exact = self.belt.clock_of(counts, self.counted_at);
            let clock = exact as u64;
            if clock >= until {
                break;
            }
            self.counted_at = exact;
            let (input, level) = self.conveyor.edge_towards(self.conveyor.count + heading);
            edges.push((clock.max(now), input, level));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leads_b_when_counting_up() {
        let [a, b] = [Input::ConveyorA, Input::ConveyorB];
        let mut encoder = Quadrature {
            lines: [a, b],
            count: 0,
        };
        let edges = [9, 9, 9, 9, -9, -9].map(|target| encoder.edge_towards(target));
        assert_eq!(
            edges,
            [
                (a, true),
                (b, true),
                (a, false),
                (b, false),
                (b, true),
                (a, true)
            ]
        );
    }
}
