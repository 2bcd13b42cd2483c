//! Settings that are changed while running. They lie over the machine file, which is never written.

use std::collections::BTreeMap;

use anyhow::{bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use stepgate_machine::Machine;

/// The keys, or their beginnings, that a client may change.
const CHANGEABLE: [&str; 17] = [
    "axis.",
    "motion.",
    "galvo.",
    "scan.",
    "raster.",
    "laser.",
    "spindle.",
    "tool",
    "conveyor.",
    "inputs.",
    "outputs.",
    "gcode.default_feed",
    "gcode.block_delete",
    "controller.require_homing",
    "controller.homing_order",
    "controller.optional_stop",
    "controller.frame_speed",
];

/// Those among them that name a file or a device, cap the test beam, or invert a pad.
const RESERVED: [&str; 5] = [".calibration", ".macro", ".vfd", ".test_", ".moves"];

/// The changed keys.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Overlay {
    settings: BTreeMap<String, Change>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Change {
    /// As `--set` takes it.
    value: String,
    /// What the machine file said when it was changed.
    was: Value,
}

fn value_of(machine: &Machine, key: &str) -> Value {
    let all = serde_json::to_value(machine).unwrap_or_default();
    let found = all.pointer(&format!("/{}", key.replace('.', "/")));
    found.cloned().unwrap_or_default()
}

impl Overlay {
    /// Each changed key with its value.
    pub fn values(&self) -> BTreeMap<String, String> {
        let changes = self.settings.iter();
        (changes.map(|(key, change)| (key.clone(), change.value.clone()))).collect()
    }

    fn assignments(&self) -> Vec<String> {
        let values = self.values().into_iter();
        values
            .map(|(key, value)| format!("{key}={value}"))
            .collect()
    }

    /// The machine that results from these settings, if the same bitstream serves it.
    pub fn over(&self, file: &Machine) -> anyhow::Result<Machine> {
        let machine = file.with(&self.assignments())?;
        ensure!(
            machine.design() == file.design(),
            "that changes the gateware: write it in the machine file, then build and flash"
        );
        Ok(machine)
    }

    /// The same with these `KEY=VALUE`s added. A key that is back at the file's value is dropped.
    pub fn with(&self, file: &Machine, assignments: &[String]) -> anyhow::Result<Self> {
        let mut overlay = self.clone();
        for assignment in assignments {
            let Some((key, value)) = assignment.split_once('=') else {
                bail!("expected KEY=VALUE, as in axis.x.max_velocity=80");
            };
            let (key, value) = (key.trim(), value.trim().to_owned());
            ensure!(
                CHANGEABLE.iter().any(|start| key.starts_with(start))
                    && !RESERVED.iter().any(|part| key.contains(part))
                    && !value.contains('{'),
                "{key} can be changed only in the machine file"
            );
            let was = value_of(file, key);
            (overlay.settings).insert(key.to_owned(), Change { value, was });
        }
        let machine = overlay.over(file)?;
        (overlay.settings).retain(|key, change| value_of(&machine, key) != change.was);
        Ok(overlay)
    }

    /// Drops what no longer fits the machine file. Returns the machine, and what to tell the user.
    pub fn settle(&mut self, file: &Machine) -> (Machine, Vec<String>) {
        let mut notices = Vec::new();
        self.settings.retain(|key, change| {
            let fits = value_of(file, key) == change.was;
            if !fits {
                notices.push(format!(
                    "{key} has changed in the machine file, which holds now"
                ));
            }
            fits
        });
        if self.settings.is_empty() {
            return (file.clone(), notices);
        }
        let list = self.assignments().join(", ");
        match self.over(file) {
            Ok(machine) => {
                notices.push(format!("these settings overrule the machine file: {list}"));
                (machine, notices)
            }
            Err(error) => {
                notices.push(format!("the settings {list} are dropped: {error:#}"));
                self.settings.clear();
                (file.clone(), notices)
            }
        }
    }
}
