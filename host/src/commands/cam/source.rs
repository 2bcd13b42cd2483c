//! Reading the drawing or the shape that a job is made from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use stepgate_cam::convert::{Fit, Shape, Source};
use stepgate_cam::drawing::{MOST_BYTES, ReadOptions};
use stepgate_cam::geometry::Point;
use stepgate_cam::setup::Setup;

use super::values::{not_negative, size};
use crate::cli::{Usage, positive, warn};

/// A whole input file, or standard input for `-`.
pub(super) fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut take =
        |source: &mut dyn Read| source.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes);
    let read = if path == Path::new("-") {
        take(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| take(&mut file))
    };
    if read.with_context(|| format!("cannot read {}", path.display()))? > MOST_BYTES {
        bail!(
            "{} is larger than the limit of {} MiB",
            path.display(),
            MOST_BYTES >> 20
        );
    }
    Ok(bytes)
}

/// A refusal with the name of its file, or as wrong usage if no file could have mended it.
pub(super) fn blame(path: &Path, error: stepgate_cam::Error) -> anyhow::Error {
    match error {
        stepgate_cam::Error::Usage(message) => Usage(message).into(),
        error => anyhow::Error::new(error).context(path.display().to_string()),
    }
}

/// A file's name without its folders, for titles.
pub(super) fn short_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Reading a drawing")]
pub(super) struct DrawingArgs {
    /// Use only this layer or colour (repeatable)
    #[arg(long, value_name = "LAYER|COLOUR")]
    only: Vec<String>,
    /// A factor on the drawing's size
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = positive)]
    scale: f64,
    /// Scale the drawing to this width; with --height too, it keeps its shape and fits both
    #[arg(long, value_name = "MM", value_parser = positive, conflicts_with = "scale")]
    width: Option<f64>,
    /// Scale the drawing to this height
    #[arg(long, value_name = "MM", value_parser = positive, conflicts_with = "scale")]
    height: Option<f64>,
    /// The pixels in an inch of an SVG [default: 96; Illustrator 72; Inkscape before 0.92, 90]
    #[arg(long, value_parser = positive)]
    dpi: Option<f64>,
    /// The unit of a DXF: mm, cm, m, in, ft or mil [default: what it says, or mm]
    #[arg(long, value_parser = unit)]
    unit: Option<f64>,
    /// A TrueType or OpenType file for text (repeatable); the first stands in for missing fonts
    #[arg(long, value_name = "FILE")]
    font: Vec<PathBuf>,
    /// How far a straight piece may stray from its curve
    #[arg(long, value_name = "MM", default_value_t = ReadOptions::default().tolerance, value_parser = positive)]
    tolerance: f64,
    /// Join lines whose ends are this close
    #[arg(long, value_name = "MM", default_value_t = ReadOptions::default().gap, value_parser = not_negative)]
    gap: f64,
}

fn unit(name: &str) -> Result<f64, String> {
    Ok(match name {
        "mm" => 1.0,
        "cm" => 10.0,
        "m" => 1000.0,
        "in" | "inch" => 25.4,
        "ft" => 304.8,
        "mil" => 0.0254,
        _ => return Err("expected mm, cm, m, in, ft or mil".into()),
    })
}

impl DrawingArgs {
    pub(super) fn fit(&self) -> Fit {
        Fit {
            width: self.width,
            height: self.height,
        }
    }

    pub(super) fn source(&self) -> anyhow::Result<Source> {
        let mut options = ReadOptions::default();
        (options.scale, options.dpi, options.unit_mm) = (self.scale, self.dpi, self.unit);
        (options.tolerance, options.gap) = (self.tolerance, self.gap);
        options.fonts = self
            .font
            .iter()
            .map(|font| read(font))
            .collect::<Result<_, _>>()?;
        Ok(Source {
            read: options,
            only: self.only.clone(),
        })
    }
}

/// A drawing or a rectangle.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct ShapeArgs {
    /// An SVG or DXF drawing, or - for standard input
    #[arg(required_unless_present = "rect")]
    pub input: Option<PathBuf>,
    /// A rectangle of this size in mm, in place of a drawing
    #[arg(long, value_name = "WxH", value_parser = size, conflicts_with_all = ["input", "width", "height"])]
    rect: Option<Point>,
    #[command(flatten)]
    drawing: DrawingArgs,
}

impl ShapeArgs {
    /// Reads and places the shape, and prints its warnings.
    pub(super) fn load(&self, setup: &Setup) -> anyhow::Result<Shape> {
        let shape = match &self.input {
            Some(path) => {
                let (fit, source) = (self.drawing.fit(), self.drawing.source()?);
                Shape::read(&short_name(path), &read(path)?, fit, &source, setup)
                    .map_err(|error| blame(path, error))?
            }
            None => Shape::rectangle(self.rect.unwrap_or_default(), setup)?,
        };
        shape.warnings.iter().for_each(warn);
        Ok(shape)
    }
}
