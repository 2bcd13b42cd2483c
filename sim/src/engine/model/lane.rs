//! One channel of the engine, a tick at a time.

use stepgate_protocol::{Curve, TICK_CLOCKS};

/// Bits of an integrator's fraction.
pub const UNIT_BITS: u32 = 18;
const UNIT: i64 = 1 << UNIT_BITS;
/// Bits of position that stay in the adder.
const RESIDUE_BITS: u32 = 64 - UNIT_BITS;

#[derive(Clone, Copy, Default)]
pub struct Lane {
    pub curve: Curve,
    residue: i64,
    /// What each clock adds to `position`: in the next tick, and in this one.
    pub coming: i64,
    pub movement: i64,
    /// In 2⁻¹⁸ of a unit.
    pub position: i64,
    origin: i64,
    /// The least that `coming` can be.
    floor: i64,
}

impl Lane {
    pub fn new(origin: i64, one_way: bool) -> Self {
        Self {
            position: origin,
            origin,
            floor: if one_way { 0 } else { i64::MIN },
            ..Self::default()
        }
    }

    /// Whether ticks change nothing.
    pub fn is_still(&self) -> bool {
        self.curve == Curve::REST && self.coming == 0 && self.movement == 0
    }

    /// End a tick, and work out the movement of the one after the next.
    #[inline(always)]
    pub fn turn(&mut self) {
        let curve = &mut self.curve;
        curve.acceleration = curve.acceleration.wrapping_add(curve.jerk);
        curve.velocity = curve.velocity.wrapping_add(curve.acceleration);
        let sum = self.residue.wrapping_add(curve.velocity);
        self.residue = sum & ((1 << RESIDUE_BITS) - 1);
        self.movement = self.coming;
        self.coming = (sum >> RESIDUE_BITS).max(self.floor);
    }

    /// A bound on its units for each clock in the next `ticks`.
    pub fn top_speed(&self, ticks: u16) -> f64 {
        let (curve, ticks) = (self.curve, f64::from(ticks) + 1.0);
        let [v, a, j] = [curve.velocity, curve.acceleration, curve.jerk].map(|it| it as f64);
        (v.abs() + (a.abs() + j.abs() * ticks / 2.0) * ticks) / 2_f64.powi(64)
    }

    /// Whether ticks leave the movement as it is.
    pub fn is_level(&self) -> bool {
        let whole = Curve {
            velocity: self.movement << RESIDUE_BITS,
            ..Curve::REST
        };
        self.curve == whole && self.coming == self.movement
    }

    /// Whether this tick crosses no whole unit.
    #[inline(always)]
    pub fn stays_in_unit(&self) -> bool {
        (self.position & (UNIT - 1)).wrapping_add(self.movement.wrapping_mul(TICK_CLOCKS.into()))
            >> UNIT_BITS
            == 0
    }

    /// Run, in closed form, those of the next `ticks` that surely cross no whole unit and move
    /// only towards `sign`. Returns how many that is.
    #[inline(always)]
    pub fn leap(&mut self, ticks: u64, sign: i64) -> u64 {
        let Curve {
            velocity,
            acceleration,
            jerk,
        } = self.curve;
        let most = ticks.min(1024).cast_signed();
        let drift = (jerk.saturating_abs().saturating_mul(most))
            .saturating_add(acceleration.saturating_abs())
            .saturating_mul(most);
        let speed = velocity.saturating_mul(sign);
        if speed < drift || self.movement * sign < 0 || self.coming * sign < 0 {
            return 0;
        }
        let fastest = ((speed.saturating_add(drift) >> RESIDUE_BITS) + 1)
            .max(self.movement.abs())
            .max(self.coming.abs());
        let fraction = self.position & (UNIT - 1);
        let room = if sign > 0 {
            UNIT - 1 - fraction
        } else {
            fraction
        };
        let clocks = i64::from(TICK_CLOCKS);
        let count = most.min((room as u32 / (fastest * clocks) as u32).into());
        // Two ticks' movements are known already, and two more must be when the leap ends.
        let n = count - 2;
        if n < 2 {
            return 0;
        }
        let triangle = n * (n + 1) / 2;
        let sum =
            self.residue + n * velocity + triangle * acceleration + triangle * (n + 2) / 3 * jerk;
        self.position += clocks * (self.movement + self.coming + (sum >> RESIDUE_BITS));
        self.residue = sum & ((1 << RESIDUE_BITS) - 1);
        self.curve.velocity += n * acceleration + triangle * jerk;
        self.curve.acceleration += n * jerk;
        self.turn();
        self.turn();
        count.cast_unsigned()
    }

