//! A ramp that grows from piece to piece, in one of a few grades of strength.

use super::ramp::Ramp;
use crate::RampShape;
use crate::vector::lesser;

/// The shares of the acceleration and of the jerk that a ramp of each grade takes. They are the best
/// of a search on real jobs.
pub(super) const GRADES: [[f64; 2]; 6] = [
    [0.99999, 0.99999],
    [0.963, 0.73],
    [0.85, 0.65],
    [0.5, 0.58],
    [0.35, 0.45],
    [0.12, 0.2],
];

/// What a piece allows of ramps.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Smooth {
    /// The limits on speeding up and on slowing down if nothing went to turning.
    pub rates: [f64; 2],
    pub jerk: f64,
    /// The highest speed during a ramp of each grade that speeds up, and that slows down.
    pub caps: [[f64; GRADES.len()]; 2],
    /// The way on from its start, for any speed up to its entry bound.
    pub braking: Climb,
}

/// A ramp by its slow end, which lies ahead when braking and behind when speeding up.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Climb {
    /// How far away that end is.
    pub distance: f64,
    /// And over how many pieces.
    pub pieces: usize,
    pub low: f64,
    pub ramp: Ramp,
    /// A speed that the ramp may not pass, for a piece on its way.
    pub ceiling: f64,
    /// The speed that it can reach here.
    pub high: f64,
    /// The distance that it does not need for that.
    pub spare: f64,
}

impl Climb {
    /// No distance yet from a speed.
    pub fn at(speed: f64) -> Self {
        let ramp = Ramp {
            acceleration: f64::INFINITY,
            jerk: f64::INFINITY,
        };
        Self {
            low: speed,
            high: speed,
            ramp,
            ceiling: f64::INFINITY,
            ..Self::default()
        }
    }

    /// With one more piece, unless that leaves no room for this grade.
    pub fn over(
        mut self,
        shape: RampShape,
        (smooth, length): (&Smooth, f64),
        grade: usize,
        speeding_up: bool,
    ) -> Option<Self> {
        let shares = GRADES[grade];
        let way = usize::from(!speeding_up);
        let acceleration = shares[0] * smooth.rates[way];
        self.ramp = self.ramp.within(Ramp {
            acceleration,
            jerk: shares[1] * smooth.jerk,
        });
        self.distance += length;
        self.pieces += 1;
        let cap = smooth.caps[way][grade];
        if self.ramp.passes_within(self.low, cap) < self.distance {
            self.ceiling = lesser(self.ceiling, cap);
        }
        if self.ceiling <= self.low {
            return None;
        }
        self.spare = self.distance - self.ramp.distance(shape, self.low, self.ceiling);
        self.high = self.ceiling;
        let reaches_ceiling = self.spare >= 0.0;
        if !reaches_ceiling {
            (self.high, self.spare) = (self.ramp.reach(shape, self.low, self.distance), 0.0);
        }
        Some(self)
    }

    pub fn beats(&self, other: &Self) -> bool {
        (self.high, self.spare) > (other.high, other.spare)
    }

    pub fn needs(&self, shape: RampShape, speed: f64) -> f64 {
        self.ramp.distance(shape, self.low, speed)
    }
}
