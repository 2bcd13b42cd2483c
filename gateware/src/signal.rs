//! Everything that can be on a pad, by name.

use std::fmt;
use std::sync::LazyLock;

use stepgate_protocol::design::{Dac, ScannerBus};
use stepgate_protocol::{Design, Input, Pin, Switch};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Signal {
    Link(LinkLine),
    Output(Pin),
    Input(Input),
    Shift(ShiftLine),
}

/// A line of the chains of shift registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ShiftLine {
    Clock,
    Latch,
    Out,
    In,
    Enable,
}

impl ShiftLine {
    /// Those that chains of so many bits need.
    pub fn needed([outputs, inputs]: [u8; 2]) -> impl Iterator<Item = Signal> {
        let any = outputs > 0 || inputs > 0;
        let all = [Self::Clock, Self::Latch, Self::Out, Self::In, Self::Enable];
        let lines = all
            .into_iter()
            .zip([any, any, any, inputs > 0, outputs > 0]);
        lines.filter_map(|(line, needed)| needed.then_some(Signal::Shift(line)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LinkLine {
    Clock,
    Mosi,
    Miso,
    Select,
}

/// The signals that any design can have, with their names.
static EVERY: LazyLock<Vec<(String, Signal)>> = LazyLock::new(|| {
    let mut design = Design::with_every_block(48_000_000);
    let encoder = design.axes().find_map(|(_, stepper)| stepper.encoder);
    for stepper in design.steppers.iter_mut().flatten() {
        (stepper.second_motor, stepper.enable, stepper.encoder) = (true, true, encoder);
    }
    design.switches = (0..6)
        .flat_map(|axis| [Switch::Home, Switch::SecondHome, Switch::Limit].map(|kind| kind(axis)))
        .chain([Switch::Probe, Switch::Hold, Switch::Start])
        .chain([Switch::DriveFault, Switch::AtSpeed, Switch::ToolSetter])
        .chain((0..Switch::AUX_COUNT).map(Switch::Aux))
        .chain([Switch::SecondCoupling])
        .collect();
    design.change_options(|options| {
        (options.user_outputs, options.user_inputs) = (u16::MAX, u8::MAX);
    });
    let mut signals = Signal::of(&design);
    signals.extend(ShiftLine::needed([8, 8]));
    if let Some(scanner) = &mut design.scanner {
        scanner.bus = ScannerBus::Dac(Dac::Mcp4922);
    }
    signals.extend(Signal::of(&design));
    signals.sort();
    signals.dedup();
    let named = |signal: Signal| (signal.to_string(), signal);
    signals.into_iter().map(named).collect()
});

impl Signal {
    /// A design's signals, in the order of the wiring table.
    pub fn of(design: &Design) -> Vec<Self> {
        use LinkLine::{Clock, Miso, Mosi, Select};
        let link = [Clock, Mosi, Miso, Select].into_iter().map(Self::Link);
        link.chain(design.pins().into_iter().map(Self::Output))
            .chain(design.inputs().into_iter().map(Self::Input))
            .collect()
    }

    pub fn named(name: &str) -> Result<Self, String> {
        if let Some(&(_, signal)) = EVERY.iter().find(|(known, _)| known == name) {
            return Ok(signal);
        }
        let name: String = name.to_lowercase().chars().take(64).collect();
        let known = EVERY.iter().map(|(known, _)| known.as_str());
        let nearest = known.min_by_key(|known| strsim::damerau_levenshtein(&name, known));
        let is_near = |known: &&str| strsim::normalized_damerau_levenshtein(&name, known) > 0.65;
        Err(match nearest.filter(is_near) {
            Some(nearest) => format!("unknown signal; did you mean `{nearest}`?"),
            None => "unknown signal; `stepgate gateware verilog` lists a machine's signals".into(),
        })
    }

    pub fn is_input(self) -> bool {
        match self {
            Self::Link(line) => line != LinkLine::Miso,
            Self::Shift(line) => line == ShiftLine::In,
            Self::Input(_) => true,
            Self::Output(_) => false,
        }
    }

    /// Whether a protocol fixes its levels.
    pub fn is_bus(self) -> bool {
        use Pin::{AuxDac, GalvoDac, Xy2Clock, Xy2Data, Xy2Sync};
        matches!(
            self,
            Self::Link(_)
                | Self::Shift(_)
                | Self::Output(Xy2Clock | Xy2Sync | Xy2Data(_) | GalvoDac(_) | AuxDac(_))
        )
    }

    /// Whether it may come some microseconds late, and so can be on a shift register.
    pub fn is_slow(self) -> bool {
        use Pin::{Aux, Busy, Enable, Flood, Mist};
        use Switch::{
            AtSpeed, DriveFault, Hold, Home, Limit, Probe, SecondHome, Start, ToolSetter,
        };
        match self {
            Self::Output(pin) => matches!(pin, Enable(_) | Mist | Flood | Aux(_) | Busy),
            Self::Input(Input::Switch(switch)) => {
                matches!(
                    switch,
                    Home(_) | SecondHome(_) | Limit(_) | Probe | ToolSetter
                ) || matches!(switch, Hold | Start | DriveFault | AtSpeed | Switch::Aux(_))
            }
            _ => false,
        }
    }

    /// Whether it goes to a laser or a spindle.
    pub fn drives_a_tool(self) -> bool {
        use Pin::{AuxDac, LaserLatch, LaserPower, LaserSource};
        let sets_power = matches!(
            self,
            Self::Output(LaserPower(_) | LaserLatch | LaserSource | AuxDac(_))
        );
        sets_power || self.is_hazard()
    }

    pub fn is_interlock(self) -> bool {
        matches!(
            self,
            Self::Input(Input::Interlock(_) | Input::Switch(Switch::SecondCoupling))
        )
    }

    /// Whether it can light a beam or start a cutter.
    pub fn is_hazard(self) -> bool {
        use Pin::{
            LaserEnable, LaserGate, LaserGuide, LaserPulse, LaserPwm, Shutter, SpindleOn,
            SpindlePwm, SpindleReverse,
        };
        matches!(
            self,
            Self::Output(
                LaserGate
                    | LaserPulse
                    | LaserPwm
                    | LaserEnable
                    | LaserGuide
                    | Shutter
                    | SpindleOn
                    | SpindlePwm
                    | SpindleReverse
            )
        )
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Link(line) => {
                f.write_str(["spi_sck", "spi_mosi", "spi_miso", "spi_cs_n"][*line as usize])
            }
            Self::Shift(line) => {
                f.write_str(["sr_clk", "sr_latch", "sr_out", "sr_in", "sr_oe_n"][*line as usize])
            }
            Self::Output(pin) => pin.fmt(f),
            Self::Input(input) => input.fmt(f),
        }
    }
}
