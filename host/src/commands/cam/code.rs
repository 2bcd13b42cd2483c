//! `stepgate cam code`.

use stepgate_cam::label::{Code, CodeKind, Content, Correction};

use super::label::LabelArgs;
use crate::cli::{Usage, positive};

/// Mark a QR code, a Data Matrix or a Code 128, which may hold a serial number, a date or a time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate cam code --kind qr --size 12 https://example.com --machine galvo -o link.nc
  stepgate cam code --kind datamatrix --size 5 'A7-{serial:6}' --machine galvo -o part.nc")]
pub(super) struct Args {
    /// The kind of code
    #[arg(long, value_enum)]
    kind: Kind,
    /// Its width, without the quiet zone that must stay clear around it
    #[arg(long, value_name = "MM", value_parser = positive)]
    size: f64,
    /// The height of a Code 128 [default: a quarter of its width]
    #[arg(long, value_name = "MM", value_parser = positive)]
    height: Option<f64>,
    /// The error correction of a QR code: about 7, 15, 25 or 30 % [default: m]
    #[arg(long, value_enum, ignore_case = true)]
    correction: Option<Level>,
    /// Mark the light parts and the quiet zone, for a material that the beam makes lighter
    #[arg(long)]
    invert: bool,
    #[command(flatten)]
    label: LabelArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Qr,
    Datamatrix,
    Code128,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Level {
    L,
    M,
    Q,
    H,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if args.height.is_some() && args.kind != Kind::Code128 {
        return Err(Usage("--height is for code128; the other codes are square".into()).into());
    }
    if args.correction.is_some() && args.kind != Kind::Qr {
        return Err(Usage("--correction is for qr; the other codes have no choice".into()).into());
    }
    let levels = [Correction::L, Correction::M, Correction::Q, Correction::H];
    let code = Code {
        kind: [CodeKind::Qr, CodeKind::DataMatrix, CodeKind::Code128][args.kind as usize],
        size: args.size,
        height: args.height,
        correction: levels[args.correction.unwrap_or(Level::M) as usize],
        invert: args.invert,
    };
    // Usual codes have up to some thirty rows, and each should get three lines.
    args.label.run(Content::Code(code), args.size / 100.0)
}
