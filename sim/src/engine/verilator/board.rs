//! A circuit board around the whole chip, wired by the wiring table as a builder would.

use std::fmt::{self, Formatter};

use stepgate_gateware::{Connection, Project};

/// It displays as Verilog, with the ports of `harness.v`.
pub(crate) struct BoardModel<'a> {
    pub project: &'a Project,
    /// The signals that the machine has the other way up than the table says.
    pub miswired: &'a [String],
    /// An expression that is true while the PLL is out of lock.
    pub unlock: &'a str,
}

impl BoardModel<'_> {
    fn not(&self, row: &Connection) -> &'static str {
        match row.inverted != self.miswired.contains(&row.signal) {
            true => "~",
            false => "",
        }
    }

    /// What the machine has of a signal, which is high while that is active.
    fn machine_side(&self, signal: &str) -> Option<String> {
        let design = self.project.design();
        let pin = design
            .pins()
            .into_iter()
            .find(|it| it.to_string() == signal);
        let input = (design.inputs().into_iter()).find(|it| it.to_string() == signal);
        let bit = input.and_then(|input| design.input_bit(input));
        Some(match (signal, pin, bit) {
            (_, Some(pin), _) => format!("outputs[{}]", pin.bit()),
            (_, _, Some(bit)) => format!("inputs[{bit}]"),
            ("spi_sck", ..) => "spi[0]".to_owned(),
            ("spi_mosi", ..) => "spi[1]".to_owned(),
            ("spi_cs_n", ..) => "spi[2]".to_owned(),
            ("spi_miso", ..) => "miso".to_owned(),
            _ if signal.starts_with("sr_") => signal.to_owned(),
            _ => return None,
        })
    }

    fn chains(&self, f: &mut Formatter<'_>, rows: &[Connection]) -> fmt::Result {
        let [outputs, inputs] = self.project.wiring().chain_bits().map(|bits| bits / 8);
        let rest = rows.iter().filter(|row| !row.input && self.not(row) == "~");
        let rest = rest
            .filter_map(|row| row.shift_bit)
            .fold(0_u32, |all, bit| all | 1 << bit);
        writeln!(f, "    wire sr_clk, sr_latch, sr_out, sr_in, sr_oe_n;")?;
        writeln!(
            f,
            "    wire [31:0] hc595, hc165;\n    wire [4:0] onward, back;"
        )?;
        writeln!(
            f,
            "    assign onward[0] = sr_out, back[{inputs}] = sr_out, sr_in = back[0];"
        )?;
        for chip in 0..outputs {
            let (next, rest) = (chip + 1, rest >> (8 * chip) & 0xff);
            writeln!(
                f,
                "    stepgate_74hc595 #({rest}) out{chip} \
                 (onward[{chip}], sr_clk, sr_latch, sr_oe_n, hc595[8 * {chip} +: 8], onward[{next}]);"
            )?;
        }
        for chip in 0..inputs {
            writeln!(
                f,
                "    stepgate_74hc165 in{chip} \
                 (back[{chip} + 1], sr_clk, sr_latch, hc165[8 * {chip} +: 8], back[{chip}]);"
            )?;
        }
        Ok(())
    }
}

/// The wire at a row's pad.
fn net(row: &Connection) -> String {
    match (row.shift_bit, row.input) {
        (Some(bit), true) => format!("hc165[{bit}]"),
        (Some(bit), false) => format!("hc595[{bit}]"),
        (None, _) => format!("pad_{}", row.pad),
    }
}

impl fmt::Display for BoardModel<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (design, wiring) = (self.project.design(), self.project.wiring());
        let rows = wiring.connections();
        writeln!(
            f,
            "module harness (
    input clock, input [2:0] spi, input [63:0] inputs, output [95:0] outputs, output miso
);
    wire [63:0] oscillator_hz = {}, clock_hz = {};
    wire unlock = {};",
            wiring.board().oscillator_hz(),
            design.clock_hz,
            self.unlock
        )?;
        self.chains(f, &rows)?;
        let mut ports = String::new();
        for row in &rows {
            let (net, not) = (net(row), self.not(row));
            let is_first = row.port == row.signal;
            if is_first && row.shift_bit.is_none() {
                writeln!(f, "    wire {net};")?;
                ports += &format!(", .{}({net})", row.port);
            }
            if row.input && is_first {
                let mates = rows.iter().filter(|other| other.port == row.port);
                let any: Vec<_> = mates
                    .filter_map(|it| self.machine_side(&it.signal))
                    .collect();
                writeln!(f, "    assign {net} = {not}({});", any.join(" | "))?;
            } else if let Some(side) = self.machine_side(&row.signal).filter(|_| !row.input) {
                writeln!(f, "    assign {side} = {not}{net};")?;
            }
        }
        // The decoders need these, even where the board has no pad for them.
        for pin in design.pins() {
            if rows.iter().all(|row| row.signal != pin.to_string()) {
                writeln!(f, "    assign outputs[{0}] = fpga.outputs[{0}];", pin.bit())?;
            }
        }
        writeln!(
            f,
            "    stepgate fpga (.oscillator(clock){ports});\nendmodule"
        )?;
        f.write_str(include_str!("parts.v"))?;
        f.write_str(self.project.primitive_models())
    }
}
