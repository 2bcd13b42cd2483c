//! Works out each segment's [`Margin`] from its cubics.
//!
//! At the rate r an axis accelerates at r²·a + r′·v, with the table's v and a. Each limit therefore
//! bounds r′, and the bound is least at one of a band's two edges. A segment whose speed changes
//! much is cut, so that its slow part does not have to brake as gently as its fast part.

use stepgate_motion::Limits;
use stepgate_protocol::{Ending, FULL_SPEED, Margin, Segment, TICK_CLOCKS};

use super::dynamics::{Dynamics, MIRRORS, MOVERS, TableMotion, dot};

/// The share by which the speed may change within a piece, and how short a piece may be for that.
const SPEED_CHANGE: f64 = 0.06;
const SHORTEST_PIECE_S: f64 = 0.6e-3;

/// A table at its limit leaves nothing at full speed, and a stop could never begin. So r² counts as
/// no more than this, which passes a limit by up to 1 % while r is above 0.995.
const HIGHEST_SQUARE: f32 = 0.99;

/// A wider margin is not worth its word until the last one is this many ticks old.
const FRESH_TICKS: u64 = 64;

/// Under a shorter lag the mirrors are as good as at the engine's place in the table.
const NOTICEABLE_LAG_TICKS: u16 = 32;

/// The falling bands in which the mirrors cannot be far behind the engine.
const PROMPT_BANDS: std::ops::Range<usize> = 3..Margin::FIRST_RISING;

/// r² at each band's lower and upper edge.
const SQUARES: [[f32; Margin::BANDS]; 2] = [squares(0), squares(1)];

const fn squares(side: usize) -> [f32; Margin::BANDS] {
    let (mut squares, mut band) = ([0.0; Margin::BANDS], 0);
    while band < Margin::BANDS {
        let edge = match band.checked_sub(Margin::FIRST_RISING) {
            Some(rising) => Margin::RISING[rising + side],
            None => Margin::FALLING[band + side],
        };
        let rate = edge as f32 / FULL_SPEED as f32;
        squares[band] = (rate * rate).min(HIGHEST_SQUARE);
        band += 1;
    }
    squares
}

/// The greatest |r′| in each band, in full speeds a second.
struct Slopes([f32; Margin::BANDS]);

impl Slopes {
    /// Keep to `limits` at `speed`, where the table accelerates by `along` and `across` its way.
    /// A table that is beyond a limit by itself sets its own.
    #[inline]
    fn bound(&mut self, limits: &Limits, speed: f64, along: f64, across: f64) {
        let side = |limit: f64, pushing: f64| {
            let own = pushing.max(0.0).powi(2) + across * across;
            ((limit * limit).max(own) as f32, pushing as f32)
        };
        let sides = [
            side(limits.deceleration, -along),
            side(limits.acceleration, along),
        ];
        let (slowness, across) = (1.0 / speed as f32, across as f32);
        for (band, slope) in self.0.iter_mut().enumerate() {
            let (limit_squared, pushing) = sides[usize::from(band >= Margin::FIRST_RISING)];
            for squares in &SQUARES {
                let (turning, pushing) = (squares[band] * across, squares[band] * pushing);
                let left = (limit_squared - turning * turning).sqrt() - pushing;
                *slope = slope.min(left * slowness);
            }
        }
    }
}

/// Follows a table, and gives it margins.
#[derive(Clone, Default)]
pub(super) struct Margins {
    /// In the channels' units.
    motion: TableMotion,
    tick: u64,
    /// What the board was last told, and at which tick that was fresh.
    stated: Option<(Margin, u64)>,
    /// The tightest margins of the last lag or two, the older first, and when the newer began.
    recent: ([Margin; 2], u64),
}

impl Margins {
    /// Hand `segment` on in pieces, each with its margin if that is new. Returns the motion along
    /// the axes at its start.
    pub fn push(
        &mut self,
        dynamics: &Dynamics,
        segment: &Segment,
        mut take: impl FnMut(&Segment, Option<Margin>),
    ) -> TableMotion {
        let first = dynamics.load(&mut self.motion, segment);
        let seconds = |ticks: u16| f64::from(ticks) / dynamics.tick_hz;
        self.motion = self.motion.after(seconds(segment.ticks));
        let (mut start, mut left) = (first, segment.ticks);
        while left > 0 {
            let (servo_ticks, servo_limit) = dynamics.servo.unwrap_or_default();
            let is_last = left <= servo_ticks;
            let most = if is_last { left } else { left - servo_ticks };
            let ticks = piece_ticks(dynamics, &start, most);
            let own = margin(
                dynamics,
                &start,
                seconds(ticks),
                is_last.then_some(servo_limit),
            );
            let (margin, ticks) = self.with_lag(dynamics.lag_ticks, own, ticks);
            let news = self.state(margin, ticks);
            if ticks == segment.ticks {
                take(segment, news);
                break;
            }
            take(&piece(segment, segment.ticks - left, ticks), news);
            (start, left) = (start.after(seconds(ticks)), left - ticks);
        }
        first
    }

