//! From the tool's axes to the motors and back.

use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};
use stepgate_gcode::AXES;

/// How the X and Y motors move the tool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kinematics {
    /// Each motor drives its own axis.
    #[default]
    Cartesian,
    /// The X motor travels X + Y, and the Y motor X - Y.
    CoreXy,
}

impl Kinematics {
    /// Whether this motor moves two axes.
    pub fn is_coupled(self, motor: usize) -> bool {
        self == Self::CoreXy && motor < 2
    }

    /// The motors' travel for the tool's. The map is linear, so it serves for velocities and
    /// curves too.
    #[inline]
    pub fn to_motors<T>(self, mut tool: [T; AXES]) -> [T; AXES]
    where
        T: Copy + Add<Output = T> + Sub<Output = T>,
    {
        if self == Self::CoreXy {
            [tool[0], tool[1]] = [tool[0] + tool[1], tool[0] - tool[1]];
        }
        tool
    }

    /// The tool's travel for the motors'.
    #[inline]
    pub fn to_tool<T>(self, mut motors: [T; AXES]) -> [T; AXES]
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
    {
        if self == Self::CoreXy {
            [motors[0], motors[1]] = [(motors[0] + motors[1]) * 0.5, (motors[0] - motors[1]) * 0.5];
        }
        motors
    }
}
