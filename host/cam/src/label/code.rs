//! QR codes, Data Matrix and Code 128 as areas.

use datamatrix::{DataMatrix, SymbolList};
use qrcode::{Color, EcLevel, QrCode};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, FillRule, Path, Point, Region};

/// Longer bar codes are wider than any reader sees.
const MOST_BAR_CHARACTERS: usize = 80;

/// A symbology.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CodeKind {
    /// QR Code, model 2.
    Qr,
    /// Data Matrix ECC 200, square.
    DataMatrix,
    /// Code 128.
    Code128,
}

/// How much of a QR code may be lost: about 7, 15, 25 or 30 %.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[allow(missing_docs)]
pub enum Correction {
    L,
    #[default]
    M,
    Q,
    H,
}

/// How a code is drawn.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Code {
    /// The symbology.
    pub kind: CodeKind,
    /// The width without the quiet zone.
    pub size: f64,
    /// The height of a bar code, if not a quarter of its width.
    pub height: Option<f64>,
    /// The error correction of a QR code.
    pub correction: Correction,
    /// Whether the light parts are marked, with the quiet zone, as on a dark material.
    pub invert: bool,
}

/// Rows of modules from the top, in which true is dark.
struct Modules {
    width: usize,
    dark: Vec<bool>,
}

impl Code {
    /// The area to mark, the box that places it, and the width of a module.
    pub(super) fn draw(&self, text: &str) -> Result<(Region, Bounds, f64)> {
        let Modules { width, dark } = self.encode(text)?;
        let module = positive("the size", self.size)? / width as f64;
        let (row_height, quiet) = match self.kind {
            CodeKind::Qr => (module, [4.0, 4.0]),
            CodeKind::DataMatrix => (module, [2.0, 2.0]),
            CodeKind::Code128 => (self.height.unwrap_or(self.size / 4.0), [10.0, 0.0]),
        };
        if self.size.max(positive("the height", row_height)?) > 1e4 {
            return Err(Error::TooLarge("a code can be at most 10 m wide".into()));
        }
        let corner = |x: usize, y: usize| Point::new(x as f64 * module, y as f64 * row_height);
        let mut runs = Vec::new();
        for (y, row) in dark.rchunks(width).enumerate() {
            let mut x = 0;
            for run in row.chunk_by(|a, b| a == b) {
                let ends = [corner(x, y), corner(x + run.len(), y + 1)];
                runs.extend(run[0].then(|| Path::rectangle(Bounds::of(ends))));
                x += run.len();
            }
        }
        let region = Region::from_loops(&runs, FillRule::NonZero);
        let mut frame = Bounds::of([corner(0, 0), corner(width, dark.len() / width)]);
        if !self.invert {
            return Ok((region, frame, module));
        }
        let margin = Point::new(quiet[0] * module, quiet[1] * module);
        frame = Bounds::of([frame.min - margin, frame.max + margin]);
        Ok((Region::rectangle(frame).difference(&region), frame, module))
    }

    fn encode(&self, text: &str) -> Result<Modules> {
        let too_long = |name: &str| {
            Error::TooLarge(format!(
                "a text of {} bytes does not fit {name}",
                text.len()
            ))
        };
        match self.kind {
            CodeKind::Qr => {
                let level =
                    [EcLevel::L, EcLevel::M, EcLevel::Q, EcLevel::H][self.correction as usize];
                let code = QrCode::with_error_correction_level(text, level)
                    .map_err(|_| too_long("a QR code"))?;
                Ok(Modules {
                    width: code.width(),
                    dark: code
                        .to_colors()
                        .iter()
                        .map(|&it| it == Color::Dark)
                        .collect(),
                })
            }
            CodeKind::DataMatrix => {
                let code = DataMatrix::encode_str(text, SymbolList::default().enforce_square());
                let bitmap = code.map_err(|_| too_long("a Data Matrix"))?.bitmap();
                let width = bitmap.width();
                let mut dark = vec![false; width * bitmap.height()];
                bitmap
                    .pixels()
                    .for_each(|(x, y)| dark[y * width + x] = true);
                Ok(Modules { width, dark })
            }
            CodeKind::Code128 => {
                if let Some(other) = text.chars().find(|c| !c.is_ascii()) {
                    return Err(Error::Setting(format!(
                        "Code 128 holds ASCII only, and not {other:?}; qr and datamatrix hold any text"
                    )));
                }
                if text.len() > MOST_BAR_CHARACTERS {
                    return Err(too_long("a Code 128, which takes 80"));
                }
                let mut dark = Vec::new();
                for bar in code128::Code128::encode(text.as_bytes()).bars() {
                    dark.extend((0..bar.width + bar.space).map(|module| module < bar.width));
                }
                while dark.pop_if(|last| !*last).is_some() {}
                Ok(Modules {
                    width: dark.len(),
                    dark,
                })
            }
        }
    }
}
