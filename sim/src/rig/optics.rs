//! From the codes that a scanner receives to where its beam lands.
//!
//! This traces the beam forwards. It shares nothing with the host's correction, which works
//! backwards from the spot, so each checks the other.

use super::Limits;

/// A two-mirror scanner.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Mirrors {
    /// The width that the whole range of codes covers along the Y axis.
    pub field: f64,
    /// How far the whole range of the third channel moves the focus.
    pub focus_range: f64,
    /// What each mirror can stand, as lengths on the work.
    pub limits: Limits,
    /// By how many seconds the mirrors trail a steady motion.
    pub lag: f64,
    /// What follows the mirrors.
    pub lens: Lens,
    /// The errors of lens and mounting.
    pub distortion: Distortion,
    /// Whether the X mirror and the Y mirror run backwards.
    pub inverted: [bool; 2],
    /// Whether each then moves the spot along the other's axis.
    pub swapped: bool,
}

impl Default for Mirrors {
    fn default() -> Self {
        let distortion = Distortion::default();
        Self {
            field: 100.0,
            focus_range: 0.0,
            limits: Limits::NONE,
            lag: 0.0,
            lens: Lens::Ideal,
            distortion,
            inverted: [false; 2],
            swapped: false,
        }
    }
}

/// What follows the mirrors.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// Position is in proportion to the code.
    Ideal,
    /// The spot lies at the focal length times the beam's angle from the axis.
    FTheta {
        /// In millimetres.
        focal_length: f64,
    },
    /// The beam goes straight to the work.
    None {
        /// From the Y mirror to the work.
        distance: f64,
        /// From the X mirror to the Y mirror.
        mirror_spacing: f64,
    },
}

/// Errors that only a measurement of the field can find. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Distortion {
    /// The share by which a spot at half the field from the centre lies too far out. It grows
    /// with the square of that distance.
    pub radial: f64,
    /// The share by which X and Y are too long.
    pub stretch: [f64; 2],
    /// The field's turn in degrees, anticlockwise.
    pub rotation: f64,
    /// Where code zero lands.
    pub offset: [f64; 2],
}

impl Mirrors {
    /// Where the beam lands and how far above the work its focus is, for X, Y and focus positions
    /// from -0.5 to 0.5 of their ranges.
    #[inline]
    pub fn spot(&self, [x, y, focus]: [f64; 3]) -> [f64; 3] {
        let [x, y, longer] = match self.lens {
            Lens::Ideal => [x * self.field, y * self.field, 0.0],
            Lens::FTheta { focal_length } => {
                let [across, up, down] =
                    beam([x, y].map(|share| share * self.field / focal_length));
                let sine = across.hypot(up);
                let scale = if sine > 0.0 {
                    focal_length * sine.atan2(down) / sine
                } else {
                    0.0
                };
                [across * scale, up * scale, 0.0]
            }
            Lens::None {
                distance,
                mirror_spacing,
            } => {
                let swing = 2.0 * (self.field / 2.0 / distance).atan();
                let [across, up, down] = beam([x * swing, y * swing]);
                // The beam has already fanned out in X on its way between the mirrors.
                let (between, beyond) = (mirror_spacing / up.hypot(down), distance / down);
                [
                    across * (between + beyond),
                    up * beyond,
                    between + beyond - mirror_spacing - distance,
                ]
            }
        };
        let [x, y] = [(x, self.inverted[0]), (y, self.inverted[1])]
            .map(|(place, inverted)| if inverted { -place } else { place });
        let mounted = if self.swapped { [y, x] } else { [x, y] };
        let [x, y] = self.distortion.apply(mounted, self.field / 2.0);
        // Without a focus channel the spot only blurs, and still counts as on the work.
        [
            x,
            y,
            if self.focus_range > 0.0 {
                longer - focus * self.focus_range
            } else {
                0.0
            },
        ]
    }
}

