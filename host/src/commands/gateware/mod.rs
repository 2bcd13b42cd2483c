//! `stepgate gateware`.

mod flash;
mod folder;

use std::fmt;
use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::PathBuf;

use anyhow::Context;
use serde::Serialize;
use stepgate_gateware::{Board, Connection, Figures};

use crate::cli::{MachineArgs, ReportArgs};
use crate::machine::FlashRoute;
use folder::Folder;

/// Make the FPGA's gateware for a machine, and load it onto the board
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    stepgate gateware build --machine router -o build\n  \
    stepgate gateware flash --machine router -o build")]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Write the Verilog, the pin file and the wiring table
    Verilog(Common),
    /// Build a bitstream with yosys and nextpnr; fails if timing is not met
    Build(Building),
    /// Load the bitstream onto the board, after building it if the folder has none for this machine
    Flash {
        #[command(flatten)]
        building: Building,
        /// How to reach the board [default: the key link.flash]
        #[arg(long)]
        via: Option<FlashRoute>,
    },
    /// List the built-in boards, or print one's file as a start for your own
    Boards {
        /// The board to print
        name: Option<String>,
    },
}

#[derive(clap::Args)]
struct Common {
    #[command(flatten)]
    machine: MachineArgs,
    /// The folder for the results
    #[arg(short, long, value_name = "DIR", default_value = "build")]
    output: PathBuf,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(clap::Args)]
struct Building {
    #[command(flatten)]
    common: Common,
    /// Try up to this many placements until one meets timing
    #[arg(long, value_name = "N", default_value = "8")]
    seeds: NonZeroU32,
}

#[derive(Serialize)]
struct Report {
    board: String,
    design: String,
    verilog: PathBuf,
    pin_file: PathBuf,
    #[serde(flatten)]
    built: Option<Built>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flashed: Option<flash::Flashed>,
    wiring: Vec<Connection>,
    #[serde(skip)]
    table: String,
}

#[derive(Serialize)]
struct Built {
    bitstream: PathBuf,
    #[serde(flatten)]
    figures: Figures,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Verilog(common) => {
            let folder = Folder::new(&common.output, &common.machine.load()?)?;
            folder.write_sources()?;
            common.report.print(&folder.report(None))
        }
        Command::Build(Building { common, seeds }) => {
            let folder = Folder::new(&common.output, &common.machine.load()?)?;
            let built = folder.build(seeds)?;
            common.report.print(&folder.report(Some(built)))
        }
        Command::Flash { building, via } => {
            let Building { common, seeds } = building;
            let machine = common.machine.load()?;
            let folder = Folder::new(&common.output, &machine)?;
            // A build takes minutes, so a missing device or tool should show first.
            let loader = flash::Loader::open(&machine, via)?;
            let built = match folder.finished_build()? {
                Some(built) => built,
                None => folder.build(seeds)?,
            };
            let flashed = Some(loader.load(&machine, &built.bitstream)?);
            common.report.print(&Report {
                flashed,
                ..folder.report(Some(built))
            })
        }
        Command::Boards { name } => Ok(io::stdout().write_all(boards(name)?.as_bytes())?),
    }
}

fn boards(name: Option<String>) -> anyhow::Result<String> {
    let Some(name) = name else {
        let line = |name: &&str| {
            let board = Board::built_in(name)?;
            let mhz = board.clock_hz() / 1_000_000;
            Some(format!("{name:11} {board} at {mhz} MHz\n"))
        };
        return Ok(Board::BUILT_IN.iter().filter_map(line).collect());
    };
    Board::built_in_text(&name).with_context(|| {
        let known = Board::BUILT_IN.join(", ");
        format!("no built-in board is called `{name}`; built in are: {known}")
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.table)?;
        writeln!(f, "Design       {}", self.design)?;
        writeln!(f, "Verilog      {}", self.verilog.display())?;
        writeln!(f, "Pin file     {}", self.pin_file.display())?;
        if let Some(Built { bitstream, figures }) = &self.built {
            writeln!(f, "Bitstream    {}", bitstream.display())?;
            let (used, available) = (figures.logic_cells, figures.logic_cells_available);
            writeln!(f, "Logic cells  {used} of {available}")?;
            for (name, mhz, reach) in [
                ("Clock", figures.clock_mhz, figures.fmax_mhz),
                ("SPI clock", figures.spi_mhz, figures.spi_fmax_mhz),
            ] {
                writeln!(f, "{name:12} {mhz} MHz; the logic is good for {reach} MHz")?;
            }
        }
        match &self.flashed {
            Some(flashed) => writeln!(f, "Flashed      {flashed}"),
            None => Ok(()),
        }
    }
}
