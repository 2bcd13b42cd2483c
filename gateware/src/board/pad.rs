//! The places that a signal can have: the FPGA's pads, and the bits of shift registers.

use std::fmt;
use std::sync::LazyLock;

use serde::Deserialize;

/// The bits of the longest chain of shift registers.
const CHAIN_BITS: u8 = 32;
pub(crate) const USUAL_IO_STANDARD: &str = "LVCMOS33";

/// A pin of the FPGA's package that the board brings out, or a bit of a shift register.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pad {
    pub pad: String,
    pub label: Option<String>,
    /// The signals that go here by default. The first that the machine has gets it.
    #[serde(default)]
    pub signals: Vec<String>,
    #[serde(default)]
    pub kind: PadKind,
    /// For the wiring table.
    pub note: Option<String>,
    pub io_standard: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PadKind {
    #[default]
    Free,
    /// Something else on the board can overpower a weak pull, and so hide a broken wire.
    Loaded,
    /// An LED that lights when the pad is high.
    Led,
    /// One that lights when it is low.
    LedLow,
    /// This bit of the chain of 74HC595.
    #[serde(skip)]
    ShiftOut(u8),
    /// This bit of the chain of 74HC165.
    #[serde(skip)]
    ShiftIn(u8),
}

/// A pad that the board needs at a constant level.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Held {
    pub pad: String,
    pub level: Level,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Level {
    Low,
    High,
    /// Only the FPGA's weak pull, for a line that something else may drive.
    PulledUp,
}

impl Held {
    /// Its port of the top module.
    pub fn port(&self) -> String {
        format!("held_{}", self.pad.to_lowercase())
    }
}

pub(crate) static SHIFT_BITS: LazyLock<Vec<Pad>> = LazyLock::new(|| {
    let bit = |part: &str, bit: u8, kind| Pad {
        pad: format!("{part}.{bit}"),
        kind,
        ..Pad::default()
    };
    let both = |at| {
        [
            bit("hc595", at, PadKind::ShiftOut(at)),
            bit("hc165", at, PadKind::ShiftIn(at)),
        ]
    };
    (0..CHAIN_BITS).flat_map(both).collect()
});

impl Pad {
    pub fn is_called(&self, name: &str) -> bool {
        let mut names = [Some(&self.pad), self.label.as_ref()].into_iter().flatten();
        names.any(|own| own.eq_ignore_ascii_case(name))
    }

    /// What is printed on the board.
    pub fn marking(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.pad)
    }

    pub fn is_led(&self) -> bool {
        matches!(self.kind, PadKind::Led | PadKind::LedLow)
    }

    /// Its place in its chain, if it is on a shift register.
    pub fn shift_bit(&self) -> Option<u8> {
        match self.kind {
            PadKind::ShiftOut(bit) | PadKind::ShiftIn(bit) => Some(bit),
            _ => None,
        }
    }
}

impl fmt::Display for Pad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.label {
            Some(label) => write!(f, "{} ({label})", self.pad),
            None => f.write_str(&self.pad),
        }
    }
}
