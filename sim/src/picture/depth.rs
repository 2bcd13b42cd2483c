//! How deep a cutter has been.

use stepgate_plot::{ColourScale, Map, Palette};

use super::grid::{Grid, Merge};

/// The lowest Z of the tool's tip over each point.
#[derive(Clone, Debug)]
pub(super) struct Depth {
    /// What lies below Z0, where the top of the stock usually is.
    below: Grid,
    /// Everything, for jobs that never go there.
    all: Grid,
    tool_diameter_mm: Option<f64>,
}

impl Depth {
    pub fn new(tool_diameter_mm: Option<f64>) -> Self {
        Self {
            below: Grid::new(Merge::Lowest),
            all: Grid::new(Merge::Lowest),
            tool_diameter_mm,
        }
    }

    #[inline]
    pub fn add_line(&mut self, from: [f64; 3], to: [f64; 3]) {
        let grid = match from[2].max(to[2]) < 0.0 {
            true => &mut self.below,
            false if self.below.is_empty() => &mut self.all,
            false => return,
        };
        grid.reach([to[0], to[1]]);
        let parts =
            ((to[0] - from[0]).abs().max((to[1] - from[1]).abs()) / grid.cell_mm) as u32 + 1;
        for part in 1..=parts {
            let [x, y, z] = [0, 1, 2].map(|axis| {
                from[axis] + (to[axis] - from[axis]) * f64::from(part) / f64::from(parts)
            });
            grid.put(
                [x, y].map(|mm| (mm / grid.cell_mm).floor() as i64),
                z as f32,
            );
        }
    }

    /// Draws the floor that a flat tool leaves.
    pub fn draw(&self, map: &mut Map) {
        let grid = if self.below.is_empty() {
            &self.all
        } else {
            &self.below
        };
        if grid.is_empty() {
            return;
        }
        let radius_mm = self.tool_diameter_mm.unwrap_or(grid.span_mm() / 250.0) / 2.0;
        let mut grid = grid.cropped((radius_mm / 12.0).max(grid.span_mm() / 700.0), radius_mm);
        let radius = (radius_mm / grid.cell_mm).max(1.0);
        let offsets = -(radius as i64)..=radius as i64;
        let square = offsets
            .clone()
            .flat_map(|across| offsets.clone().map(move |up| ([across, up], 1.0)));
        let disc: Vec<_> = square
            .filter(|([across, up], _)| {
                (across * across + up * up) as f64 <= radius * (radius + 0.5)
            })
            .collect();
        grid.spread(&disc);
        let raster = grid.raster(|depth| depth);
        let [low, high] = raster.range();
        let top = if self.below.is_empty() { high } else { 0.0 };
        map.raster(
            raster,
            ColourScale::new(Palette::Viridis, [low, top], "lowest Z (mm)"),
        );
    }
}
