//! The wiring in words, for the person with the soldering iron.

use std::fmt;

use serde::Serialize;
use stepgate_protocol::{DacLine, Input, Pin, Switch};

use super::request::{UNCONNECTED, usual_pull};
use super::{Wire, Wiring};
use crate::board::PadKind;
use crate::family::Pull;
use crate::signal::{ShiftLine, Signal};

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
    /// The first signal on its pad. A port of the top module has that name.
    #[serde(skip)]
    pub port: String,
    /// Its bit in its chain, if it is on a shift register and so has no port.
    #[serde(skip)]
    pub shift_bit: Option<u8>,
}

impl Wiring {
    /// The rows of the wiring table.
    pub fn connections(&self) -> Vec<Connection> {
        let row = |wire: &Wire| Connection {
            signal: wire.signal.to_string(),
            pad: wire.pin(),
            label: wire.pad.marking().to_owned(),
            input: wire.signal.is_input(),
            inverted: wire.invert,
            note: wire.note(),
            port: wire.owner.to_string(),
            shift_bit: wire.pad.shift_bit(),
        };
        self.wires.iter().map(row).collect()
    }

    /// A `[pins]` section that keeps every signal where it is now.
    pub fn pins_section(&self) -> String {
        let mut text = "[pins]\n".to_owned();
        for wire in &self.wires {
            let pad = toml::Value::from(wire.pad.marking());
            let invert = wire.invert != (wire.pad.kind == PadKind::LedLow);
            let mut more = if invert { ", invert = true" } else { "" }.to_owned();
            if wire.pull != usual_pull(wire.signal) && wire.pad.shift_bit().is_none() {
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

impl Wiring {
    fn chain_note(&self) -> String {
        let [outputs, inputs] = self.chain_bits().map(|bits| bits / 8);
        let mut text =
            "Supply the shift registers with 3.3 V. Chip 1 is next to the FPGA.".to_owned();
        if outputs > 0 {
            text += &format!(
                "\n  {outputs} x 74HC595: tie pin 10 (SRCLR) to 3.3 V. Pin 9 (QH') goes to pin 14 of the next chip."
            );
        }
        if inputs > 0 {
            text += &format!(
                "\n  {inputs} x 74HC165: tie pin 15 (CLK INH) and unused inputs to ground. Pin 10 (SER) comes from\n  \
                 pin 9 of the next chip, and on the last one from sr_out, by which the FPGA tests the chain."
            );
        }
        text
    }
}

impl Wire {
    /// The pin of the FPGA, or the chip and pin of a shift register.
    fn pin(&self) -> String {
        let (bit, pins) = match self.pad.kind {
            PadKind::ShiftOut(bit) => (bit, [15, 1, 2, 3, 4, 5, 6, 7]),
            PadKind::ShiftIn(bit) => (bit, [11, 12, 13, 14, 3, 4, 5, 6]),
            _ => return self.pad.pad.clone(),
        };
        format!("chip {} pin {}", bit / 8 + 1, pins[usize::from(bit % 8)])
    }

    /// The level at which a resistor must hold this output while the FPGA does not drive it.
    fn rest_level(&self) -> Option<bool> {
        let high = match self.signal {
            Signal::Shift(ShiftLine::Enable) => true,
            Signal::Shift(ShiftLine::Latch) => false,
            Signal::Output(Pin::GalvoDac(DacLine::Select) | Pin::AuxDac(DacLine::Select)) => true,
            Signal::Output(Pin::Dir(_) | Pin::SecondDir(_) | Pin::Busy) => return None,
            Signal::Output(_) if !self.signal.is_bus() => false,
            _ => return None,
        };
        Some(high != self.invert)
    }

    /// What it is connected to, or what its level means.
    fn purpose(&self) -> Option<String> {
        let (active, rest) = match self.invert {
            false => ("high", "ground"),
            true => ("low", "3.3 V"),
        };
        Some(match self.signal {
            Signal::Link(line) => {
                let header = ["23 (SCLK)", "19 (MOSI)", "21 (MISO)", "24 (CE0)"];
                format!("Raspberry Pi pin {}", header[line as usize])
            }
            Signal::Shift(line) => [
                "pin 11 of each 595, pin 2 of each 165",
                "pin 12 of each 595, pin 1 of each 165",
                "pin 14 of the first 595, pin 10 of the last 165",
                "pin 9 of the first 165",
                "pin 13 of each 595",
            ][line as usize]
                .to_owned(),
            Signal::Output(Pin::Xy2Clock | Pin::Xy2Sync | Pin::Xy2Data(_)) => {
                "through an RS-422 driver".to_owned()
            }
            Signal::Output(Pin::Enable(_)) => format!("on when {active}"),
            Signal::Output(_) if self.signal.is_hazard() => format!("on when {active}"),
            signal if signal.is_interlock() => {
                format!("safe while a contact holds it at {rest}")
            }
            Signal::Input(Input::Switch(switch)) => match switch {
                Switch::Probe | Switch::ToolSetter => format!("touches when {active}"),
                Switch::DriveFault | Switch::AtSpeed | Switch::Aux(_) => {
                    format!("active when {active}")
                }
                _ => format!("pressed when {active}"),
            },
            _ => return None,
        })
    }

    fn note(&self) -> String {
        if self.owner != self.signal {
            return format!("the same wire as {}", self.owner);
        }
        if self.pad.is_led() {
            return "LED on the board".to_owned();
        }
        let rail = |high| if high { "3.3 V" } else { "ground" };
        let mut notes = Vec::from_iter(self.purpose());
        if self.invert && !notes.iter().any(|note| note.ends_with("low")) {
            notes.push("inverted".to_owned());
        }
        notes.extend(match (self.rest_level(), self.pull) {
            (Some(high), _) => Some(format!("NEEDS 2.2 kΩ to {}", rail(high))),
            _ if matches!(self.pad.kind, PadKind::ShiftIn(_)) => {
                Some("NEEDS 4.7 kΩ to 3.3 V".to_owned())
            }
            (_, Pull::External) if self.signal.is_interlock() => {
                Some(format!("NEEDS 2.2 kΩ to {}", rail(!self.invert)))
            }
            (_, Pull::External) => Some("needs your resistor".to_owned()),
            (_, Pull::Up | Pull::Down) if !self.signal.is_bus() => {
                Some(format!("pulled {}", self.pull))
            }
            _ => None,
        });
        match &self.pad.note {
            Some(note) => notes.push(note.clone()),
            None if self.pad.kind == PadKind::Loaded && self.signal.drives_a_tool() => {
                notes.push("CHECK what else the board has on this pad".to_owned());
            }
            None => {}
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
        if self.chain_bits() != [0, 0] {
            writeln!(f, "\n{}", self.chain_note())?;
        }
        match &self.board.note {
            Some(note) => writeln!(f, "\n{note}"),
            None => Ok(()),
        }
    }
}
