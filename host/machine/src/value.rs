//! The ranges of values, for `#[serde(deserialize_with = "value::...")]`.
//!
//! Each function serves a plain field and an `Option` alike.

use serde::de::{Deserialize, Deserializer, Error};

fn within<'de, D: Deserializer<'de>, T: From<f64>>(
    input: D,
    allowed: impl Fn(f64) -> bool,
    wanted: &str,
) -> Result<T, D::Error> {
    let value = f64::deserialize(input)?;
    if allowed(value) {
        Ok(value.into())
    } else {
        Err(Error::custom(format!("must be {wanted}, not {value}")))
    }
}

pub(super) fn positive<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(input, |value| value > 0.0, "above zero")
}

pub(super) fn not_negative<'de, D: Deserializer<'de>, T: From<f64>>(
    input: D,
) -> Result<T, D::Error> {
    within(input, |value| value >= 0.0, "zero or more")
}

/// A speed, an acceleration or a jerk. Below the bound, the shortest job would never end.
pub(super) fn limit<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    let value: f64 = positive(input)?;
    match value >= 1e-3 {
        true => Ok(value.into()),
        false => Err(Error::custom(format!("must be 0.001 or more, not {value}"))),
    }
}

/// Laser pulses a second.
pub(super) fn rate<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(input, |value| value >= 1.0, "in hertz, 1 or more")
}

/// The distance between laser pulses.
pub(super) fn pitch<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(input, |value| value >= 1e-6, "in millimetres, 1e-6 or more")
}

/// A time that the job waits. The bound catches milliseconds given as seconds.
pub(super) fn wait<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(
        input,
        |value| (0.0..=300.0).contains(&value),
        "in seconds, from 0 to 300",
    )
}

pub(super) fn lead<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(
        input,
        |value| (-1e-3..=1.0).contains(&value),
        "a time from -0.001 to 1 s",
    )
}

pub(super) fn share<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(input, |value| (0.0..=1.0).contains(&value), "from 0 to 1")
}

pub(super) fn signed_share<'de, D: Deserializer<'de>, T: From<f64>>(
    input: D,
) -> Result<T, D::Error> {
    within(input, |value| value.abs() <= 1.0, "from -1 to 1")
}

/// The length of an electrical pulse. The bound catches microseconds given as seconds.
pub(super) fn pulse_time<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    within(
        input,
        |value| value > 0.0 && value <= 0.01,
        "in seconds, above 0 and up to 0.01 (2 µs is 2e-6)",
    )
}

/// `[low, high]`.
pub(super) fn range<'de, D: Deserializer<'de>, T: From<[f64; 2]>>(input: D) -> Result<T, D::Error> {
    match Vec::<f64>::deserialize(input)?[..] {
        [low, high] if low < high => Ok([low, high].into()),
        [low, high] => Err(Error::custom(format!(
            "must be [low, high], and {low} is not below {high}"
        ))),
        _ => Err(Error::custom(
            "must be two numbers, [low, high], with a point for decimals",
        )),
    }
}
