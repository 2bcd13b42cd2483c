//! The formulas of a pocket: its layers, its time and the use made of the laser.

use crate::error::{Error, Result, positive};
use crate::geometry::{Path, Region};

/// How the scanner turns round between lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Turn {
    /// Skywriting with ramps of this many seconds, whatever the speed.
    FixedTime(f64),
    /// Skywriting at this acceleration, in mm/s².
    Skywriting(f64),
    /// Ramps inside the line at this acceleration, with pulses that follow position.
    Synchronised(f64),
    /// The same with ramps of this many seconds, in the step to the next line too.
    SynchronisedFixedTime(f64),
}

impl Turn {
    /// The seconds for one line of `length` and the `step` to the next.
    pub fn line_time(self, length: f64, step: f64, speed: f64) -> f64 {
        match self {
            Self::FixedTime(ramp) => (length + step) / speed + 2.0 * ramp,
            Self::Skywriting(acceleration) => {
                length / speed + 2.0 * speed / acceleration + 2.0 * (step / acceleration).sqrt()
            }
            Self::Synchronised(acceleration) => {
                let reached = self.reached(length, speed);
                length / reached + reached / acceleration + 2.0 * (step / acceleration).sqrt()
            }
            Self::SynchronisedFixedTime(ramp) => {
                let reached = self.reached(length, speed);
                length / reached + ramp * reached / speed + 2.0 * ramp
            }
        }
    }

    /// The highest speed on a line of `length` that is programmed at `speed`.
    pub fn reached(self, length: f64, speed: f64) -> f64 {
        match self {
            Self::FixedTime(_) | Self::Skywriting(_) => speed,
            Self::Synchronised(acceleration) => speed.min((acceleration * length).sqrt()),
            Self::SynchronisedFixedTime(ramp) => speed.min((speed / ramp * length).sqrt()),
        }
    }
}

/// How the machine moves the spot.
#[derive(Clone, Copy, Debug)]
pub struct Drive {
    /// The highest speed along a line.
    pub top_speed: f64,
    /// The highest acceleration.
    pub acceleration: f64,
    /// The time of every ramp, on a scanner that has a constant one.
    pub ramp_s: Option<f64>,
    /// Whether it can run up to a line with the beam off.
    pub can_skywrite: bool,
}

impl Drive {
    /// How it turns at `speed`.
    pub(super) fn turn(self, speed: f64, skywrites: bool) -> Turn {
        let ramp_s = self.ramp_s.filter(|&ramp| ramp > speed / self.acceleration);
        match (ramp_s, skywrites) {
            (Some(ramp), true) => Turn::FixedTime(ramp),
            (Some(ramp), false) => Turn::SynchronisedFixedTime(ramp),
            (None, true) => Turn::Skywriting(self.acceleration),
            (None, false) => Turn::Synchronised(self.acceleration),
        }
    }
}

/// The laser and the material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ablation {
    /// The energy of one pulse.
    pub pulse_energy_j: f64,
    /// Pulses a second at full speed. Each pulse of a burst counts.
    pub rate_hz: f64,
    /// The volume that a joule removes.
    pub removal_mm3_per_j: f64,
}

/// A pocket to engrave with bidirectional lines.
#[derive(Clone, Debug)]
pub(super) struct Pocket {
    line_lengths: Vec<f64>,
    hatch: f64,
    depth: f64,
    /// The volume that a second of pulses removes.
    removal_mm3_per_s: f64,
}

/// What engraving at one speed comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Engraving {
    /// The layers that reach the depth exactly. Seldom a whole number.
    pub layers: f64,
    /// The mean time for a line and its turn.
    pub line_s: f64,
    /// The time for all layers.
    pub time_s: f64,
    /// The share of the pulses that the laser could fire in that time which reach the work.
    pub power_used: f64,
}

