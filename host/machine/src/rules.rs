//! What `[controller]`, `[tool_change]` and `[simulation]` ask of the other sections.

use std::collections::BTreeSet;

use super::simulation::Simulation;
use super::{AXIS_NAMES, KeyError, Machine, require};

impl Machine {
    pub(super) fn check_controller(&self) -> Result<(), KeyError> {
        let controller = &self.controller;
        let mut words = controller
            .homing_order
            .iter()
            .zip(controller.homing_groups());
        let is_sound = |(word, axes): (&String, Vec<usize>)| {
            !word.is_empty() && axes.iter().collect::<BTreeSet<_>>().len() == word.len()
        };
        require(
            words.all(is_sound),
            "controller.homing_order",
            "takes the names x, y, z, a, b and c, or several as one word, such as \"xy\"",
        )?;
        require(
            controller.frame_power <= 0.1,
            "controller.frame_power",
            "is a share of full power, up to 0.1 (1% is 0.01)",
        )?;
        for (name, axis) in self.axis.iter().map(|(i, axis)| (AXIS_NAMES[i], axis)) {
            require(
                !(axis.home_centre && axis.second_motor),
                format!("axis.{name}.home_centre"),
                "cannot go with second_motor",
            )?;
        }
        for (name, sensor) in &controller.sensor {
            require(
                sensor.min.unwrap_or(f64::NEG_INFINITY) < sensor.max.unwrap_or(f64::INFINITY),
                format!("controller.sensor.{name}.min"),
                "must be below max",
            )?;
        }
        let change = &self.tool_change;
        let points = [
            ("position", change.position),
            ("length_sensor", change.length_sensor),
        ];
        for (name, point) in points {
            let Some(point) = point else { continue };
            let inside = |axis: usize| {
                let [low, high] = self.reach(axis);
                (low..=high).contains(&point[axis])
            };
            let key = format!("tool_change.{name}");
            require((0..3).all(inside), &key, "lies outside the travel")?;
        }
        require(
            change.length_sensor.is_none()
                || (self.inputs.probe || self.inputs.tool_setter) && change.position.is_some(),
            "tool_change.length_sensor",
            "needs tool_change.position, and inputs.probe or inputs.tool_setter",
        )
    }
}

impl Simulation {
    pub fn check(&self, machine: &Machine) -> Result<(), KeyError> {
        let rule = |holds: bool, key: &str, message: &str| {
            require(holds, format!("simulation.{key}"), message)
        };
        rule(
            self.start.len() <= AXIS_NAMES.len(),
            "start",
            "lists at most X, Y, Z, A, B and C",
        )?;
        if let Some(first) = self.surface_heights.first() {
            let is_grid = !first.is_empty()
                && self
                    .surface_heights
                    .iter()
                    .all(|row| row.len() == first.len());
            rule(is_grid, "surface_heights", "must be rows of equal length")?;
            let is_placed = self.surface_x.is_some() && self.surface_y.is_some();
            rule(
                is_placed,
                "surface_heights",
                "needs `surface_x` and `surface_y`",
            )?;
        }
        let counts_per_mm = machine
            .conveyor
            .as_ref()
            .map(|conveyor| conveyor.counts_per_mm);
        rule(
            self.conveyor_speed == 0.0 || counts_per_mm.is_some(),
            "conveyor_speed",
            "needs a [conveyor]",
        )?;
        let count_hz = self.conveyor_speed.abs() * counts_per_mm.unwrap_or(0.0);
        rule(
            count_hz <= 5e6,
            "conveyor_speed",
            "gives over 5 million counts a second",
        )?;
        rule(
            self.field_stretch.iter().all(|share| share.abs() <= 1.0),
            "field_stretch",
            "must be from -1 to 1",
        )?;
        rule(
            self.estop_at.is_none() || machine.inputs.estop,
            "estop_at",
            "needs `estop = true` in [inputs]",
        )?;
        rule(
            self.door_opens_at.is_none() || machine.inputs.door,
            "door_opens_at",
            "needs `door = true` in [inputs]",
        )?;
        let exists = |name: &String| {
            machine
                .axis
                .iter()
                .any(|(index, _)| AXIS_NAMES[index] == name)
        };
        rule(
            self.jam_axis.as_ref().is_none_or(exists),
            "jam_axis",
            "must name an axis of the machine, as in \"x\"",
        )?;
        let is_sane = |[shortest, longest]: [f64; 2]| shortest > 0.0 && longest <= 3600.0;
        rule(
            self.host_stall_time.is_none_or(is_sane),
            "host_stall_time",
            "must lie above 0 and up to 3600 s",
        )
    }
}
