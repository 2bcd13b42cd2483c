//! `stepgate sim`.

mod files;
mod report;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use stepgate_control::controller::Snapshot;
use stepgate_control::job::Program;
use stepgate_control::simulation::{Scenario, run_job, run_parts, run_scenario};
use stepgate_sim::Simulator;
use stepgate_sim::engine::Detail;

use crate::cli::{
    Job, MachineArgs, Progress, ReadingArgs, ReportArgs, human_time, positive, warn, warn_of,
};
use crate::machine::{EngineKind, Machine};

/// Run a job on the simulated board, and report what its pins did
///
/// The controller sends the job over a simulated SPI link to the gateware. Steps, scanner frames and
/// laser signals are decoded from the pins alone. The exit status is 1 after a lost step, an underrun,
/// a broken limit, a slow spindle, or a cut or mark in the wrong place.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stepgate sim job.nc --png job.png\n  stepgate sim job.nc --machine galvo --vcd pins.vcd"
)]
pub(super) struct Args {
    /// A G-code file, a .seg table, or - for standard input
    job: PathBuf,
    #[command(flatten)]
    machine: MachineArgs,
    /// Work the machine as the operator in this file does
    #[arg(long, value_name = "F.toml")]
    scenario: Option<PathBuf>,
    /// Arm the job for this many parts. The triggers are simulation.triggers, or come as the machine waits
    #[arg(long, value_name = "N", conflicts_with = "scenario", value_parser = clap::value_parser!(u32).range(1..))]
    parts: Option<u32>,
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
    machine: &Machine,
    simulator: &mut Simulator,
    planned_s: f64,
) -> anyhow::Result<()> {
    let progress = Progress::new("Simulating", (planned_s * 1e3) as u64);
    let job = (program.job(), program.config().cloned().unwrap_or_default());
    let watch = |_: &Snapshot, time: Duration| progress.set(time.as_millis() as u64);
    let outcome = run_job(simulator, EngineKind::Model, machine, job, watch)?;
    warn_of(program.job().name(), &outcome.warnings);
    let stopped = outcome.failures.first().filter(|_| outcome.underruns == 0);
    stopped.map_or(Ok(()), |cause| bail!("in simulation, {cause}"))
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let (job, reading) = (Job::open(&args.job)?, args.reading.config(&machine)?);
    if job.is_table()? && args.max_path_error.is_some() {
        bail!("a segment table holds no programmed path; give --max-path-error the G-code");
    }
    let scenario = args.scenario.as_deref().map(Scenario::load).transpose()?;
    let mut files = args.files.create(&args.job)?;
    let detail = match (&args.files.vcd, &scenario) {
        (Some(_), _) => Detail::Edges,
        (_, scenario) => scenario.as_ref().map_or(Detail::Words, Scenario::detail),
    };
    if machine.has_modules() && args.engine != EngineKind::Verilator {
        warn("the machine's own Verilog modules run only with --engine verilator");
    }
    let mut simulator = machine.detailed_simulator(args.engine, detail)?;
    files.attach(&mut simulator)?;
    let progress = Progress::new("Simulating", 1000);
    let watch = |now: &Snapshot, time: Duration| {
        now.job
            .iter()
            .for_each(|job| progress.set(job.command * 1000 / job.commands.max(1)));
        progress.note(|| format!("at {}", human_time(time.as_secs_f64())));
    };
    let outcome = match &scenario {
        Some(it) => run_scenario(
            &mut simulator,
            args.engine,
            &machine,
            (Some(&job), reading),
            it,
        )?,
        None => run_parts(
            &mut simulator,
            args.engine,
            &machine,
            (&job, reading),
            args.parts,
            watch,
        )?,
    };
    progress.clear();
    warn_of(job.name(), &outcome.warnings);
    let mut pins = simulator.finish()?;

    let name = job.name();
    let picture = pins.picture.take();
    let run = report::Run {
        job: name,
        machine: &machine,
        engine: args.engine,
        files: args.files.paths(),
        max_path_error: args.max_path_error,
    };
    let report = report::Report::new(run, &outcome, &pins);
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
