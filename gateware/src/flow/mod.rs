//! From a design and its wiring to Verilog, a pin file and a bitstream.

mod constraints;
mod error;
mod report;
mod tools;
mod wrapper;

use std::fs;
use std::num::NonZeroU32;
use std::path::Path;

use stepgate_protocol::Design;

pub use error::BuildError;
pub use report::Figures;
use tools::Tools;
use wrapper::Wrapper;

use crate::board::{Device, Family};
use crate::wiring::Wiring;

/// Every bitstream is good for at least this SPI clock, so that `doctor` may try it.
const LEAST_SPI_HZ: u32 = 25_000_000;

/// The eight flip-flops of an iCE40's tile share their enable and their reset. Those that few others
/// share them with use logic instead, or else a design of 80 % cannot be placed.
const ICE40_SYNTHESIS: &str = "synth_ice40 -dsp -abc9 -device u -top stepgate -run :map_ffs; \
    dfflegalize -cell $_DFF_?_ 0 -cell $_DFFE_?P_ 0 -cell $_DFF_?P?_ 0 -cell $_DFFE_?P?P_ 0 \
    -cell $_SDFF_?P?_ 0 -cell $_SDFFCE_?P?P_ 0 -mince 6 -minsrst 6; \
    synth_ice40 -dsp -abc9 -device u -run map_ffs:";

const VERILOG: &str = "stepgate.v";
const NETLIST: &str = "stepgate.json";
const ROUTED: &str = "stepgate.routed";
const ROUTER_LOG: &str = "nextpnr.log";

/// A design on a board.
#[derive(Clone, Debug)]
pub struct Project {
    design: Design,
    wiring: Wiring,
    spi_hz: u32,
}

/// What a build is about to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stage {
    /// Run yosys.
    Synthesis,
    /// Run nextpnr.
    Placement {
        /// Its seed, which counts from 1.
        seed: u32,
        /// The best try so far, which missed timing.
        missed: Option<Figures>,
    },
}

impl Project {
    /// `wiring` must be that of `design`. The link will run at up to `spi_hz`.
    pub fn new(design: Design, wiring: Wiring, spi_hz: u32) -> Self {
        let spi_hz = spi_hz.max(LEAST_SPI_HZ).min(design.max_spi_hz());
        Self {
            design,
            wiring,
            spi_hz,
        }
    }

    /// The Verilog, whose top module is `stepgate`, and the pin file: each name with its text.
    pub fn sources(&self) -> [(&'static str, String); 2] {
        let (design, wiring) = (&self.design, &self.wiring);
        let (core, wrapper) = (crate::core_verilog(design), Wrapper { design, wiring });
        let (core, pins) = match self.family() {
            Family::Ice40 => (core, constraints::pcf(wiring, self.spi_hz)),
            Family::Ecp5 => (
                core.replace("ram_style = \"huge\"", "ram_style = \"block\""),
                constraints::lpf(wiring, self.spi_hz),
            ),
        };
        [
            (VERILOG, format!("{wrapper}\n{core}")),
            (self.pin_file(), pins),
        ]
    }

    /// The name that [`Project::build`] gives the bitstream.
    pub fn bitstream_name(&self) -> &'static str {
        match self.family() {
            Family::Ice40 => "stepgate.bin",
            Family::Ecp5 => "stepgate.bit",
        }
    }

