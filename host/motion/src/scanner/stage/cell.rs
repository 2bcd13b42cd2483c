//! A short stretch of programmed time, and how fast time may run through it.
//!
//! The *square* is that of the rate of programmed time against real time. It changes evenly
//! through a cell, which makes each limit on acceleration linear in the squares at its two ends.

use crate::cubic::Cubic;
use crate::scanner::beam::Limits;
use crate::scanner::config::StageAxis;
use crate::scanner::piece::{COORDINATES, DISTANCE, Piece, Point, STAGE, Trigger};

/// What rounding and the fitting of cubics may add to the stage's speed and acceleration.
const STAGE_MARGIN: f64 = 0.997;

#[derive(Clone, Debug)]
pub(super) struct Cell {
    pub seconds: f64,
    pub pieces: usize,
    /// The spot's lowest and highest X and Y.
    pub extent: [[f64; 2]; 2],
    top_speed: Point,
    top_acceleration: Point,
    /// At first a bound on the words of table that it needs.
    pub words: f64,
    /// The three control points of each axis of a synchronous stage.
    pub stage: [[f64; 3]; 2],
    /// The highest square for the link, and at each end for all causes.
    pub link_cap: f64,
    pub caps: [f64; 2],
    /// The square at its start.
    pub square: f64,
}

impl Cell {
    pub const EMPTY: Self = Self {
        seconds: 0.0,
        pieces: 0,
        extent: [[f64::MAX, f64::MIN]; 2],
        top_speed: [0.0; COORDINATES],
        top_acceleration: [0.0; COORDINATES],
        words: 0.0,
        stage: [[0.0; 3]; 2],
        link_cap: 1.0,
        caps: [1.0; 2],
        square: 0.0,
    };

    /// Take a piece in. `coupled` says that moving one mirror moves the others too.
    pub fn add(&mut self, piece: &Piece, coupled: bool) {
        // A curve, and at worst a segment of its own.
        const CURVE_WORDS: f64 = 4.0;
        let seconds = piece.seconds;
        self.seconds += seconds;
        self.pieces += 1;
        let mut curves = if coupled { 3.0 } else { 1.0 };
        for (axis, curve) in piece.curves[..COORDINATES].iter().enumerate() {
            let mut range = [curve.0[0]; 2];
            if !curve.is_constant() {
                curves += 1.0;
                range = curve.range(seconds);
                let speed = curve.velocity(0.0).abs().max(curve.velocity(seconds).abs());
                let acceleration = curve
                    .acceleration(0.0)
                    .abs()
                    .max(curve.acceleration(seconds).abs());
                self.top_speed[axis] = self.top_speed[axis].max(speed);
                self.top_acceleration[axis] = self.top_acceleration[axis].max(acceleration);
            }
            if let Some([low, high]) = self.extent.get_mut(axis) {
                (*low, *high) = (low.min(range[0]), high.max(range[1]));
            }
        }
        if let Some(light) = &piece.state.laser {
            curves += f64::from(u8::from(light.trigger != Trigger::None)) + 0.5;
            curves += f64::from(u8::from(light.full_speed.is_some()));
            if let Some(run) = &light.pixels {
                let distance = &piece.curves[DISTANCE];
                let pixels = (distance.at(seconds) - distance.at(0.0)) / run.pitch;
                self.words += CURVE_WORDS + pixels / 5.0;
            }
        }
        self.words += CURVE_WORDS * curves;
    }

    /// One axis of a synchronous stage, from the cell's start.
    pub fn stage_curve(&self, axis: usize) -> Cubic {
        let ([a, b, c], per) = (self.stage[axis], 1.0 / self.seconds);
        Cubic::parabola(
            (a + b) / 2.0,
            (b - a) * per,
            ((c - b) - (b - a)) * per * per,
        )
    }

