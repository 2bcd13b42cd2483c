//! `stepgate estimate`.

mod foreign;
mod report;

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use stepgate_analysis::estimate::{Estimator, abridged_planner};
use stepgate_analysis::heidenhain;
use stepgate_control::job::Program;
use stepgate_motion::Planner;
use stepgate_plot::Figure;

use crate::cli::{Job, MachineArgs, OutputFile, Progress, ReadingArgs, ReportArgs, warn_of};
use report::Report;

/// Say how long a job takes, and where the time goes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate estimate job.nc --machine router --png speed.png
  stepgate estimate job.h --profile hermle --png speed.png")]
pub(super) struct Args {
    /// A G-code file or a plain Heidenhain program, or - for standard input
    job: PathBuf,
    /// Plot the speed over time, and colour the path by the share of its feed that it reaches
    #[arg(long, value_name = "F.png")]
    png: Option<PathBuf>,
    /// Predict the time on another control instead: hermle, or a file from `calibrate timing`
    #[arg(long, value_name = "NAME|FILE")]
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
    let (job, mut warnings) = as_gcode(Job::open(&args.job)?, config.block_delete)?;
    warn_of(job.name(), &warnings);
    let create = |path: &PathBuf| OutputFile::create_beside(path, &args.job);
    let png = args.png.as_ref().map(create).transpose()?;
    if let Some(profile) = &args.profile {
        let mut report = foreign::predict(&job, profile, config, png.is_some())?;
        report.prediction.warnings.splice(..0, warnings);
        let title = format!("{} on {}", job.name(), report.machine);
        save(png, report.prediction.figure(&title))?;
        return args.report.print(&report);
    }
    let program = Program::new(&machine, job, config)?;
    let job = program.job();
    ensure!(
        !program.is_table(),
        "{} is a segment table, which has no feeds or lines; `estimate` takes G-code",
        job.name()
    );
    let progress = Progress::new("Estimating", job.bytes());
    let mut estimator = Estimator::new(&machine, png.is_some())?;
    let mut reading = program.commands(&progress, |command, _| {
        let place = |error| anyhow!("{}:{}: {error}", job.name(), command.line);
        estimator.push(command).map_err(place)
    })?;
    progress.clear();
    let estimate = estimator.finish();
    if estimate.has_slowdowns {
        reading
            .warnings
            .extend(slowdowns(&program, abridged_planner(&machine)?)?);
    }
    warn_of(job.name(), &reading.warnings);
    warnings.append(&mut reading.warnings);
    let title = format!("{} on {}", job.name(), machine.name);
    save(png, estimate.figure(&title))?;
    args.report.print(&Report {
        job: job.name(),
        machine: &machine.name,
        estimate,
        warnings,
    })
}

/// Where the beam is held back, by the job's own lines.
fn slowdowns(program: &Program, mut planner: Planner) -> anyhow::Result<Vec<String>> {
    program.commands(&Progress::hidden(), |command, _| {
        program.push(&mut planner, command)?;
        while planner.pull().is_some() {}
        planner.take_omissions();
        Ok(())
    })?;
    Ok(planner
        .slowdowns()
        .iter()
        .map(ToString::to_string)
        .collect())
}

/// The job itself, or the translation of a Heidenhain program with its warnings.
fn as_gcode(job: Job, block_delete: bool) -> anyhow::Result<(Job, Vec<String>)> {
    if !heidenhain::recognises(job.reader()) {
        return Ok((job, Vec::new()));
    }
    let mut file = BufWriter::new(tempfile::NamedTempFile::new()?);
    let warnings = heidenhain::translate(job.name(), job.reader(), block_delete, &mut file)?;
    file.flush()?;
    let translation = Job::open(file.get_ref().path())?;
    Ok((translation.named(job.name()), warnings))
}

fn save(file: Option<OutputFile>, figure: Option<Figure>) -> anyhow::Result<()> {
    file.zip(figure).map_or(Ok(()), |(mut file, figure)| {
        file.write_all(&figure.png()?)?;
        file.commit()
    })
}
