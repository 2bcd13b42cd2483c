//! Temperatures and fans, through Linux's hwmon files.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use stepgate_machine::{Machine, Sensor};

pub(super) const CHIPS: &str = "/sys/class/hwmon";

/// An older reading no longer counts. A one-wire thermometer takes 0.75 s to give one.
const LIFETIME: Duration = Duration::from_millis(2500);

#[derive(Clone, Debug, Serialize)]
pub struct Reading {
    pub name: String,
    pub value: Option<f64>,
    pub unit: &'static str,
    /// Why no job may run. A sensor that cannot be read counts as bad.
    pub fault: Option<String>,
    /// When it arrived, in the operator's time.
    #[serde(skip)]
    pub(super) at: Duration,
}

impl Reading {
    /// What stands for a sensor until it answers.
    pub(super) fn awaited(name: &str, sensor: &Sensor) -> Self {
        let mut reading = Self::of(name, sensor, Ok(0));
        reading.fall_silent();
        reading
    }

    /// Judges a raw value, or the reason that there is none.
    pub(super) fn of(name: &str, sensor: &Sensor, raw: Result<i32, String>) -> Self {
        let (unit, scale) = match sensor.input.trim_end_matches(|c: char| c.is_ascii_digit()) {
            "temp" => ("°C", 1e-3),
            "fan" => ("rpm", 1.0),
            _ => ("", 1.0),
        };
        let value = raw.map(|raw| f64::from(raw) * scale);
        let beyond = |value: f64, side: &str, limit: f64| {
            format!("sensor {name} reads {value:.1} {unit}, {side} {limit}")
        };
        let fault = match (&value, sensor.min, sensor.max) {
            (Err(cause), ..) => Some(format!("sensor {name} cannot be read: {cause}")),
            (&Ok(value), Some(min), _) if value < min => Some(beyond(value, "below", min)),
            (&Ok(value), _, Some(max)) if value > max => Some(beyond(value, "above", max)),
            _ => None,
        };
        Self {
            name: name.to_owned(),
            value: value.ok(),
            unit,
            fault,
            at: Duration::ZERO,
        }
    }

    pub(super) fn expire(&mut self, now: Duration) {
        if self.value.is_some() && now > self.at + LIFETIME {
            self.fall_silent();
        }
    }

    fn fall_silent(&mut self) {
        self.value = None;
        self.fault = Some(format!("sensor {} does not answer", self.name));
    }
}

/// Reads a sensor's raw value. A chip is looked for in the folder `chips`. This may block for ever.
pub(super) fn read(machine: &Machine, sensor: &Sensor, chips: &Path) -> Result<i32, String> {
    let Sensor { chip, input, .. } = sensor;
    let missing = || format!("no {input} on the hwmon chip {chip}");
    let folder = match &chip_folders(machine, chip, chips)[..] {
        [] => return Err(missing()),
        [folder] => folder.clone(),
        several => {
            let (count, first) = (several.len(), several[0].display());
            return Err(format!(
                "{count} hwmon chips are called {chip}; give as `chip` the folder of one, \
                 by a path that lasts, such as the one that {first} links to"
            ));
        }
    };
    let text = fs::read_to_string(folder.join(format!("{input}_input"))).ok();
    (text.and_then(|text| text.trim().parse().ok())).ok_or_else(missing)
}

/// Chips are found by name, because their numbers change from one boot to the next.
fn chip_folders(machine: &Machine, chip: &str, chips: &Path) -> Vec<PathBuf> {
    if chip.contains('/') {
        return vec![machine.resolve(chip)];
    }
    let name = |folder: &Path| fs::read_to_string(folder.join("name")).unwrap_or_default();
    let folders = fs::read_dir(chips).into_iter().flatten().flatten();
    let folders = folders.map(|entry| entry.path());
    folders
        .filter(|folder| name(folder).trim() == chip)
        .collect()
}
