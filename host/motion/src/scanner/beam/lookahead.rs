//! Gives blocks their speeds, and turns them into pieces.
//!
//! A corner is a parabola, entered and left at the same speed `v`. At full acceleration it takes
//! `k·v²` of each line's length, so every condition is linear in the squares of the speeds.

use std::collections::VecDeque;

use super::block::{Block, Kind, Limits, Room, norm, straight};
use super::turn::{self, Passage};
use crate::scanner::piece::{Piece, Point, STAGE};

/// Blocks between two attempts to settle speeds.
const BATCH: usize = 256;
/// With more unsettled blocks than this, the older half goes ahead at the speeds it has.
const MOST_BLOCKS: usize = 1 << 15;
/// The change of direction in a turn of 100°. Beyond it rounding gains next to nothing.
const SHARPEST_ROUNDED: f64 = 1.532;

/// Where a block meets the one before it.
#[derive(Clone, Copy, Debug, Default)]
struct Joint {
    /// The highest square of the speed that the corner itself allows.
    cap: f64,
    /// The length that the corner takes of each line, over the square of the speed.
    stiffness: f64,
    /// The most that it may take.
    longest: f64,
    /// The square of the speed.
    square: f64,
}

impl Joint {
    fn between(before: &Block, after: &Block, limits: &Limits) -> Self {
        let free = |cap| Self {
            cap,
            ..Self::default()
        };
        // In step-and-scan the stage stands still for the whole of a mark.
        let shifts = |block: &Block| block.direction[STAGE..] != [0.0; 2];
        match (before.kind, after.kind, after.rounding) {
            _ if shifts(before) != shifts(after) && before.is_lit() != after.is_lit() => free(0.0),
            (Kind::Line, Kind::Line, Some(rounding)) => {
                Self::corner(before, after, rounding, limits)
            }
            (
                Kind::Line,
                Kind::Turn {
                    rooms: [room, _], ..
                },
                _,
            ) if before.is_lit() => free(overrun_cap(before, &before.to, 1.0, &room)),
            (
                Kind::Turn {
                    rooms: [_, room], ..
                },
                Kind::Line,
                _,
            ) if after.is_lit() => free(overrun_cap(after, &after.from, -1.0, &room)),
            _ => free(0.0),
        }
    }

    fn corner(before: &Block, after: &Block, rounding: f64, limits: &Limits) -> Self {
        let change: Point = std::array::from_fn(|i| after.direction[i] - before.direction[i]);
        let (turn, cap) = (norm(&change), before.speed.min(after.speed).powi(2));
        if turn < 1e-9 {
            return Self {
                cap,
                ..Self::default()
            };
        }
        if turn > SHARPEST_ROUNDED {
            return Self::default();
        }
        let whole = turn / before.path_acceleration.min(after.path_acceleration);
        let each = change.iter().zip(&limits.acceleration);
        let stiffness = each.fold(whole, |most, (part, limit)| most.max(part.abs() / limit)) / 2.0;
        let longest = (4.0 * rounding / turn).min(before.length.min(after.length) / 2.0);
        Self {
            cap: cap.min(longest / stiffness),
            stiffness,
            longest,
            square: 0.0,
        }
    }
}

/// The highest square of the speed at `end` of a line from which the spot, going on straight in
/// the direction `sign`, stops inside the room.
fn overrun_cap(line: &Block, end: &Point, sign: f64, room: &Room) -> f64 {
    if line.direction[2..].iter().any(|&part| part != 0.0) {
        return 0.0;
    }
    let mut cap = line.speed.powi(2);
    for (axis, walls) in room.iter().enumerate() {
        let heading = sign * line.direction[axis];
        if heading.abs() > 1e-9 {
            let distance = (walls[usize::from(heading > 0.0)] - end[axis]) / heading;
            cap = cap.min(2.0 * line.acceleration * distance.max(0.0));
        }
    }
    cap
}

/// The highest square of the speed at one end of a line, given the other end's.
fn reachable(line: &Block, length: f64, here: &Joint, there: &Joint) -> f64 {
    if line.kind != Kind::Line {
        return here.cap;
    }
    let twice = 2.0 * line.acceleration;
    let gain = 1.0 - twice * there.stiffness;
    // Where more speed there leaves less room here, assume the worst, so that bounds only rise.
    let carried = gain * if gain < 0.0 { there.cap } else { there.square };
    let most = (twice * length + carried) / (1.0 + twice * here.stiffness);
    here.cap.min(most)
}

/// The look-ahead.
pub(in crate::scanner) struct Lookahead {
    limits: Limits,
    /// The first one's joint is settled.
    waiting: VecDeque<(Joint, Block)>,
    /// The last block that went out, and the length that the corner after it takes.
    gone: Option<(Block, f64)>,
    next_attempt: usize,
    /// The longest time of new lines between two attempts, and what has come of that.
    pub patience_s: f64,
    gathered_s: f64,
}

