//! `stepgate sim`.

mod files;
mod link;
mod path;
mod probe;
mod report;
mod run;

use std::path::PathBuf;

use anyhow::bail;
use stepgate_sim::engine::Detail;

use crate::cli::{Job, MachineArgs, ReadingArgs, ReportArgs, human_time, positive};
use crate::machine::EngineKind;
use stepgate_control::job::Program;

/// Run a job on the simulated board, and report what its pins did
///
/// The job goes over a simulated SPI link to the gateware. Steps, scanner frames and laser signals
/// are decoded from the pins alone. The exit status is 1 after a lost step, an underrun, a
/// broken limit, or a cut or mark in the wrong place.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stepgate sim job.nc --png job.png\n  stepgate sim job.nc --machine galvo --vcd pins.vcd"
)]
pub(super) struct Args {
    /// A G-code file, a .seg table, or - for standard input
    job: PathBuf,
    #[command(flatten)]
    machine: MachineArgs,
    /// What simulates the FPGA
    #[arg(long, value_enum, default_value_t)]
    engine: EngineKind,
    #[command(flatten)]
    files: files::Args,
    /// How far the tool may stray from the programmed path, in place of the machine's tolerance
    #[arg(long, value_name = "MM", value_parser = positive)]
    max_path_error: Option<f64>,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    report: ReportArgs,
}

/// Runs a whole job on the model for the sake of whatever watches `simulator`.
pub(super) fn play(
    program: &Program,
    machine: &crate::machine::Machine,
    simulator: &mut stepgate_sim::Simulator,
    planned_s: f64,
) -> anyhow::Result<()> {
    let link = link::Watched::new(simulator, EngineKind::Model, planned_s);
    let outcome = run::send(program, machine, link)?;
    if let Some(cause) = outcome.stopped {
        bail!("the simulated board stopped: {cause}");
    }
    crate::cli::warn_of(program.job().name(), &outcome.reading.warnings);
    Ok(())
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let program = Program::new(
        &machine,
        Job::open(&args.job)?,
        args.reading.config(&machine)?,
    )?;
    if program.is_table() && args.max_path_error.is_some() {
        bail!("a segment table holds no programmed path; give --max-path-error the G-code");
    }
    let mut files = args.files.create(&args.job)?;
    let planned_s = run::rehearse(&program, &machine)?;

    let detail = if args.files.vcd.is_some() {
        Detail::Edges
    } else {
        Detail::Words
    };
    let mut simulator = machine.detailed_simulator(args.engine, detail)?;
    files.attach(&mut simulator)?;
    let link = link::Watched::new(&mut simulator, args.engine, planned_s);
    let outcome = run::send(&program, &machine, link)?;
    let mut pins = simulator.finish()?;

    let name = program.job().name();
    let picture = pins.picture.take();
    let report = report::Report::new(name, &machine, &args, &outcome, &pins);
    // The files of a failed run are whole, and are what shows why it failed.
    let title = args
        .job
        .file_name()
        .filter(|&file| file != "-")
        .map_or(name.into(), |file| file.to_string_lossy());
    files.commit(
        picture,
        &title,
        &format!(
            "Decoded from the simulated pins of {}; {}",
            machine.name,
            human_time(pins.time_s)
        ),
    )?;
    args.report.print(&report)?;
    if !report.failures.is_empty() {
        bail!(
            "{name} failed in simulation\n  {}",
            report.failures.join("\n  ")
        );
    }
    Ok(())
}
