//! Skywriting: the dark way from the end of one mark, at speed, to the start of the next.
//!
//! Each mirror takes its own way, so the step to the next line happens during the turn-around.

use super::block::{Block, Kind, Limits, Room, straight};
use crate::scanner::piece::{COORDINATES, Piece, Point};

/// How the spot passes one end of a turn.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    direction: Point,
    speed: f64,
    acceleration: f64,
}

impl Passage {
    pub fn new(mark: Option<&Block>, speed: f64) -> Self {
        let mark = mark.filter(|_| speed > 0.0);
        Self {
            direction: mark.map_or([0.0; COORDINATES], |mark| mark.direction),
            speed,
            acceleration: mark.map_or(1.0, |mark| mark.acceleration),
        }
    }

    /// Where the spot stands a whole ramp after (`sign` 1) or before (-1) passing `point`.
    fn standstill(&self, point: &Point, sign: f64) -> Point {
        let distance = sign * self.speed * self.speed / (2.0 * self.acceleration);
        std::array::from_fn(|axis| point[axis] + distance * self.direction[axis])
    }

    /// The straight ramp from `start`: down to rest (`sign` -1) or up from it (1).
    fn ramp(&self, start: &Point, sign: f64, turn: &Block) -> Piece {
        let scaled = |factor: f64| self.direction.map(|part| part * factor);
        let speed = if sign < 0.0 { self.speed } else { 0.0 };
        Piece::accelerating(
            [start, &scaled(speed), &scaled(sign * self.acceleration)],
            self.speed / self.acceleration,
            turn.state.clone(),
        )
    }
}

/// What one mirror must do.
#[derive(Clone, Copy)]
struct MirrorMove {
    distance: f64,
    speeds: [f64; 2],
    top_speed: f64,
}

/// An acceleration, a coast, and the opposite acceleration.
#[derive(Clone, Copy)]
struct Profile {
    acceleration: f64,
    /// When the first two phases end.
    ends: [f64; 2],
}

impl MirrorMove {
    /// The way with the least acceleration that takes exactly `seconds`, if any does.
    fn gentlest(&self, seconds: f64) -> Option<Profile> {
        let [v0, v1] = self.speeds;
        let excess = 2.0 * self.distance - (v0 + v1) * seconds;
        let size = (excess.abs() + excess.hypot((v1 - v0) * seconds)) / (seconds * seconds);
        if size < 1e-6 {
            return Some(Profile {
                acceleration: 0.0,
                ends: [seconds; 2],
            });
        }
        let acceleration = size.copysign(excess);
        let switch = ((seconds + (v1 - v0) / acceleration) / 2.0).clamp(0.0, seconds);
        if (v0 + acceleration * switch).abs() <= self.top_speed * (1.0 + 1e-9) {
            return Some(Profile {
                acceleration,
                ends: [switch; 2],
            });
        }
        let top = self.top_speed.copysign(excess);
        let spare = top * seconds - self.distance;
        let acceleration = ((top - v0).powi(2) + (top - v1).powi(2)) / (2.0 * spare);
        (spare * top > 0.0).then(|| Profile {
            acceleration,
            ends: [
                (top - v0) / acceleration,
                seconds - (top - v1) / acceleration,
            ],
        })
    }
}

/// Emit the pieces of a [`Kind::Turn`].
pub(super) fn plan(
    turn: &Block,
    passages: [Passage; 2],
    limits: &Limits,
    out: &mut dyn FnMut(Piece),
) {
    let Kind::Turn {
        rooms: [leaving, entering],
        ramp_s,
        wait_s,
    } = turn.kind
    else {
        return;
    };
    let mut out = |mut piece: Piece| {
        piece.measure(&limits.surface);
        out(piece);
    };
    let room = [0, 1].map(|axis| {
        [
            leaving[axis][0].min(entering[axis][0]),
            leaving[axis][1].max(entering[axis][1]),
        ]
    });
    let direct = wait_s.is_none();
    let direct = direct.then(|| overlapped(turn, passages, ramp_s, &room, limits));
    if let Some(pieces) = direct.flatten() {
        return pieces.into_iter().for_each(out);
    }
    // Run out, jump and run up one after the other, which never needs more room than the ramps.
    let [leave, enter] = passages;
    let (from, to) = (
        leave.standstill(&turn.from, 1.0),
        enter.standstill(&turn.to, -1.0),
    );
    let mut jump = Block::line(from, to, limits, turn.state.clone());
    jump.speed = jump.speed.min(turn.speed).min(jump.length / ramp_s);
    jump.acceleration = (jump.acceleration.min(turn.acceleration)).min(jump.speed / ramp_s);
    out(leave.ramp(&turn.from, -1.0, turn));
    straight(&jump, [0.0, jump.length], [0.0; 2], &mut out);
    out(Piece::still(&to, wait_s.unwrap_or(0.0), turn.state.clone()));
    out(enter.ramp(&to, 1.0, turn));
}