impl Pocket {
    /// `region` sunk by `depth`, with lines `hatch` apart at `degrees`.
    pub fn new(
        region: &Region,
        depth: f64,
        hatch: f64,
        degrees: f64,
        ablation: Ablation,
    ) -> Result<Self> {
        let lines = crate::fill::hatch(region, hatch, degrees)?;
        if lines.is_empty() {
            return Err(Error::Empty("the shape has no area to engrave".into()));
        }
        Ok(Self {
            line_lengths: lines.iter().map(Path::length).collect(),
            hatch,
            depth: positive("the depth", depth)?,
            removal_mm3_per_s: positive("the pulse energy", ablation.pulse_energy_j)?
                * positive("the pulse rate", ablation.rate_hz)?
                * positive("the removal efficiency", ablation.removal_mm3_per_j)?,
        })
    }

    /// The outcome at `speed`, in mm/s.
    pub fn at(&self, speed: f64, turn: Turn) -> Engraving {
        let layers = self.depth / self.layer_depth(speed);
        let layer_s: f64 = self
            .line_lengths
            .iter()
            .map(|&length| turn.line_time(length, self.hatch, speed))
            .sum();
        Engraving {
            layers,
            line_s: layer_s / self.line_lengths.len() as f64,
            time_s: layers * layer_s,
            power_used: self.lit_s(speed) / layer_s,
        }
    }

    /// The length of line that marks most of the area: half of it lies under longer ones.
    pub fn typical_line(&self) -> f64 {
        let mut lengths = self.line_lengths.clone();
        lengths.sort_by(f64::total_cmp);
        let mut left = lengths.iter().sum::<f64>() / 2.0;
        let passes_half = |length: &f64| {
            left -= length;
            left <= 0.0
        };
        lengths.into_iter().find(passes_half).unwrap_or(0.0)
    }

    pub fn line_count(&self) -> usize {
        self.line_lengths.len()
    }

    /// How long the pulses of one layer take at `speed`.
    pub fn lit_s(&self, speed: f64) -> f64 {
        self.line_lengths.iter().sum::<f64>() / speed
    }

    /// The depth of one layer at `speed`.
    pub fn layer_depth(&self, speed: f64) -> f64 {
        self.removal_mm3_per_s / (self.hatch * speed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, Point};
    use approx::{assert_abs_diff_eq, assert_relative_eq};

    const TURNS: [Turn; 3] = [
        Turn::FixedTime(400e-6),
        Turn::Skywriting(31e6),
        Turn::Synchronised(31e6),
    ];

    fn square_of_the_paper() -> Pocket {
        let square = Region::rectangle(Bounds::of([Point::default(), Point::new(1.0, 1.0)]));
        let ablation = Ablation {
            pulse_energy_j: 7e-6,
            rate_hz: 1e6,
            removal_mm3_per_j: 4e-3,
        };
        Pocket::new(&square, 0.17, 0.01, 0.0, ablation).unwrap()
    }

    #[test]
    fn layers_and_line_times_of_the_paper() {
        let table = [
            (1000.0, 60.7, [1810.0, 1100.4, 1068.2]),
            (2000.0, 121.4, [1305.0, 665.0, 600.4]),
            (3000.0, 182.1, [1136.7, 562.8, 466.0]),
            (6000.0, 364.3, [968.3, 589.7, 395.1]),
        ];
        for (speed, layers, microseconds) in table {
            for (turn, expected) in TURNS.into_iter().zip(microseconds) {
                let engraving = square_of_the_paper().at(speed, turn);
                assert_abs_diff_eq!(engraving.layers, layers, epsilon = 0.05);
                assert_abs_diff_eq!(engraving.line_s * 1e6, expected, epsilon = 0.06);
                // 0.17 mm³ at 4 mm³/kJ is 42.5 J, from a laser of 7 W.
                assert_relative_eq!(
                    engraving.power_used * engraving.time_s * 7.0,
                    42.5,
                    epsilon = 1e-6
                );
            }
        }
    }
}
