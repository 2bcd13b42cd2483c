//! `[axis.x]` to `[axis.c]`: the stepper axes.

use serde::{Deserialize, Serialize};

use super::{KeyError, ShaperKind, require, value};

/// The axes in the order of their indices.
pub const AXIS_NAMES: [&str; 6] = ["x", "y", "z", "a", "b", "c"];

/// The axes that the machine has. X, Y and Z are linear; A, B and C turn.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[allow(missing_docs)]
#[non_exhaustive]
pub struct Axes {
    pub x: Option<Axis>,
    pub y: Option<Axis>,
    pub z: Option<Axis>,
    pub a: Option<Axis>,
    pub b: Option<Axis>,
    pub c: Option<Axis>,
}

impl Axes {
    /// The axis of this index, where 0 is X.
    pub fn get(&self, index: usize) -> Option<&Axis> {
        [&self.x, &self.y, &self.z, &self.a, &self.b, &self.c]
            .get(index)?
            .as_ref()
    }

    /// Each axis that exists, with its index.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Axis)> {
        (0..AXIS_NAMES.len()).filter_map(|index| Some((index, self.get(index)?)))
    }

    pub(super) fn check(&self) -> Result<(), KeyError> {
        self.iter().try_for_each(|(index, axis)| axis.check(index))
    }
}

/// One `[axis.*]` section. Lengths are degrees on a rotary axis.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Axis {
    #[serde(deserialize_with = "value::positive")]
    steps_per_mm: Option<f64>,
    #[serde(deserialize_with = "value::positive")]
    steps_per_degree: Option<f64>,
    /// The highest speed.
    #[serde(deserialize_with = "value::limit")]
    pub max_velocity: f64,
    /// The highest acceleration.
    #[serde(deserialize_with = "value::limit")]
    pub max_acceleration: f64,
    /// The limit while slowing down, where it differs.
    #[serde(deserialize_with = "value::limit")]
    pub max_deceleration: Option<f64>,
    /// The limit on the rate of change of acceleration.
    #[serde(deserialize_with = "value::limit")]
    pub max_jerk: Option<f64>,
    /// The lowest and highest machine coordinate.
    #[serde(deserialize_with = "value::range")]
    pub travel: Option<[f64; 2]>,
    /// The play that is taken up at each reversal.
    #[serde(deserialize_with = "value::not_negative")]
    pub backlash: f64,
    /// The input shaper that cancels this axis's ringing.
    pub shaper: Option<ShaperKind>,
    /// The frequency of that ringing.
    #[serde(deserialize_with = "value::positive")]
    pub shaper_frequency: Option<f64>,
    /// Its damping ratio.
    #[serde(deserialize_with = "value::not_negative")]
    pub shaper_damping: f64,
    /// How long the step line stays high, and at least low.
    #[serde(deserialize_with = "value::pulse_time")]
    pub step_width: Option<f64>,
    /// How long the direction line is steady before a step.
    #[serde(deserialize_with = "value::pulse_time")]
    pub direction_setup: Option<f64>,
    /// How long the direction line stays steady after a step.
    #[serde(deserialize_with = "value::pulse_time")]
    pub direction_hold: Option<f64>,
    /// The end of travel that has a home switch.
    pub home: Option<End>,
    /// The switch's machine coordinate, where that is not the end of travel.
    pub home_position: Option<f64>,
    /// Whether home is the middle of the sensor's two edges.
    pub home_centre: bool,
    /// The speed of the search for the switch.
    #[serde(deserialize_with = "value::limit")]
    pub homing_speed: f64,
    /// The speed of the second approach, which counts.
    #[serde(deserialize_with = "value::limit")]
    pub homing_slow_speed: f64,
    /// How far the axis backs away from the switch.
    #[serde(deserialize_with = "value::positive")]
    pub homing_pull_off: f64,
    /// Whether a limit input, shared by both ends, stops the machine.
    pub limit_switches: bool,
    /// Whether a second motor, with a home switch of its own, drives the same axis.
    pub second_motor: bool,
    /// How much higher that switch's coordinate is than the first's, on a square gantry.
    #[doc(hidden)]
    pub second_home_offset: f64,
    pub(super) moves: Moves,
    /// Whether the drivers have an enable line.
    pub enable: bool,
    /// The edges that an encoder gives for each millimetre or degree.
    #[serde(deserialize_with = "value::positive")]
    pub encoder_resolution: Option<f64>,
    /// How far the encoder may disagree with the steps before the board stops.
    #[serde(deserialize_with = "value::positive")]
    pub max_following_error: f64,
    /// The diameter of the work on a rotary axis.
    #[serde(deserialize_with = "value::positive")]
    pub diameter: Option<f64>,
    #[serde(deserialize_with = "value::positive")]
    pub(super) roller_diameter: Option<f64>,
    pub(super) lies_along: Option<Along>,
    pub(super) wrap: bool,
    #[serde(deserialize_with = "value::positive")]
    pub(super) strip_width: Option<f64>,
}

