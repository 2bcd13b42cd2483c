//! The arithmetic of a pulsed laser process, after Silveira (2020), appendix A.

use std::f64::consts::{E, PI};

/// The focused spot's diameter, 1.83 λ f M² / D, in the unit of `wavelength`.
///
/// `focal_length` and `beam_diameter`, which is taken at the lens, share any one unit.
pub fn spot_diameter(
    wavelength: f64,
    focal_length: f64,
    m_squared: f64,
    beam_diameter: f64,
) -> f64 {
    1.83 * wavelength * focal_length * m_squared / beam_diameter
}

/// The pulse energy in joules that removes the most for its size: the one whose peak fluence is
/// e² times the material's threshold.
pub fn best_pulse_energy_j(spot_diameter_mm: f64, threshold_j_per_cm2: f64) -> f64 {
    threshold_j_per_cm2 * E * E * half_spot_cm2(spot_diameter_mm)
}

/// The fluence in the middle of a Gaussian spot.
pub fn peak_fluence_j_per_cm2(spot_diameter_mm: f64, pulse_energy_j: f64) -> f64 {
    pulse_energy_j / half_spot_cm2(spot_diameter_mm)
}

/// The share of a spot's diameter that the next pulse covers again. Negative if they leave a gap.
pub fn overlap(spot_diameter: f64, pitch: f64) -> f64 {
    1.0 - pitch / spot_diameter
}

fn half_spot_cm2(diameter_mm: f64) -> f64 {
    PI * (diameter_mm / 20.0).powi(2) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_worked_example_of_the_thesis() {
        let spot = spot_diameter(1.0613e-3, 170.0, 1.8, 7.6);
        assert_abs_diff_eq!(spot, 78.2e-3, epsilon = 0.05e-3);
        let energy = best_pulse_energy_j(spot, 0.1);
        assert_abs_diff_eq!(energy, 17.7e-6, epsilon = 0.05e-6);
        assert_abs_diff_eq!(energy * 600e3, 10.6, epsilon = 0.05);
        assert_abs_diff_eq!(overlap(spot, 0.008), 0.898, epsilon = 0.0005);
    }
}
