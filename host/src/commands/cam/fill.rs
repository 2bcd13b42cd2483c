//! `stepgate cam fill`.

use stepgate_cam::geometry::{Bounds, Point, Region};
use stepgate_cam::writer::Pen;

use super::output::Output;
use crate::cli::{ReportArgs, positive};

/// Cover a shape with marks
#[derive(clap::Args)]
pub(super) struct Args {
    /// Fill a rectangle of this size
    #[arg(long, value_name = "WxH", value_parser = size)]
    rect: Point,
    /// The distance between lines
    #[arg(long, value_name = "MM", default_value_t = 0.1, value_parser = positive)]
    hatch: f64,
    /// The marking speed
    #[arg(long, value_name = "MM_PER_S", value_parser = positive)]
    speed: f64,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    report: ReportArgs,
}

fn size(text: &str) -> Result<Point, String> {
    let (width, height) = text.split_once('x').ok_or("expected WxH, as in 100x50")?;
    Ok(Point::new(positive(width)?, positive(height)?))
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let region = Region::rectangle(Bounds::of([Point::default(), args.rect]));
    let lines = stepgate_cam::fill::hatch(&region, args.hatch, 0.0)?;
    let written = args.output.write("stepgate cam fill", |writer| {
        writer.set_pen(Pen {
            speed: args.speed,
            power: 1000.0,
            dynamic: true,
        });
        lines.iter().for_each(|line| writer.mark(line));
        Ok(())
    })?;
    args.report.print(&written)
}
