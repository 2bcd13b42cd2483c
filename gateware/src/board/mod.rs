//! FPGA boards, as data: the device, its clock and the pads that reach a connector.

mod device;
mod file;
mod pll;

use std::fmt;

use serde::Deserialize;

pub(crate) use device::Device;
pub use device::Family;
pub use file::BoardError;
pub(crate) use pll::Pll;

/// A built-in board, or one that a file describes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Board {
    name: String,
    pub(crate) device: Device,
    pub(crate) package: String,
    pub(crate) speed_grade: u8,
    pub(crate) oscillator_pad: String,
    pub(crate) oscillator_hz: u32,
    clock_hz: u32,
    pub(crate) pll: Pll,
    queue_words: u16,
    loader_arguments: Option<Vec<String>>,
    configuration_header: bool,
    pub(crate) note: Option<String>,
    pub(crate) pads: Vec<Pad>,
}

/// A pin of the FPGA's package that the board brings out.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pad {
    pub pad: String,
    pub label: Option<String>,
    /// The signals that go here by default. The first that the machine has gets it.
    #[serde(default)]
    pub signals: Vec<String>,
    #[serde(default)]
    pub kind: PadKind,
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
}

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
}

impl fmt::Display for Pad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.label {
            Some(label) => write!(f, "{} ({label})", self.pad),
            None => f.write_str(&self.pad),
        }
    }
}

impl Board {
    /// The names of the built-in boards. The first is the default.
    pub const BUILT_IN: &[&str] = &[
        "icebreaker",
        "upduino-v3",
        "ulx3s",
        "ulx3s-12f",
        "ulx3s-45f",
        "ulx3s-85f",
    ];

    /// The board file of a built-in board, with its comments.
    pub fn built_in_text(name: &str) -> Option<String> {
        let ulx3s = include_str!("../../boards/ulx3s.toml");
        Some(match name.to_lowercase().replace('_', "-").as_str() {
            "icebreaker" => include_str!("../../boards/icebreaker.toml").to_owned(),
            "upduino" | "upduino-v3" => include_str!("../../boards/upduino-v3.toml").to_owned(),
            "ulx3s" => ulx3s.to_owned(),
            name @ ("ulx3s-12f" | "ulx3s-25f" | "ulx3s-45f" | "ulx3s-85f") => {
                ulx3s.replace("lfe5u-25f", &name.replace("ulx3s", "lfe5u"))
            }
            _ => return None,
        })
    }

    /// The built-in board of this name.
    pub fn built_in(name: &str) -> Option<Self> {
        Self::parse(&Self::built_in_text(name)?).ok()
    }

    /// What people call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The family of its FPGA.
    pub fn family(&self) -> Family {
        self.device.family()
    }

    /// The system clock that its PLL makes.
    pub fn clock_hz(&self) -> u32 {
        self.clock_hz
    }

    /// The size of the segment queue.
    pub fn queue_words(&self) -> u16 {
        self.queue_words
    }

    /// The arguments by which openFPGALoader finds it.
    pub fn loader_arguments(&self) -> Option<&[String]> {
        self.loader_arguments.as_deref()
    }

    /// Whether a host can be wired to its FPGA's configuration pins.
    pub fn has_configuration_header(&self) -> bool {
        self.configuration_header
    }
}

impl Default for Board {
    fn default() -> Self {
        Self::built_in(Self::BUILT_IN[0]).expect("the built-in boards are tested")
    }
}

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.device)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(from: &str, to: &str) -> String {
        let text = Board::built_in_text("icebreaker").unwrap();
        assert!(text.contains(from));
        let changed = text.replacen(from, to, 1);
        Board::parse(&changed).unwrap_err().to_string()
    }

    #[test]
    fn every_built_in_board_loads_with_its_clock_and_queue() {
        let figures = |name: &&str| {
            let board = Board::parse(&Board::built_in_text(name).unwrap()).unwrap();
            (board.clock_hz() / 1_000_000, board.queue_words())
        };
        let all: Vec<_> = Board::BUILT_IN.iter().map(figures).collect();
        let (ice40, ecp5) = all.split_at(2);
        assert_eq!(ice40, [(48, 16384); 2]);
        assert_eq!(ecp5, [8192, 4096, 16384, 16384].map(|words| (100, words)));
    }

    #[test]
    fn a_bad_board_file_says_what_is_wrong() {
        for (from, to, wanted) in [
            (
                "format = 1",
                "format = 2\nwarp = 9",
                "format 2, from a newer",
            ),
            ("format = 1", "", "needs the line `format = 1`"),
            ("package", "pakage", "line 6: unknown field `pakage`"),
            ("ice40up5k", "xc7a35t", "expected one of `ice40up5k`"),
            ("12e6", "12", "is in hertz"),
            ("12e6", "nan", "is in hertz"),
            ("12e6", "25e6", "the nearest that it can is `clock = 50e6`"),
            ("pad = \"2\"", "pad = \"4\"", "two pads are called `4`"),
            ("pad = \"2\"", "pad = \"35\"", "is the oscillator's"),
            ("pad = \"2\"", "pad = \"2; x\"", "letters and digits"),
            ("y_home", "x_home", "two pads list the signal `x_home`"),
            ("y_home", "y_hom", "did you mean `y_home`?"),
            ("loader", "queue_words = 1000\nloader", "a power of two"),
        ] {
            let message = refusal(from, to);
            assert!(message.contains(wanted), "{message}");
        }
    }
}
