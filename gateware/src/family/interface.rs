//! All that differs between families of FPGAs: primitives, pin files and tools.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// The files that the tools hand to each other.
pub(crate) mod files {
    pub const VERILOG: &str = "stepgate.v";
    pub const NETLIST: &str = "stepgate.json";
    pub const ROUTED: &str = "stepgate.routed";
}

pub(crate) trait Family: Sync {
    /// The setting that makes the clock exactly, with the least jitter.
    fn pll(&self, oscillator_hz: u64, clock_hz: u64) -> Option<Pll>;

    /// Verilog that makes `pll_clock` and `locked` from `oscillator`, passes that clock to `clock`
    /// while `started` is high, and takes `sck_pad` to `sck` through a global buffer.
    fn clocks(&self, chip: &Chip) -> String;

    /// Simulation models of the primitives in [`Family::clocks`]. The PLL's model hands its
    /// dividers to `stepgate_pll_model`, which the simulator provides.
    fn models(&self) -> &'static str;

    /// The memory style of the segment queue, for yosys.
    fn queue_style(&self) -> &'static str {
        "block"
    }

    /// The pin file's name and text.
    fn constraints(&self, chip: &Chip, ports: &[Port], spi_hz: u32) -> (&'static str, String);

    fn toolchain(&self) -> &'static Toolchain;

    /// The yosys command that synthesises for it.
    fn synthesis(&self) -> String;

    /// The arguments of nextpnr that name the device, its constraints and the routed file.
    fn router_arguments(&self, chip: &Chip) -> String;

    /// Those of the program that packs the routed file into the bitstream.
    fn packer_arguments(&self) -> String;

    fn has_pull_downs(&self) -> bool {
        true
    }

    /// Whether a host can load it as an SPI master.
    fn loads_over_spi(&self) -> bool {
        false
    }
}

/// A family's programs, and how to read their reports.
pub(crate) struct Toolchain {
    /// Synthesis, place and route, and packing.
    pub programs: [&'static str; 3],
    pub install: &'static str,
    /// Whether YoWASP's builds go before native ones, which may be too old.
    pub prefers_yowasp: bool,
    /// The family's folder among the files of yosys.
    pub library: &'static str,
    pub bitstream: &'static str,
    /// nextpnr's kinds of cell, in plain words.
    pub cells: &'static [(&'static str, &'static str)],
    /// By what factor nextpnr's highest clock must exceed the system clock.
    pub clock_margin: f64,
}

pub(crate) struct Device {
    /// What a board file calls it.
    pub key: &'static str,
    pub name: &'static str,
    pub family: &'static dyn Family,
    pub default_clock_hz: u32,
    /// The deepest queue that leaves block RAM for the rest.
    pub max_queue_words: u16,
}

impl PartialEq for Device {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Device {}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// A device as a board has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Chip {
    pub device: &'static Device,
    pub package: String,
    pub speed_grade: u8,
    pub oscillator_pad: String,
    pub oscillator_hz: u32,
    pub clock_hz: u32,
    pub pll: Pll,
}

impl Chip {
    /// The ports that bring a clock in, each with its megahertz.
    pub fn clock_ports(&self, spi_hz: u32) -> [(&'static str, f64); 2] {
        [("oscillator", self.oscillator_hz), ("spi_sck", spi_hz)]
            .map(|(port, hertz)| (port, f64::from(hertz) / 1e6))
    }
}

/// A PLL's dividers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pll {
    pub input: u64,
    pub feedback: u64,
    /// From the VCO to the clock.
    pub output: u64,
}

impl Pll {
    /// The setting with the fastest phase detector that gives `looped_hz` where feedback is taken.
    pub fn search(
        [oscillator_hz, looped_hz]: [u64; 2],
        detector_hz: RangeInclusive<u64>,
        [most_input, most_feedback, output]: [u64; 3],
    ) -> Option<Self> {
        (1..=most_input)
            .filter(|input| detector_hz.contains(&(oscillator_hz / input)))
            .filter(|input| (looped_hz * input).is_multiple_of(oscillator_hz))
            .map(|input| Self {
                input,
                feedback: looped_hz * input / oscillator_hz,
                output,
            })
            .find(|pll| pll.feedback <= most_feedback)
    }
}

/// A port of the top module, on its pad.
pub(crate) struct Port<'a> {
    pub name: String,
    pub pad: &'a str,
    pub pull: Pull,
    pub io_standard: &'a str,
}

/// What holds a pad that nothing drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Pull {
    Up,
    Down,
    None,
    /// The user vouches for a resistor that pulls it to its active level.
    External,
}

impl Pull {
    /// The FPGA's own part of it, as Lattice's and Gowin's constraints spell it.
    pub fn mode(self) -> &'static str {
        ["UP", "DOWN", "NONE", "NONE"][self as usize]
    }
}

impl fmt::Display for Pull {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["up", "down", "none", "external"][*self as usize])
    }
}
