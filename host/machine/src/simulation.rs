//! `[simulation]`: the flaws and surroundings of the virtual machine. A real one ignores it.

use serde::{Deserialize, Serialize};

use super::value;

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
    #[serde(deserialize_with = "value::share")]
    pub conveyor_wander: f64,
    #[serde(deserialize_with = "value::limit")]
    pub conveyor_wander_period: Option<f64>,
    /// When the start input is pulsed.
    pub triggers: Vec<f64>,
    #[serde(deserialize_with = "value::pulse_time")]
    pub mirror_lag: Option<f64>,
    #[serde(deserialize_with = "value::signed_share")]
    pub field_distortion: f64,
    pub field_stretch: [f64; 2],
    pub field_rotation: Option<f64>,
    pub invert_x: Option<bool>,
    pub invert_y: Option<bool>,
    pub swap_xy: Option<bool>,
    pub field_offset: [f64; 2],

    #[serde(deserialize_with = "value::not_negative")]
    pub estop_at: Option<f64>,
    #[serde(deserialize_with = "value::not_negative")]
    pub door_opens_at: Option<f64>,
    pub jam_axis: Option<String>,
    #[serde(deserialize_with = "value::not_negative")]
    pub jam_at: f64,

    /// All lines that the machine has active low.
    pub inverted: Option<Vec<String>>,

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