    /// Run up to `ticks` whole ticks for as long as they are `uneventful`, and return how many.
    #[inline(always)]
    pub fn glide(&mut self, ticks: u64, uneventful: impl Fn(&Self) -> bool) -> u64 {
        for tick in 0..ticks {
            if !uneventful(self) {
                return tick;
            }
            self.slide(TICK_CLOCKS.into());
            self.turn();
        }
        ticks
    }

    /// Run whole ticks of a lane that may move either way, in closed form where no sum can wrap.
    #[inline(always)]
    pub fn coast(&mut self, ticks: i64) {
        let Curve {
            velocity,
            acceleration,
            jerk,
        } = self.curve;
        let is_small = |value: i64, bits: u32| value.unsigned_abs() >> bits == 0;
        if !((4..32).contains(&ticks)
            && is_small(velocity, 62)
            && is_small(acceleration, 55)
            && is_small(jerk, 51))
        {
            self.glide(ticks.cast_unsigned(), |_| true);
            return;
        }
        // Two ticks' movements are known already, and two more must be at the end.
        let n = ticks - 2;
        let triangle = n * (n + 1) / 2;
        let terms = [
            (n, velocity),
            (triangle, acceleration),
            (triangle * (n + 2) / 3, jerk),
        ];
        let sum = (terms.into_iter()).fold(i128::from(self.residue), |sum, (count, term)| {
            sum.wrapping_add(i128::from(count).wrapping_mul(term.into()))
        });
        let moved = self.movement + self.coming + (sum >> RESIDUE_BITS) as i64;
        self.position = (self.position).wrapping_add(moved.wrapping_mul(TICK_CLOCKS.into()));
        self.residue = sum as i64 & ((1 << RESIDUE_BITS) - 1);
        self.curve.velocity += n * acceleration + triangle * jerk;
        self.curve.acceleration += n * jerk;
        self.turn();
        self.turn();
    }

    /// Whether it crosses whole units so often that leaping between them does not pay.
    #[inline(always)]
    pub fn is_quick(&self) -> bool {
        self.coming.abs() > UNIT / 64 / 16
    }

    /// Run whole ticks of a lane that only moves forwards, and report after how many clocks each
    /// whole unit is crossed.
    #[inline(always)]
    pub fn count(&mut self, ticks: u64, mut crossed: impl FnMut(u64)) {
        let clocks = u64::from(TICK_CLOCKS);
        for tick in 0..ticks {
            let speed = self.movement as u32;
            let mut to_unit = (UNIT - (self.position & (UNIT - 1))) as u32;
            while to_unit <= speed.wrapping_mul(clocks as u32) {
                crossed(
                    tick.wrapping_mul(clocks)
                        .wrapping_add(to_unit.div_ceil(speed).into()),
                );
                to_unit = to_unit.wrapping_add(UNIT as u32);
            }
            self.slide(clocks);
            self.turn();
        }
    }

    /// Advance by `clocks`.
    #[inline(always)]
    pub fn slide(&mut self, clocks: u64) {
        self.position = self
            .position
            .wrapping_add(self.movement.wrapping_mul(clocks.cast_signed()));
    }

    /// Advance by `clocks`, and report each whole unit crossed: after how many of them, and
    /// whether upwards.
    #[inline(always)]
    pub fn spread(&mut self, clocks: u64, mut crossed: impl FnMut(u64, bool)) {
        let start = self.position;
        self.slide(clocks);
        let units = (self.position >> UNIT_BITS).wrapping_sub(start >> UNIT_BITS);
        if units == 0 {
            return;
        }
        let (fraction, speed) = (start & (UNIT - 1), self.movement.unsigned_abs() as u32);
        let first = if units > 0 {
            UNIT - fraction
        } else {
            fraction + 1
        };
        for unit in 0..units.abs() {
            crossed(
                ((first + unit * UNIT) as u32).div_ceil(speed).into(),
                units > 0,
            );
        }
    }

    /// Go back to the origin within the present unit.
    pub fn restart(&mut self) {
        self.position = self.position & !(UNIT - 1) | self.origin;
    }

    pub fn flush(&mut self) {
        *self = Self {
            position: self.position,
            origin: self.origin,
            floor: self.floor,
            ..Self::default()
        };
        self.restart();
    }
}