impl Default for Axis {
    fn default() -> Self {
        Self {
            steps_per_mm: None,
            steps_per_degree: None,
            max_velocity: 50.0,
            max_acceleration: 500.0,
            max_deceleration: None,
            max_jerk: None,
            travel: None,
            backlash: 0.0,
            shaper: None,
            shaper_frequency: None,
            shaper_damping: 0.1,
            step_width: None,
            direction_setup: None,
            direction_hold: None,
            home: None,
            home_position: None,
            home_centre: false,
            homing_speed: 25.0,
            homing_slow_speed: 2.0,
            homing_pull_off: 2.0,
            limit_switches: false,
            second_motor: false,
            second_home_offset: 0.0,
            moves: Moves::Head,
            enable: false,
            encoder_resolution: None,
            max_following_error: 0.5,
            diameter: None,
            roller_diameter: None,
            lies_along: None,
            wrap: false,
            strip_width: None,
        }
    }
}

/// What an axis carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Moves {
    Head,
    /// Coordinates are the tool's on the part, so the motor turns the other way.
    Part,
}

/// The direction in which round work lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Along {
    X,
    Y,
}

/// An end of an axis's travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum End {
    /// The lowest coordinate.
    Min,
    /// The highest coordinate.
    Max,
}

impl Axis {
    /// Steps for each millimetre, or for each degree on a rotary axis.
    pub fn steps_per_unit(&self) -> f64 {
        self.steps_per_mm.or(self.steps_per_degree).unwrap_or(1.0)
    }

    fn check(&self, index: usize) -> Result<(), KeyError> {
        let key = |name: &str| format!("axis.{}.{name}", AXIS_NAMES[index]);
        let mut scales = [
            ("steps_per_mm", self.steps_per_mm),
            ("steps_per_degree", self.steps_per_degree),
        ];
        if index >= 3 {
            scales.reverse();
        }
        let [(right, scale), (wrong, other_scale)] = scales;
        require(
            other_scale.is_none(),
            key(wrong),
            format!("this axis takes `{right}`"),
        )?;
        require(
            scale.is_some(),
            key(right),
            "is missing, and the scale of an axis cannot be guessed",
        )?;
        let is_tuned = |hertz| (1.0..=1e4).contains(&hertz);
        require(
            self.shaper.is_none() || self.shaper_frequency.is_some_and(is_tuned),
            key("shaper_frequency"),
            "a shaper needs the frequency of the ringing, from 1 to 10000 Hz",
        )?;
        require(
            self.shaper_damping <= 0.5,
            key("shaper_damping"),
            "can be at most 0.5",
        )?;
        let is_near = self.second_home_offset.abs() <= 10.0;
        require(
            is_near,
            key("second_home_offset"),
            "can be at most 10 either way",
        )?;
        require(self.backlash <= 10.0, key("backlash"), "can be at most 10")?;
        let farthest = self
            .travel
            .map_or(0.0, |[low, high]| low.abs().max(high.abs()));
        let countable = farthest * self.steps_per_unit() < f64::from(i32::MAX);
        require(
            countable,
            key("travel"),
            "reaches beyond the 2^31 steps that the board counts",
        )
    }
}
