//! `[galvo]`: a two-mirror scanner.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use stepgate_motion::optics::{Correction, Lens, Mounting, Optics};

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
    #[serde(deserialize_with = "value::limit")]
    pub max_velocity: f64,
    /// The highest acceleration of each mirror.
    #[serde(deserialize_with = "value::limit")]
    pub max_acceleration: f64,
    /// How far a third channel's whole range of codes moves the focus.
    #[serde(deserialize_with = "value::positive")]
    pub focus_range: Option<f64>,
    /// For a scanner whose changes of speed all take the same time, that time.
    #[serde(deserialize_with = "value::pulse_time")]
    pub acceleration_time: Option<f64>,
    /// How long the mirrors trail their commands.
    #[serde(deserialize_with = "value::not_negative")]
    pub tracking_lag: f64,
    lens: LensKind,
    #[serde(deserialize_with = "value::positive")]
    focal_length: Option<f64>,
    #[serde(deserialize_with = "value::positive")]
    working_distance: Option<f64>,
    #[serde(deserialize_with = "value::not_negative")]
    mirror_gap: f64,
    invert_x: Option<bool>,
    invert_y: Option<bool>,
    swap_xy: Option<bool>,
    rotation: Option<f64>,
    /// The mounting that the calibration found, for the keys that are left out.
    #[serde(skip)]
    pub(super) calibrated_mounting: Option<Mounting>,
    pub(super) calibration: Option<PathBuf>,
    #[serde(skip)]
    pub(super) correction: Option<Correction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
enum LensKind {
    Ideal,
    FTheta,
    None,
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
            acceleration_time: None,
            tracking_lag: 0.0,
            lens: LensKind::Ideal,
            focal_length: None,
            working_distance: None,
            mirror_gap: 0.0,
            invert_x: None,
            invert_y: None,
            swap_xy: None,
            rotation: None,
            calibrated_mounting: None,
            calibration: None,
            correction: None,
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

    /// What lies between the mirrors and the work.
    pub fn lens(&self) -> Lens {
        match (self.lens, self.focal_length, self.working_distance) {
            (LensKind::FTheta, Some(focal_length), _) => Lens::FTheta { focal_length },
            (LensKind::None, _, Some(distance)) => Lens::None {
                distance,
                mirror_gap: self.mirror_gap,
            },
            _ => Lens::Ideal,
        }
    }

    /// The mounting, the lens and the calibration.
    pub fn optics(&self) -> Optics {
        Optics::new(self.lens(), self.field, self.correction.clone()).mounted(self.mounting())
    }

    /// How the head is mounted.
    #[doc(hidden)]
    pub fn mounting(&self) -> Mounting {
        let found = self.calibrated_mounting.unwrap_or_default();
        Mounting {
            invert_x: self.invert_x.unwrap_or(found.invert_x),
            invert_y: self.invert_y.unwrap_or(found.invert_y),
            swap_xy: self.swap_xy.unwrap_or(found.swap_xy),
            rotation: self.rotation.unwrap_or(found.rotation),
        }
    }

    /// Whether the calibration file says how the head is mounted.
    #[doc(hidden)]
    pub fn has_calibrated_mounting(&self) -> bool {
        self.calibrated_mounting.is_some()
    }

    /// The keys that a calibration depends on, in words. Calibration files hold this text.
    #[doc(hidden)]
    pub fn geometry(&self) -> String {
        let lens = match self.lens() {
            Lens::FTheta { focal_length } => format!("an F-theta lens of {focal_length} mm"),
            Lens::None {
                distance,
                mirror_gap,
            } => format!("no lens at {distance} mm, mirrors {mirror_gap} mm apart"),
            _ => "an ideal lens".to_owned(),
        };
        format!("a field of {} mm and {lens}", self.field)
    }

    pub(super) fn check(&self) -> Result<(), KeyError> {
        let lengths = [
            (
                "focal_length",
                self.focal_length,
                LensKind::FTheta,
                "f-theta",
            ),
            (
                "working_distance",
                self.working_distance,
                LensKind::None,
                "none",
            ),
        ];
        for (key, length, lens, name) in lengths {
            let key = format!("galvo.{key}");
            let message = format!("goes with `lens = \"{name}\"`, which needs it");
            require(length.is_some() == (self.lens == lens), &key, message)?;
            let message = "is so short that the mirrors would swing the beam by over 45°";
            require(
                length.is_none_or(|mm| mm >= 0.65 * self.field),
                key,
                message,
            )?;
        }
        require(
            self.mirror_gap <= self.working_distance.unwrap_or(0.0) / 2.0,
            "galvo.mirror_gap",
            "goes with `lens = \"none\"`, and can be at most half the working distance",
        )?;
        require(
            self.mounting().rotation.abs() <= 360.0,
            "galvo.rotation",
            "is in degrees, from -360 to 360",
        )?;
        require(
            self.tracking_lag <= 0.01,
            "galvo.tracking_lag",
            "is in seconds, and can be at most 0.01 (100 µs is 100e-6)",
        )?;
        let message = format!("cannot be larger than the field of {} mm", self.field);
        require(
            self.usable_field() <= self.field,
            "galvo.usable_field",
            message,
        )
    }
}
