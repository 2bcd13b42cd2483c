//! From a file's bytes to a job, with its warnings and its preview.
//!
//! [`convert`] does it in one call. The command line takes the steps one by one, through
//! [`DrawingJob`], [`PictureJob`] and [`FillJob`], to print warnings before the long work.

mod drawing;
mod fill;
mod fit;
mod picture;
mod sketch;
#[cfg(test)]
mod tests;

pub use drawing::{DrawingJob, DrawingOptions, Source};
pub use fill::{FillJob, Shape, write_passes};
pub use fit::Fit;
pub use picture::{PictureJob, PictureOptions};

use crate::Result;
use crate::picture::Picture;
use crate::setup::Setup;
use crate::writer::{Totals, Writer};
use std::io::Write;
use stepgate_plot::Figure;

/// What to make of a drawing or a picture. Speed, power and place are in the [`Setup`].
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The size, for either kind of file.
    pub fit: Fit,
    /// For an SVG or a DXF: the rules by layer or colour, and the rest.
    pub drawing: DrawingOptions,
    /// For a picture.
    pub picture: PictureOptions,
}

/// A job that has been written.
#[derive(Clone, Debug)]
pub struct Converted {
    /// Its lengths and its extent.
    pub totals: Totals,
    /// What was left out, assumed or changed.
    pub warnings: Vec<String>,
    /// A picture of it.
    pub preview: Figure,
}

/// Writes the job for a drawing or a picture, which it tells apart by their content.
///
/// `name` goes into the job's title. After an error, `out` may hold the start of a job.
pub fn convert(
    name: &str,
    bytes: &[u8],
    request: &Request,
    setup: &Setup,
    out: &mut dyn Write,
) -> Result<Converted> {
    let mut writer = Writer::new(out, &format!("stepgate cam: {name}"));
    let (preview, warnings) = if Picture::recognises(bytes) {
        let job = PictureJob::new(bytes, request.fit, &request.picture, setup)?;
        (job.write(name, &mut writer), job.warnings)
    } else {
        let job = DrawingJob::new(bytes, request.fit, &request.drawing, setup)?;
        (job.write(name, &mut writer)?, job.warnings)
    };
    Ok(Converted {
        totals: writer.finish()?,
        warnings,
        preview,
    })
}
