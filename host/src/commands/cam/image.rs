//! `stepgate cam image`.

use std::fmt;
use std::path::PathBuf;

use anyhow::Context;
use stepgate_cam::geometry::{Bounds, Point};
use stepgate_cam::picture::{Picture, Raster, Shading};
use stepgate_plot::{ColourScale, Figure, Map, Palette};

use super::output::{Output, Written};
use super::setup::{self, Work};
use super::source::{read, short_name};
use super::values::{not_negative, percent};
use crate::cli::{ReportArgs, Usage, positive, warn};

/// The resolution of a picture that names none: one pixel for each dot of the usual pitch.
const USUAL_DPI: f64 = 254.0;

/// Engrave a PNG or JPEG picture row by row
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate cam image photo.jpg --width 80 --mode dither --speed 150 -o photo.nc"
)]
pub(super) struct Args {
    /// A PNG or JPEG picture, or - for standard input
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
    /// The distance between rows, and between dots
    #[arg(long, value_name = "MM", default_value_t = 0.1, value_parser = positive)]
    hatch: f64,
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
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.output.spare(&args.input)?;
    let setup = args.setup.load()?;
    let pen = setup.pen(Work::Areas);
    let least_power = args.min_power / 100.0 * setup.machine.max_s();
    if least_power > pen.power {
        return Err(Usage("--min-power is above --power".into()).into());
    }
    let picture =
        Picture::read(&read(&args.input)?).with_context(|| args.input.display().to_string())?;
    setup.check_speed(pen.speed);
    // A fifth more than the ramp, which a limit on jerk lengthens.
    let ramp = pen.speed.min(setup.top_speed()).powi(2) / (2.0 * setup.acceleration());
    let overscan = args.overscan.unwrap_or((12.0 * ramp).ceil() / 10.0);
    let size = size(&args, &picture);
    let corner = setup.shift(Bounds::of([
        Point::new(-overscan, 0.0),
        size + Point::new(overscan, 0.0),
    ]));

    let mut raster = Raster::new(Bounds::of([corner, corner + size]), args.hatch);
    raster.shading = match args.mode {
        Mode::Grey => Shading::Grey,
        Mode::Dither => Shading::Dither,
        Mode::Jarvis => Shading::Jarvis,
        Mode::Ordered => Shading::Ordered,
        Mode::Threshold => Shading::Threshold,
    };
    (raster.invert, raster.gamma, raster.one_way) = (args.invert, args.gamma, args.one_way);
    (raster.overscan, raster.fields) = (overscan, setup.fields(pen.speed, 1)?);
    raster.floor = if least_power > 0.0 {
        least_power / pen.power
    } else {
        0.0
    };
    let (dots, name) = (raster.dots()?, short_name(&args.input));
    let written =
        args.output
            .write_with_picture(&format!("stepgate cam image: {name}"), |writer| {
                writer.set_pen(pen);
                Ok(preview(
                    &name,
                    raster.bounds,
                    dots,
                    &raster.write(&picture, writer)?,
                ))
            })?;
    args.report.print(&Report {
        written,
        size_mm: size.into(),
        dots,
        speed_mm_per_s: pen.speed,
        overscan_mm: overscan,
    })
}

fn size(args: &Args, picture: &Picture) -> Point {
    // A scan may have more pixels in an inch across than up.
    let stretch = picture.dpi().map_or(1.0, |[across, up]| across / up);
    let [columns, rows] = picture.pixels();
    let pixels = Point::new(columns as f64, rows as f64 * stretch);
    let fits = [
        args.width.map(|width| width / pixels.x),
        args.height.map(|height| height / pixels.y),
    ];
    let pixel_mm = fits.into_iter().flatten().reduce(f64::min).unwrap_or_else(|| {
        let dpi = args.dpi.or(picture.dpi().map(|[across, _]| across));
        if dpi.is_none() {
            warn(format_args!("the picture names no size, so it is read at {USUAL_DPI} dpi; --width changes that"));
        }
        25.4 / dpi.unwrap_or(USUAL_DPI)
    });
    pixels * pixel_mm
}

/// The dots, in blocks where there are more than a picture can show.
fn preview(name: &str, bounds: Bounds, [columns, rows]: [usize; 2], dots: &[u8]) -> Figure {
    let block = columns.max(rows).div_ceil(1500);
    let (across, up) = (columns.div_ceil(block), rows.div_ceil(block));
    let mut percent = vec![0.0; across * up];
    for (row, dots) in dots.chunks_exact(columns).rev().enumerate() {
        for (sum, dots) in percent[row / block * across..]
            .iter_mut()
            .zip(dots.chunks(block))
        {
            *sum +=
                dots.iter().map(|&dot| f32::from(dot)).sum::<f32>() / 2.55 / (block * block) as f32;
        }
    }
    let size = bounds.size();
    let cell = [size.x / columns as f64, size.y / rows as f64].map(|dot| dot * block as f64);
    let mut map = Map::new(name);
    map.subtitle(format!(
        "{:.2} x {:.2} mm in {columns} x {rows} dots",
        size.x, size.y
    ))
    .raster(
        stepgate_plot::Raster::new(bounds.min.into(), cell, across, percent),
        ColourScale::new(Palette::Grey, [0.0, 100.0], "darkness (%)"),
    );
    Figure::new(1).panel(map)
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
