//! Holds the steps on the pins to the board's own count, to the table, and to the G-code.

use stepgate_gcode::AXES;
use stepgate_machine::{AXIS_NAMES, Kinematics, Machine};

use super::cable::Plan;
use crate::controller::Snapshot;

/// How the virtual machine's counts and coordinates differ from the host's, by right.
#[derive(Clone, Copy, Debug)]
pub(super) struct Audit {
    counts: [i64; AXES],
    second_motors: [i64; AXES],
    coordinates: [f64; AXES],
}

impl Audit {
    /// Takes the differences as they are, at the start or after homing or a hard stop.
    pub fn new(truth: &stepgate_sim::Snapshot, host: &Snapshot) -> Self {
        Self {
            counts: std::array::from_fn(|i| truth.steps[i] - i64::from(host.counted[i])),
            second_motors: std::array::from_fn(|i| truth.steps[i] - truth.second_steps[i]),
            coordinates: std::array::from_fn(|i| truth.position[i] - host.position[i]),
        }
    }

    /// What is wrong with a machine at rest.
    pub fn lost_steps(
        &self,
        machine: &Machine,
        plan: &Plan,
        truth: &stepgate_sim::Snapshot,
        host: &Snapshot,
    ) -> Vec<String> {
        let mirrors = machine
            .galvo
            .as_ref()
            .map_or(0, |_| machine.design().mirrors());
        let of_axis = |(index, axis): (usize, &stepgate_machine::Axis)| {
            let (name, steps) = (AXIS_NAMES[index].to_uppercase(), truth.steps[index]);
            let lost = |witness: &str, count: i64| {
                Some(format!(
                    "{name} lost steps: its pin gave {steps}, and {witness} {count}"
                ))
            };
            let counted = i64::from(host.counted[index]) + self.counts[index];
            if steps as i32 != counted as i32 {
                return lost("the board counted", counted);
            }
            let second = truth.second_steps[index] + self.second_motors[index];
            if axis.second_motor && second != steps {
                return lost("its second motor's", second);
            }
            let (programmed, asked) = (host.resting_at?, plan.motors.steps()[index]);
            if asked != host.steps[index] {
                return lost("the table asks for", asked - host.steps[index] + steps);
            }
            // Under a scanner, the stage may stop wherever the mirrors can make up the rest.
            let wanted = Some(programmed[index]).filter(|_| index >= mirrors)?;
            // A job does not name a rotary that wraps. The programmed path holds it to its place.
            if (machine.wrap()).is_some_and(|wrap| [wrap.flat, wrap.rotary].contains(&index)) {
                return None;
            }
            let reached = truth.position[index] - self.coordinates[index];
            // Crossed belts share the rounding of both motors.
            let crossed = index < 2 && machine.motion.kinematics == Kinematics::CoreXy;
            let other = crossed.then(|| machine.axis.get(1 - index)).flatten();
            let scale = axis
                .steps_per_unit()
                .min(other.unwrap_or(axis).steps_per_unit());
            let is_off = (reached - wanted).abs() * scale > 1.0;
            is_off.then(|| format!("{name} ended at {reached:.4}, and the job at {wanted:.4}"))
        };
        machine.axis.iter().filter_map(of_axis).collect()
    }
}
