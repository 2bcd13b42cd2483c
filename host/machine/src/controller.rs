//! `[controller]` and `[tool_change]`: what `run` and `serve` do besides moving.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{AXIS_NAMES, value};

/// The `[controller]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Controller {
    /// Whether nothing runs until the machine is homed.
    pub require_homing: bool,
    /// The axes that a homing cycle takes, if they have a switch. Those of one word, such as `xy`, search together.
    pub homing_order: Vec<String>,
    /// Whether M1 pauses.
    pub optional_stop: bool,
    /// The machine Z to which a turning spindle rises when the door opens.
    pub park_z: Option<f64>,
    /// The share of full power at which a laser without a guide beam frames a job.
    #[serde(deserialize_with = "value::not_negative")]
    pub frame_power: f64,
    /// The speed of framing.
    #[serde(deserialize_with = "value::limit")]
    pub frame_speed: Option<f64>,
    /// The program that M750 starts, and its arguments.
    pub capture_command: Vec<String>,
    /// How long it may take.
    #[serde(deserialize_with = "value::positive")]
    pub capture_timeout: f64,
    /// The largest upload, in mebibytes.
    #[serde(deserialize_with = "value::positive")]
    pub max_upload: f64,
    /// Temperatures and fans that hold a job, by name.
    pub sensor: BTreeMap<String, Sensor>,
}

impl Default for Controller {
    fn default() -> Self {
        Self {
            require_homing: false,
            homing_order: ["z", "x", "y", "a", "b", "c"].map(String::from).into(),
            optional_stop: false,
            park_z: None,
            frame_power: 0.005,
            frame_speed: None,
            capture_command: Vec::new(),
            capture_timeout: 30.0,
            max_upload: 256.0,
            sensor: BTreeMap::new(),
        }
    }
}

impl Controller {
    /// The indices of the axes in each word of `homing_order`.
    pub fn homing_groups(&self) -> impl Iterator<Item = Vec<usize>> {
        let index = |letter: char| AXIS_NAMES.iter().position(|name| name.starts_with(letter));
        (self.homing_order.iter()).map(move |word| word.chars().filter_map(index).collect())
    }
}

/// One `[controller.sensor.*]` section: an input of a Linux hwmon chip.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sensor {
    /// The chip's name, or the path of its folder.
    pub chip: String,
    /// Such as `temp1`, in degrees Celsius, or `fan2`, in turns a minute.
    pub input: String,
    /// The lowest good reading.
    pub min: Option<f64>,
    /// The highest good reading.
    pub max: Option<f64>,
}

/// The `[tool_change]` section. Points are machine coordinates.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ToolChange {
    /// Where the machine waits for the new tool.
    pub position: Option<[f64; 3]>,
    /// Where a tool of length zero touches the length sensor.
    pub length_sensor: Option<[f64; 3]>,
    /// The speed of the first touch.
    #[serde(deserialize_with = "value::limit")]
    pub probe_speed: f64,
    /// The speed of the second touch, which counts.
    #[serde(deserialize_with = "value::limit")]
    pub probe_slow_speed: f64,
    /// The G-code that changes the tool, in place of the operator.
    #[serde(rename = "macro")]
    pub macro_file: Option<PathBuf>,
}

impl Default for ToolChange {
    fn default() -> Self {
        Self {
            position: None,
            length_sensor: None,
            probe_speed: 10.0,
            probe_slow_speed: 0.5,
            macro_file: None,
        }
    }
}
