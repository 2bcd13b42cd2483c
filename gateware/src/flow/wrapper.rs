//! The module between the pads and the portable core: clocks, inversions, shift registers and the
//! builder's own modules.
//!
//! It promises that the core gets no clock until the PLL has locked, since the core has no reset,
//! and that no laser or spindle output is on while the PLL is out of lock. It keeps them off for
//! `SETTLING_CLOCKS` more, in which the core latches its alarm and takes over.

use std::fmt::{self, Formatter};

use stepgate_protocol::{Design, Input, Pin, Switch};

use crate::board::{Level, PadKind};
use crate::modules::{Instance, Tap};
use crate::signal::{LinkLine, ShiftLine, Signal};
use crate::wiring::{Wire, Wiring};

/// The clocks for which the PLL must hold its lock before it is trusted.
pub const SETTLING_CLOCKS: u32 = 16;

/// `started` rises while the clock is low, so the first pulse that passes the gate is whole.
const LOCK: &str = "
    wire pll_clock, locked, clock, sck_pad, sck;
    reg [4:0] locked_for = 0;
    wire steady = locked_for[4];
    always @(posedge pll_clock or negedge locked)
        if (!locked) locked_for <= 0;
        else if (!steady) locked_for <= locked_for + 5'd1;
    reg started = 0;
    always @(negedge pll_clock) if (steady) started <= 1;
";

/// The core, but for its module's name.
pub(super) const CORE_PORTS: &str = "core (
        .clock(clock), .spi_sck(sck), .spi_mosi(mosi), .spi_miso(miso), .spi_cs_n(cs_n),
        .inputs$0(inputs[31:0]), .inputs$1(inputs[63:32]),
        .outputs$0(outputs[31:0]), .outputs$1(outputs[63:32]), .outputs$2(outputs[95:64])
    );";

/// Ties the bits of `inputs` low that `design` does not use.
pub(super) fn idle_inputs(f: &mut Formatter<'_>, design: &Design) -> fmt::Result {
    let used = design.inputs().into_iter();
    let used = used.filter_map(|input| design.input_bit(input));
    let idle_inputs =
        (used.chain([Design::CLOCK_LOST_BIT])).fold(u64::MAX, |all, bit| all & !(1 << bit));
    let mut bit = 0;
    while bit < 64 {
        let idle = (idle_inputs >> bit).trailing_ones();
        if idle > 0 {
            writeln!(f, "    assign inputs[{}:{bit}] = 0;", bit + idle - 1)?;
        }
        bit += idle + 1;
    }
    Ok(())
}

/// A module around the builder's own that fixes the direction of each port. Verilator refuses a
/// module that drives one of its inputs.
fn socket(f: &mut Formatter<'_>, instance: &Instance) -> fmt::Result {
    let list = |items: Vec<String>| items.join(", ");
    let declared = instance.ports.iter().map(|(port, tap)| match tap {
        Tap::Drives(_) => format!("output wire {port}"),
        _ => format!("input wire {port}"),
    });
    let ports = instance.ports.iter().map(|(it, _)| format!(".{it}({it})"));
    let values = instance.parameters.iter();
    let values = list(values.map(|(name, it)| format!(".{name}({it})")).collect());
    let name = instance.name;
    writeln!(
        f,
        "\nmodule stepgate_socket_{name} ({});",
        list(declared.collect())
    )?;
    match values.as_str() {
        "" => write!(f, "    {name}")?,
        _ => write!(f, "    {name} #({values})")?,
    }
    writeln!(
        f,
        " stepgate_module ({});\nendmodule",
        list(ports.collect())
    )
}

/// It displays as Verilog.
pub(super) struct Wrapper<'a> {
    pub design: &'a Design,
    pub wiring: &'a Wiring,
}

impl fmt::Display for Wrapper<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (board, hash) = (&self.wiring.board, self.design.hash());
        writeln!(f, "// stepgate design {hash:08x} for the {board}.")?;
        f.write_str("// Generated from a machine file: change that, not this.\n\n")?;
        self.ports(f)?;
        writeln!(f, "{LOCK}{}", board.family().clocks(&board.chip))?;
        f.write_str(
            "    wire mosi, miso, cs_n;\n    wire [63:0] inputs;\n    wire [95:0] outputs;\n",
        )?;
        writeln!(f, "    top {CORE_PORTS}\n")?;
        let has_chains = self.wiring.chain_bits() != [0, 0];
        if has_chains {
            self.shift_registers(f)?;
        }
        if !self.wiring.modules.is_empty() {
            f.write_str("    wire [15:0] user_outputs;\n")?;
        }
        for instance in self.wiring.modules.instances() {
            self.user_module(f, &instance)?;
        }
        for wire in &self.wiring.wires {
            if wire.signal.is_input() || wire.owner == wire.signal {
                writeln!(f, "    assign {};", self.assignment(wire))?;
            }
        }
        for held in board.held.iter().filter(|it| it.level != Level::PulledUp) {
            let level = u8::from(held.level == Level::High);
            writeln!(f, "    assign {} = 1'b{level};", held.port())?;
        }
        writeln!(
            f,
            "    assign inputs[{}] = ~steady;",
            Design::CLOCK_LOST_BIT
        )?;
        idle_inputs(f, self.design)?;
        f.write_str("endmodule\n")?;
        for instance in self.wiring.modules.instances() {
            socket(f, &instance)?;
        }
        match has_chains {
            true => write!(f, "\n{}", include_str!("shift_registers.v")),
            false => Ok(()),
        }
    }
}

