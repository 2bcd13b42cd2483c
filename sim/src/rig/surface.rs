//! What the probe can touch.

/// The work and the touch plate, in machine coordinates. By default there is neither.
#[derive(Clone, Debug, Default)]
pub struct Surface {
    /// The top of the work.
    pub work: Option<HeightMap>,
    /// A block that can be touched from above and from its sides.
    pub touch_plate: Option<TouchPlate>,
    /// The same for measuring tools.
    pub length_sensor: Option<TouchPlate>,
}

/// Heights on an even grid, bilinear between its points and level beyond its edges.
#[derive(Clone, Debug)]
pub struct HeightMap {
    corners: [[f64; 2]; 2],
    rows: Vec<Vec<f64>>,
}

impl HeightMap {
    /// `rows` run from the first corner to the second, each along X. There is no map unless they
    /// are all equally long and not empty.
    pub fn new(corners: [[f64; 2]; 2], rows: Vec<Vec<f64>>) -> Option<Self> {
        let columns = rows.first()?.len();
        (columns > 0 && rows.iter().all(|row| row.len() == columns))
            .then_some(Self { corners, rows })
    }

    /// The height over a point.
    pub fn at(&self, point: [f64; 2]) -> f64 {
        let locate = |axis: usize, count: usize| {
            let share = (point[axis] - self.corners[0][axis])
                / (self.corners[1][axis] - self.corners[0][axis]);
            let place = if share > 0.0 {
                share.min(1.0) * (count - 1) as f64
            } else {
                0.0
            };
            (place as usize, place.ceil() as usize, place.fract())
        };
        let ((left, right, across), (near, far, up)) =
            (locate(0, self.rows[0].len()), locate(1, self.rows.len()));
        let along = |row: &[f64]| row[left] + (row[right] - row[left]) * across;
        along(&self.rows[near]) * (1.0 - up) + along(&self.rows[far]) * up
    }
}

/// A square block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TouchPlate {
    /// The middle of its top face.
    pub top: [f64; 3],
    /// The side of that face.
    pub size: f64,
}

impl Surface {
    /// Whether there is anything for a job's probe to touch.
    pub fn exists(&self) -> bool {
        self.work.is_some() || self.touch_plate.is_some()
    }

    /// Roughly how far the tool's tip is from touching. It is zero or less in contact.
    pub(crate) fn clearance(&self, tip @ [x, y, z]: [f64; 3]) -> f64 {
        let work = self
            .work
            .as_ref()
            .map_or(f64::INFINITY, |map| z - map.at([x, y]));
        work.min(gap_to(self.touch_plate, tip))
    }

    /// The same for the length sensor.
    pub(crate) fn sensor_clearance(&self, tip: [f64; 3]) -> f64 {
        gap_to(self.length_sensor, tip)
    }
}

fn gap_to(block: Option<TouchPlate>, [x, y, z]: [f64; 3]) -> f64 {
    block.map_or(f64::INFINITY, |TouchPlate { top, size }| {
        ((x - top[0]).abs().max((y - top[1]).abs()) - size / 2.0).max(z - top[2])
    })
}

#[cfg(test)]
mod tests {
    use super::HeightMap;

    #[test]
    fn heights_are_bilinear_inside_and_level_outside() {
        let map = HeightMap::new(
            [[0.0, 0.0], [20.0, 10.0]],
            vec![vec![0.0, 1.0, 3.0], vec![4.0, 5.0, 7.0]],
        )
        .unwrap();
        assert_eq!(
            [[15.0, 5.0], [-9.0, -9.0], [99.0, 99.0]].map(|point| map.at(point)),
            [4.0, 0.0, 7.0]
        );
    }
}
