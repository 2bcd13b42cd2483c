//! FPGA boards, as data: the device, its clock and the pads that reach a connector.

mod file;
mod pad;

use std::fmt;

pub use file::BoardError;
pub(crate) use pad::{Held, Level, Pad, PadKind, SHIFT_BITS, USUAL_IO_STANDARD};

use crate::family::{Chip, Family};

/// A built-in board, or one that a file describes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Board {
    name: String,
    pub(crate) chip: Chip,
    queue_words: u16,
    loader_arguments: Option<Vec<String>>,
    configuration_header: bool,
    pub(crate) note: Option<String>,
    pub(crate) pads: Vec<Pad>,
    pub(crate) held: Vec<Held>,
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
        "colorlight-i5",
        "tang-nano-9k",
        "tang-nano-20k",
    ];

    /// The board file of a built-in board, with its comments.
    pub fn built_in_text(name: &str) -> Option<String> {
        let ulx3s = include_str!("../../boards/ulx3s.toml");
        Some(match name.to_lowercase().replace('_', "-").as_str() {
            "icebreaker" => include_str!("../../boards/icebreaker.toml").to_owned(),
            "upduino" | "upduino-v3" => include_str!("../../boards/upduino-v3.toml").to_owned(),
            "colorlight-i5" => include_str!("../../boards/colorlight-i5.toml").to_owned(),
            "tang-nano-9k" => include_str!("../../boards/tang-nano-9k.toml").to_owned(),
            "tang-nano-20k" => include_str!("../../boards/tang-nano-20k.toml").to_owned(),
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

    pub(crate) fn family(&self) -> &'static dyn Family {
        self.chip.device.family
    }

    /// Whether a host can load its FPGA as an SPI master.
    pub fn loads_over_spi(&self) -> bool {
        self.family().loads_over_spi()
    }

    /// The frequency of its oscillator.
    pub fn oscillator_hz(&self) -> u32 {
        self.chip.oscillator_hz
    }

    /// The system clock that its PLL makes.
    pub fn clock_hz(&self) -> u32 {
        self.chip.clock_hz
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
        write!(f, "{} ({})", self.name, self.chip.device.name)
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
        assert_eq!(all[..2], [(48, 16384); 2]);
        let ecp5 = [8192, 4096, 16384, 16384, 8192].map(|words| (100, words));
        assert_eq!(all[2..7], ecp5);
        assert_eq!(all[7..], [(48, 4096), (108, 8192)]);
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
            (
                "loader",
                "held = [{ pad = '4', level = 'high' }]\nloader",
                "pad 4 is held",
            ),
            (
                "\"PMOD1A.1\"",
                "'PMOD1A.1', io_standard = 'LVCMOS18'",
                "only an LED",
            ),
            ("loader", "queue_words = 1000\nloader", "a power of two"),
        ] {
            let message = refusal(from, to);
            assert!(message.contains(wanted), "{message}");
        }
    }
}
