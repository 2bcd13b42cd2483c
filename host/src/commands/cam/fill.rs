//! `stepgate cam fill`.

use std::fmt;

use stepgate_cam::fill::Strategy;

use super::output::{Output, Written};
use super::pattern::{PatternArgs, describe, strategy, write_passes};
use super::setup::{self, Work};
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
    let setup = args.setup.load()?;
    let shape = args.shape.load(&setup)?;
    let (pen, mut fill) = (setup.pen(Work::Areas), args.pattern.fill(args.strategy));
    setup.check_speed(pen.speed);
    fill.fields = setup.fields(pen.speed, fill.passes)?;
    let written = args.output.write_with_picture(
        &format!("stepgate cam fill: {}", shape.name),
        |writer| {
            writer.comment(&describe(&fill));
            writer.set_pen(pen);
            write_passes(&fill, &shape, writer, |_, _| {})
        },
    )?;
    args.report.print(&Report {
        written,
        fill: describe(&fill),
        speed_mm_per_s: pen.speed,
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
