//! Speeds with a continuous acceleration: whole ramps, each over as many pieces as it needs.
//!
//! On a curve the acceleration is `C″·w² + C′·w′` and the jerk `C‴·w³ + 3·C″·w·w′ + C′·w″`, so
//! turning and ramping share the limits. Ramps come in a few *grades* of strength, and each piece
//! knows up to which speed it leaves room for each grade. A pass grows one ramp of each grade from
//! piece to piece, starts it afresh where that gets further, and keeps the best.

use super::ramp::Ramp;
use super::{CRUISE_SECONDS, Pace, Phase, Piece, SLIVER};
use crate::lookahead::Dynamics;
use crate::vector::{Vector, greater, lesser};
use crate::{Limits, RampShape};

/// The shares of the acceleration and of the jerk that a ramp of each grade takes.
const GRADES: [[f64; 2]; 4] = [[0.99999, 0.99999], [0.85, 0.7], [0.5, 0.45], [0.2, 0.2]];

/// What a piece allows of ramps.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Smooth {
    /// The limits on speeding up and on slowing down if nothing went to turning.
    rates: [f64; 2],
    jerk: f64,
    /// The highest speed during a ramp of each grade.
    caps: [f64; GRADES.len()],
    /// The way on from its start, for any speed up to its entry bound.
    pub braking: Climb,
}

/// A ramp by its slow end, which lies ahead when braking and behind when speeding up.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Climb {
    /// How far away that end is.
    pub distance: f64,
    /// And over how many pieces.
    pieces: usize,
    low: f64,
    ramp: Ramp,
    /// A speed that the ramp may not pass, for a piece on its way.
    ceiling: f64,
    /// The speed that it can reach here.
    high: f64,
    /// The distance that it does not need for that.
    spare: f64,
}

