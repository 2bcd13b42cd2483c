//! What follows for homing when a home switch is on one pad with other switches.

use stepgate_protocol::{Input, Switch};

use super::{AXIS_NAMES, End, KeyError, Machine, require};

/// The axis of a home switch.
fn home_of(input: &Input) -> Option<usize> {
    match *input {
        Input::Switch(Switch::Home(axis) | Switch::SecondHome(axis)) => Some(axis.into()),
        _ => None,
    }
}

fn limit_of(input: &Input) -> Option<usize> {
    match *input {
        Input::Switch(Switch::Limit(axis)) => Some(axis.into()),
        _ => None,
    }
}

/// Whether the home switch of this axis stops the machine, as a limit switch on its line does.
pub(super) fn home_is_limit(lines: &[Vec<Input>], axis: usize) -> bool {
    let has_home = |line: &&Vec<Input>| line.iter().any(|input| home_of(input) == Some(axis));
    let mut mates = lines.iter().filter(has_home).flatten();
    mates.any(|input| limit_of(input).is_some())
}

impl Machine {
    /// Keeps each home switch that is also a limit switch out of the travel, and axes that have
    /// their switches on one line out of each other's homing.
    pub(super) fn place_shared_switches(&mut self) -> Result<(), KeyError> {
        let lines = self.shared_inputs(&self.design());
        for group in self.controller.homing_groups() {
            let is_homed = |axis: &usize| {
                group.contains(axis) && self.axis.get(*axis).is_some_and(|it| it.home.is_some())
            };
            for line in &lines {
                let mut axes = line.iter().filter_map(home_of).filter(is_homed);
                let Some(first) = axes.next() else { continue };
                if let Some(other) = axes.find(|&other| other != first) {
                    let [first, other] = [first, other].map(|axis| AXIS_NAMES[axis]);
                    let message = format!(
                        "{first} and {other} have their home switches on one pad, so they must \
                         home in turn, as in [\"z\", \"x\", \"y\"]"
                    );
                    return Err(KeyError::new("controller.homing_order", message));
                }
            }
        }
        let all = &mut self.axis;
        let all = [
            &mut all.x, &mut all.y, &mut all.z, &mut all.a, &mut all.b, &mut all.c,
        ];
        for (index, axis) in all.into_iter().enumerate() {
            let Some(axis) = axis.as_mut().filter(|_| home_is_limit(&lines, index)) else {
                continue;
            };
            let Some([low, high]) = axis.travel else {
                continue;
            };
            let (end, outwards) = match axis.home {
                Some(End::Max) => (high, 1.0),
                _ => (low, -1.0),
            };
            let usual = end + outwards * axis.homing_pull_off;
            let clearance = (*axis.home_position.get_or_insert(usual) - end) * outwards;
            require(
                clearance > axis.second_home_offset.abs(),
                format!("axis.{}.home_position", AXIS_NAMES[index]),
                format!(
                    "the home switch is a limit switch too, so it must lie outside the travel, \
                     such as at {}",
                    usual + outwards * axis.second_home_offset.abs()
                ),
            )?;
        }
        Ok(())
    }
}
