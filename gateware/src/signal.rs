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
    let mut signals = Signal::of(&design);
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
        let nearest = nearest.unwrap_or_default();
        Err(format!("unknown signal; did you mean `{nearest}`?"))
    }

    pub fn is_input(self) -> bool {
        !matches!(self, Self::Output(_) | Self::Link(LinkLine::Miso))
    }

    pub fn is_interlock(self) -> bool {
        matches!(self, Self::Input(Input::Interlock(_)))
    }

    /// Whether it can light a beam or start a cutter.
    pub fn is_hazard(self) -> bool {
        use Pin::{
            LaserEnable, LaserGate, LaserGuide, LaserPulse, LaserPwm, Shutter, SpindleOn,
            SpindlePwm,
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
            Self::Output(pin) => pin.fmt(f),
            Self::Input(input) => input.fmt(f),
        }
    }
}