    /// Set the caps that keep the stage inside its limits while the rate is even, or follows the
    /// stage's top speed.
    pub fn set_caps(&mut self, stage: &[Option<StageAxis>; 2]) {
        self.caps = [self.link_cap; 2];
        for (index, axis) in stage.iter().enumerate() {
            let Some(axis) = axis else { continue };
            let curve = self.stage_curve(index);
            let [d0, d1] = [0.0, self.seconds].map(|t| curve.velocity(t));
            let steepest = d0.abs().max(d1.abs());
            // Between two ends at top speed, the speed rises by 3/8 of this change squared.
            let change = (2.0 * (d1 - d0) / (d1 + d0)).abs();
            let velocities = if change < 0.25 {
                [d0, d1].map(|velocity| velocity * (1.0 + 0.4 * change * change))
            } else {
                [steepest; 2]
            };
            let by_acceleration = STAGE_MARGIN * axis.acceleration / curve.acceleration(0.0).abs();
            for (cap, velocity) in self.caps.iter_mut().zip(velocities) {
                let by_speed = (STAGE_MARGIN * axis.speed / velocity).powi(2);
                *cap = cap.min(by_speed).min(by_acceleration);
            }
        }
    }

    /// The highest square at the cell's start (`end` 0) or end (1), given the one at the other.
    pub fn reachable(
        &self,
        end: usize,
        other: f64,
        limits: &Limits,
        stage: &[Option<StageAxis>; 2],
    ) -> f64 {
        let mut most = self.caps[end];
        if other >= most {
            return most;
        }
        let span = 2.0 * self.seconds;
        for axis in (0..COORDINATES).filter(|&axis| self.top_speed[axis] > 0.0) {
            let (limit, ease) = (limits.acceleration[axis], span / self.top_speed[axis]);
            let used = self.top_acceleration[axis].min(limit);
            most = most.min((other + ease * limit) / (1.0 + ease * used));
        }
        for (index, axis) in stage.iter().enumerate() {
            let Some(axis) = axis else { continue };
            let curve = self.stage_curve(index);
            let [d0, d1] = [0.0, self.seconds].map(|t| curve.velocity(t) / span);
            let acceleration = curve.acceleration(0.0);
            // The stage's acceleration at each end, as factors of the two squares.
            for factors in [[acceleration - d0, d0], [-d1, acceleration + d1]] {
                let (own, others) = (factors[end], factors[1 - end]);
                // With equal signs the cap covers it.
                if own * others < 0.0 {
                    let allowed = STAGE_MARGIN * axis.acceleration + others.abs() * other;
                    most = most.min(allowed / own.abs());
                }
            }
        }
        if most > self.caps[end] * (1.0 - 1e-6) {
            self.caps[end]
        } else {
            most
        }
    }

    /// Emit the piece that starts `from` seconds into the cell, in real time. `squares` are those
    /// at the cell's ends.
    pub fn warp(
        &self,
        mut piece: Piece,
        from: f64,
        squares: [f64; 2],
        synchronous: [bool; 2],
        out: &mut dyn FnMut(Piece),
    ) {
        for axis in (0..2).filter(|&axis| synchronous[axis]) {
            piece.curves[STAGE + axis] = self.stage_curve(axis).after(from);
        }
        if squares == [1.0; 2] {
            return out(piece);
        }
        let rate = |t: f64| {
            let share = (t / self.seconds).min(1.0);
            (squares[0] + (squares[1] - squares[0]) * share).sqrt()
        };
        let [first, last] = [from, from + piece.seconds].map(rate);
        // A cubic follows the warped curves only while the rate changes little.
        let parts = (8.0 * (last - first).abs() / first.max(last))
            .ceil()
            .max(1.0);
        let seconds = 2.0 * piece.seconds / (first + last) / parts;
        let (mut t0, mut r0) = (0.0, first);
        for part in 1..=parts as u32 {
            let r1 = first + (last - first) * f64::from(part) / parts;
            let t1 = t0 + (r0 + r1) / 2.0 * seconds;
            let curves = piece.curves.map(|curve| {
                if curve.is_constant() {
                    return curve;
                }
                let ((p0, v0), (p1, v1)) = (curve.state(t0), curve.state(t1));
                Cubic::hermite(seconds, (p0, v0 * r0), (p1, v1 * r1))
            });
            out(Piece {
                seconds,
                curves,
                state: piece.state.clone(),
                shot: None,
            });
            (t0, r0) = (t1, r1);
        }
    }
}