impl Climb {
    /// No distance yet from a speed.
    fn at(speed: f64) -> Self {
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
    fn over(
        mut self,
        shape: RampShape,
        piece: &Piece,
        grade: usize,
        speeding_up: bool,
    ) -> Option<Self> {
        let (smooth, shares) = (&piece.smooth, GRADES[grade]);
        let acceleration = shares[0] * smooth.rates[usize::from(!speeding_up)];
        self.ramp = self.ramp.within(Ramp {
            acceleration,
            jerk: shares[1] * smooth.jerk,
        });
        self.distance += piece.length;
        self.pieces += 1;
        if self.ramp.envelope(self.low, self.distance) > smooth.caps[grade] {
            self.ceiling = lesser(self.ceiling, smooth.caps[grade]);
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

    fn beats(&self, other: &Self) -> bool {
        (self.high, self.spare) > (other.high, other.spare)
    }

    fn needs(&self, shape: RampShape, speed: f64) -> f64 {
        self.ramp.distance(shape, self.low, speed)
    }
}

/// The growing ramps of one pass.
#[derive(Default)]
pub(super) struct Ramps([Option<Climb>; GRADES.len()]);

impl Ramps {
    /// Takes in a piece whose near end can be passed at `speed`, and gives the best way across it.
    fn cross(&mut self, shape: RampShape, piece: &Piece, speed: f64, speeding_up: bool) -> Climb {
        let speed = lesser(speed, piece.cap);
        let mut best = Climb {
            distance: piece.length,
            pieces: 1,
            spare: piece.length,
            ..Climb::at(speed)
        };
        for (grade, climb) in self.0.iter_mut().enumerate() {
            let [grown, fresh] = [*climb, Some(Climb::at(speed))]
                .map(|climb| climb?.over(shape, piece, grade, speeding_up));
            *climb = match (grown, fresh) {
                (Some(grown), Some(fresh)) if fresh.beats(&grown) => Some(fresh),
                _ => grown.or(fresh),
            };
            best = climb.filter(|climb| climb.beats(&best)).unwrap_or(best);
        }
        best
    }

    /// One piece of the backward pass.
    pub fn bound_entry(&mut self, dynamics: &Dynamics, piece: &mut Piece, exit: f64) {
        let best = self.cross(dynamics.ramp, piece, exit, false);
        // Slowing to a crawl can take longer than stopping, so an older way on may be the better.
        if best.high >= piece.entry {
            (piece.entry, piece.smooth.braking) = (best.high, best);
        }
    }
}

/// Bounds on the derivatives of one axis of a piece, or of its length in XYZ.
struct Extent {
    limits: Limits,
    slope: f64,
    bend: f64,
    twist: f64,
    /// The product of slope and bend, which is less than theirs where they are at an angle.
    alignment: f64,
}

impl Extent {
    /// Lowers `speed` until turning leaves room for this rate of change of speed, and this jerk.
    fn cap(&self, speed: f64, limit: f64, rate: f64, jerk: f64) -> f64 {
        let (b, c) = (
            self.alignment * rate,
            limit * limit - (self.slope * rate).powi(2),
        );
        let square = c / (b + (b * b + self.bend * self.bend * c).sqrt());
        let mut speed = lesser(speed, square.sqrt());
        if self.limits.jerk.is_infinite() {
            return speed;
        }
        let spare = self.limits.jerk
            - if self.slope > 0.0 {
                self.slope * jerk
            } else {
                0.0
            };
        let cross = 3.0 * self.bend * rate;
        let used = |speed: f64| (self.twist * speed * speed + cross) * speed;
        if used(speed) > spare {
            speed = lesser(spare / cross, (spare / self.twist).cbrt());
            for _ in 0..2 {
                speed -= (used(speed) - spare) / (3.0 * self.twist * speed * speed + cross);
            }
            // Newton's steps stay above the root, and this last one lands below it.
            speed *= spare / used(speed);
        }
        speed
    }
}

impl Piece {
    /// Lowers the cap for the jerk, and works out what each grade of ramp may do.
    pub(super) fn bound_smooth(&mut self, dynamics: &Dynamics) {
        let slopes = self.slopes();
        let bends = [0.0, self.length].map(|offset| self.curve.bend(offset));
        let twist = self.curve.0[3] * 6.0;
        let largest = |vectors: &[Vector], size: &dyn Fn(&Vector) -> f64| {
            vectors.iter().map(size).fold(0.0, greater)
        };
        let extent = |limits, size: &dyn Fn(&Vector) -> f64| {
            let (slope, bend) = (largest(&slopes, size), largest(&bends, size));
            Extent {
                limits,
                slope,
                bend,
                twist: size(&twist),
                alignment: slope * bend,
            }
        };
        let mut path = extent(dynamics.path, &|vector| vector.linear().norm());
        path.alignment = largest(&slopes, &|slope| {
            largest(&bends, &|bend| bend.linear().dot(slope.linear()).abs())
        });
        let of_axes = dynamics
            .axes
            .iter()
            .map(|&(axis, limits)| extent(limits, &|vector| vector[axis].abs()));
        let extents: Vec<Extent> = of_axes.chain([path]).collect();

        let mut smooth = Smooth {
            rates: [lesser(
                dynamics.top_rate,
                1e3 * dynamics.usual_acceleration.max(1e6),
            ); 2],
            jerk: f64::INFINITY,
            ..Smooth::default()
        };
        for extent in &extents {
            smooth.rates[0] = lesser(smooth.rates[0], extent.limits.acceleration / extent.slope);
            smooth.rates[1] = lesser(smooth.rates[1], extent.limits.deceleration / extent.slope);
            smooth.jerk = lesser(smooth.jerk, extent.limits.jerk / extent.slope);
            self.cap = extent.cap(self.cap, extent.limits.either_way(), 0.0, 0.0);
        }
        let ways = if extents
            .iter()
            .all(|extent| extent.limits.acceleration == extent.limits.deceleration)
        {
            1
        } else {
            2
        };
        for (cap, shares) in smooth.caps.iter_mut().zip(GRADES) {
            *cap = self.cap;
            for extent in extents.iter().filter(|_| !self.is_straight) {
                for way in 0..ways {
                    let (limit, rate) =
                        (extent.limits.rate(way == 0), shares[0] * smooth.rates[way]);
                    *cap = extent.cap(*cap, limit, rate, shares[1] * smooth.jerk);
                }
            }
        }
        self.smooth = smooth;
    }
}

impl Pace {
    /// Plans the next ramps or the next steady phase, unless that depends on pieces to come.
    pub(super) fn step_smooth(&mut self, dynamics: &Dynamics) -> bool {
        let shape = dynamics.ramp;
        // Grow ramps forwards until they meet the backward bounds.
        let mut ramps = Ramps::default();
        let mut ways: Vec<Climb> = Vec::new();
        let mut speed = self.speed;
        loop {
            let (index, piece) = (ways.len(), &self.pieces[ways.len()]);
            let best = ramps.cross(shape, piece, speed, true);
            if best.high >= self.exit(index) {
                break;
            }
            speed = best.high;
            ways.push(best);
        }
        let (index, piece) = (ways.len(), &self.pieces[ways.len()]);
        let peaks = ramps
            .0
            .iter()
            .flatten()
            .map(|climb| peak(shape, climb, piece));
        let summit = peaks.reduce(|best, other| if other.beats(&best) { other } else { best });
        let summit = summit.filter(|summit| summit.high > speed * (1.0 + 1e-6));
        if index == 0 && summit.is_none() {
            return self.cruise_or_brake(dynamics);
        }
        let is_sure =
            index < self.settled || summit.map_or(speed, |summit| summit.high) >= piece.cap;
        if !is_sure && self.pieces.len() < crate::lookahead::WINDOW {
            return false;
        }

        // A summit leaves the rest of its piece to the next step.
        let ending = summit.map(|summit| Climb {
            spare: summit.spare - piece.length,
            ..summit
        });
        let mut chain = Vec::from_iter(ending);
        let mut boundary = summit.map_or(index, |summit| index + 1 - summit.pieces);
        while boundary > 0 {
            chain.push(ways[boundary - 1]);
            boundary -= ways[boundary - 1].pieces;
        }
        while let Some(climb) = chain.pop() {
            climb.ramp.phases(shape, climb.low, climb.high, |phase| {
                self.travel(dynamics, phase)
            });
            if climb.spare > SLIVER {
                self.travel(dynamics, Phase::even(climb.high, climb.high, climb.spare));
            }
            self.arrive(climb.high);
        }
        if let Some(first) = self.pieces.front_mut().filter(|_| summit.is_some()) {
            // What is left of the piece may be too short to brake from any more than this.
            first.entry = lesser(first.entry, self.speed);
        }
        true
    }

    fn cruise_or_brake(&mut self, dynamics: &Dynamics) -> bool {
        let (shape, speed, piece) = (dynamics.ramp, self.speed, &self.pieces[0]);
        let braking = piece.smooth.braking;
        let chunk = speed * CRUISE_SECONDS;
        let is_clear = speed <= self.exit(0) * (1.0 + 1e-12) || speed <= braking.low;
        let steady = match is_clear {
            true => piece.length,
            false => lesser(piece.length, braking.distance - braking.needs(shape, speed)),
        };
        if self.settled == 0 && !is_clear && steady < 2.0 * chunk {
            return false;
        }
        if is_clear || steady > SLIVER {
            self.travel(dynamics, Phase::even(speed, speed, lesser(steady, chunk)));
            self.pieces[0].entry = lesser(self.pieces[0].entry, speed);
            self.arrive(speed);
        } else {
            braking.ramp.phases(shape, speed, braking.low, |phase| {
                self.travel(dynamics, phase)
            });
            self.arrive(braking.low);
        }
        true
    }
}

/// Lowers a climb that ends in `piece` until there is room to brake after it.
fn peak(shape: RampShape, climb: &Climb, piece: &Piece) -> Climb {
    let braking = &piece.smooth.braking;
    let before = climb.distance - piece.length;
    let fits = |speed: f64| {
        greater(0.0, climb.needs(shape, speed) - before) + braking.needs(shape, speed)
            <= braking.distance
    };
    let mut high = lesser(climb.high, piece.entry);
    if !fits(high) {
        let mut too_high = std::mem::replace(&mut high, climb.low);
        for _ in 0..40 {
            let middle = (high + too_high) / 2.0;
            *(if fits(middle) {
                &mut high
            } else {
                &mut too_high
            }) = middle;
        }
    }
    Climb {
        high,
        spare: climb.distance - climb.needs(shape, high),
        ..*climb
    }
}
