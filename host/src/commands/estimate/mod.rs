//! `stepgate estimate`.

mod foreign;
mod ledger;
mod picture;
mod report;
mod spot;

use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use stepgate_gcode::Command;

use crate::cli::{Job, MachineArgs, OutputFile, Progress, ReadingArgs, ReportArgs};
use ledger::Ledger;
use picture::Picture;
use report::Report;
use spot::Spot;
use stepgate_control::job::Program;

/// Say how long a job takes, and where the time goes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate estimate job.nc --machine router --png speed.png
  stepgate estimate job.nc --profile mill.toml")]
pub(super) struct Args {
    /// A G-code file, or - for standard input
    job: PathBuf,
    /// Plot the speed over time, and colour the path by the share of its feed that it reaches
    #[arg(long, value_name = "F.png")]
    png: Option<PathBuf>,
    /// Predict the time on another control instead: hermle, or a file from `calibrate timing`
    #[arg(long, value_name = "NAME|FILE", conflicts_with = "png")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    report: ReportArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let config = args.reading.config(&machine)?;
    let job = Job::open(&args.job)?;
    if let Some(profile) = &args.profile {
        return args.report.print(&foreign::predict(&job, profile, config)?);
    }
    let program = Program::new(&machine, job, config)?;
    let job = program.job();
    ensure!(
        !program.is_table(),
        "{} is a segment table, which has no feeds or lines; `estimate` takes G-code",
        job.name()
    );
    let progress = Progress::new("Estimating", job.bytes());

    let file = args
        .png
        .as_ref()
        .map(|path| OutputFile::create_beside(path, &args.job))
        .transpose()?;
    let mut planner = machine.planner()?;
    let mut spot = Spot::new(&machine, &planner.table_info());
    let mut ledger = Ledger::new(&machine);
    let mut picture = Picture::default();
    let mut reading = program.commands(&progress, |command, _| {
        // A line may hold several moves or run many times, so the planner gets serial numbers.
        let numbered = Command {
            line: ledger.expect(command),
            action: command.action.clone(),
        };
        planner
            .push(&numbered)
            .map_err(|error| anyhow!("{}:{}: {error}", job.name(), command.line))?;
        while let Some(segment) = planner.pull() {
            spot.follow(&segment, |passage| {
                let goal = ledger.enter(&segment, passage);
                if file.is_some() {
                    picture.add(passage, goal);
                }
            });
        }
        Ok(())
    })?;
    progress.clear();
    let slowdowns = planner.slowdowns();
    if !slowdowns.is_empty() {
        ledger.held_back(&slowdowns);
        // These name serial numbers, and the user needs lines.
        reading = program.segments(&Progress::hidden(), |_| Ok(()))?;
    }
    crate::cli::warn_of(job.name(), &reading.warnings);
    let report = Report::new(
        job.name(),
        &machine.name,
        spot.seconds(),
        ledger,
        reading.warnings,
    );
    if let Some(mut file) = file {
        std::io::Write::write_all(&mut file, &picture.png(&report)?)?;
        file.commit()?;
    }
    args.report.print(&report)
}
