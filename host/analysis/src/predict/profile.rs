//! What is known about another machine.

use anyhow::{Result, anyhow, bail};
use serde::{Deserialize, Serialize};

use super::vector::Vector;

const FORMAT: u32 = 1;

/// The profile of the Hermle C1200V that Camargo measured.
pub const HERMLE: &str = include_str!("hermle.toml");

/// A machine's timing, in millimetres and seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Profile {
    format: u32,
    /// What reports call the machine.
    pub name: String,
    /// The time that the control needs for a line, on average over its look-ahead.
    pub block_time: f64,
    /// How far the control rounds corners, unless the job gives G64 P.
    pub corner_tolerance: f64,
    /// Whether M3, M4 and S drive a laser, and so change without a stop.
    #[serde(default)]
    pub laser: bool,
    /// Whether Camargo's formulas apply. Their coefficients are those of one machine.
    #[serde(default)]
    pub camargo: bool,
    /// The X axis.
    pub x: AxisProfile,
    /// The Y axis.
    pub y: AxisProfile,
    /// The Z axis.
    pub z: AxisProfile,
    /// What the measurements covered, if the figures come from any.
    pub fitted: Option<FittedRange>,
}

/// The limits of one axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AxisProfile {
    /// The speed of rapids.
    pub max_velocity: f64,
    /// The acceleration while the speed along the path changes.
    pub max_acceleration: f64,
    /// The acceleration while the direction changes, which controls limit on its own.
    pub corner_acceleration: f64,
    /// The rate of change of either.
    pub max_jerk: f64,
}

/// The lines of the test programs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FittedRange {
    /// The length of the shortest.
    pub shortest: f64,
    /// The length of the longest.
    pub longest: f64,
    /// The highest feed.
    pub max_feed: f64,
}

impl Profile {
    /// A plausible machine, from which a fit starts.
    pub(super) fn typical(max_velocity: f64) -> Self {
        let axis = AxisProfile {
            max_velocity,
            max_acceleration: 500.0,
            corner_acceleration: 250.0,
            max_jerk: 1e5,
        };
        Self {
            format: FORMAT,
            name: String::new(),
            block_time: 1e-3,
            corner_tolerance: 0.02,
            laser: false,
            camargo: false,
            x: axis,
            y: axis,
            z: axis,
            fitted: None,
        }
    }

    /// Reads the text of a profile.
    pub fn parse(text: &str) -> Result<Self> {
        let describe = |error: toml::de::Error| {
            let at = error.span().map_or(0, |span| span.start);
            let number = text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            let line = text.lines().nth(number).unwrap_or("");
            let code = line.split('#').next().unwrap_or("");
            let cause = match code.contains(',') && !code.contains(['{', '"']) {
                true => "a comma; decimals take a point".into(),
                false => error.message().replace("f64", "a number"),
            };
            anyhow!("line {}: {cause}", number + 1)
        };
        let table: toml::Table = toml::from_str(text).map_err(describe)?;
        let format = table.get("format").and_then(toml::Value::as_integer);
        if let Some(format) = format.filter(|&format| format != i64::from(FORMAT)) {
            bail!("the profile has format {format}, and this stepgate reads format {FORMAT}");
        }
        let mut profile: Self = toml::from_str(text).map_err(describe)?;
        let speeds = profile
            .axes()
            .map(|axis| ("max_velocity", axis.max_velocity));
        let fitted: Vec<_> = profile
            .adjustable()
            .map(|(key, value)| (key, *value))
            .collect();
        match fitted
            .into_iter()
            .chain(speeds)
            .find(|(_, value)| !(1e-9..=1e12).contains(value))
        {
            Some((key, value)) => bail!("{key} must be above zero and finite, not {value}"),
            None => Ok(profile),
        }
    }

    /// The text that [`parse`](Self::parse) reads.
    pub fn to_toml(&self) -> String {
        let keys = toml::to_string(self).expect("a profile is plain numbers and a name");
        format!(
            "# A machine's timing, for `stepgate estimate --profile`. Units: mm, seconds.\n{keys}"
        )
    }

    pub(super) fn axes(&self) -> [&AxisProfile; 3] {
        [&self.x, &self.y, &self.z]
    }

    /// The figures that a fit finds, with their keys.
    pub(super) fn adjustable(&mut self) -> impl Iterator<Item = (&'static str, &mut f64)> {
        let axes = [&mut self.x, &mut self.y, &mut self.z]
            .into_iter()
            .flat_map(|axis| {
                [
                    ("max_acceleration", &mut axis.max_acceleration),
                    ("corner_acceleration", &mut axis.corner_acceleration),
                    ("max_jerk", &mut axis.max_jerk),
                ]
            });
        let shared = [
            ("block_time", &mut self.block_time),
            ("corner_tolerance", &mut self.corner_tolerance),
        ];
        shared.into_iter().chain(axes)
    }

    /// The limit along a path on which each axis takes this share of the motion.
    pub(super) fn along(&self, shares: &Vector, limit: impl Fn(&AxisProfile) -> f64) -> f64 {
        let limits = self
            .axes()
            .into_iter()
            .zip(shares)
            .map(|(axis, share)| limit(axis) / share.abs());
        limits.fold(f64::INFINITY, f64::min)
    }

    /// The time of a step at the axes' top speeds.
    pub(super) fn fastest_seconds(&self, step: &Vector) -> f64 {
        self.along(step, |axis| axis.max_velocity).recip()
    }
}
