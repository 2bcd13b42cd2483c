//! A grid of fixed size that coarsens as the work grows, so that a job of unknown extent is
//! drawn in one pass and bounded memory.

use stepgate_plot::Raster;

/// Cells along each side.
const SIDE: i64 = 2048;
const FINEST_CELL_MM: f64 = 1.0 / 4096.0;

/// What a cell makes of several values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Merge {
    Sum,
    Lowest,
}

impl Merge {
    fn empty(self) -> f32 {
        match self {
            Self::Sum => 0.0,
            Self::Lowest => f32::INFINITY,
        }
    }

    #[inline]
    fn apply(self, cell: &mut f32, value: f32) {
        *cell = match self {
            Self::Sum => *cell + value,
            Self::Lowest => cell.min(value),
        };
    }
}

/// A rectangle of cells. Cell (i, j) reaches from i to i + 1 and j to j + 1 cell sizes.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    merge: Merge,
    pub cell_mm: f64,
    first: [i64; 2],
    pub size: [i64; 2],
    pub values: Vec<f32>,
    /// The lowest and highest cell written, on each axis.
    used: [[i64; 2]; 2],
}

impl Grid {
    pub fn new(merge: Merge) -> Self {
        Self::blank(merge, FINEST_CELL_MM, [0; 2], [0; 2])
    }

