//! A plate's temperatures, step by step.

use anyhow::{Result, ensure};
use kurbo::{Point, Size};

use super::conduction::Conduction;
use super::material::positive;
use super::plate::Plate;

/// The cells in one layer, unless the plate says otherwise.
const USUAL_CELLS: f64 = 12_000.0;
const MOST_CELLS: f64 = 4e6;
const MOST_LAYERS: f64 = 8.0;
/// Cells times steps. Beyond this the steps grow longer, which the implicit method allows.
const WORK_BUDGET: f64 = 3e8;
const FEWEST_STEPS: f64 = 400.0;

/// The temperatures that a job made, in °C.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Temperatures {
    /// The cells in a row of `peak_map`.
    pub columns: usize,
    /// Width and height of a cell.
    pub cell: Size,
    /// The highest temperature of each cell of the top face, row by row from the lowest Y.
    pub peak_map: Vec<f32>,
    /// The highest of them.
    pub peak_c: f64,
    /// Where that was.
    pub peak_at: Point,
    /// The end of each time step.
    pub times_s: Vec<f64>,
    /// The hottest cell at each of those times.
    pub hottest_c: Vec<f64>,
    /// The curve of each probe, on the underside.
    pub probes_c: Vec<Vec<f64>>,
    /// The heat that went into the plate.
    pub absorbed_j: f64,
    /// The beam's energy that fell beside the plate.
    pub missed_j: f64,
}

/// A plate being heated.
pub(super) struct Simulation {
    plate: Plate,
    probes: Vec<Point>,
    /// Cells along X, Y and down.
    shape: [usize; 3],
    /// Kelvin above ambient: X runs fastest, and the top layer comes first.
    rise: Vec<f64>,
    kelvin_per_joule: f64,
    conduction: Conduction,
    step_s: f64,
    /// How much of the present step has passed.
    elapsed_s: f64,
    result: Temperatures,
}

impl Simulation {
    /// A cold plate. The time step is chosen for a job of about `duration_s`.
    pub fn new(plate: Plate, probes: &[Point], duration_s: f64) -> Result<Self> {
        plate.check(probes)?;
        let size = plate.bounds.size();
        let side = positive(
            "the cell",
            plate
                .cell
                .unwrap_or((size.width * size.height / USUAL_CELLS).sqrt()),
        )?;
        let counts = [
            size.width,
            size.height,
            plate.thickness.min(MOST_LAYERS * side),
        ]
        .map(|extent| (extent / side).round().max(1.0));
        let cells: f64 = counts.iter().product();
        ensure!(
            cells <= MOST_CELLS,
            "cells of {side} mm make a grid of {cells}, and the limit is {MOST_CELLS}"
        );
        let cell = [
            size.width / counts[0],
            size.height / counts[1],
            plate.thickness / counts[2],
        ];
        let shape = counts.map(|count| count as usize);

        // Heat should not cross more than a cell in one step.
        let accurate_s = side * side / (4.0 * plate.material.diffusivity_mm2_per_s());
        let steps = (positive("the job's time", duration_s)? / accurate_s).min(WORK_BUDGET / cells);
        let step_s = duration_s / steps.clamp(FEWEST_STEPS, 1e5).ceil();
        let result = Temperatures {
            columns: shape[0],
            cell: Size::new(cell[0], cell[1]),
            peak_map: vec![plate.ambient_c as f32; shape[0] * shape[1]],
            peak_c: plate.ambient_c,
            peak_at: plate.bounds.center(),
            times_s: vec![0.0],
            hottest_c: vec![plate.ambient_c],
            probes_c: vec![vec![plate.ambient_c]; probes.len()],
            absorbed_j: 0.0,
            missed_j: 0.0,
        };
        Ok(Self {
            probes: probes.to_vec(),
            shape,
            rise: vec![0.0; cells as usize],
            kelvin_per_joule: 1.0
                / (plate.material.joules_per_mm3_k() * cell.iter().product::<f64>()),
            conduction: Conduction::new(&plate, shape, cell, step_s),
            step_s,
            elapsed_s: 0.0,
            result,
            plate,
        })
    }

