//! Which signal is on which pad.

mod assign;
mod request;
mod settings;
mod sharing;
mod table;

pub use request::WiringError;
pub use settings::PinSettings;
pub use table::Connection;

use crate::board::{Board, Level, Pad, PadKind, USUAL_IO_STANDARD};
use crate::family::{Port, Pull};
use crate::modules::UserModules;
use crate::signal::Signal;

/// Every signal of a design with its pad. It displays as the wiring table.
#[derive(Clone, Debug)]
pub struct Wiring {
    pub(crate) board: Board,
    pub(crate) wires: Vec<Wire>,
    pub(crate) modules: UserModules,
    unconnected: Vec<Signal>,
}

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub signal: Signal,
    pub pad: Pad,
    /// The first signal on this pad, which gives the top module's port its name.
    pub owner: Signal,
    pub invert: bool,
    pub pull: Pull,
    /// False for an output that `[pins]` places and the design lacks. It is held at rest, because
    /// something may well be connected to it.
    pub used: bool,
}

/// The lengths of the chains of 74HC595 and of 74HC165 that these pads need, in bits.
fn chain_bits<'a>(pads: impl Iterator<Item = &'a Pad>) -> [u8; 2] {
    pads.fold([0, 0], |[outputs, inputs], pad| match pad.kind {
        PadKind::ShiftOut(bit) => [outputs.max(bit / 8 * 8 + 8), inputs],
        PadKind::ShiftIn(bit) => [outputs, inputs.max(bit / 8 * 8 + 8)],
        _ => [outputs, inputs],
    })
}

impl Wiring {
    /// The board that it is for.
    pub fn board(&self) -> &Board {
        &self.board
    }

    /// The lengths of the chains of 74HC595 and of 74HC165, in bits.
    pub fn chain_bits(&self) -> [u8; 2] {
        chain_bits(self.wires.iter().map(|wire| &wire.pad))
    }

    /// The clocks in half a period of the shift registers' clock, which is 2 MHz at most.
    pub(crate) fn shift_half_clocks(&self) -> u32 {
        self.board.clock_hz().div_ceil(4_000_000)
    }

    /// The wires that are ports of the top module.
    pub(crate) fn port_wires(&self) -> impl Iterator<Item = &Wire> {
        let is_port = |wire: &&Wire| wire.owner == wire.signal && wire.pad.shift_bit().is_none();
        self.wires.iter().filter(is_port)
    }

    /// All ports of the top module.
    pub(crate) fn ports(&self) -> Vec<Port<'_>> {
        let plain = |name, pad, pull| Port {
            name,
            pad,
            pull,
            io_standard: USUAL_IO_STANDARD,
        };
        let oscillator = self.board.chip.oscillator_pad.as_str();
        let mut ports = vec![plain("oscillator".to_owned(), oscillator, Pull::None)];
        ports.extend(self.port_wires().map(|wire| Port {
            io_standard: wire.pad.io_standard.as_deref().unwrap_or(USUAL_IO_STANDARD),
            ..plain(wire.signal.to_string(), &wire.pad.pad, wire.pull)
        }));
        ports.extend(self.board.held.iter().map(|held| match held.level {
            Level::PulledUp => plain(held.port(), &held.pad, Pull::Up),
            _ => plain(held.port(), &held.pad, Pull::None),
        }));
        ports
    }

    /// All that the wiring puts into a bitstream, for `Design::wiring`.
    pub fn fingerprint(&self) -> String {
        let chip = &self.board.chip;
        let mut text = format!(
            "{} {} {}@{}",
            chip.device.name, chip.package, chip.oscillator_pad, chip.oscillator_hz
        );
        for wire in &self.wires {
            let not = if wire.invert { "!" } else { "" };
            text += &format!(" {}={not}{}/{}", wire.signal, wire.pad.pad, wire.pull);
        }
        for held in &self.board.held {
            text += &format!(" {}={:?}", held.pad, held.level);
        }
        text + &self.modules.fingerprint()
    }
}

#[cfg(test)]
mod tests;
