//! `stepgate recovery`.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use stepgate_gcode::Position;

use crate::cli::{MachineArgs, ReportArgs};
use stepgate_control::controller::Store;

/// Show where an unfinished job stopped
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    machine: MachineArgs,
    /// The state folder that `run` or `serve` was given
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Forget that job
    #[arg(long)]
    dismiss: bool,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(Serialize)]
struct Report {
    unfinished: Option<Unfinished>,
}

#[derive(Serialize)]
struct Unfinished {
    job: String,
    path: Option<PathBuf>,
    line: u32,
    position: Position,
    /// Otherwise the machine went on for a moment after the record was written.
    exact: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut store = Store::of(&args.machine.load()?, args.state.as_deref());
    if args.dismiss {
        store.dismiss()?;
    }
    let unfinished = store.record()?.map(|record| Unfinished {
        job: record.job,
        path: record.path,
        line: record.line,
        position: record.position,
        exact: record.stopped_there,
    });
    args.report.print(&Report { unfinished })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(job) = &self.unfinished else {
            return write!(f, "no job is unfinished");
        };
        let ([x, y, z, ..], line) = (job.position, job.line);
        let how = if job.exact {
            "stopped"
        } else {
            "was last seen"
        };
        writeln!(
            f,
            "{} {how} at line {line}, X{x:.3} Y{y:.3} Z{z:.3}",
            job.job
        )?;
        let path = job
            .path
            .as_ref()
            .map_or("-".into(), |path| path.to_string_lossy());
        write!(
            f,
            "Go on with `stepgate run {path} --resume` on the same machine, or in the console."
        )
    }
}