    /// Builds in `folder`, leaving there the sources, the tools' `.log` files and, only if timing
    /// is met, the bitstream. It tries up to `seeds` placements.
    pub fn build(
        &self,
        folder: &Path,
        seeds: NonZeroU32,
        mut announce: impl FnMut(Stage),
    ) -> Result<Figures, BuildError> {
        let tools = Tools::find(self.family())?;
        announce(Stage::Synthesis);
        self.synthesise_with(&tools, folder, "")?;
        let mut missed: Option<Figures> = None;
        for seed in 1..=seeds.get() {
            announce(Stage::Placement {
                seed,
                missed: missed.clone(),
            });
            let figures = self.place_and_route(&tools, folder, seed)?;
            if figures.margin() >= 1.0 {
                let mut arguments = vec![ROUTED, self.bitstream_name()];
                arguments.extend((self.family() == Family::Ecp5).then_some("--compress"));
                tools.packer.run(folder, "pack.log", &arguments)?;
                return Ok(figures);
            }
            missed = missed
                .filter(|best| best.margin() > figures.margin())
                .or(Some(figures));
        }
        let best = missed.expect("there is at least one seed");
        let board = &self.wiring.board;
        Err(BuildError::too_slow(
            &best,
            seeds.get(),
            &self.design,
            board,
        ))
    }

    /// Writes into `folder` what [`Project::build`] would place, as `netlist.v`, and the models
    /// of its cells, as `cells.v`.
    #[doc(hidden)]
    pub fn write_netlist(&self, folder: &Path) -> Result<(), BuildError> {
        let family = format!("{:?}", self.family()).to_lowercase();
        let then = format!(
            "; opt_clean -purge; splitnets; write_verilog -noattr netlist.v; write_file cells.v +/{family}/cells_sim.v"
        );
        self.synthesise_with(&Tools::find(self.family())?, folder, &then)
    }

    fn family(&self) -> Family {
        self.wiring.board.family()
    }

    fn pin_file(&self) -> &'static str {
        match self.family() {
            Family::Ice40 => "stepgate.pcf",
            Family::Ecp5 => "stepgate.lpf",
        }
    }

    fn synthesise_with(&self, tools: &Tools, folder: &Path, then: &str) -> Result<(), BuildError> {
        for (name, text) in self.sources() {
            fs::write(folder.join(name), text)?;
        }
        let synthesis = match self.family() {
            Family::Ice40 => ICE40_SYNTHESIS,
            Family::Ecp5 => "synth_ecp5",
        };
        let script =
            format!("read_verilog {VERILOG}; {synthesis} -top stepgate -json {NETLIST}{then}");
        let log = tools.synthesis.run(folder, "yosys.log", &["-p", &script]);
        log.map(drop)
    }

    fn place_and_route(
        &self,
        tools: &Tools,
        folder: &Path,
        seed: u32,
    ) -> Result<Figures, BuildError> {
        let board = &self.wiring.board;
        let device = match board.device {
            Device::Up5k => "--up5k",
            Device::Ecp12 => "--12k",
            Device::Ecp25 => "--25k",
            Device::Ecp45 => "--45k",
            Device::Ecp85 => "--85k",
        };
        let (pins, mhz) = (self.pin_file(), f64::from(self.design.clock_hz) / 1e6);
        let files = match self.family() {
            Family::Ice40 => {
                format!("--pcf {pins} --asc {ROUTED} --placer-heap-timingweight 30 --tmg-ripup")
            }
            Family::Ecp5 => format!(
                "--speed {} --lpf {pins} --textcfg {ROUTED}",
                board.speed_grade
            ),
        };
        let line = format!(
            "{device} --package {} --json {NETLIST} {files} --freq {mhz} --seed {seed} --timing-allow-fail",
            board.package
        );
        let arguments: Vec<_> = line.split(' ').collect();
        let log = tools
            .router
            .run(folder, ROUTER_LOG, &arguments)
            .map_err(|error| {
                let log = fs::read_to_string(folder.join(ROUTER_LOG)).unwrap_or_default();
                BuildError::too_large(&log, &self.design, board).unwrap_or(error)
            })?;
        Figures::read(&log, self.design.clock_hz, self.spi_hz, seed).map_err(|missing| {
            BuildError::Tool {
                tool: "nextpnr",
                message: format!("its log has no {missing}"),
            }
        })
    }
}

#[cfg(test)]
mod tests;
