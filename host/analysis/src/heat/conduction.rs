//! One time step of conduction and loss.
//!
//! Each axis is solved in turn by the implicit Euler method. That is stable for any step, keeps
//! the heat exactly, and cannot undershoot beside a hot spot.

use super::plate::Plate;

pub(super) struct Conduction {
    axes: [Axis; 3],
}

impl Conduction {
    pub fn new(plate: &Plate, shape: [usize; 3], cell: [f64; 3], step_s: f64) -> Self {
        let coupling =
            cell.map(|side| plate.material.diffusivity_mm2_per_s() * step_s / (side * side));
        let loss =
            plate.loss_w_per_m2_k * 1e-6 * step_s / (plate.material.joules_per_mm3_k() * cell[2]);
        let axes = [
            Axis::new(shape[0], 1, coupling[0], 0.0),
            Axis::new(shape[1], shape[0], coupling[1], 0.0),
            Axis::new(shape[2], shape[0] * shape[1], coupling[2], loss),
        ];
        Self { axes }
    }

    pub fn step(&self, rise: &mut [f64]) {
        for axis in &self.axes {
            for block in rise.chunks_exact_mut(axis.stride * axis.scale.len()) {
                if axis.stride == 1 {
                    axis.solve_line(block)
                } else {
                    axis.solve_slices(block)
                }
            }
        }
    }
}

/// A tridiagonal system, factored once for Thomas's algorithm.
struct Axis {
    stride: usize,
    coupling: f64,
    /// One over each pivot.
    scale: Vec<f64>,
}

impl Axis {
    /// `loss` is the share of its heat that an end cell loses in a step.
    fn new(count: usize, stride: usize, coupling: f64, loss: f64) -> Self {
        let mut scale: Vec<f64> = Vec::with_capacity(count);
        for i in 0..count {
            let face = |is_end: bool| if is_end { loss } else { coupling };
            let eliminated = scale
                .last()
                .map_or(0.0, |previous| coupling * coupling * previous);
            scale.push(1.0 / (1.0 + face(i == 0) + face(i + 1 == count) - eliminated));
        }
        Self {
            stride,
            coupling,
            scale,
        }
    }

    fn solve_line(&self, line: &mut [f64]) {
        // Keeps far corners out of the subnormal numbers, on which processors are very slow.
        const FLOOR_K: f64 = 1e-30;
        let mut carry = 0.0;
        for (value, scale) in line.iter_mut().zip(&self.scale) {
            carry = (*value + FLOOR_K) * scale + self.coupling * scale * carry;
            *value = carry;
        }
        carry = 0.0;
        for (value, scale) in line.iter_mut().zip(&self.scale).rev() {
            carry = *value + self.coupling * scale * carry;
            *value = carry;
        }
    }

    /// Solves `stride` lines side by side.
    fn solve_slices(&self, block: &mut [f64]) {
        let stride = self.stride;
        block[..stride]
            .iter_mut()
            .for_each(|value| *value *= self.scale[0]);
        for (i, scale) in self.scale.iter().enumerate().skip(1) {
            let (before, here) = block[(i - 1) * stride..].split_at_mut(stride);
            for (value, before) in here.iter_mut().zip(before) {
                *value = (*value + self.coupling * *before) * scale;
            }
        }
        for (i, scale) in self.scale.iter().enumerate().rev().skip(1) {
            let (here, after) = block[i * stride..].split_at_mut(stride);
            for (value, after) in here.iter_mut().zip(after) {
                *value += self.coupling * scale * *after;
            }
        }
    }
}
