//! `stepgate calibrate align`.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use stepgate_analysis::calibrate::{Alignment, alignment_job, alignment_length};

use crate::cli::{MachineArgs, OutputFile, ReportArgs, positive};
use crate::commands::cam::values::signed;

/// Find the angle between a scanner and its stage, from one line marked by each
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate calibrate align --machine my.toml -o line.nc
  stepgate run line.nc --machine my.toml --set scan.mode=stage-only
  stepgate run line.nc --machine my.toml --set scan.mode=scanner-only
  stepgate calibrate align --machine my.toml --gap 0.141")]
pub(super) struct Args {
    /// Write the job that marks the line
    #[arg(short, long, value_name = "F.nc", required_unless_present = "gap")]
    output: Option<PathBuf>,
    /// How far the mirrors' line ends from the stage's: positive on its +Y side
    #[arg(long, value_name = "MM", value_parser = signed, allow_hyphen_values = true, conflicts_with = "output")]
    gap: Option<f64>,
    /// The line's length [default: nearly half the usable field]
    #[arg(long, value_name = "MM", value_parser = positive)]
    length: Option<f64>,
    /// The marking speed
    #[arg(long, value_name = "MM_PER_S", default_value_t = 20.0, value_parser = positive, conflicts_with = "gap")]
    speed: f64,
    /// The power, in per cent
    #[arg(long, value_name = "PERCENT", default_value_t = 30, value_parser = clap::value_parser!(u8).range(1..=100), conflicts_with = "gap")]
    power: u8,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(Serialize)]
struct Report {
    length_mm: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<String>,
    #[serde(flatten)]
    alignment: Option<Alignment>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let length_mm = alignment_length(&machine, args.length)?;
    if let Some(path) = &args.output {
        let power = machine.max_s() * f64::from(args.power) / 100.0;
        let job = alignment_job(&machine, length_mm, args.speed, power)?;
        let mut file = OutputFile::create(path)?;
        std::io::Write::write_all(&mut file, job.as_bytes())?;
        file.commit()?;
    }
    let alignment = args.gap.map(|gap| Alignment::new(&machine, length_mm, gap));
    args.report.print(&Report {
        length_mm,
        output: args.output.map(|path| path.display().to_string()),
        alignment: alignment.transpose()?,
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let length = self.length_mm;
        if let Some(output) = &self.output {
            writeln!(
                f,
                "Wrote a line of {length} mm to {output}.\n\
                 Run it with --set scan.mode=stage-only, and then with --set scan.mode=scanner-only.\n\
                 Measure between the two far ends, and give that to `calibrate align --length {length} --gap`.\n\
                 The gap is positive if the second line ends on the +Y side of the first."
            )?;
        }
        self.alignment.iter().try_for_each(|found| {
            writeln!(
                f,
                "Over {length} mm, the mirrors' line is turned by {:.4}° from the stage's.\n\
                 Put `rotation = {:.4}` in the machine file's [galvo].",
                found.angle_degrees, found.rotation_degrees
            )
        })
    }
}
