//! The core alone, behind ports with the signals' names, for someone else's design.

use std::fmt::{self, Formatter};

use stepgate_protocol::{Design, Input, Pin};

use super::wrapper::{CORE_PORTS, idle_inputs};
use crate::board::Board;

/// The name that rust-hdl's module `top` gets, so that it clashes with nobody's.
const BLOCKS: &str = "stepgate_blocks";

/// rust-hdl writes every literal with 32 bits, and gives blocks whole words of which they use part.
const WAIVED: [&str; 4] = ["WIDTH", "UNUSED", "VARHIDDEN", "DECLFILENAME"];

/// The core of `design` in the form that the FPGA of `board` needs.
pub(super) fn core_for(board: &Board, design: &Design) -> String {
    let style = format!("ram_style = \"{}\"", board.family().queue_style());
    crate::circuit::core_verilog(design).replace("ram_style = \"huge\"", &style)
}

/// The module `stepgate_core` and all below it, without PLL, pads, inversions or shift registers.
pub fn export_core(board: &Board, design: &Design) -> String {
    let mut text = NamedPorts(design).to_string();
    text.extend(WAIVED.map(|rule| format!("// verilator lint_off {rule}\n")));
    for line in core_for(board, design).lines() {
        let code = line.trim_start();
        let is_instance = code.starts_with("top$") && code.ends_with('(');
        match is_instance || code.starts_with("module top") {
            true => text += &line.replacen("top", BLOCKS, 1),
            false => text += line,
        }
        text.push('\n');
    }
    text.extend(WAIVED.map(|rule| format!("// verilator lint_on {rule}\n")));
    text
}

struct NamedPorts<'a>(&'a Design);

impl fmt::Display for NamedPorts<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let design = self.0;
        let (mut pins, mut inputs) = (design.pins(), design.inputs());
        pins.retain(|pin| !matches!(pin, Pin::User(_)));
        let (hash, mhz) = (design.hash(), f64::from(design.clock_hz) / 1e6);
        write!(
            f,
            "// The core of stepgate design {hash:08x}. Generated from a machine file.
//
// There is no reset: every register has an initial value. A signal is active high unless its name
// ends in _n, and an interlock is active while it is open. Inputs may be asynchronous.
module stepgate_core (
    input wire clock,       // {mhz} MHz, and steady from its first edge.
    input wire clock_lost,  // High for 16 clocks or more to latch that alarm.
    input wire spi_sck,
    input wire spi_mosi,
    input wire spi_cs_n,
    output wire spi_miso"
        )?;
        let unused: Vec<_> =
            (inputs.extract_if(.., |input| matches!(input, Input::User(_)))).collect();
        for input in &inputs {
            write!(f, ",\n    input wire {input}")?;
        }
        for pin in &pins {
            write!(f, ",\n    output wire {pin}")?;
        }
        writeln!(
            f,
            "\n);
    wire sck = spi_sck, mosi = spi_mosi, cs_n = spi_cs_n;
    wire miso;
    wire [63:0] inputs;
    wire [95:0] outputs;
    wire unused_outputs = |outputs;
    {BLOCKS} {CORE_PORTS}

    assign spi_miso = miso;
    assign inputs[{}] = clock_lost;",
            Design::CLOCK_LOST_BIT
        )?;
        let levels = inputs.iter().map(|&input| (input, input.to_string()));
        for (input, level) in levels.chain(unused.iter().map(|&it| (it, "1'b0".to_owned()))) {
            if let Some(bit) = design.input_bit(input) {
                writeln!(f, "    assign inputs[{bit}] = {level};")?;
            }
        }
        idle_inputs(f, design)?;
        for pin in &pins {
            writeln!(f, "    assign {pin} = outputs[{}];", pin.bit())?;
        }
        f.write_str("endmodule\n\n")
    }
}
