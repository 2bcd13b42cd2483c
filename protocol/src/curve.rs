//! The engine's fixed-point arithmetic, and its closed form.

/// Clocks in one tick, the unit of segment durations.
pub const TICK_CLOCKS: u32 = 64;

/// Bits after the binary point of every coefficient.
pub const FRACTION_BITS: u32 = 58;

const ONE: f64 = (1_u64 << FRACTION_BITS) as f64;

/// A cubic as differences. Each tick the engine adds `jerk` to `acceleration`, that to `velocity`
/// and that to the position, and it moves evenly through the tick.
///
/// Values are channel units per tick, per tick² and per tick³, with [`FRACTION_BITS`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Curve {
    /// The first difference.
    pub velocity: i64,
    /// The second difference.
    pub acceleration: i64,
    /// The third difference.
    pub jerk: i64,
}

impl Curve {
    /// No motion, or a level of zero.
    pub const REST: Self = Self {
        velocity: 0,
        acceleration: 0,
        jerk: 0,
    };

    /// The highest speed in units per tick, a little under one unit in two clocks.
    pub const MAX_SPEED: f64 = 31.5;

    /// The displacement `c1·t + c2·t² + c3·t³`, with `t` in ticks.
    pub fn cubic(c1: f64, c2: f64, c3: f64) -> Self {
        Self {
            velocity: ((c1 - c2 + c3) * ONE) as i64,
            acceleration: ((2.0 * c2 - 6.0 * c3) * ONE) as i64,
            jerk: (6.0 * c3 * ONE) as i64,
        }
    }

    /// For a level channel, the level `l0 + l1·t + l2·t²` from 0 to 1, with `t` in ticks.
    /// Below zero the output is off. Keep it from rising above 1.
    pub fn level(l0: f64, l1: f64, l2: f64) -> Self {
        const CODE_BITS: u32 = FRACTION_BITS - 11;
        let scale = 65535.0 * (1_u64 << CODE_BITS) as f64;
        if l1 == 0.0 && l2 == 0.0 {
            // On a whole code the output does not dither.
            let code = (l0.clamp(0.0, 1.0) * 65535.0).round() as i64;
            return Self {
                velocity: code << CODE_BITS,
                ..Self::REST
            };
        }
        // Tick n shows the level at its middle, t = n - 1/2.
        Self {
            velocity: ((l0 - l1 / 2.0 + l2 / 4.0) * scale) as i64,
            acceleration: ((l1 - 2.0 * l2) * scale) as i64,
            jerk: (2.0 * l2 * scale) as i64,
        }
    }
}

/// One channel exactly as the engine holds it, for any length of job.
///
/// The host keeps one for each channel and aims every curve from where the engine really is,
/// so no rounding error outlives its segment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Track {
    position: i128,
    curve: Curve,
}

impl Track {
    /// At rest on a whole unit, as after a reset or a flush.
    pub fn at(units: i64) -> Self {
        Self {
            position: i128::from(units) << FRACTION_BITS,
            curve: Curve::REST,
        }
    }

    /// Follow `curve` from here on, as when a segment names the channel.
    pub fn load(&mut self, curve: Curve) {
        self.curve = curve;
    }

    /// Load and return the cubic that reaches `end` after `ticks`, with the given speeds in units
    /// per tick at its two ends.
    pub fn aim(&mut self, ticks: u32, start_speed: f64, end: f64, end_speed: f64) -> Curve {
        let per_tick = 1.0 / f64::from(ticks);
        let mean = (end - self.position()) * per_tick;
        let c2 = (3.0 * mean - 2.0 * start_speed - end_speed) * per_tick;
        let c3 = (start_speed + end_speed - 2.0 * mean) * per_tick * per_tick;
        self.curve = Curve::cubic(start_speed, c2, c3);
        self.curve
    }

    /// Let `ticks` pass.
    pub fn advance(&mut self, ticks: u16) {
        let Curve {
            velocity,
            acceleration,
            jerk,
        } = self.curve;
        let n = i64::from(ticks);
        let triangle = n * (n + 1) / 2;
        let pyramid = triangle * (n + 2) / 3;
        let wide = |a: i64, b: i64| i128::from(a) * i128::from(b);
        self.position += wide(n, velocity) + wide(triangle, acceleration) + wide(pyramid, jerk);
        self.curve.velocity = velocity
            .wrapping_add(n.wrapping_mul(acceleration))
            .wrapping_add(triangle.wrapping_mul(jerk));
        self.curve.acceleration = acceleration.wrapping_add(n.wrapping_mul(jerk));
    }

    /// The curve that reaches the position of `other` exactly, in one tick. That must be near.
    #[doc(hidden)]
    pub fn step_to(&self, other: &Self) -> Curve {
        Curve {
            velocity: (other.position - self.position) as i64,
            ..Curve::REST
        }
    }

    /// The differences as they stand now. Loading them again changes nothing.
    pub fn curve(&self) -> Curve {
        self.curve
    }

    /// The position in channel units.
    pub fn position(&self) -> f64 {
        // Two native conversions are much faster than one from 128 bits.
        let whole = (self.position >> FRACTION_BITS) as i64;
        let fraction = self.position as i64 & ((1 << FRACTION_BITS) - 1);
        whole as f64 + fraction as f64 / ONE
    }

    /// The nearest whole unit: for a motor, its step count.
    pub fn nearest(&self) -> i64 {
        ((self.position + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS) as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_closed_form_equals_adding_tick_by_tick() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut curve = Curve {
                velocity: random.i64(..) >> 2,
                acceleration: random.i64(..) >> 16,
                jerk: random.i64(..) >> 28,
            };
            let ticks = random.u16(1..4000);
            let mut track = Track::at(-7);
            track.load(curve);
            track.advance(ticks);
            let mut position = -7_i128 << FRACTION_BITS;
            for _ in 0..ticks {
                curve.acceleration += curve.jerk;
                curve.velocity += curve.acceleration;
                position += i128::from(curve.velocity);
            }
            assert_eq!(track, Track { position, curve });
        }
    }

    #[test]
    fn a_cubic_follows_its_polynomial() {
        let mut track = Track::at(0);
        track.load(Curve::cubic(0.5, -1e-4, 2e-9));
        track.advance(30_000);
        let t = 30_000_f64;
        assert_abs_diff_eq!(
            track.position(),
            0.5 * t - 1e-4 * t * t + 2e-9 * t * t * t,
            epsilon = 1e-4
        );
    }

    #[test]
    fn aiming_leaves_no_drift() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut track = Track::at(0);
        let mut target = 0.0;
        for _ in 0..100_000 {
            let ticks = random.u16(1..);
            target += (random.f64() - 0.5) * f64::from(ticks) * 0.1;
            track.aim(ticks.into(), 0.0, target, 0.0);
            track.advance(ticks);
            assert_abs_diff_eq!(track.position(), target, epsilon = 2e-4);
        }
    }

    #[test]
    fn a_level_is_its_polynomial_at_the_middle_of_each_tick() {
        let mut track = Track::at(0);
        track.load(Curve::level(0.2, 1e-3, -1e-6));
        track.advance(101);
        let level = (track.curve().velocity >> 47) as f64 / 65535.0;
        assert_abs_diff_eq!(level, 0.2 + 0.1005 - 1e-6 * 100.5 * 100.5, epsilon = 2e-5);
    }
}
