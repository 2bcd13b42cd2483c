//! `[galvo]`: a two-mirror scanner.

use serde::{Deserialize, Serialize};

use super::{KeyError, require, value};

/// The `[galvo]` section. Lengths are those of the spot on the work.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Galvo {
    /// How positions reach the mirrors' drivers.
    pub protocol: GalvoProtocol,
    /// The width that the whole range of codes covers.
    #[serde(deserialize_with = "value::positive")]
    pub field: f64,
    #[serde(deserialize_with = "value::positive")]
    usable_field: Option<f64>,
    /// The highest speed of each mirror.
    #[serde(deserialize_with = "value::positive")]
    pub max_velocity: f64,
    /// The highest acceleration of each mirror.
    #[serde(deserialize_with = "value::positive")]
    pub max_acceleration: f64,
    /// How far a third channel's whole range of codes moves the focus.
    #[serde(deserialize_with = "value::positive")]
    pub focus_range: Option<f64>,
}

impl Default for Galvo {
    fn default() -> Self {
        Self {
            protocol: GalvoProtocol::Xy2,
            field: 100.0,
            usable_field: None,
            max_velocity: 5000.0,
            max_acceleration: 1e6,
            focus_range: None,
        }
    }
}

/// How positions reach the mirrors' drivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum GalvoProtocol {
    /// XY2-100 with 16-bit positions.
    #[serde(rename = "xy2-100")]
    Xy2,
    /// XY2-100 with 18-bit positions.
    #[serde(rename = "xy2-100-18")]
    Xy2Wide,
    /// A dual 12-bit SPI DAC.
    #[serde(rename = "mcp4922")]
    Mcp4922,
    /// A dual 16-bit SPI DAC.
    #[serde(rename = "ad5689")]
    Ad5689,
}

impl GalvoProtocol {
    /// The bits of one position.
    pub fn bits(self) -> u32 {
        match self {
            Self::Xy2 | Self::Ad5689 => 16,
            Self::Xy2Wide => 18,
            Self::Mcp4922 => 12,
        }
    }
}

impl Galvo {
    /// The side of the square that the mirrors stay inside.
    pub fn usable_field(&self) -> f64 {
        self.usable_field.unwrap_or(self.field)
    }

    pub(super) fn check(&self) -> Result<(), KeyError> {
        let message = format!("cannot be larger than the field of {} mm", self.field);
        require(
            self.usable_field() <= self.field,
            "galvo.usable_field",
            message,
        )
    }
}
