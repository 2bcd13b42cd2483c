//! Pin files: each signal's pad and pull, and the frequencies of the clocks that come in.

use crate::wiring::{Pull, Wiring};

/// For the iCE40.
pub(super) fn pcf(wiring: &Wiring, spi_hz: u32) -> String {
    let board = &wiring.board;
    let mut text = format!("# {board}\nset_io oscillator {}\n", board.oscillator_pad);
    for wire in &wiring.wires {
        // The strongest but one of the UltraPlus's pull-ups; its default of 100 kΩ picks up noise.
        let pull = match wire.pull {
            Pull::Up => "-pullup yes -pullup_resistor 6P8K",
            _ => "-pullup no",
        };
        text += &format!("set_io {pull} {} {}\n", wire.signal, wire.pad.pad);
    }
    for (port, hertz) in [("oscillator", board.oscillator_hz), ("spi_sck", spi_hz)] {
        text += &format!("set_frequency {port} {}\n", f64::from(hertz) / 1e6);
    }
    text
}

/// For the ECP5.
pub(super) fn lpf(wiring: &Wiring, spi_hz: u32) -> String {
    let board = &wiring.board;
    let port = |name: &str, pad: &str, pull: &str| {
        let pad = pad.to_uppercase();
        format!(
            "LOCATE COMP \"{name}\" SITE \"{pad}\";\n\
             IOBUF PORT \"{name}\" IO_TYPE=LVCMOS33 PULLMODE={pull};\n"
        )
    };
    let mut text = format!("# {board}\n") + &port("oscillator", &board.oscillator_pad, "NONE");
    for wire in &wiring.wires {
        let pull = match wire.pull {
            Pull::Up => "UP",
            Pull::Down => "DOWN",
            Pull::None | Pull::External => "NONE",
        };
        text += &port(&wire.signal.to_string(), &wire.pad.pad, pull);
    }
    for (port, hertz) in [("oscillator", board.oscillator_hz), ("spi_sck", spi_hz)] {
        let mhz = f64::from(hertz) / 1e6;
        text += &format!("FREQUENCY PORT \"{port}\" {mhz} MHZ;\n");
    }
    text
}
