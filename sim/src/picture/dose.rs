//! Where the laser's energy lands.

use std::io::{self, Write};

use stepgate_plot::{ColourScale, Map, Palette};

use super::grid::{Grid, Merge};

/// Exposure for each unit of area: seconds at full power, or pulses at full power.
#[derive(Clone, Debug)]
pub(super) struct Dose {
    grid: Grid,
    spot_diameter_mm: f64,
    /// What has landed within half a cell of here and is not yet in the grid: the amount, and its
    /// moments in X and Y. Gathering it saves time, and saves precision in the cell's sum.
    heap: ([f64; 2], [f64; 3]),
}

impl Dose {
    pub fn new(spot_diameter_mm: f64) -> Self {
        Self {
            grid: Grid::new(Merge::Sum),
            spot_diameter_mm,
            heap: Default::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, point: [f64; 2], amount: f64) {
        let near = |axis: usize| (point[axis] - self.heap.0[axis]).abs() < self.grid.cell_mm / 2.0;
        if !(near(0) && near(1)) {
            self.flush();
            self.heap.0 = point;
        }
        let sums = &mut self.heap.1;
        *sums = [
            sums[0] + amount,
            sums[1] + amount * point[0],
            sums[2] + amount * point[1],
        ];
    }

    /// Spreads `amount` evenly along a line.
    #[inline]
    pub fn add_line(&mut self, from: [f64; 2], to: [f64; 2], amount: f64) {
        let change = [to[0] - from[0], to[1] - from[1]];
        let finest = self.grid.cell_mm.max(self.spot_diameter_mm / 8.0);
        let parts = (change[0].abs().max(change[1].abs()) / finest) as u32 + 1;
        for part in 0..parts {
            let fraction = (f64::from(part) + 0.5) / f64::from(parts);
            self.add(
                [0, 1].map(|axis| from[axis] + change[axis] * fraction),
                amount / f64::from(parts),
            );
        }
    }

    fn flush(&mut self) {
        let [amount, x, y] = std::mem::take(&mut self.heap.1);
        if amount > 0.0 {
            let centre = [x / amount, y / amount];
            self.grid.reach(centre);
            self.grid.share(centre, amount);
        }
    }

    /// The dose for each square millimetre, blurred by a Gaussian spot of the 1/e² diameter.
    fn density(&mut self) -> Option<Grid> {
        self.flush();
        if self.grid.is_empty() {
            return None;
        }
        let spot_sigma_mm = self.spot_diameter_mm / 4.0;
        let mut grid = self.grid.cropped(
            spot_sigma_mm / 4.0,
            3.0 * spot_sigma_mm.max(self.grid.cell_mm),
        );
        // The least blur hides the beat between a fine hatch and the cells.
        let sigma = (spot_sigma_mm / grid.cell_mm).max(0.8);
        let reach = (3.0 * sigma) as i64;
        let bell = |offset: i64| (-0.5 * (offset as f64 / sigma).powi(2)).exp();
        let scale = (-reach..=reach).map(bell).sum::<f64>() * grid.cell_mm;
        let kernel = |[across, up]: [i64; 2]| -> Vec<_> {
            (-reach..=reach)
                .map(|offset| {
                    (
                        [offset * across, offset * up],
                        (bell(offset) / scale) as f32,
                    )
                })
                .collect()
        };
        grid.spread(&kernel([1, 0]));
        grid.spread(&kernel([0, 1]));
        Some(grid)
    }

    /// Draws the dose, and returns whether there was any.
    pub fn draw(&mut self, map: &mut Map, label: &str) -> bool {
        let Some(grid) = self.density() else {
            return false;
        };
        // A few burnt-in corners must not leave everything else pale.
        let mut values: Vec<f32> = grid
            .values
            .iter()
            .copied()
            .filter(|&value| value > 0.0)
            .collect();
        let Some(last) = values.len().checked_sub(1) else {
            return false;
        };
        let top = *values
            .select_nth_unstable_by(last - last / 200, f32::total_cmp)
            .1;
        let raster = grid.raster(|value| if value > top / 200.0 { value } else { f32::NAN });
        map.raster(
            raster,
            ColourScale::new(Palette::Burn, [0.0, f64::from(top) * 1.1], label),
        );
        true
    }

    /// Writes the centre and the dose of each cell that got any.
    pub fn write_csv(&mut self, output: &mut dyn Write) -> io::Result<()> {
        let mut result = writeln!(output, "x_mm,y_mm,dose");
        if let Some(grid) = self.density() {
            grid.for_each(|cell, dose| {
                let [x, y] = grid.centre(cell);
                if result.is_ok() {
                    result = writeln!(output, "{x:.5},{y:.5},{dose:.5e}");
                }
            });
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hatch_gives_time_over_area() {
        let mut dose = Dose::new(0.05);
        for row in 0..100 {
            let y = f64::from(row) * 0.01;
            dose.add_line([0.0, y], [1.0, y], 2e-3);
        }
        let grid = dose.density().unwrap();
        let mut checked = 0;
        grid.for_each(|cell, value| {
            if cell
                .iter()
                .all(|&index| (0.1..0.9).contains(&(index as f64 * grid.cell_mm)))
            {
                assert!((value / 0.2 - 1.0).abs() < 0.01, "{value} at {cell:?}");
                checked += 1;
            }
        });
        assert!(checked > 1000);
    }
}