/// The unit vector of a beam that is deflected by the X mirror and then by the Y mirror.
fn beam(angles: [f64; 2]) -> [f64; 3] {
    let [(sin_x, cos_x), (sin_y, cos_y)] = angles.map(f64::sin_cos);
    [sin_x, cos_x * sin_y, cos_x * cos_y]
}

impl Distortion {
    #[inline]
    fn apply(&self, [x, y]: [f64; 2], half_field: f64) -> [f64; 2] {
        if *self == Self::default() {
            return [x, y];
        }
        let radial = 1.0 + self.radial * (x * x + y * y) / (half_field * half_field);
        let [x, y] = [
            x * radial * (1.0 + self.stretch[0]),
            y * radial * (1.0 + self.stretch[1]),
        ];
        let (sin, cos) = self.rotation.to_radians().sin_cos();
        [
            x * cos - y * sin + self.offset[0],
            x * sin + y * cos + self.offset[1],
        ]
    }
}

/// The mirrors' position loops: critically damped, as two equal first-order lags in a row.
#[derive(Clone, Debug)]
pub(crate) struct Servo {
    /// Each lag's time constant over the time between two commands.
    ratio: f64,
    decay: f64,
    /// The last command, and the output of each lag.
    stages: [[f64; 3]; 3],
}

impl Servo {
    pub fn new(lag_s: f64, period_s: f64) -> Self {
        let ratio = lag_s / 2.0 / period_s;
        Self {
            ratio,
            decay: (-1.0 / ratio).exp(),
            stages: [[0.0; 3]; 3],
        }
    }

    /// Where the mirrors are, after the command has moved evenly to `command`.
    #[inline]
    pub fn follow(&mut self, command: [f64; 3]) -> [f64; 3] {
        if self.ratio == 0.0 {
            return command;
        }
        let before = self.stages;
        self.stages[0] = command;
        for stage in 1..3 {
            self.stages[stage] = [0, 1, 2].map(|channel| {
                let (start, end) = (before[stage - 1][channel], self.stages[stage - 1][channel]);
                let trail = (end - start) * self.ratio;
                let error = (before[stage][channel] - start + trail) * self.decay - trail;
                // Settling for ever would end in subnormal numbers, which are very slow.
                end + if error.abs() > 1e-15 { error } else { 0.0 }
            });
        }
        self.stages[2]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lens_free_scanner_has_the_corner_of_pott_1998() {
        let lens = Lens::None {
            distance: 305.141,
            mirror_spacing: 0.0,
        };
        let mirrors = Mirrors {
            field: 40.0,
            focus_range: 10.0,
            lens,
            ..Mirrors::default()
        };
        assert!((mirrors.spot([0.5, 0.5, 0.0])[0] - 20.04291).abs() < 1e-5);
        let [x, y, defocus] = mirrors.spot([3.741994 / 7.5, 0.5, 0.0]);
        assert!(
            (x - 20.0).abs() < 1e-4 && (y - 20.0).abs() < 1e-9 && (defocus - 1.30807).abs() < 1e-4
        );
    }

    #[test]
    fn an_f_theta_lens_is_true_on_its_axes_and_bowed_between() {
        let mirrors = Mirrors {
            lens: Lens::FTheta {
                focal_length: 160.0,
            },
            ..Mirrors::default()
        };
        assert!((mirrors.spot([0.5, 0.0, 0.0])[0] - 50.0).abs() < 1e-9);
        // To third order, x = f a (1 + b² / 6) and y = f b (1 - a² / 3).
        let ([x, y, _], square) = (mirrors.spot([0.1, 0.1, 0.0]), (10.0_f64 / 160.0).powi(2));
        assert!(
            (x - 10.0 * (1.0 + square / 6.0)).abs() < 1e-4
                && (y - 10.0 * (1.0 - square / 3.0)).abs() < 1e-4
        );
    }

    #[test]
    fn mirrors_trail_a_steady_motion_by_the_lag() {
        let mut servo = Servo::new(120e-6, 10e-6);
        let end = (0..=1000).fold(0.0, |_, frame| servo.follow([f64::from(frame); 3])[0]);
        assert!((end - 988.0).abs() < 1e-9);
    }
}
