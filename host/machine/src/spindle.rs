//! `[spindle]` and `[spindle.vfd]`: a cutter's motor.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::error::{KeyError, require};
use super::value;

/// The `[spindle]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Spindle {
    /// The S word that means full speed.
    #[serde(deserialize_with = "value::positive")]
    pub max_s: f64,
    /// The lowest speed at which it turns.
    #[serde(deserialize_with = "value::not_negative")]
    pub min_s: f64,
    /// Speeds, each with the share of the full signal that gives it. Empty if they are in proportion.
    pub curve: Vec<[f64; 2]>,
    /// The frequency of the speed signal.
    #[serde(deserialize_with = "value::positive")]
    pub pwm_frequency: f64,
    /// Whether it has a line that reverses it.
    pub reverse: bool,
    /// How long it takes from rest to full speed.
    #[serde(deserialize_with = "value::wait")]
    pub spin_up_time: f64,
    /// How long it takes from full speed to rest.
    #[serde(deserialize_with = "value::wait")]
    pub spin_down_time: f64,
    /// Its drive, if that is on a serial line.
    pub vfd: Option<Vfd>,
}

impl Default for Spindle {
    fn default() -> Self {
        Self {
            max_s: 24000.0,
            min_s: 0.0,
            curve: Vec::new(),
            pwm_frequency: 1000.0,
            reverse: false,
            spin_up_time: 0.0,
            spin_down_time: 0.0,
            vfd: None,
        }
    }
}

/// The `[spindle.vfd]` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Vfd {
    /// The serial port.
    pub device: PathBuf,
    /// Its speed.
    pub baud: u32,
    /// Its parity.
    pub parity: Parity,
    /// The drive's address on the bus.
    pub address: u8,
    /// What the drive speaks.
    pub protocol: VfdProtocol,
    /// The frequency that gives `max_s`.
    #[serde(deserialize_with = "value::positive")]
    pub max_frequency: f64,
    /// The register that starts and stops it.
    pub control_register: Option<u16>,
    /// The values for that register: forwards, backwards and stop.
    pub control_values: Option<[u16; 3]>,
    /// The register of the speed wanted.
    pub speed_register: Option<u16>,
    /// That register's value at `max_s`, if it does not count hundredths of a hertz.
    #[serde(deserialize_with = "value::positive")]
    pub speed_full_scale: Option<f64>,
    /// The holding register of the speed that it has.
    pub feedback_register: Option<u16>,
    /// Likewise.
    #[serde(deserialize_with = "value::positive")]
    pub feedback_full_scale: Option<f64>,
}

impl Default for Vfd {
    fn default() -> Self {
        Self {
            device: PathBuf::from("/dev/ttyUSB0"),
            baud: 9600,
            parity: Parity::None,
            address: 1,
            protocol: VfdProtocol::Huanyang,
            max_frequency: 400.0,
            control_register: None,
            control_values: None,
            speed_register: None,
            speed_full_scale: None,
            feedback_register: None,
            feedback_full_scale: None,
        }
    }
}

/// A serial line's parity bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// What a VFD speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum VfdProtocol {
    /// That of Huanyang's HY series, which has Modbus's frames and functions of its own.
    Huanyang,
    /// Modbus RTU, with the registers that the machine file gives.
    Modbus,
}

impl Vfd {
    /// The speeds that a serial port can be set to.
    pub const BAUDS: [u32; 7] = [2400, 4800, 9600, 19200, 38400, 57600, 115_200];

    /// What the speed wanted and the speed reported count at `max_s`.
    pub fn full_scales(&self) -> [f64; 2] {
        let scales = [self.speed_full_scale, self.feedback_full_scale];
        scales.map(|scale| scale.unwrap_or(100.0 * self.max_frequency))
    }

    fn check(&self) -> Result<(), KeyError> {
        let key = |name: &str| format!("spindle.vfd.{name}");
        let bauds = format!("must be one of {:?}", Self::BAUDS);
        require(Self::BAUDS.contains(&self.baud), key("baud"), bauds)?;
        let addresses = "must be from 1 to 247";
        require((1..=247).contains(&self.address), key("address"), addresses)?;
        let fits = self.full_scales().iter().all(|&scale| scale <= 65535.0);
        require(
            fits,
            key("max_frequency"),
            "does not fit a register of 16 bits",
        )?;
        let modbus = self.protocol == VfdProtocol::Modbus;
        for (name, given) in [
            ("control_register", self.control_register.is_some()),
            ("control_values", self.control_values.is_some()),
            ("speed_register", self.speed_register.is_some()),
            ("feedback_register", self.feedback_register.is_some()),
        ] {
            require(given || !modbus, key(name), "is needed for Modbus")?;
            require(modbus || !given, key(name), "needs `protocol = \"modbus\"`")?;
        }
        Ok(())
    }
}

/// The value in column `to` where column `from` has `value`, between the nearest points.
fn interpolate(points: &[[f64; 2]], from: usize, to: usize, value: f64) -> f64 {
    let next = points.partition_point(|point| point[from] < value);
    let [a, b] = [next.saturating_sub(1), next.min(points.len() - 1)].map(|index| points[index]);
    match a == b {
        true => a[to],
        false => a[to] + (b[to] - a[to]) * (value - a[from]) / (b[from] - a[from]),
    }
}

impl Spindle {
    /// The signal, from 0 to 1, for a share of `max_s`. A turning spindle keeps to `min_s`.
    pub fn signal_for(&self, share: f64) -> f64 {
        let speed = (share * self.max_s).max(self.min_s);
        match self.curve.is_empty() {
            _ if share <= 0.0 => 0.0,
            true => share.max(self.min_s / self.max_s),
            false => interpolate(&self.curve, 0, 1, speed),
        }
    }

    /// The speed that a signal gives.
    pub fn speed_at(&self, signal: f64) -> f64 {
        match self.curve.is_empty() || signal <= 0.0 {
            true => signal * self.max_s,
            false => interpolate(&self.curve, 1, 0, signal),
        }
    }

    pub(super) fn check(&self) -> Result<(), KeyError> {
        require(
            self.min_s < self.max_s,
            "spindle.min_s",
            "must be below max_s",
        )?;
        if let [first, .., last] = self.curve[..] {
            let mut pairs = self.curve.windows(2);
            let rises = pairs.all(|pair| pair[0][0] < pair[1][0] && pair[0][1] < pair[1][1]);
            let message = "takes [speed, signal] points that both rise, with signals from 0 to 1";
            require(
                rises && first[1] >= 0.0 && last[1] <= 1.0,
                "spindle.curve",
                message,
            )?;
            let covers = first[0] <= self.min_s && last[0] >= self.max_s;
            require(covers, "spindle.curve", "must reach from min_s to max_s")?;
            let message = "cannot go with a VFD, which is told its speed";
            require(self.vfd.is_none(), "spindle.curve", message)?;
        }
        require(
            self.curve.len() != 1,
            "spindle.curve",
            "needs two points or more",
        )?;
        self.vfd.iter().try_for_each(Vfd::check)
    }
}