    fn blank(merge: Merge, cell_mm: f64, first: [i64; 2], size: [i64; 2]) -> Self {
        let values = vec![merge.empty(); (size[0] * size[1]) as usize];
        Self {
            merge,
            cell_mm,
            first,
            size,
            values,
            used: [[i64::MAX, i64::MIN]; 2],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.used[0][0] > self.used[0][1]
    }

    /// The longer side of what has been written.
    pub fn span_mm(&self) -> f64 {
        self.used
            .map(|[low, high]| high - low + 1)
            .into_iter()
            .max()
            .unwrap_or(0) as f64
            * self.cell_mm
    }

    #[inline]
    pub fn put(&mut self, cell: [i64; 2], value: f32) {
        let [column, row] = [cell[0] - self.first[0], cell[1] - self.first[1]];
        if (0..self.size[0]).contains(&column) && (0..self.size[1]).contains(&row) {
            self.merge.apply(
                &mut self.values[(row * self.size[0] + column) as usize],
                value,
            );
            for (used, index) in self.used.iter_mut().zip(cell) {
                *used = [used[0].min(index), used[1].max(index)];
            }
        }
    }

    /// Shares an amount among the four cells around a point, so that its centre stays in place.
    #[inline]
    pub fn share(&mut self, point: [f64; 2], amount: f64) {
        let place = point.map(|mm| mm / self.cell_mm - 0.5);
        let [column, row] = place.map(|index| index.floor() as i64);
        let [right, up] = [place[0] - column as f64, place[1] - row as f64];
        for (row, share) in [(row, 1.0 - up), (row + 1, up)] {
            self.put([column, row], (amount * share * (1.0 - right)) as f32);
            self.put([column + 1, row], (amount * share * right) as f32);
        }
    }

    /// The middle of a cell.
    pub fn centre(&self, cell: [i64; 2]) -> [f64; 2] {
        cell.map(|index| (index as f64 + 0.5) * self.cell_mm)
    }

    /// Makes room for a point and the cells around it.
    #[inline]
    pub fn reach(&mut self, point: [f64; 2]) {
        let inside = |axis: usize| {
            let index = point[axis] / self.cell_mm - self.first[axis] as f64;
            index >= 2.0 && index < (self.size[axis] - 2) as f64
        };
        if !(inside(0) && inside(1)) {
            self.grow(point);
        }
        // The point counts as used, so that making room for the next one keeps this one in.
        self.put(
            point.map(|mm| (mm / self.cell_mm).floor() as i64),
            self.merge.empty(),
        );
    }

    #[cold]
    fn grow(&mut self, point: [f64; 2]) {
        let wanted = [0, 1].map(|axis| {
            let index = (point[axis] / self.cell_mm).floor() as i64;
            [self.used[axis][0].min(index), self.used[axis][1].max(index)]
        });
        // Spare room on every side keeps the number of copies small.
        let fits = |halvings: &u32| {
            wanted
                .iter()
                .all(|[low, high]| (high - low) >> halvings < SIDE * 7 / 8)
        };
        let halvings = (0..62).find(fits).unwrap_or(62);
        let first = wanted.map(|[low, high]| (low.midpoint(high) >> halvings) - SIDE / 2);
        *self = self.resampled(halvings, first, [SIDE; 2]);
    }

    /// The part that was written, with a margin, in cells of at most `largest_cell_mm` if it can.
    pub fn cropped(&self, largest_cell_mm: f64, margin_mm: f64) -> Self {
        let halvings = (largest_cell_mm / self.cell_mm).log2().clamp(0.0, 40.0) as u32;
        let margin = (margin_mm / self.cell_mm).ceil() as i64;
        let ends = self
            .used
            .map(|[low, high]| [(low - margin) >> halvings, (high + margin) >> halvings]);
        self.resampled(
            halvings,
            ends.map(|[low, _]| low - 1),
            ends.map(|[low, high]| high - low + 3),
        )
    }

    fn resampled(&self, halvings: u32, first: [i64; 2], size: [i64; 2]) -> Self {
        let mut grid = Self::blank(
            self.merge,
            self.cell_mm * (1_u64 << halvings) as f64,
            first,
            size,
        );
        if !self.is_empty() {
            grid.used = self.used.map(|ends| ends.map(|index| index >> halvings));
        }
        self.for_each(|cell, value| match self.merge {
            Merge::Sum if halvings > 0 => grid.share(self.centre(cell), value.into()),
            _ => grid.put(cell.map(|index| index >> halvings), value),
        });
        grid
    }

    /// Visits the cells that hold something.
    pub fn for_each(&self, mut visit: impl FnMut([i64; 2], f32)) {
        for row in self.used[1][0]..=self.used[1][1] {
            for column in self.used[0][0]..=self.used[0][1] {
                let value = self.values
                    [((row - self.first[1]) * self.size[0] + column - self.first[0]) as usize];
                if value != self.merge.empty() {
                    visit([column, row], value);
                }
            }
        }
    }

    /// Passes each cell's value to its neighbours at these offsets, times these weights. The grid
    /// must have a margin as wide as the offsets.
    pub fn spread(&mut self, kernel: &[([i64; 2], f32)]) {
        let (merge, count) = (self.merge, self.values.len());
        let source = std::mem::replace(&mut self.values, vec![merge.empty(); count]);
        for &([across, up], weight) in kernel {
            let shift = up * self.size[0] + across;
            let [to, from] = [shift, -shift].map(|skip| (skip.max(0) as usize).min(count));
            for (cell, value) in self.values[to..].iter_mut().zip(&source[from..]) {
                merge.apply(cell, value * weight);
            }
        }
        self.used = [0, 1].map(|axis| [self.first[axis], self.first[axis] + self.size[axis] - 1]);
    }

    pub fn raster(&self, shown: impl Fn(f32) -> f32) -> Raster {
        let origin = self.first.map(|index| index as f64 * self.cell_mm);
        let values = self.values.iter().map(|&value| shown(value)).collect();
        Raster::new(origin, [self.cell_mm; 2], self.size[0] as usize, values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_keeps_every_value_in_its_place() {
        let mut grid = Grid::new(Merge::Lowest);
        let points = [[0.0, 0.0], [-3.0, 0.1], [700.0, -20.0]];
        for (point, value) in points.into_iter().zip([1.0, 2.0, 4.0]) {
            grid.reach(point);
            grid.put(point.map(|mm| (mm / grid.cell_mm).floor() as i64), value);
        }
        let mut found = Vec::new();
        grid.for_each(|cell, value| {
            found.push((cell.map(|index| index as f64 * grid.cell_mm), value))
        });
        assert_eq!(
            found,
            [([700.0, -20.0], 4.0), ([-3.0, 0.0], 2.0), ([0.0, 0.0], 1.0)]
        );
    }
}