/// The quickest turn, unless it leaves the room.
fn overlapped(
    turn: &Block,
    passages: [Passage; 2],
    ramp_s: f64,
    room: &Room,
    limits: &Limits,
) -> Option<Vec<Piece>> {
    let mirrors = [0, 1].map(|axis| {
        let speeds = passages.map(|passage| passage.speed * passage.direction[axis]);
        let wanted = limits.speed[axis].min(turn.speed);
        MirrorMove {
            distance: turn.to[axis] - turn.from[axis],
            speeds,
            top_speed: wanted.max(speeds[0].abs()).max(speeds[1].abs()),
        }
    });
    let allowed = |axis: usize| limits.acceleration[axis].min(turn.path_acceleration);
    let solve = |seconds: f64| {
        let [x, y] = [0, 1].map(|axis| {
            let profile = mirrors[axis].gentlest(seconds)?;
            (profile.acceleration.abs() <= allowed(axis) * (1.0 + 1e-7)).then_some(profile)
        });
        Some([x?, y?])
    };
    let ramps = passages.iter().filter(|end| end.speed > 0.0).count();
    let mut least = (ramps as f64 * ramp_s).max(1e-7);
    for (axis, mirror) in mirrors.iter().enumerate() {
        let change = (mirror.speeds[1] - mirror.speeds[0]).abs();
        least = least.max(change / allowed(axis));
        least = least.max(mirror.distance.abs() / mirror.top_speed + ramp_s);
    }
    // The times that work need not be one interval, so walk up to the first before halving.
    let (mut short, mut long) = (least, least);
    while solve(long).is_none() {
        (short, long) = (long, long * 1.1);
        if long > 1e4 {
            return None;
        }
    }
    while long - short > 1e-4 * long {
        let middle = (short + long) / 2.0;
        *if solve(middle).is_some() {
            &mut long
        } else {
            &mut short
        } = middle;
    }
    // A short gap between marks in line allows hardly any time but that of coasting across.
    let coasting = turn.length / passages[0].speed;
    if coasting > 0.0 && coasting < long && solve(coasting).is_some() {
        long = coasting;
    }
    let profiles = solve(long)?;

    let [[a, b], [c, d]] = profiles.map(|profile| profile.ends);
    let mut cuts = [a, b, c, d, long];
    cuts.sort_by(f64::total_cmp);
    let (mut point, mut now) = (turn.from, 0.0);
    let mut speed = passages[0].direction.map(|part| part * passages[0].speed);
    let mut pieces = Vec::with_capacity(cuts.len());
    for cut in cuts {
        let mut acceleration = [0.0; COORDINATES];
        for (axis, profile) in profiles.iter().enumerate() {
            let phase = profile.ends.iter().filter(|&&end| end < cut).count();
            acceleration[axis] = profile.acceleration * (1.0 - phase as f64);
        }
        let piece = Piece::accelerating(
            [&point, &speed, &acceleration],
            cut - now,
            turn.state.clone(),
        );
        for (axis, [low, high]) in room.iter().enumerate() {
            let [least, most] = piece.curves[axis].range(piece.seconds);
            if least < low - 1e-6 || most > high + 1e-6 {
                return None;
            }
            (point[axis], speed[axis]) = piece.curves[axis].state(piece.seconds);
        }
        now = cut;
        pieces.push(piece);
    }
    Some(pieces)
}
