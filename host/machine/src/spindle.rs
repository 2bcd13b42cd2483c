//! `[spindle]`: a cutter's motor.

use serde::{Deserialize, Serialize};

use super::value;

/// The `[spindle]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Spindle {
    /// The S word that means full speed.
    #[serde(deserialize_with = "value::positive")]
    pub max_s: f64,
    /// The frequency of the speed signal.
    #[serde(deserialize_with = "value::positive")]
    pub pwm_frequency: f64,
    /// Whether it has a line that reverses it.
    pub reverse: bool,
    /// How long it takes from rest to full speed.
    #[serde(deserialize_with = "value::wait")]
    pub spin_up_time: f64,
}

impl Default for Spindle {
    fn default() -> Self {
        Self {
            max_s: 24000.0,
            pwm_frequency: 1000.0,
            reverse: false,
            spin_up_time: 0.0,
        }
    }
}
