//! Fits a correction to measured points.
//!
//! The shift is a polynomial in the measured place. Its degree is the one that best predicts each
//! point from all the others, so noisy measurements get a smooth correction and exact ones a fine one.

use super::{Correction, CorrectionError};

const HIGHEST_DEGREE: usize = 9;
const GRID_SIDE: usize = 33;
/// A higher degree must predict this much better to be worth its terms.
const WORTHWHILE: f64 = 0.9;

/// One point of a test pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// Where the lens's geometry aimed: see [`Optics::corrected`](super::Optics::corrected).
    pub aimed: [f64; 2],
    /// Where the spot landed.
    pub measured: [f64; 2],
}

/// A correction, and how well it fits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FieldFit {
    /// The correction.
    pub correction: Correction,
    /// The degree of its polynomial.
    pub degree: usize,
    /// For each measurement, by how much a fit to all the others misses it.
    pub misses: Vec<f64>,
}

impl FieldFit {
    /// Fit a correction that spans `width`.
    pub fn new(points: &[Measurement], width: f64) -> Result<Self, CorrectionError> {
        let spread = |fit: &Polynomial| {
            fit.misses
                .iter()
                .map(|miss| miss * miss)
                .sum::<f64>()
                .sqrt()
        };
        let fits = (1..=HIGHEST_DEGREE).map_while(|degree| Polynomial::fit(points, width, degree));
        let best = fits.reduce(|best, next| {
            if spread(&next) < WORTHWHILE * spread(&best) {
                next
            } else {
                best
            }
        });
        let best = best.ok_or_else(|| {
            CorrectionError("a fit needs at least four points, and no three of them in line".into())
        })?;
        let place = |index: usize| (index as f64 / (GRID_SIDE - 1) as f64 - 0.5) * width;
        let shift = |x: usize, y: usize| {
            let terms = terms([place(x), place(y)], width, best.degree);
            best.coefficients
                .each_ref()
                .map(|coefficients| dot(coefficients, &terms))
        };
        let rows = (0..GRID_SIDE).map(|y| (0..GRID_SIDE).map(|x| shift(x, y)).collect());
        Ok(Self {
            correction: Correction::new(width, rows.collect())?,
            degree: best.degree,
            misses: best.misses,
        })
    }
}

struct Polynomial {
    degree: usize,
    coefficients: [Vec<f64>; 2],
    misses: Vec<f64>,
}

impl Polynomial {
    /// Least squares by Gram-Schmidt, or none if the points do not pin every term down.
    fn fit(points: &[Measurement], width: f64, degree: usize) -> Option<Self> {
        let rows: Vec<_> = points
            .iter()
            .map(|point| terms(point.measured, width, degree))
            .collect();
        let count = rows.first()?.len();
        // Each orthonormal column, with the mix of terms that gives it.
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for term in 0..count {
            let mut column: Vec<f64> = rows.iter().map(|row| row[term]).collect();
            let mut mix = vec![0.0; count];
            mix[term] = 1.0;
            let before = dot(&column, &column).sqrt();
            for (other, other_mix) in &basis {
                let share = dot(&column, other);
                add(&mut column, -share, other);
                add(&mut mix, -share, other_mix);
            }
            // A term that only the distortion itself tells from the others would swing between points.
            let size = dot(&column, &column).sqrt();
            if size.is_nan() || size <= before * if degree > 1 { 0.05 } else { 1e-3 } {
                return None;
            }
            column
                .iter_mut()
                .chain(&mut mix)
                .for_each(|value| *value /= size);
            basis.push((column, mix));
        }
        let mut residuals = [0, 1].map(|axis| {
            let shifts = points
                .iter()
                .map(|point| point.aimed[axis] - point.measured[axis]);
            shifts.collect::<Vec<_>>()
        });
        let coefficients = residuals.each_mut().map(|residual| {
            let mut coefficients = vec![0.0; count];
            for (column, mix) in &basis {
                let share = dot(residual, column);
                add(residual, -share, column);
                add(&mut coefficients, share, mix);
            }
            coefficients
        });
        let misses = (0..points.len()).map(|point| {
            let leverage: f64 = basis.iter().map(|(column, _)| column[point].powi(2)).sum();
            let residual = residuals[0][point].hypot(residuals[1][point]);
            (leverage < 1.0 - 1e-6).then(|| residual / (1.0 - leverage))
        });
        Some(Self {
            degree,
            coefficients,
            misses: misses.collect::<Option<_>>()?,
        })
    }
}

/// The products of Chebyshev polynomials in X and Y, up to a total degree.
fn terms(place: [f64; 2], width: f64, degree: usize) -> Vec<f64> {
    let [x, y] = place.map(|coordinate| {
        let mut values = [1.0; HIGHEST_DEGREE + 1];
        values[1] = 2.0 * coordinate / width;
        for order in 2..=degree {
            values[order] = 2.0 * values[1] * values[order - 1] - values[order - 2];
        }
        values
    });
    let orders = (0..=degree).flat_map(|total| (0..=total).map(move |i| (i, total - i)));
    orders.map(|(i, j)| x[i] * y[j]).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(to: &mut [f64], factor: f64, other: &[f64]) {
    to.iter_mut()
        .zip(other)
        .for_each(|(to, other)| *to += factor * other);
}
