//! A layer as a picture for a projector.

use super::Projector;
use crate::geometry::{Path, Point, Region};

/// Each row of pixels is sampled on this many lines. Along a line, cover is exact.
const LINES_PER_ROW: usize = 4;

/// A grey picture of a layer, seen from the light's side. White cures.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mask {
    /// Columns and rows.
    pub resolution: [u32; 2],
    /// Row by row from the top. An edge pixel is as bright as the share of it that is covered.
    pub pixels: Vec<u8>,
}

impl Mask {
    /// The name of a layer's file.
    pub(super) fn file_name(layer: usize) -> String {
        format!("layer-{layer:06}.png")
    }

    /// Draws `region` with `centre` in the middle of the picture.
    pub(super) fn of(region: &Region, centre: Point, projector: &Projector) -> Self {
        let [columns, rows] = projector.resolution.map(|side| side as usize);
        let to_picture = |point: Point| {
            let offset = (point - centre) * (1.0 / projector.pixel);
            Point::new(
                columns as f64 / 2.0 + offset.x,
                (rows as f64 / 2.0 - offset.y) * LINES_PER_ROW as f64,
            )
        };
        let line_below = |y: f64| ((y - 0.5).ceil().max(0.0) as usize).min(rows * LINES_PER_ROW);
        let mut crossings = Vec::new();
        for (a, b) in region
            .loops()
            .flat_map(Path::edges)
            .map(|(a, b)| (to_picture(a), to_picture(b)))
        {
            for line in line_below(a.y.min(b.y))..line_below(a.y.max(b.y)) {
                let x = a.lerp(b, (line as f64 + 0.5 - a.y) / (b.y - a.y)).x;
                crossings.push((
                    line / LINES_PER_ROW,
                    x.clamp(0.0, columns as f64),
                    if b.y > a.y { 1.0 } else { -1.0 },
                ));
            }
        }
        crossings.sort_unstable_by_key(|crossing| crossing.0);
        let mut pixels = vec![0; columns * rows];
        for row in crossings.chunk_by(|a, b| a.0 == b.0) {
            // Each crossing changes the cover from its place to the end of the row.
            let mut changes = vec![0.0; columns + 2];
            for &(_, x, sign) in row {
                changes[x as usize] += sign * (1.0 - x.fract());
                changes[x as usize + 1] += sign * x.fract();
            }
            let mut cover = 0.0;
            for (pixel, change) in pixels[row[0].0 * columns..][..columns]
                .iter_mut()
                .zip(changes)
            {
                cover += change * (255.0 / LINES_PER_ROW as f64);
                *pixel = (cover + 0.5) as u8;
            }
        }
        Self {
            resolution: projector.resolution,
            pixels,
        }
    }
}
