//! `[motion]`: limits along the path, which apply on top of each axis's own.

use serde::{Deserialize, Serialize};
pub use stepgate_motion::{Kinematics, RampShape, ShaperKind};

use super::{Axes, KeyError, require, value};

/// The `[motion]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Motion {
    /// How far the tool may leave the programmed path, unless G64 P says otherwise.
    #[serde(deserialize_with = "value::positive")]
    pub path_tolerance: f64,
    /// The highest speed along the path.
    #[serde(deserialize_with = "value::limit")]
    pub max_velocity: Option<f64>,
    /// The largest magnitude of the whole acceleration vector.
    #[serde(deserialize_with = "value::limit")]
    pub max_acceleration: Option<f64>,
    /// The limit while slowing down, where it differs.
    #[serde(deserialize_with = "value::limit")]
    pub max_deceleration: Option<f64>,
    /// The limit on the rate of change of acceleration.
    #[serde(deserialize_with = "value::limit")]
    pub max_jerk: Option<f64>,
    /// How the X and Y motors move the tool.
    pub kinematics: Kinematics,
    /// How the speed changes. By default an S-curve if there is a jerk limit, and else linearly.
    pub ramp: Option<RampShape>,
}

impl Default for Motion {
    fn default() -> Self {
        Self {
            path_tolerance: 0.01,
            max_velocity: None,
            max_acceleration: None,
            max_deceleration: None,
            max_jerk: None,
            kinematics: Kinematics::Cartesian,
            ramp: None,
        }
    }
}

impl Motion {
    pub(super) fn has_jerk_limit(&self, axes: &Axes) -> bool {
        self.max_jerk.is_some() || axes.iter().any(|(_, axis)| axis.max_jerk.is_some())
    }

    pub(super) fn check(&self, axes: &Axes) -> Result<(), KeyError> {
        let has_jerk_limit = self.has_jerk_limit(axes);
        require(
            self.ramp != Some(RampShape::SCurve) || has_jerk_limit,
            "motion.ramp",
            "an S-curve needs a `max_jerk`, under [motion] or on an axis",
        )?;
        require(
            self.ramp != Some(RampShape::Linear) || !has_jerk_limit,
            "motion.ramp",
            "a linear ramp cannot keep to `max_jerk`; remove one of the two",
        )?;
        let has_both = axes.x.is_some() && axes.y.is_some();
        require(
            self.kinematics != Kinematics::CoreXy || has_both,
            "motion.kinematics",
            "needs [axis.x] and [axis.y]",
        )
    }
}
