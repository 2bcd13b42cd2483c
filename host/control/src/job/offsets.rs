//! Offsets, tools and parameters as named numbers, so that two sets can be compared and merged.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stepgate_gcode::{Interpreter, Stored};
use stepgate_machine::AXIS_NAMES;

const SYSTEMS: [&str; 9] = [
    "G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3",
];

/// JSON need not give a number back to its last bit.
const ROUNDING: f64 = 1e-9;

/// Numbers under names such as `G54 Z`, `T2 length` and `#500`. One that is missing is zero.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(crate) struct Offsets(BTreeMap<String, f64>);

fn name(code: &str, axis: usize) -> String {
    format!("{code} {}", AXIS_NAMES[axis].to_uppercase())
}

/// Every number that each machine has.
fn fixed(stored: &mut Stored) -> impl Iterator<Item = (String, &mut f64)> {
    let others = [
        ("G28", &mut stored.g28),
        ("G30", &mut stored.g30),
        ("G92", &mut stored.g92),
    ];
    let positions = SYSTEMS.into_iter().zip(&mut stored.systems).chain(others);
    let numbers = positions.flat_map(|(code, position)| {
        let axes = position.iter_mut().enumerate();
        axes.map(move |(axis, value)| (name(code, axis), value))
    });
    numbers.chain([("measured length".to_owned(), &mut stored.fitted.length)])
}

impl Offsets {
    pub fn system_name(system: usize) -> Option<&'static str> {
        SYSTEMS.get(system).copied()
    }

    pub fn of(stored: &Stored) -> Self {
        let mut copy = stored.clone();
        let numbers = fixed(&mut copy).map(|(name, value)| (name, *value));
        let mut all: BTreeMap<_, _> = numbers.collect();
        all.insert("G92.2".to_owned(), stored.g92_suspended.into());
        all.retain(|_, value| *value != 0.0);
        for (number, tool) in &stored.tools {
            all.insert(format!("T{number} length"), tool.length);
            all.insert(format!("T{number} diameter"), tool.diameter);
        }
        let parameters = stored.parameters.iter();
        all.extend(parameters.map(|(number, value)| (format!("#{number}"), *value)));
        Self(all)
    }

    /// The same with the tool offset in force, which is a mode and is not stored.
    pub fn in_force(interpreter: &Interpreter) -> Self {
        let mut offsets = Self::of(interpreter.stored());
        let tool = interpreter.modal().tool_offset.into_iter().enumerate();
        (offsets.0).extend(tool.map(|(axis, value)| (name("G43", axis), value)));
        offsets
    }

    pub fn get(&self, name: &str) -> f64 {
        self.0.get(name).copied().unwrap_or(0.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Whether it names the zero of this axis in this work system, or its G92.
    pub fn names_zero(&self, system: usize, axis: usize) -> bool {
        let names = [SYSTEMS[system], "G92"].map(|code| name(code, axis));
        names.iter().any(|name| self.0.contains_key(name))
    }

    /// The numbers that differ from `earlier`, as they are here.
    pub fn changed_from(&self, earlier: &Self) -> Self {
        let names = self.0.keys().chain(earlier.0.keys());
        let changed = names.filter(|name| (self.get(name) - earlier.get(name)).abs() > ROUNDING);
        Self(changed.map(|name| (name.clone(), self.get(name))).collect())
    }

    /// Those that `others` does not name.
    pub fn without(mut self, others: &Self) -> Self {
        self.0.retain(|name, _| !others.0.contains_key(name));
        self
    }

    pub fn clear_g92(&mut self) {
        self.0.retain(|name, _| !name.starts_with("G92"));
    }

    /// Sets the numbers that this names, and leaves the others.
    pub fn store_in(&self, stored: &mut Stored) {
        for (name, value) in fixed(stored) {
            *value = self.0.get(&name).copied().unwrap_or(*value);
        }
        for (name, value) in self.iter() {
            let (head, part) = name.split_once(' ').unwrap_or((name, ""));
            let numbered = |letter| head.strip_prefix(letter)?.parse::<u32>().ok();
            match (numbered('T'), numbered('#'), part) {
                (Some(tool), _, "length") => stored.tools.entry(tool).or_default().length = value,
                (Some(tool), ..) => stored.tools.entry(tool).or_default().diameter = value,
                (_, Some(number), _) => drop(stored.parameters.insert(number, value)),
                _ if name == "G92.2" => stored.g92_suspended = value != 0.0,
                _ => {}
            }
        }
    }

    /// The same for an interpreter, whose tool offset it may name too.
    pub fn apply_to(&self, interpreter: &mut Interpreter) {
        let mut stored = interpreter.stored().clone();
        self.store_in(&mut stored);
        interpreter.set_stored(stored);
        let own = interpreter.modal().tool_offset;
        let named = |axis| self.0.get(&name("G43", axis)).copied().unwrap_or(own[axis]);
        interpreter.set_tool_offset(std::array::from_fn(named));
    }
}
