//! Temperatures and fans, through Linux's hwmon files.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::drive::Hold;
use super::handle::Hub;
use super::panel::Activity;
use crate::machine::{Machine, Sensor};

const CHIPS: &str = "/sys/class/hwmon";

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Reading {
    pub name: String,
    pub value: Option<f64>,
    pub unit: &'static str,
    /// Why no job may run. A sensor that cannot be read counts as bad.
    pub fault: Option<String>,
}

impl Hub {
    /// Read every sensor, and hold a job if one is bad.
    pub(super) fn check_sensors(&self) {
        let sensors = self.machine.controller.sensor.iter();
        let readings = sensors.map(|(name, sensor)| read(&self.machine, name, sensor));
        let readings = readings.collect();
        let mut panel = self.panel();
        panel.readings = readings;
        let working = matches!(panel.activity, Activity::Lines | Activity::Job);
        let fault = panel.sensor_fault().filter(|_| working);
        drop(panel);
        if let Some(fault) = fault.filter(|_| self.drive.lock().hold.is_none()) {
            self.hold(Hold::Because(fault.clone()));
            self.say(fault);
        }
    }
}

fn read(machine: &Machine, name: &str, sensor: &Sensor) -> Reading {
    let (unit, scale) = match sensor.input.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "temp" => ("°C", 1e-3),
        "fan" => ("rpm", 1.0),
        _ => ("", 1.0),
    };
    let text = chip_folder(machine, &sensor.chip)
        .and_then(|chip| fs::read_to_string(chip.join(format!("{}_input", sensor.input))).ok());
    let value = text.and_then(|text| text.trim().parse::<i32>().ok());
    let value = value.map(|raw| f64::from(raw) * scale);
    let beyond = |value: f64, side: &str, limit: f64| {
        format!("sensor {name} reads {value:.1} {unit}, {side} {limit}")
    };
    let fault = match (value, sensor.min, sensor.max) {
        (None, ..) => Some(format!(
            "sensor {name} cannot be read: no {} on the hwmon chip {}",
            sensor.input, sensor.chip
        )),
        (Some(value), Some(min), _) if value < min => Some(beyond(value, "below", min)),
        (Some(value), _, Some(max)) if value > max => Some(beyond(value, "above", max)),
        _ => None,
    };
    Reading {
        name: name.to_owned(),
        value,
        unit,
        fault,
    }
}

/// Chips are found by name, because their numbers change from one boot to the next.
fn chip_folder(machine: &Machine, chip: &str) -> Option<PathBuf> {
    if chip.contains('/') {
        return Some(machine.resolve(chip));
    }
    let named = |folder: &Path| fs::read_to_string(folder.join("name")).ok();
    let mut folders = fs::read_dir(CHIPS)
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    folders.find(|folder| named(folder).is_some_and(|name| name.trim() == chip))
}