impl Wrapper<'_> {
    fn ports(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let wires = self.wiring.port_wires();
        let wires = wires.map(|wire| (wire.signal.is_input(), wire.signal.to_string()));
        let held = self.wiring.board.held.iter();
        f.write_str("module stepgate (\n    input wire oscillator")?;
        for (is_input, name) in wires.chain(held.map(|it| (it.level == Level::PulledUp, it.port())))
        {
            let direction = if is_input { "input" } else { "output" };
            write!(f, ",\n    {direction} wire {name}")?;
        }
        f.write_str("\n);")
    }

    fn shift_registers(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let ([outputs, inputs], half) = (self.wiring.chain_bits(), self.wiring.shift_half_clocks());
        writeln!(
            f,
            "    wire [31:0] hc595, hc165;
    wire chain_ready, chain_broken, chain_clk, chain_latch, chain_out, chain_in;
    stepgate_shift_registers #(.OUTPUTS({outputs}), .INPUTS({inputs}), .HALF({half})) chains (
        .clock(clock), .outputs(hc595), .inputs(hc165), .ready(chain_ready), .broken(chain_broken),
        .sr_clk(chain_clk), .sr_latch(chain_latch), .sr_out(chain_out), .sr_in(chain_in)
    );"
        )?;
        if inputs == 0 {
            f.write_str("    assign chain_in = 0;\n")?;
        }
        let is_used =
            |bit| (self.wiring.wires.iter()).any(|it| it.pad.kind == PadKind::ShiftOut(bit));
        let idle = (0..32).rev().filter(|&bit| !is_used(bit));
        let idle: Vec<_> = idle.map(|bit| format!("hc595[{bit}]")).collect();
        match idle.is_empty() {
            true => writeln!(f),
            false => writeln!(f, "    assign {{{}}} = 0;\n", idle.join(", ")),
        }
    }

    fn user_module(&self, f: &mut Formatter<'_>, instance: &Instance) -> fmt::Result {
        let net = |&(_, tap): &(&str, Tap)| match tap {
            Tap::Clock => "clock".to_owned(),
            Tap::Reads(signal) | Tap::Drives(signal) => self.net(signal),
        };
        let nets: Vec<_> = instance.ports.iter().map(net).collect();
        let (name, nets) = (instance.name, nets.join(", "));
        writeln!(f, "    stepgate_socket_{name} module_{name} ({nets});\n")
    }

    /// The net that is high while a signal is active.
    fn net(&self, signal: Signal) -> String {
        match signal {
            Signal::Link(line) => ["sck_pad", "mosi", "miso", "cs_n"][line as usize].to_owned(),
            // The 595s wake up with any content, so their outputs stay off for the first scan.
            Signal::Shift(line) => [
                "chain_clk",
                "chain_latch",
                "chain_out",
                "chain_in",
                "!(chain_ready & steady)",
            ][line as usize]
                .to_owned(),
            Signal::Input(input) => {
                let bit = self.design.input_bit(input);
                format!(
                    "inputs[{}]",
                    bit.expect("the wiring is that of this design")
                )
            }
            Signal::Output(Pin::User(index)) => format!("user_outputs[{index}]"),
            Signal::Output(pin) => format!("outputs[{}]", pin.bit()),
        }
    }

    fn assignment(&self, wire: &Wire) -> String {
        let (signal, not) = (wire.signal, if wire.invert { "~" } else { "" });
        let net = self.net(signal);
        let pad = match wire.pad.kind {
            PadKind::ShiftOut(bit) => format!("hc595[{bit}]"),
            PadKind::ShiftIn(bit) => format!("hc165[{bit}]"),
            _ => wire.owner.to_string(),
        };
        match signal {
            // A broken chain stops the machine, and starts nothing.
            Signal::Input(Input::Switch(switch)) if wire.pad.shift_bit().is_some() => {
                match switch {
                    Switch::Start | Switch::AtSpeed | Switch::Aux(_) => {
                        format!("{net} = chain_ready & ~chain_broken & {not}{pad}")
                    }
                    _ => format!("{net} = chain_ready & (chain_broken | {not}{pad})"),
                }
            }
            _ if signal.is_input() => format!("{net} = {not}{pad}"),
            // Other devices may share the bus.
            Signal::Link(LinkLine::Miso) => format!("{pad} = cs_n ? 1'bz : {not}{net}"),
            Signal::Output(pin) if !wire.used => {
                format!("{pad} = {not}1'b{}", u8::from(pin.reset_level()))
            }
            Signal::Shift(line) if !wire.used => {
                format!("{pad} = {not}1'b{}", u8::from(line == ShiftLine::Enable))
            }
            _ if signal.is_hazard() || matches!(signal, Signal::Output(Pin::User(_))) => {
                format!("{pad} = {not}({net} & steady)")
            }
            _ => format!("{pad} = {not}({net})"),
        }
    }
}
