//! `stepgate cam image`.

use std::fmt;
use std::path::PathBuf;

use stepgate_cam::convert::{Fit, PictureJob, PictureOptions};
use stepgate_cam::picture::Shading;

use super::output::{Output, Written};
use super::setup;
use super::source::{blame, read, short_name};
use super::values::{not_negative, percent};
use crate::cli::{ReportArgs, positive, warn};

/// Engrave a picture row by row
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate cam image photo.jpg --width 80 --mode dither --speed 150 -o photo.nc"
)]
pub(super) struct Args {
    /// A PNG, JPEG, BMP, GIF, WebP or TIFF picture, or - for standard input
    input: PathBuf,
    #[command(flatten)]
    output: Output,
    /// The width; with --height too, the picture keeps its shape and fits both
    #[arg(long, value_name = "MM", value_parser = positive)]
    width: Option<f64>,
    /// The height
    #[arg(long, value_name = "MM", value_parser = positive)]
    height: Option<f64>,
    /// The picture's pixels in an inch [default: what it says, or 254]
    #[arg(long, value_parser = positive, conflicts_with_all = ["width", "height"])]
    dpi: Option<f64>,
    /// The distance between rows
    #[arg(long, value_name = "MM", default_value_t = 0.1, value_parser = positive)]
    hatch: f64,
    /// The length of a dot [default: the hatch, or more where the job would be too large for the console]
    #[arg(long, value_name = "MM", value_parser = positive)]
    dot: Option<f64>,
    /// How grey is made
    #[arg(long, value_enum, default_value_t = Mode::Grey)]
    mode: Mode,
    /// The power for the lightest grey, at which the material begins to mark
    #[arg(long, value_name = "PERCENT", default_value_t = 0.0, value_parser = percent)]
    min_power: f64,
    /// The exponent on darkness; above 1, middle tones get lighter
    #[arg(long, default_value_t = 1.0, value_parser = positive)]
    gamma: f64,
    /// Mark the light parts, as on slate or anodised aluminium
    #[arg(long)]
    invert: bool,
    /// The dark run before and after each row [default: what the machine needs to reach its speed]
    #[arg(long, value_name = "MM", value_parser = not_negative)]
    overscan: Option<f64>,
    /// Mark every row from left to right
    #[arg(long)]
    one_way: bool,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    setup: setup::Args,
    /// Switch air assist on for the job
    #[arg(long)]
    air: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mode {
    /// Power follows darkness
    #[value(alias = "gray")]
    Grey,
    /// Dots of full power, by Floyd-Steinberg error diffusion
    Dither,
    /// Coarser dots that keep edges sharper
    Jarvis,
    /// Dots in a regular pattern
    Ordered,
    /// Black or white
    Threshold,
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Written,
    size_mm: [f64; 2],
    dots: [usize; 2],
    speed_mm_per_s: f64,
    overscan_mm: f64,
    warnings: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.output.spare(&args.input)?;
    let mut setup = args.setup.load()?;
    setup.air = args.air;
    let fit = Fit {
        width: args.width,
        height: args.height,
    };
    let options = PictureOptions {
        dpi: args.dpi,
        hatch: args.hatch,
        dot: args.dot,
        shading: match args.mode {
            Mode::Grey => Shading::Grey,
            Mode::Dither => Shading::Dither,
            Mode::Jarvis => Shading::Jarvis,
            Mode::Ordered => Shading::Ordered,
            Mode::Threshold => Shading::Threshold,
        },
        min_power: args.min_power,
        gamma: args.gamma,
        invert: args.invert,
        overscan: args.overscan,
        one_way: args.one_way,
    };
    let job = PictureJob::new(&read(&args.input)?, fit, &options, &setup)
        .map_err(|error| blame(&args.input, error))?;
    job.warnings.iter().for_each(warn);
    let name = short_name(&args.input);
    let title = format!("stepgate cam image: {name}");
    let written = (args.output).write_with_picture(&setup.machine, &title, |writer| {
        Ok(job.write(&name, writer))
    })?;
    args.report.print(&Report {
        written,
        size_mm: job.raster.bounds.size().into(),
        dots: [job.dots.columns, job.dots.rows],
        speed_mm_per_s: job.pen.speed,
        overscan_mm: job.raster.overscan,
        warnings: job.warnings,
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([width, height], [columns, rows]) = (self.size_mm, self.dots);
        write!(f, "{}", self.written)?;
        writeln!(
            f,
            "picture   {width:.2} x {height:.2} mm in {columns} x {rows} dots"
        )?;
        writeln!(
            f,
            "rows      {} mm/s, with {} mm of overscan at each end",
            self.speed_mm_per_s, self.overscan_mm
        )
    }
}
