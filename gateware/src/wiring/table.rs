//! The wiring in words, for the person with the soldering iron.

use std::fmt;

use serde::Serialize;
use stepgate_protocol::{Input, Pin, Switch};

use super::{LinkLine, Pull, Signal, UNCONNECTED, Wire, Wiring};
use crate::board::PadKind;

/// One row of the wiring table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Connection {
    /// The signal's name.
    pub signal: String,
    /// The pin of the FPGA's package.
    pub pad: String,
    /// What the board calls that pad.
    pub label: String,
    /// Whether the FPGA reads it.
    pub input: bool,
    /// Whether the pad is low while the signal is active.
    pub inverted: bool,
    /// What to connect to it.
    pub note: String,
}

impl Wiring {
    /// The rows of the wiring table.
    pub fn connections(&self) -> Vec<Connection> {
        let row = |wire: &Wire| Connection {
            signal: wire.signal.to_string(),
            pad: wire.pad.pad.clone(),
            label: wire.pad.marking().to_owned(),
            input: wire.signal.is_input(),
            inverted: wire.invert,
            note: wire.note(),
        };
        self.wires.iter().map(row).collect()
    }

    /// A `[pins]` section that keeps every signal where it is now.
    pub fn pins_section(&self) -> String {
        let mut text = "[pins]\n".to_owned();
        for wire in &self.wires {
            let pad = toml::Value::from(wire.pad.marking());
            let invert = wire.invert != (wire.pad.kind == PadKind::LedLow);
            let usual_pull = match wire.signal {
                Signal::Input(_) | Signal::Link(LinkLine::Select) => Pull::Up,
                _ => Pull::None,
            };
            let mut more = if invert { ", invert = true" } else { "" }.to_owned();
            if wire.pull != usual_pull {
                more += &format!(", pull = \"{}\"", wire.pull);
            }
            text += &match more.as_str() {
                "" => format!("{} = {pad}\n", wire.signal),
                _ => format!("{} = {{ pad = {pad}{more} }}\n", wire.signal),
            };
        }
        for signal in &self.unconnected {
            text += &format!("{signal} = \"{UNCONNECTED}\"\n");
        }
        text
    }
}

impl Wire {
    fn note(&self) -> String {
        let (active, towards_active, towards_rest) = match self.invert {
            false => ("high", "3.3 V", "ground"),
            true => ("low", "ground", "3.3 V"),
        };
        let mut notes = Vec::new();
        match self.signal {
            Signal::Link(line) => {
                let header = ["23 (SCLK)", "19 (MOSI)", "21 (MISO)", "24 (CE0)"];
                notes.push(format!("Raspberry Pi pin {}", header[line as usize]));
            }
            Signal::Output(_) if self.pad.is_led() => return "LED on the board".to_owned(),
            Signal::Output(Pin::Xy2Clock | Pin::Xy2Sync | Pin::Xy2Data(_)) => {
                notes.push("through an RS-422 driver".to_owned());
            }
            Signal::Output(_) if self.signal.is_hazard() => {
                notes.push(format!("on when {active}; NEEDS 2.2 kΩ to {towards_rest}"));
            }
            Signal::Input(Input::Interlock(_)) => {
                notes.push(format!("safe while a contact holds it at {towards_rest}"))
            }
            Signal::Input(Input::Switch(Switch::Probe)) => {
                notes.push(format!("touches when {active}"));
            }
            Signal::Input(Input::Switch(_)) => notes.push(format!("pressed when {active}")),
            _ => {}
        }
        if self.invert && !notes.iter().any(|note| note.contains(active)) {
            notes.push("inverted".to_owned());
        }
        match self.pull {
            Pull::External if self.signal.is_interlock() => {
                notes.push(format!("NEEDS 2.2 kΩ to {towards_active}"));
            }
            Pull::External => notes.push("needs your resistor".to_owned()),
            Pull::Up | Pull::Down if !matches!(self.signal, Signal::Link(_)) => {
                notes.push(format!("pulled {}", self.pull));
            }
            _ => {}
        }
        if !self.used {
            notes.push("unused, held at rest".to_owned());
        }
        notes.join("; ")
    }
}

impl fmt::Display for Wiring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![["Signal", "", "Marked", "Pad", ""].map(str::to_owned)];
        rows.extend(self.connections().into_iter().map(|row| {
            let direction = if row.input { "in" } else { "out" }.to_owned();
            [row.signal, direction, row.label, row.pad, row.note]
        }));
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
        let [a, b, c, d] = [0, 1, 2, 3].map(|column| width(column).unwrap_or(0));
        writeln!(f, "Wiring of the {}. All pads are 3.3 V.\n", self.board)?;
        for [signal, direction, label, pad, note] in &rows {
            let line = format!("  {signal:a$}  {direction:b$}  {label:c$}  {pad:d$}  {note}");
            writeln!(f, "{}", line.trim_end())?;
        }
        if !self.unconnected.is_empty() {
            let names: Vec<_> = self.unconnected.iter().map(Signal::to_string).collect();
            writeln!(f, "\nNot connected: {}.", names.join(", "))?;
        }
        match &self.board.note {
            Some(note) => writeln!(f, "\n{note}"),
            None => Ok(()),
        }
    }
}
