//! From a design and its wiring to Verilog, a pin file and a bitstream.

mod delays;
mod error;
mod export;
mod report;
mod tools;
mod wrapper;

use std::fs;
use std::num::NonZeroU32;
use std::path::Path;

use stepgate_protocol::Design;

pub use error::BuildError;
pub use export::export_core;
pub use report::Figures;
use tools::Tools;
pub use wrapper::SETTLING_CLOCKS;
use wrapper::Wrapper;

use crate::family::files::{NETLIST, VERILOG};
use crate::family::{Family, Toolchain};
use crate::modules::Tap;
use crate::wiring::Wiring;

/// Every bitstream is good for at least this SPI clock, so that `doctor` may try it.
const LEAST_SPI_HZ: u32 = 25_000_000;

const DELAYS: &str = "stepgate.sdf";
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

    /// The design that it builds.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The pads of its signals.
    pub fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    /// The whole chip, whose top module is `stepgate`.
    pub fn verilog(&self) -> String {
        let (design, wiring) = (&self.design, &self.wiring);
        let (core, wrapper) = (
            export::core_for(&wiring.board, design),
            Wrapper { design, wiring },
        );
        format!("{wrapper}\n{core}{}", wiring.modules.verilog())
    }

    /// Simulation models of the clock primitives in [`Project::verilog`]. They need a module
    /// `stepgate_pll_model #(TIMES, OVER) (reference, enabled, clock, locked)`.
    pub fn primitive_models(&self) -> &'static str {
        self.family().models()
    }

    /// The Verilog and the pin file: each name with its text.
    pub fn sources(&self) -> [(&'static str, String); 2] {
        let (chip, ports) = (&self.wiring.board.chip, self.wiring.ports());
        let pins = self.family().constraints(chip, &ports, self.spi_hz);
        [(VERILOG, self.verilog()), pins]
    }

    /// The name that [`Project::build`] gives the bitstream.
    pub fn bitstream_name(&self) -> &'static str {
        self.toolchain().bitstream
    }

    /// Builds in `folder`, leaving there the sources, the tools' `.log` files and, only if timing
    /// is met, the bitstream. It tries up to `seeds` placements.
    pub fn build(
        &self,
        folder: &Path,
        seeds: NonZeroU32,
        mut announce: impl FnMut(Stage),
    ) -> Result<Figures, BuildError> {
        let (tools, wanted) = (
            Tools::find(self.toolchain())?,
            self.toolchain().clock_margin,
        );
        announce(Stage::Synthesis);
        self.synthesise_with(&tools, folder, "")?;
        let mut missed: Option<Figures> = None;
        for seed in 1..=seeds.get() {
            announce(Stage::Placement {
                seed,
                missed: missed.clone(),
            });
            let figures = self.place_and_route(&tools, folder, seed)?;
            if figures.margin(wanted) >= 1.0 {
                let line = self.family().packer_arguments();
                let arguments: Vec<_> = line.split(' ').collect();
                tools.packer.run(folder, "pack.log", &arguments)?;
                return Ok(figures);
            }
            missed = missed
                .filter(|best| best.margin(wanted) > figures.margin(wanted))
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
    /// that yosys has of its cells, as `cells.v`.
    pub fn write_netlist(&self, folder: &Path) -> Result<(), BuildError> {
        let then = format!(
            "; opt_clean -purge; splitnets; write_verilog -noattr netlist.v; write_file cells.v +/{}/cells_sim.v",
            self.toolchain().library
        );
        self.synthesise_with(&Tools::find(self.toolchain())?, folder, &then)
    }

    fn family(&self) -> &'static dyn Family {
        self.wiring.board.family()
    }

    fn toolchain(&self) -> &'static Toolchain {
        self.family().toolchain()
    }

    fn synthesise_with(&self, tools: &Tools, folder: &Path, then: &str) -> Result<(), BuildError> {
        for (name, text) in self.sources() {
            fs::write(folder.join(name), text)?;
        }
        self.check_modules(tools, folder)?;
        let synthesis = self.family().synthesis();
        let script =
            format!("read_verilog {VERILOG}; {synthesis} -top stepgate -json {NETLIST}{then}");
        let log = tools.synthesis.run(folder, "yosys.log", &["-p", &script]);
        log.map(drop)
    }

    /// Yosys would let a module drive a signal that it may only read, so ask it for the directions.
    fn check_modules(&self, tools: &Tools, folder: &Path) -> Result<(), BuildError> {
        let modules = &self.wiring.modules;
        if modules.is_empty() {
            return Ok(());
        }
        fs::write(folder.join("modules.v"), modules.verilog())?;
        let script = "read_verilog modules.v; log INPUTS; select -list i:* o:* %d; \
                      log OUTPUTS; select -list o:* i:* %d";
        let log = tools.synthesis.run(folder, "yosys.log", &["-p", script])?;
        let listed = |title: &str, port: &str| {
            let lines = log.lines().skip_while(|&line| line != title).skip(1);
            let mut lines = lines.take_while(|&line| line != "OUTPUTS");
            lines.any(|line| line == port)
        };
        for instance in modules.instances() {
            for (port, tap) in instance.ports {
                let (title, direction) = match tap {
                    Tap::Drives(_) => ("OUTPUTS", "an output"),
                    _ => ("INPUTS", "an input: a module can only read that signal"),
                };
                if !listed(title, &format!("{}/{port}", instance.name)) {
                    let key = format!("module.{}.ports.{port}", instance.name);
                    return Err(BuildError::Module { key, direction });
                }
            }
        }
        Ok(())
    }

    fn place_and_route(
        &self,
        tools: &Tools,
        folder: &Path,
        seed: u32,
    ) -> Result<Figures, BuildError> {
        let (board, toolchain) = (&self.wiring.board, self.toolchain());
        let line = format!(
            "{} --json {NETLIST} --sdf {DELAYS} --freq {} --seed {seed} --timing-allow-fail",
            self.family().router_arguments(&board.chip),
            f64::from(self.design.clock_hz) / 1e6
        );
        let arguments: Vec<_> = line.split(' ').collect();
        let read = |name| fs::read_to_string(folder.join(name)).unwrap_or_default();
        let log = (tools.router.run(folder, ROUTER_LOG, &arguments)).map_err(|error| {
            BuildError::too_large(&read(ROUTER_LOG), &self.design, board).unwrap_or(error)
        })?;
        let clocks = [self.design.clock_hz, self.spi_hz];
        let figures = Figures::read(&log, toolchain, clocks, seed);
        let mut figures = figures.map_err(|missing| BuildError::Tool {
            tool: "nextpnr",
            message: format!("its log has no {missing}"),
        })?;
        figures.sck_to_miso_ns = delays::sck_to_miso_ns(&read(DELAYS));
        Ok(figures)
    }
}

#[cfg(test)]
mod tests;
