//! `[simulation]`: the flaws and surroundings of the virtual machine. A real one ignores it.

use serde::{Deserialize, Serialize};

use super::{AXIS_NAMES, KeyError, Machine, require, value};

/// The `[simulation]` section. Positions are machine coordinates, and times count from power-on.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Simulation {
    /// Where X, Y, Z and so on really are at power-on.
    pub start: Vec<f64>,
    pub skew: f64,
    #[serde(deserialize_with = "value::positive")]
    pub home_width: Option<f64>,
    #[serde(deserialize_with = "value::positive")]
    pub tool_diameter: Option<f64>,
    /// The true length of each tool, from tool 0 on.
    pub tool_lengths: Vec<f64>,
    #[serde(deserialize_with = "value::wait")]
    pub spin_up_time: Option<f64>,

    pub surface: Option<f64>,
    /// Rows of heights, each along X, over `surface_x` and `surface_y`.
    pub surface_heights: Vec<Vec<f64>>,
    #[serde(deserialize_with = "value::range")]
    pub surface_x: Option<[f64; 2]>,
    #[serde(deserialize_with = "value::range")]
    pub surface_y: Option<[f64; 2]>,
    pub touch_plate: Option<[f64; 3]>,
    #[serde(deserialize_with = "value::positive")]
    pub touch_plate_size: Option<f64>,

    pub conveyor_speed: f64,
    #[serde(deserialize_with = "value::pulse_time")]
    pub mirror_lag: Option<f64>,
    #[serde(deserialize_with = "value::signed_share")]
    pub field_distortion: f64,
    pub field_stretch: [f64; 2],
    pub field_rotation: f64,
    pub field_offset: [f64; 2],

    #[serde(deserialize_with = "value::not_negative")]
    pub estop_at: Option<f64>,
    #[serde(deserialize_with = "value::not_negative")]
    pub door_opens_at: Option<f64>,
    pub jam_axis: Option<String>,
    #[serde(deserialize_with = "value::not_negative")]
    pub jam_at: f64,

    pub seed: u64,
    #[serde(deserialize_with = "value::share")]
    pub corrupt_frames: f64,
    #[serde(deserialize_with = "value::share")]
    pub lost_frames: f64,
    #[serde(deserialize_with = "value::share")]
    pub repeated_frames: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub host_stall_rate: f64,
    #[serde(deserialize_with = "value::range")]
    pub host_stall_time: Option<[f64; 2]>,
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
