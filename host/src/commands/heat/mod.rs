//! `stepgate heat`.

pub(super) mod plate;

use std::fmt;
use std::io::Write;
use std::path::PathBuf;

use anyhow::bail;
use stepgate_analysis::heat::{Summary, marked_area};
use stepgate_control::job::Program;
use stepgate_gcode::Reader;

use super::cam::output::spare;
use crate::cli::{Job, MachineArgs, OutputFile, ReadingArgs, ReportArgs, human_time, warn};
use crate::machine::LaserMode;
use plate::PlateArgs;

/// Predict a plate's temperature under a laser job
///
/// The job runs on the simulated board, and the beam that its pins give heats the plate.
/// `stepgate cam compare` does the same for every fill strategy.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate heat job.nc --machine galvo --pulse-energy 17.7 --thickness 1.2 \\\n    \
                        --probe 0,0 --probe 10,0 --png heat.png"
)]
pub(super) struct Args {
    /// A G-code file, or - for standard input
    job: PathBuf,
    #[command(flatten)]
    machine: MachineArgs,
    /// Draw the peak map and the curves
    #[arg(long, value_name = "FILE")]
    png: Option<PathBuf>,
    /// Write the curves as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    plate: PlateArgs,
}

#[derive(serde::Serialize)]
struct Report(Summary);

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let Some(laser) = machine.active_laser() else {
        bail!("{} has no laser", machine.name);
    };
    let config = args.reading.config(&machine)?;
    let program = Program::new(&machine, Job::open(&args.job)?, config.clone())?;
    if program.is_table() {
        bail!("a segment table does not say where its marks are; give `heat` the G-code");
    }
    if laser.mode == LaserMode::Synchronised && args.plate.watts.is_some() {
        warn(
            "this laser's pulses follow position, so --watts overstates the heat of ramps; --pulse-energy is exact",
        );
    }
    args.png
        .iter()
        .chain(&args.csv)
        .try_for_each(|output| spare(&args.job, output))?;
    let png = args.png.as_deref().map(OutputFile::create).transpose()?;
    let csv = args.csv.as_deref().map(OutputFile::create).transpose()?;
    let (job, start) = (program.job(), config.start);
    let commands = Reader::new(job.reader(), config).named(job.name());
    let Some(marks) = marked_area(commands, start)? else {
        bail!("{} never switches the laser on", job.name());
    };
    let heated = (args.plate).heat(&program, &machine, marks, args.plate.source())?;
    if let Some(mut file) = png {
        file.write_all(&heated.figure().png()?)?;
        file.commit()?;
    }
    if let Some(mut file) = csv {
        heated.write_curves(&mut file)?;
        file.commit()?;
    }
    args.report.print(&Report(heated.summary()))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (plate, [x, y]) = (&self.0, self.0.peak_at_mm);
        writeln!(f, "time      {} (simulated)", human_time(plate.time_s))?;
        writeln!(f, "absorbed  {:.1} J", plate.absorbed_j)?;
        writeln!(
            f,
            "peak      {:.1} °C at X{x:.1} Y{y:.1}, over a cell of {:.2} mm",
            plate.peak_c, plate.cell_mm
        )?;
        for (number, probe) in (1..).zip(&plate.probes) {
            let ([x, y], time) = (probe.at_mm, human_time(probe.peak_at_s));
            writeln!(
                f,
                "probe {number:<3} {:.1} °C at X{x:.1} Y{y:.1}, after {time}",
                probe.peak_c
            )?;
        }
        Ok(())
    }
}
