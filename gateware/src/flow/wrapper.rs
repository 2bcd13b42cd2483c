//! The module between the pads and the portable core: clock, inversions and pin names.
//!
//! It promises that the core gets no clock until the PLL has locked, since the core has no reset,
//! and that no laser or spindle output is on while the PLL is out of lock.

use std::fmt::{self, Formatter};

use stepgate_protocol::Design;

use crate::board::{Board, Family, Pll};
use crate::wiring::{LinkLine, Signal, Wire, Wiring};

/// The pad of the UP5K's SG48 package that leads straight into the PLL.
const ICE40_PLL_PAD: &str = "35";

/// The count changes while the clock is low, so the first pulse that passes the gate is whole.
const START: &str = "
    reg [3:0] locked_for = 0;
    wire started = locked_for[3];
    always @(negedge pll_clock)
        if (!started) locked_for <= locked ? locked_for + 4'd1 : 4'd0;
";

const CORE: &str = "
    wire mosi, miso, cs_n, sck;
    wire [63:0] inputs;
    wire [95:0] outputs;
    top core (
        .clock(clock), .spi_sck(sck), .spi_mosi(mosi), .spi_miso(miso), .spi_cs_n(cs_n),
        .inputs$0(inputs[31:0]), .inputs$1(inputs[63:32]),
        .outputs$0(outputs[31:0]), .outputs$1(outputs[63:32]), .outputs$2(outputs[95:64])
    );
";

/// It displays as Verilog.
pub(super) struct Wrapper<'a> {
    pub design: &'a Design,
    pub wiring: &'a Wiring,
}

impl fmt::Display for Wrapper<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Wiring { board, wires, .. } = self.wiring;
        let hash = self.design.hash();
        writeln!(f, "// stepgate design {hash:08x} for the {board}.")?;
        f.write_str("// Generated from a machine file: change that, not this.\n\n")?;
        f.write_str("module stepgate (\n    input wire oscillator")?;
        for wire in wires {
            let direction = match wire.signal.is_input() {
                true => "input",
                false => "output",
            };
            write!(f, ",\n    {direction} wire {}", wire.signal)?;
        }
        f.write_str("\n);\n    wire pll_clock, locked, clock;\n")?;
        match board.family() {
            Family::Ice40 => ice40_clock(f, board)?,
            Family::Ecp5 => ecp5_clock(f, board)?,
        }
        writeln!(f, "{CORE}")?;
        let mut idle_inputs = u64::MAX;
        for wire in wires {
            writeln!(f, "    assign {};", self.assignment(wire, &mut idle_inputs))?;
        }
        let mut bit = 0;
        while bit < 64 {
            let idle = (idle_inputs >> bit).trailing_ones();
            if idle > 0 {
                writeln!(f, "    assign inputs[{}:{bit}] = 0;", bit + idle - 1)?;
            }
            bit += idle + 1;
        }
        f.write_str("endmodule\n")
    }
}

impl Wrapper<'_> {
    fn assignment(&self, wire: &Wire, idle_inputs: &mut u64) -> String {
        let (pad, not) = (wire.signal, if wire.invert { "~" } else { "" });
        match wire.signal {
            Signal::Link(LinkLine::Clock) => format!("sck = {not}{pad}"),
            Signal::Link(LinkLine::Mosi) => format!("mosi = {not}{pad}"),
            Signal::Link(LinkLine::Select) => format!("cs_n = {not}{pad}"),
            // Other devices may share the bus.
            Signal::Link(LinkLine::Miso) => format!("{pad} = cs_n ? 1'bz : {not}miso"),
            Signal::Input(input) => {
                let bit = self.design.input_bit(input);
                let bit = bit.expect("the wiring is that of this design");
                *idle_inputs &= !(1 << bit);
                format!("inputs[{bit}] = {not}{pad}")
            }
            Signal::Output(pin) if !wire.used => {
                format!("{pad} = {not}1'b{}", u8::from(pin.reset_level()))
            }
            Signal::Output(pin) if pad.is_hazard() => {
                format!("{pad} = {not}(outputs[{}] & locked)", pin.bit())
            }
            Signal::Output(pin) => format!("{pad} = {not}outputs[{}]", pin.bit()),
        }
    }
}

fn ice40_clock(f: &mut Formatter<'_>, board: &Board) -> fmt::Result {
    let pll = board.pll;
    let (primitive, reference) = match board.oscillator_pad.as_str() {
        ICE40_PLL_PAD => ("SB_PLL40_PAD", "PACKAGEPIN"),
        _ => ("SB_PLL40_CORE", "REFERENCECLK"),
    };
    let detector_mhz = u64::from(board.oscillator_hz) / pll.input / 1_000_000;
    let filter = 1 + [17, 26, 44, 66, 101].partition_point(|&bound| bound <= detector_mhz);
    let (divr, divf, divq) = (pll.input - 1, pll.feedback - 1, pll.output.ilog2());
    write!(
        f,
        "    {primitive} #(
        .FEEDBACK_PATH(\"SIMPLE\"), .DIVR(4'd{divr}), .DIVF(7'd{divf}), .DIVQ(3'd{divq}),
        .FILTER_RANGE(3'd{filter})
    ) pll (
        .{reference}(oscillator), .RESETB(1'b1), .BYPASS(1'b0),
        .PLLOUTCORE(pll_clock), .LOCK(locked)
    );
{START}    SB_GB gate (.USER_SIGNAL_TO_GLOBAL_BUFFER(pll_clock & started), .GLOBAL_BUFFER_OUTPUT(clock));
"
    )
}

fn ecp5_clock(f: &mut Formatter<'_>, board: &Board) -> fmt::Result {
    let Pll {
        input,
        feedback,
        output,
    } = board.pll;
    let [from, to] = [board.oscillator_hz, board.clock_hz()].map(|hz| f64::from(hz) / 1e6);
    let phase = (output - 1) / 2;
    write!(
        f,
        "    (* FREQUENCY_PIN_CLKI = \"{from}\", FREQUENCY_PIN_CLKOP = \"{to}\" *)
    (* ICP_CURRENT = \"12\", LPF_RESISTOR = \"8\" *)
    (* MFG_ENABLE_FILTEROPAMP = \"1\", MFG_GMCREF_SEL = \"2\" *)
    EHXPLLL #(
        .CLKI_DIV({input}), .CLKFB_DIV({feedback}), .FEEDBK_PATH(\"CLKOP\"),
        .CLKOP_ENABLE(\"ENABLED\"), .CLKOP_DIV({output}), .CLKOP_CPHASE({phase}), .CLKOP_FPHASE(0)
    ) pll (
        .CLKI(oscillator), .CLKFB(pll_clock), .CLKOP(pll_clock), .LOCK(locked),
        .RST(1'b0), .STDBY(1'b0), .ENCLKOP(1'b0), .PLLWAKESYNC(1'b0),
        .PHASESEL0(1'b0), .PHASESEL1(1'b0), .PHASEDIR(1'b1), .PHASESTEP(1'b1), .PHASELOADREG(1'b1)
    );
{START}    DCCA gate (.CLKI(pll_clock), .CE(started), .CLKO(clock));
"
    )
}
