//! `stepgate cam text`.

use std::path::PathBuf;

use stepgate_cam::label::{Content, Text};

use super::label::LabelArgs;
use super::source::read;
use crate::cli::positive;

/// Mark a text, which may hold a serial number, a date or a time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate cam text 'Made in Leeds' --size 4 --machine galvo -o made.nc
  stepgate cam text 'SN {serial:6} {date}' --after logo.nc --at 0,-12 --machine galvo -o part.nc")]
pub(super) struct Args {
    /// The height of a capital letter
    #[arg(long, visible_alias = "height", value_name = "MM", default_value_t = 5.0, value_parser = positive)]
    size: f64,
    /// A TrueType or OpenType file [default: DejaVu Sans]
    #[arg(long, value_name = "FILE")]
    font: Option<PathBuf>,
    /// Use DejaVu Sans Bold
    #[arg(long, conflicts_with = "font")]
    bold: bool,
    /// Centre the lines on each other
    #[arg(long, alias = "center-lines")]
    centre_lines: bool,
    #[command(flatten)]
    label: LabelArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let font = args.font.as_deref().map(read).transpose()?;
    let text = Text::new(args.size, args.centre_lines, args.bold, font.as_deref());
    // The strokes of a letter are about an eighth of its height.
    args.label.run(Content::Text(text), args.size / 25.0)
}