    /// Lets `seconds` pass while a beam of `watts` moves evenly from `from` to `to`.
    pub fn expose(&mut self, from: Point, to: Point, seconds: f64, watts: f64) {
        let mut done = 0.0;
        while done < seconds {
            let room = self.step_s - self.elapsed_s;
            let until = seconds.min(done + room);
            if watts > 0.0 {
                self.deposit(
                    from.lerp(to, done / seconds),
                    from.lerp(to, until / seconds),
                    watts * (until - done),
                );
            }
            if seconds - done >= room {
                self.step();
            } else {
                self.elapsed_s += seconds - done;
            }
            done = until;
        }
    }

    /// Ends the last step and hands over the temperatures.
    pub fn finish(mut self) -> Temperatures {
        if self.elapsed_s > 1e-6 * self.step_s {
            self.step();
        }
        self.result
    }

    fn deposit(&mut self, from: Point, to: Point, joules: f64) {
        let cell = self.result.cell;
        let parts = (from.distance(to) / cell.width.min(cell.height))
            .ceil()
            .clamp(1.0, 1e4);
        for part in 0..parts as u32 {
            let at = from.lerp(to, (f64::from(part) + 0.5) / parts);
            if !self.plate.contains(at) {
                self.result.missed_j += joules / parts;
                continue;
            }
            let heat = joules / parts * self.plate.absorptivity;
            self.result.absorbed_j += heat;
            for (index, weight) in self.around(at) {
                self.rise[index] += heat * weight * self.kelvin_per_joule;
            }
        }
    }

    /// The four cells of the top layer around a point, with bilinear weights.
    fn around(&self, point: Point) -> [(usize, f64); 4] {
        let along = |offset: f64, cell: f64, count: usize| {
            let place = (offset / cell - 0.5).max(0.0);
            let low = (place as usize).min(count - 1);
            (low, (low + 1).min(count - 1), place - low as f64)
        };
        let (offset, columns) = (point - self.plate.bounds.origin(), self.shape[0]);
        let (left, right, x) = along(offset.x, self.result.cell.width, columns);
        let (below, above, y) = along(offset.y, self.result.cell.height, self.shape[1]);
        [
            (below * columns + left, (1.0 - x) * (1.0 - y)),
            (below * columns + right, x * (1.0 - y)),
            (above * columns + left, (1.0 - x) * y),
            (above * columns + right, x * y),
        ]
    }

    fn step(&mut self) {
        self.elapsed_s = 0.0;
        self.conduction.step(&mut self.rise);
        let (ambient, layer) = (self.plate.ambient_c, self.result.peak_map.len());
        let underside = self.rise.len() - layer;
        for probe in 0..self.probes.len() {
            let cells = self.around(self.probes[probe]);
            let rise: f64 = cells
                .iter()
                .map(|(index, weight)| self.rise[underside + index] * weight)
                .sum();
            self.result.probes_c[probe].push(ambient + rise);
        }
        let (result, top) = (&mut self.result, &self.rise[..layer]);
        let (mut hottest, mut most) = (0, 0.0);
        for (index, (peak, &rise)) in result.peak_map.iter_mut().zip(top).enumerate() {
            *peak = peak.max((ambient + rise) as f32);
            if rise > most {
                (hottest, most) = (index, rise);
            }
        }
        if ambient + most > result.peak_c {
            let (column, row) = (
                (hottest % result.columns) as f64,
                (hottest / result.columns) as f64,
            );
            result.peak_c = ambient + most;
            result.peak_at = self.plate.bounds.origin()
                + (
                    (column + 0.5) * result.cell.width,
                    (row + 0.5) * result.cell.height,
                );
        }
        result.hottest_c.push(ambient + most);
        result
            .times_s
            .push(result.times_s.len() as f64 * self.step_s);
    }
}
