//! `stepgate gateware`.

mod flash;
mod folder;
mod report;

use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::PathBuf;

use anyhow::Context;
use stepgate_gateware::{Board, export_core};

use crate::cli::{MachineArgs, ReportArgs, write_atomically};
use crate::machine::FlashRoute;
use folder::Folder;
use report::Report;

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
        /// Leave a board alone that answers, and never build: for starting a service
        #[arg(long)]
        if_blank: bool,
    },
    /// Write the core alone as stepgate_core.v, with named ports, for a design of your own
    Export {
        #[command(flatten)]
        machine: MachineArgs,
        /// The folder for the result
        #[arg(short, long, value_name = "DIR", default_value = "build")]
        output: PathBuf,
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
        Command::Flash {
            building,
            via,
            if_blank,
        } => {
            let Building { common, seeds } = building;
            let machine = common.machine.load()?;
            let folder = Folder::new(&common.output, &machine)?;
            if if_blank && !flash::needs_bitstream(&machine)? {
                let _ = writeln!(io::stderr(), "The board has a bitstream, and keeps it");
                return Ok(());
            }
            // A build takes minutes, so a missing device or tool should show first.
            let loader = flash::Loader::open(&machine, via)?;
            let built = folder.current_build(Some(seeds).filter(|_| !if_blank))?;
            let flashed = Some(loader.load(&machine, &built.bitstream)?);
            common.report.print(&Report {
                flashed,
                ..folder.report(Some(built))
            })
        }
        Command::Export { machine, output } => {
            let (machine, path) = (machine.load()?, output.join("stepgate_core.v"));
            let verilog = export_core(machine.fpga(), &machine.design());
            std::fs::create_dir_all(&output)
                .with_context(|| format!("cannot write to {}", output.display()))?;
            write_atomically(&path, verilog.as_bytes())?;
            Ok(writeln!(io::stdout(), "Wrote {}", path.display())?)
        }
        Command::Boards { name } => Ok(io::stdout().write_all(boards(name)?.as_bytes())?),
    }
}

fn boards(name: Option<String>) -> anyhow::Result<String> {
    let Some(name) = name else {
        let line = |name: &&str| {
            let board = Board::built_in(name)?;
            let mhz = board.clock_hz() / 1_000_000;
            Some(format!("{name:14} {board} at {mhz} MHz\n"))
        };
        return Ok(Board::BUILT_IN.iter().filter_map(line).collect());
    };
    Board::built_in_text(&name).with_context(|| {
        let known = Board::BUILT_IN.join(", ");
        format!("no built-in board is called `{name}`; built in are: {known}")
    })
}