    /// At a low rate the mirrors are up to a lag behind the engine, so a margin must last that much
    /// longer. Returns the margin, and for how many of `ticks` it is the right one.
    fn with_lag(&mut self, lag_ticks: u16, own: Margin, ticks: u16) -> (Margin, u16) {
        if lag_ticks < NOTICEABLE_LAG_TICKS {
            return (own, ticks);
        }
        let ([older, newer], since) = &mut self.recent;
        if self.tick >= *since + u64::from(lag_ticks) {
            (*older, *since) = (std::mem::take(newer), self.tick);
        }
        *newer = newer.tightest(own);
        let mut margin = older.tightest(*newer);
        margin.0[PROMPT_BANDS].copy_from_slice(&own.0[PROMPT_BANDS]);
        let lasts = (*since + u64::from(lag_ticks) - self.tick) as u16;
        let is_cut = margin != own && ticks / 2 > lag_ticks;
        (margin, if is_cut { lasts } else { ticks })
    }

    /// The word to send for a piece that needs `margin`, if any.
    fn state(&mut self, margin: Margin, ticks: u16) -> Option<Margin> {
        let start = self.tick;
        self.tick += u64::from(ticks);
        let stated = match self.stated {
            Some((last, since)) if self.tick < since + FRESH_TICKS => {
                (last.tightest(margin), since)
            }
            _ => (margin, start),
        };
        let before = self.stated.replace(stated);
        before
            .is_none_or(|before| before.0 != stated.0)
            .then_some(stated.0)
    }
}

/// The `ticks` of `segment` from its tick `from` on.
pub(super) fn piece(segment: &Segment, from: u16, ticks: u16) -> Segment {
    let mut piece = match from {
        0 => segment.clone(),
        _ => Segment::lasting(ticks),
    };
    (piece.ticks, piece.line) = (ticks, segment.line);
    (piece.laser, piece.outputs) = (segment.laser, segment.outputs);
    piece.laser.restart &= from == 0;
    piece.ending = match from + ticks == segment.ticks {
        true => segment.ending,
        false => Ending::Moving,
    };
    piece
}

/// For how many of the next `most` ticks one margin is nearly the best.
#[inline]
fn piece_ticks(dynamics: &Dynamics, start: &TableMotion, most: u16) -> u16 {
    let most_s = f64::from(most) / dynamics.tick_hz;
    if most_s <= SHORTEST_PIECE_S {
        return most;
    }
    // The time that a stop takes, and how quickly that changes.
    let (mut stop_s, mut change) = (0.0_f64, 0.0_f64);
    for (i, limits) in dynamics.limits.iter().enumerate() {
        let (first, limit) = (start.acceleration[i], limits.deceleration);
        stop_s = stop_s.max(start.velocity[i].abs() / limit);
        change = change.max(first.abs().max((first + start.jerk[i] * most_s).abs()) / limit);
    }
    let seconds = SHORTEST_PIECE_S.max(SPEED_CHANGE * stop_s / change.max(1e-9));
    let pieces = (most_s / seconds).ceil();
    (f64::from(most) / pieces).ceil() as u16
}

#[inline]
fn margin(dynamics: &Dynamics, start: &TableMotion, seconds: f64, servo: Option<f64>) -> Margin {
    let mut slopes = Slopes([f32::MAX; Margin::BANDS]);
    for i in 0..MOVERS {
        let (v, a, j) = (start.velocity[i], start.acceleration[i], start.jerk[i]);
        if v == 0.0 && a == 0.0 && j == 0.0 {
            continue;
        }
        let at = |t: f64| v + (a + j * t / 2.0) * t;
        let turning = if a * (a + j * seconds) < 0.0 {
            at(-a / j)
        } else {
            v
        };
        let (low, high) = (
            v.min(at(seconds)).min(turning),
            v.max(at(seconds)).max(turning),
        );
        let speed = high.max(-low);
        if speed == 0.0 {
            continue;
        }
        // A reversal that rounding leaves at a start or a stop does not count.
        let (forwards, backwards) = (high > 0.01 * speed, low < -0.01 * speed);
        for (sign, _) in [(1.0, forwards), (-1.0, backwards)]
            .iter()
            .filter(|way| way.1)
        {
            slopes.bound(&dynamics.limits[i], speed, sign * a, 0.0);
            if j != 0.0 {
                slopes.bound(&dynamics.limits[i], speed, sign * (a + j * seconds), 0.0);
            }
        }
        if let Some(limit) = servo.filter(|_| i >= MIRRORS) {
            slopes.0 = slopes.0.map(|slope| slope.min((limit / speed) as f32));
        }
    }
    if dynamics
        .path
        .acceleration
        .min(dynamics.path.deceleration)
        .is_finite()
    {
        let samples = [*start, start.after(seconds / 2.0), start.after(seconds)];
        let speeds = samples
            .each_ref()
            .map(|at| dot(&at.velocity, &at.velocity).sqrt());
        let top = speeds.into_iter().fold(0.0, f64::max);
        for (at, speed) in samples
            .iter()
            .zip(speeds)
            .filter(|(_, speed)| *speed > 0.01 * top)
        {
            let along = dot(&at.acceleration, &at.velocity) / speed;
            let across = (dot(&at.acceleration, &at.acceleration) - along * along).max(0.0);
            slopes.bound(&dynamics.path, top, along, across.sqrt());
        }
    }
    let clocks = (dynamics.tick_hz * f64::from(TICK_CLOCKS) / f64::from(FULL_SPEED)) as f32;
    Margin(slopes.0.map(|slope| Margin::code(clocks / slope)))
}
