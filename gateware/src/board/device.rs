//! The FPGAs that the flow knows.

use std::fmt;

use serde::Deserialize;

/// A family of FPGAs. It decides the tools and the vendor primitives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Lattice iCE40 UltraPlus.
    Ice40,
    /// Lattice ECP5.
    Ecp5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(crate) enum Device {
    #[serde(rename = "ice40up5k")]
    Up5k,
    #[serde(rename = "lfe5u-12f")]
    Ecp12,
    #[serde(rename = "lfe5u-25f")]
    Ecp25,
    #[serde(rename = "lfe5u-45f")]
    Ecp45,
    #[serde(rename = "lfe5u-85f")]
    Ecp85,
}

impl Device {
    pub fn family(self) -> Family {
        match self {
            Self::Up5k => Family::Ice40,
            _ => Family::Ecp5,
        }
    }

    pub fn default_clock_hz(self) -> u32 {
        match self.family() {
            Family::Ice40 => 48_000_000,
            Family::Ecp5 => 100_000_000,
        }
    }

    /// The deepest queue that leaves block RAM for the rest. An ECP5 block holds 256 words, and
    /// the four sizes have 32, 56, 108 and 208 blocks.
    pub fn max_queue_words(self) -> u16 {
        match self {
            Self::Ecp12 => 4096,
            Self::Ecp25 => 8192,
            Self::Up5k | Self::Ecp45 | Self::Ecp85 => 16384,
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Up5k => "iCE40UP5K",
            Self::Ecp12 => "LFE5U-12F",
            Self::Ecp25 => "LFE5U-25F",
            Self::Ecp45 => "LFE5U-45F",
            Self::Ecp85 => "LFE5U-85F",
        })
    }
}
