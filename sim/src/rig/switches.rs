//! Home and limit switches and the probe, which follow the carriages.

use stepgate_protocol::Switch;

use super::{HomeSwitch, Mechanics, Rig};

/// How far outside the travel the limit switches sit.
const LIMIT_CLEARANCE: f64 = 1.0;
/// Makes a switch trip on the step that reaches it, whatever the rounding.
const TOUCHING: f64 = 1e-9;

/// The design's switches, in its order.
#[derive(Clone, Debug)]
pub(crate) struct Switches {
    /// How far below the Z axis's position the tool's tip is.
    pub tool_length: f64,
    pub spindle_at_speed: bool,
    has_tool_setter: bool,
    /// The fewest clocks between two steps of any motor.
    step_clocks: u64,
    /// The most that all motors together can close a gap by in one clock.
    units_per_clock: f64,
}

impl Switches {
    pub fn new(rig: &Rig) -> Self {
        let periods = || {
            rig.design
                .axes()
                .map(|(axis, stepper)| (axis, 2 * u64::from(stepper.pulse_clocks)))
        };
        Self {
            tool_length: 0.0,
            spindle_at_speed: false,
            has_tool_setter: rig.design.switches.contains(&Switch::ToolSetter),
            step_clocks: periods()
                .map(|(_, clocks)| clocks)
                .min()
                .unwrap_or(u64::MAX),
            units_per_clock: periods()
                .map(|(axis, clocks)| 1.0 / (rig.axes[axis].steps_per_unit * clocks as f64))
                .sum(),
        }
    }

    /// Whether a switch is active, and for how many clocks it is sure to stay so. Simulating no
    /// further than that at a time puts its edge before the next step.
    pub fn sense(&self, switch: Switch, rig: &Rig, mechanics: &Mechanics) -> (bool, u64) {
        let position = mechanics.position();
        let tip = [position[0], position[1], position[2] - self.tool_length];
        let home = |axis: u8, position: f64| match rig.axes[usize::from(axis)].home {
            HomeSwitch::Below(edge) => position - edge,
            HomeSwitch::Above(edge) => edge - position,
            HomeSwitch::Between(low, high) => (low - position).max(position - high),
        };
        let gap = match switch {
            Switch::Home(axis) => home(axis, position[usize::from(axis)]),
            Switch::SecondHome(axis) => home(axis, mechanics.second_side(axis.into())),
            Switch::Limit(axis) => {
                let ([low, high], position) = (
                    rig.axes[usize::from(axis)].limits.travel,
                    position[usize::from(axis)],
                );
                let own = &rig.axes[usize::from(axis)];
                let [below, above] =
                    [position - low, high - position].map(|it| it + LIMIT_CLEARANCE);
                match own.home {
                    _ if !own.home_is_limit => below.min(above),
                    HomeSwitch::Above(edge) | HomeSwitch::Between(edge, _) if edge > low => {
                        below.min(home(axis, position))
                    }
                    _ => above.min(home(axis, position)),
                }
            }
            Switch::Probe if self.has_tool_setter => rig.surface.clearance(tip),
            Switch::Probe => (rig.surface.clearance(tip)).min(rig.surface.sensor_clearance(tip)),
            Switch::ToolSetter => rig.surface.sensor_clearance(tip),
            Switch::AtSpeed => return (self.spindle_at_speed, u64::MAX),
            _ => f64::INFINITY,
        };
        (
            gap <= TOUCHING,
            ((gap.abs() / self.units_per_clock) as u64).max(self.step_clocks),
        )
    }
}
