//! A stop can leave a motor in the middle of its backlash, and a planner starts from one side.

use stepgate_protocol::{Channel, Curve, Ending, Segment};

use super::MotionQueue;

/// The free motor jumps to the speed that it could gain in this time.
const JUMP_S: f64 = 1e-3;

impl MotionQueue {
    /// From rest, takes each motor to the side that the planner has been told.
    pub(super) fn finish_play(&mut self) {
        let left = std::mem::take(&mut self.play_left);
        if left == [0; 6] {
            return;
        }
        let config = self.config.clone();
        let step_s = (config.axes.iter().flatten())
            .map(|axis| 1.0 / (axis.steps_per_unit * axis.limits.acceleration * JUMP_S));
        // A power of two makes each step exact.
        let ticks = (step_s.fold(0.0, f64::max) * config.design.tick_hz()) as u16;
        let ticks = ticks.clamp(256, 1 << 13).next_power_of_two();
        let most = left.into_iter().map(i32::abs).fold(0, i32::max);
        for done in 0..=most {
            let mut segment = Segment::lasting(if done < most { ticks } else { 1 });
            segment.outputs = self.last_outputs;
            if done == most {
                segment.ending = Ending::Rest;
            }
            for (channel, steps) in Channel::MOTORS.into_iter().zip(left) {
                let speed = f64::from(steps.signum() * i32::from(done < steps.abs()));
                if steps != 0 {
                    segment.set(channel, Curve::cubic(speed / f64::from(ticks), 0.0, 0.0));
                }
            }
            self.add(segment);
        }
    }
}
