//! A grid of shifts over the field, read with cubic interpolation.

/// The fewest and the most points along a side of the grid.
const SIDES: std::ops::RangeInclusive<usize> = 3..=257;

/// Why some numbers make no correction.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct CorrectionError(pub(super) String);

/// What to add to each place in the field for the spot to land there.
#[derive(Clone, Debug, PartialEq)]
pub struct Correction {
    width: f64,
    rows: Vec<Vec<[f64; 2]>>,
}

impl Correction {
    /// From a square grid of shifts that spans `width` about the centre. Rows go up in Y, and the
    /// shifts in a row up in X.
    pub fn new(width: f64, rows: Vec<Vec<[f64; 2]>>) -> Result<Self, CorrectionError> {
        let refuse = |why: String| Err(CorrectionError(why));
        if !SIDES.contains(&rows.len()) || rows.iter().any(|row| row.len() != rows.len()) {
            let (least, most) = SIDES.into_inner();
            return refuse(format!(
                "the grid must be square, with {least} to {most} points a side"
            ));
        }
        if !(width > 0.0 && width.is_finite()) {
            return refuse(format!("the grid's width must be above zero, not {width}"));
        }
        // Beyond this the field would come close to folding over.
        let most = width / (rows.len() - 1) as f64 / 4.0;
        for (y, row) in rows.iter().enumerate() {
            for (x, shift) in row.iter().enumerate() {
                let neighbours = [row[x.saturating_sub(1)], rows[y.saturating_sub(1)][x]];
                let gentle = |axis: usize| {
                    neighbours
                        .iter()
                        .all(|other| (shift[axis] - other[axis]).abs() <= most)
                };
                if !gentle(0) || !gentle(1) {
                    return refuse(format!(
                        "the correction bends the field by more than a quarter at row {}, point {}; \
                         are X and Y swapped or mirrored, or the units wrong?",
                        y + 1,
                        x + 1
                    ));
                }
            }
        }
        Ok(Self { width, rows })
    }

    /// The width that the grid spans.
    pub fn width(&self) -> f64 {
        self.width
    }

    /// The shifts, as [`new`](Self::new) takes them.
    pub fn rows(&self) -> &[Vec<[f64; 2]>] {
        &self.rows
    }

    /// The shift at a place. Outside the grid it goes on straight.
    pub(super) fn at(&self, place: [f64; 2]) -> [f64; 2] {
        let [(x, along_x), (y, along_y)] = place.map(|coordinate| self.weights(coordinate));
        let mut sum = [0.0; 2];
        for (row, weight_y) in self.rows[y..].iter().zip(along_y) {
            for (shift, weight_x) in row[x..].iter().zip(along_x) {
                sum[0] += weight_x * weight_y * shift[0];
                sum[1] += weight_x * weight_y * shift[1];
            }
        }
        sum
    }

    /// The first of the points that act at a coordinate, and their Catmull-Rom weights.
    fn weights(&self, coordinate: f64) -> (usize, [f64; 4]) {
        let cells = self.rows.len() - 1;
        let place = (coordinate / self.width + 0.5) * cells as f64;
        let cell = (place as usize).min(cells - 1);
        let t = (place - cell as f64).clamp(0.0, 1.0);
        let beyond = place - cell as f64 - t;
        let factors = [
            [0.0, -0.5, 1.0, -0.5],
            [1.0, 0.0, -2.5, 1.5],
            [0.0, 0.5, 2.0, -1.5],
            [0.0, 0.0, -0.5, 0.5],
        ];
        let [a, b, c, d] = factors.map(|[k0, k1, k2, k3]| {
            k0 + t * (k1 + t * (k2 + t * k3)) + beyond * (k1 + t * (2.0 * k2 + t * 3.0 * k3))
        });
        // A point past the edge is on the parabola through the three inside it.
        if cell == 0 {
            (0, [b + 3.0 * a, c - 3.0 * a, d + a, 0.0])
        } else if cell == cells - 1 {
            (cell - 1, [a + d, b - 3.0 * d, c + 3.0 * d, 0.0])
        } else {
            (cell - 1, [a, b, c, d])
        }
    }
}
