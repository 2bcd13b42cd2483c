//! Changes of speed under limits on acceleration and jerk: the seven-phase profile.

/// The limits along a stretch of path.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramp {
    pub top_speed: f64,
    pub acceleration: f64,
    pub jerk: f64,
}

/// A change from one speed to another. It covers the distance of their mean.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phase {
    pub speeds: [f64; 2],
    pub seconds: f64,
}

impl Ramp {
    /// The time to change speed, with no acceleration at either end.
    pub fn change_seconds(&self, change: f64) -> f64 {
        let rise_s = self.acceleration / self.jerk;
        match change > self.acceleration * rise_s {
            true => change / self.acceleration + rise_s,
            false => 2.0 * (change.max(0.0) / self.jerk).sqrt(),
        }
    }

    fn distance(&self, from: f64, to: f64) -> f64 {
        (from + to) / 2.0 * self.change_seconds(to - from)
    }

    /// The highest speed that can be reached from `speed` within `length`.
    pub fn reach(&self, speed: f64, length: f64) -> f64 {
        let knee = self.acceleration.powi(2) / self.jerk;
        let gain = if length <= 0.0 {
            0.0
        } else if self.distance(speed, speed + knee) <= length {
            let half = speed + knee / 2.0;
            let excess = 2.0 * (self.acceleration * length - speed * knee);
            excess / (half + (half * half + excess).sqrt())
        } else {
            // The square root of the gain solves x³ + 2 speed x = length √jerk.
            let (p, q) = (2.0 * speed / 3.0, length * self.jerk.sqrt() / 2.0);
            let root = (q + (q * q + p.powi(3)).sqrt()).cbrt();
            (2.0 * q / (root * root + p + (p / root).powi(2))).powi(2)
        };
        (speed + gain).min(self.top_speed)
    }

    /// The least time for `length`, between speeds that can be reached from each other.
    pub fn seconds(&self, length: f64, entry: f64, exit: f64) -> f64 {
        if length <= 0.0 {
            return 0.0;
        }
        let [up, cruise, down] = self.phases(length, entry, exit);
        up.seconds + cruise.seconds + down.seconds
    }

    /// The rise, the cruise and the fall that take that time. `length` must be above zero.
    pub fn phases(&self, length: f64, entry: f64, exit: f64) -> [Phase; 3] {
        let ramps = |peak| self.distance(entry, peak) + self.distance(exit, peak);
        let mut peak = self.top_speed;
        if entry == exit {
            peak = self.reach(entry, length / 2.0);
        } else if ramps(peak) > length {
            let mut above = self.reach(entry.min(exit), length);
            peak = entry.max(exit);
            for _ in 0..20 {
                let middle = (peak + above) / 2.0;
                *if ramps(middle) > length {
                    &mut above
                } else {
                    &mut peak
                } = middle;
            }
        }
        let cruise = (length - ramps(peak)).max(0.0);
        [
            ([entry, peak], self.change_seconds(peak - entry)),
            ([peak, peak], cruise / peak),
            ([peak, exit], self.change_seconds(peak - exit)),
        ]
        .map(|(speeds, seconds)| Phase { speeds, seconds })
    }
}
