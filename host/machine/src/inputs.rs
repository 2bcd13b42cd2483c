//! What `[inputs]` adds to the gateware: its switches and its filters.

use stepgate_protocol::{Design, Switch};

use super::design::present;
use super::{KeyError, Machine, require};

/// An encoder's filter, unless its counts come too quickly for that.
const USUAL_ENCODER_FILTER_S: f64 = 100e-9;

impl Machine {
    pub(super) fn switches(&self) -> Vec<Switch> {
        let of_axes = self.axis.iter().flat_map(|(index, axis)| {
            [
                (axis.home.is_some(), Switch::Home(index as u8)),
                (
                    axis.home.is_some() && axis.second_motor,
                    Switch::SecondHome(index as u8),
                ),
                (axis.limit_switches, Switch::Limit(index as u8)),
            ]
        });
        let inputs = &self.inputs;
        let named = [
            (inputs.probe, Switch::Probe),
            (inputs.hold, Switch::Hold),
            (inputs.start, Switch::Start),
            (inputs.drive_fault, Switch::DriveFault),
            (inputs.at_speed, Switch::AtSpeed),
            (inputs.tool_setter, Switch::ToolSetter),
            (inputs.coupling2, Switch::SecondCoupling),
        ];
        let general = (0..inputs.aux).map(Switch::Aux);
        present(of_axes.chain(named)).chain(general).collect()
    }

    /// The shortest time between two counts of any encoder, if there is one.
    fn shortest_count_s(&self) -> Option<f64> {
        let motors = self.axis.iter().filter_map(|(index, axis)| {
            Some(axis.encoder_resolution? * self.top_step_rate(index, axis) / axis.steps_per_unit())
        });
        let belt = (self.conveyor.iter()).map(|belt| belt.counts_per_mm * belt.speed.abs());
        motors.chain(belt).reduce(f64::max).map(f64::recip)
    }

    pub(super) fn add_filters(&self, design: &mut Design) {
        let inputs = &self.inputs;
        let encoder_s = self.shortest_count_s().map(|count_s| {
            (inputs.encoder_filter_time).unwrap_or(USUAL_ENCODER_FILTER_S.min(count_s / 2.0))
        });
        let clocks = |seconds: Option<f64>| seconds.map_or(0, |seconds| self.clocks(seconds));
        design.change_options(|options| {
            options.interlock_filter_clocks = clocks(inputs.interlock_filter_time);
            options.parks = inputs.door && self.controller.park_z.is_some();
            options.encoder_filter_clocks = clocks(encoder_s);
        });
    }

    pub(super) fn check_inputs(&self) -> Result<(), KeyError> {
        let (inputs, most) = (&self.inputs, Switch::AUX_COUNT);
        require(
            inputs.aux <= most,
            "inputs.aux",
            format!("can be at most {most}"),
        )?;
        let count = self.switches().len();
        let message = format!("there are {count} switches, buttons and general inputs, and 16 fit");
        require(count <= 16, "inputs", message)?;
        let has_spindle = self.spindle.is_some();
        require(
            !inputs.at_speed || has_spindle,
            "inputs.at_speed",
            "needs a [spindle]",
        )?;
        if let Some(height) = self.controller.park_z {
            let ([low, high], key) = (self.reach(2), "controller.park_z");
            require(
                has_spindle && self.axis.z.is_some(),
                key,
                "needs a [spindle] and a Z axis",
            )?;
            require(
                (low..=high).contains(&height),
                key,
                "is outside the travel of Z",
            )?;
        }
        let two_sources = self.laser.as_ref().is_some_and(|laser| laser.second_source);
        let message = "needs `laser.second_source = true`";
        require(
            !inputs.coupling2 || two_sources,
            "inputs.coupling2",
            message,
        )?;
        let is_short = inputs
            .interlock_filter_time
            .is_none_or(|seconds| seconds <= 1e-3);
        let message = "can be at most 0.001 s, since a mark has a gap for as long";
        require(is_short, "inputs.interlock_filter_time", message)?;
        let count_s = self.shortest_count_s().unwrap_or(f64::INFINITY).min(1e-3);
        let is_short = inputs
            .encoder_filter_time
            .is_none_or(|seconds| seconds <= count_s);
        let message = format!("can be at most {count_s:.2e} s, or counts are lost at full speed");
        require(is_short, "inputs.encoder_filter_time", message)
    }
}
