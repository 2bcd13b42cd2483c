//! `stepgate cam fill`.

use std::fmt;

use stepgate_cam::convert::FillJob;
use stepgate_cam::fill::Strategy;

use super::output::{Output, Written};
use super::pattern::{PatternArgs, strategy};
use super::setup::{self, PassArgs};
use super::source::ShapeArgs;
use crate::cli::ReportArgs;

/// Cover a shape with marks
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stepgate cam fill logo.svg --hatch 0.05 --strategy spiral-in --outline -o logo.nc\n  \
                        stepgate cam fill --rect 100x100 --speed 2000 --machine galvo-stage -o plate.nc"
)]
pub(super) struct Args {
    #[command(flatten)]
    output: Output,
    /// The pattern and order of the marks
    #[arg(long, value_name = "NAME", default_value = "bidirectional", value_parser = strategy())]
    strategy: Strategy,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    setup: setup::Args,
    #[command(flatten)]
    passes: PassArgs,
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Written,
    fill: String,
    speed_mm_per_s: f64,
    area_mm2: f64,
    warnings: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.shape
        .input
        .iter()
        .try_for_each(|input| args.output.spare(input))?;
    let mut setup = args.setup.load()?;
    args.passes.apply(&mut setup);
    let job = FillJob::new(args.pattern.fill(args.strategy, &setup), &setup)?;
    let shape = args.shape.load(&setup)?;
    let title = format!("stepgate cam fill: {}", shape.name);
    let written = (args.output).write_with_picture(&setup.machine, &title, |writer| {
        Ok(job.write(&shape, writer)?)
    })?;
    args.report.print(&Report {
        written,
        fill: job.fill.to_string(),
        speed_mm_per_s: job.pen.speed,
        area_mm2: shape.region.area(),
        warnings: shape.warnings,
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.written)?;
        writeln!(
            f,
            "fill      {:.1} mm² at {} mm/s: {}",
            self.area_mm2, self.speed_mm_per_s, self.fill
        )
    }
}
