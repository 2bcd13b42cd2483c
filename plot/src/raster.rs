//! A grid of values laid on a map.

use tiny_skia::ColorU8;

use crate::axes::View;
use crate::canvas::Canvas;
use crate::{ColourScale, Point};

/// Values on a regular grid. Cells that hold NaN are transparent.
#[derive(Clone, Debug)]
pub struct Raster {
    origin: Point,
    cell_mm: [f64; 2],
    columns: usize,
    values: Vec<f32>,
}

impl Raster {
    /// `values` come row by row from the lowest Y, and `origin` is the grid's lower left corner.
    pub fn new(origin: Point, cell_mm: [f64; 2], columns: usize, values: Vec<f32>) -> Self {
        Self {
            origin,
            cell_mm,
            columns: columns.max(1),
            values,
        }
    }

    /// The lowest and highest finite value.
    pub fn range(&self) -> [f64; 2] {
        let finite = self
            .values
            .iter()
            .filter(|value| value.is_finite())
            .map(|&value| f64::from(value));
        finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        })
    }

    fn size(&self) -> [usize; 2] {
        [self.columns, self.values.len() / self.columns]
    }

    pub(crate) fn corners(&self) -> [Point; 2] {
        let far =
            [0, 1].map(|axis| self.origin[axis] + self.size()[axis] as f64 * self.cell_mm[axis]);
        [self.origin, far]
    }

    /// For each pixel along `axis`, the cells under it and the share of the pixel that each covers.
    /// Weighing by area keeps fine hatching from turning into moiré.
    fn footprints(
        &self,
        axis: usize,
        [low, high]: [f64; 2],
        pixels: u32,
    ) -> Vec<Vec<(usize, f64)>> {
        let edge = |pixel: u32| {
            (low + (high - low) * f64::from(pixel) / f64::from(pixels) - self.origin[axis])
                / self.cell_mm[axis]
        };
        let footprint = |pixel| {
            let (start, end) = (edge(pixel), edge(pixel + 1));
            let cells = start as usize..(end.ceil() as usize).min(self.size()[axis]);
            let share =
                |cell: usize| (end.min(cell as f64 + 1.0) - start.max(cell as f64)) / (end - start);
            cells.map(|cell| (cell, share(cell))).collect()
        };
        (0..pixels).map(footprint).collect()
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, view: &View, scale: &ColourScale) {
        let mut layer = Canvas::new(view.area.width(), view.area.height());
        let columns = self.footprints(0, view.ranges[0], layer.0.width());
        let rows = self.footprints(1, view.ranges[1], layer.0.height());
        for (pixels, rows) in layer
            .0
            .pixels_mut()
            .chunks_mut(columns.len())
            .zip(rows.iter().rev())
        {
            for (pixel, columns) in pixels.iter_mut().zip(&columns) {
                let (mut sum, mut cover) = (0.0, 0.0);
                for (row, row_share) in rows {
                    for (column, column_share) in columns {
                        let value = self.values[row * self.columns + column];
                        if value.is_finite() {
                            sum += f64::from(value) * row_share * column_share;
                            cover += row_share * column_share;
                        }
                    }
                }
                if cover > 0.0 {
                    let [red, green, blue, alpha] = scale.colour(sum / cover).opacity(cover).0;
                    *pixel = ColorU8::from_rgba(red, green, blue, alpha).premultiply();
                }
            }
        }
        canvas.paste(&layer, [0.0, 0.0]);
    }
}
