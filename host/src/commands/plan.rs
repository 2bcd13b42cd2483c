//! `stepgate plan`.

use std::fmt;
use std::path::PathBuf;

use anyhow::ensure;
use serde::Serialize;
use stepgate_protocol::TableWriter;

use crate::cli::{Job, MachineArgs, OutputFile, Progress, ReadingArgs, ReportArgs, human_time};
use stepgate_control::job::Program;

/// Plan a job, and write the segment table that the board runs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  stepgate plan job.nc --machine router -o job.seg")]
pub(super) struct Args {
    /// A G-code file, or - for standard input
    job: PathBuf,
    /// The table to write
    #[arg(short, long, value_name = "F.seg")]
    output: PathBuf,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(Serialize)]
struct Report<'a> {
    job: &'a str,
    machine: &'a str,
    output: String,
    time_s: f64,
    segments: u64,
    bytes: u64,
    warnings: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let program = Program::new(
        &machine,
        Job::open(&args.job)?,
        args.reading.config(&machine)?,
    )?;
    let job = program.job();
    ensure!(
        !program.is_table(),
        "{} is a segment table already; `plan` takes G-code",
        job.name()
    );
    let mut file = OutputFile::create_beside(&args.output, &args.job)?;
    let mut table = TableWriter::new(&mut file, &machine.planner()?.table_info())?;
    let (mut segments, mut ticks) = (0, 0);
    let reading = program.segments(&Progress::new("Planning", job.bytes()), |segment| {
        (segments, ticks) = (segments + 1, ticks + u64::from(segment.ticks));
        Ok(table.push(segment)?)
    })?;
    if let Some(line) = reading.wait_line {
        let why = "a segment table cannot wait for an input; run the G-code itself";
        anyhow::bail!("{}:{line}: {why}", job.name());
    }
    let bytes = table.finish()?;
    file.commit()?;
    crate::cli::warn_of(job.name(), &reading.warnings);
    args.report.print(&Report {
        job: job.name(),
        machine: &machine.name,
        output: args.output.display().to_string(),
        time_s: ticks as f64 / machine.design().tick_hz(),
        segments,
        bytes,
        warnings: reading.warnings,
    })
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} on {}", self.job, self.machine)?;
        writeln!(f, "  time      {}", human_time(self.time_s))?;
        writeln!(f, "  segments  {}", self.segments)?;
        writeln!(f, "  table     {} ({} bytes)", self.output, self.bytes)
    }
}