impl Lookahead {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            waiting: VecDeque::new(),
            gone: None,
            next_attempt: BATCH,
            patience_s: f64::INFINITY,
            gathered_s: 0.0,
        }
    }

    pub fn push(&mut self, block: Block, out: &mut dyn FnMut(Piece)) {
        let joint = self.waiting.back().map_or(Joint::default(), |(_, before)| {
            Joint::between(before, &block, &self.limits)
        });
        if self.patience_s.is_finite() && block.kind == Kind::Line {
            self.gathered_s += block.length / block.speed;
        }
        self.waiting.push_back((joint, block));
        if self.waiting.len() >= self.next_attempt || self.gathered_s > self.patience_s {
            self.gathered_s = 0.0;
            // The last block may yet lose half its length to a corner.
            let mut settled = self.settle(0.5);
            if self.waiting.len() >= MOST_BLOCKS {
                settled = settled.max(MOST_BLOCKS / 2);
            }
            // A corner's length depends on the speed at the joint after it.
            self.release(settled.saturating_sub(1), out);
            self.next_attempt = self.waiting.len() + BATCH.max(self.waiting.len() / 2);
        }
    }

    /// Come to rest at the end of the last block.
    pub fn flush(&mut self, out: &mut dyn FnMut(Piece)) {
        self.settle(1.0);
        self.release(self.waiting.len(), out);
        self.gone = None;
        self.next_attempt = BATCH;
    }

    /// Plan for a stop at the end. Returns the last joint that later blocks cannot speed up.
    fn settle(&mut self, mut share_of_last: f64) -> usize {
        let waiting = self.waiting.make_contiguous();
        let mut settled = 0;
        let mut next = Joint::default();
        for index in (1..waiting.len()).rev() {
            let (joint, block) = &mut waiting[index];
            joint.square = reachable(block, share_of_last * block.length, joint, &next);
            share_of_last = 1.0;
            if settled == 0 && joint.square >= joint.cap {
                settled = index;
            }
            next = *joint;
        }
        for index in 1..waiting.len() {
            let (before, block) = &waiting[index - 1];
            let twice = 2.0 * block.acceleration;
            let joint = &waiting[index].0;
            if block.kind == Kind::Line {
                let carried = before.square * (1.0 - twice * before.stiffness);
                let most = (twice * block.length + carried) / (1.0 + twice * joint.stiffness);
                waiting[index].0.square = joint.square.min(most.max(0.0));
            }
        }
        settled
    }

    fn release(&mut self, count: usize, out: &mut dyn FnMut(Piece)) {
        for _ in 0..count {
            let Some((entry, mut block)) = self.waiting.pop_front() else {
                return;
            };
            let joint = |index| self.waiting.get(index).map_or(Joint::default(), |w| w.0);
            let (exit, next) = (joint(0), self.waiting.front().map(|(_, block)| block));
            let mut trim = exit.stiffness * exit.square;
            // Where it costs no time a corner is as wide as it may be: that is kinder to the
            // mirrors, and lets one cubic stand for many short lines.
            let cruises = |block: &Block, joint: Joint| joint.square >= block.speed.powi(2);
            if cruises(&block, entry)
                && cruises(&block, exit)
                && next.is_some_and(|next| cruises(next, exit) && cruises(next, joint(1)))
            {
                trim = exit.longest;
            }
            let speeds = [entry.square.sqrt(), exit.square.sqrt()];
            let mut shot = block.shot.take();
            let mut out = |mut piece: Piece| {
                if piece.seconds > 0.0 {
                    piece.shot = shot.take();
                    out(piece);
                }
            };
            let before = self.gone.as_ref();
            match block.kind {
                Kind::Rest { seconds } => {
                    out(Piece::still(&block.from, seconds, block.state.clone()));
                }
                Kind::Turn { .. } => {
                    let passages = [
                        Passage::new(before.map(|(block, _)| block), speeds[0]),
                        Passage::new(next, speeds[1]),
                    ];
                    turn::plan(&block, passages, &self.limits, &mut out);
                }
                Kind::Line => {
                    let start = before.map_or(0.0, |&(_, trim)| trim);
                    if let Some((before, _)) = before.filter(|_| start > 0.0) {
                        out(half_corner(
                            [before, &block],
                            start,
                            speeds[0],
                            1,
                            &self.limits,
                        ));
                    }
                    straight(&block, [start, block.length - trim], speeds, &mut out);
                    if let Some(next) = next.filter(|_| trim > 0.0) {
                        out(half_corner(
                            [&block, next],
                            trim,
                            speeds[1],
                            0,
                            &self.limits,
                        ));
                    }
                }
            }
            self.gone = Some((block, trim));
        }
    }
}

/// The first or second half of the corner between two lines. Each belongs to its own line.
fn half_corner(lines: [&Block; 2], trim: f64, speed: f64, half: usize, limits: &Limits) -> Piece {
    let [before, after] = lines;
    let seconds = trim / speed;
    let acceleration: Point = std::array::from_fn(|axis| {
        (after.direction[axis] - before.direction[axis]) * speed / (2.0 * seconds)
    });
    let mut piece = Piece::accelerating(
        [
            &before.along(before.length - trim),
            &before.direction.map(|part| part * speed),
            &acceleration,
        ],
        seconds,
        lines[half].state.clone(),
    );
    if half == 1 {
        piece.curves = piece.curves.map(|curve| curve.after(seconds));
    }
    piece.measure(&limits.surface);
    piece
}
