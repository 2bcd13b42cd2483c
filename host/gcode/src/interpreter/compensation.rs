//! Cutter compensation: the tool runs beside the programmed path, as in LinuxCNC.
//!
//! It goes round an outside corner on an arc, and stops short at an inside one. Where a move ends
//! is therefore known only when the next has been read, so one move is always held back, with
//! whatever follows it that does not move in the plane.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use super::track::{Point, TINY_MM, Track, along, angle_between, dot, left_of, minus, size, unit};
use crate::error::{Fault, Outcome};
use crate::syntax::Spot;
use crate::{Action, Command, ErrorKind, Feed, Move, Plane, Position, Shape};

/// Corners that turn by fewer radians than this count as tangent.
const TANGENT: f64 = 0.05;

/// A move beside the path, whose ends may still be changed.
#[derive(Clone, Debug)]
struct Piece {
    line: u32,
    motion: Move,
    axes: [usize; 2],
    /// The tracks through its start and through its end, which differ on a spiral.
    tracks: [Track; 2],
    /// The programmed directions at its start and its end.
    headings: [Point; 2],
    /// The sign of an arc's programmed sweep.
    direction: f64,
    /// Whether an inside corner has shortened it.
    shortened: bool,
}

fn on_plane(position: &Position, axes: [usize; 2]) -> Point {
    axes.map(|axis| position[axis])
}

fn place(position: &mut Position, axes: [usize; 2], point: Point) {
    (position[axes[0]], position[axes[1]]) = (point[0], point[1]);
}

fn refuse(message: impl Into<std::borrow::Cow<'static, str>>, help: &'static str) -> Fault {
    Fault::new(ErrorKind::Compensation, Spot::LINE, message, help)
}

const SMALLER_TOOL: &str = "use a smaller tool, or open the corner up";

impl Piece {
    /// Shifts a move to the left by `offset`.
    fn beside(line: u32, mut motion: Move, axes: [usize; 2], offset: f64) -> Outcome<Self> {
        let ends = [&motion.start, &motion.end].map(|end| on_plane(end, axes));
        let headings = match motion.shape {
            Shape::Arc { centre, sweep, .. } => {
                ends.map(|end| left_of(unit(minus(end, centre))).map(|part| part * sweep.signum()))
            }
            _ => [unit(minus(ends[1], ends[0])); 2],
        };
        let shifted = [0, 1].map(|i| along(ends[i], left_of(headings[i]), offset));
        let tracks = match motion.shape {
            Shape::Arc { centre, sweep, .. } => {
                let radii = ends.map(|end| size(minus(end, centre)) - offset * sweep.signum());
                if radii[0].min(radii[1]) <= TINY_MM {
                    return Err(refuse(
                        "the tool does not fit inside this arc",
                        SMALLER_TOOL,
                    ));
                }
                radii.map(|radius| Track::Circle { centre, radius })
            }
            _ => shifted.map(|point| Track::Line {
                point,
                direction: headings[0],
            }),
        };
        place(&mut motion.start, axes, shifted[0]);
        place(&mut motion.end, axes, shifted[1]);
        Ok(Self {
            line,
            motion,
            axes,
            tracks,
            headings,
            direction: match motion.shape {
                Shape::Arc { sweep, .. } => sweep.signum(),
                _ => 0.0,
            },
            shortened: false,
        })
    }

    fn start(&self) -> Point {
        on_plane(&self.motion.start, self.axes)
    }

    fn end(&self) -> Point {
        on_plane(&self.motion.end, self.axes)
    }

    fn move_start(&mut self, point: Point) {
        let old = self.start();
        if let Shape::Arc { centre, sweep, .. } = &mut self.motion.shape {
            *sweep += angle_between(*centre, point, old);
        }
        place(&mut self.motion.start, self.axes, point);
    }

    fn move_end(&mut self, point: Point) {
        let old = self.end();
        if let Shape::Arc { centre, sweep, .. } = &mut self.motion.shape {
            *sweep += angle_between(*centre, old, point);
        }
        place(&mut self.motion.end, self.axes, point);
    }

    /// Makes it the first move, from where the tool is. An arc keeps its direction at the end.
    fn lead_in(&mut self, tool: Point, programmed: [Point; 2], offset: f64) -> Outcome {
        let (end, heading) = (self.end(), self.headings[1]);
        let too_short = || {
            let message =
                "the first compensated move is too short to bring the tool beside the path";
            refuse(message, "lead in from further away than the tool's radius")
        };
        if let Shape::Arc { centre, sweep, .. } = &mut self.motion.shape {
            let inwards = left_of(heading).map(|part| part * sweep.signum());
            let chord = minus(tool, end);
            let radius = dot(chord, chord) / (2.0 * dot(chord, inwards));
            if !(TINY_MM..crate::limits::POSITION_MM).contains(&radius) {
                return Err(too_short());
            }
            *centre = along(end, inwards, radius);
            let angle = (angle_between(*centre, tool, end) * sweep.signum()).rem_euclid(TAU);
            let whole_turns = ((sweep.abs() - 1e-9) / TAU).floor();
            *sweep = (angle + whole_turns * TAU).copysign(*sweep);
            let centre = *centre;
            self.tracks = [Track::Circle { centre, radius }; 2];
        } else if size(minus(programmed[1], programmed[0])) <= offset.abs() {
            return Err(too_short());
        }
        place(&mut self.motion.start, self.axes, tool);
        Ok(())
    }

    /// Whether corners have eaten more than its whole length.
    fn is_reversed(&self) -> bool {
        match (self.motion.shape, self.tracks[1]) {
            (Shape::Arc { sweep, .. }, Track::Circle { radius, .. }) => {
                sweep * self.direction * radius < TINY_MM
            }
            _ => dot(minus(self.end(), self.start()), self.headings[0]) < -TINY_MM,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Compensator {
    pending: Option<Piece>,
    /// What came after the pending move.
    waiting: Vec<Command>,
    /// Where the tool is while compensation has ended and no move has brought it back.
    displaced: Option<([usize; 2], Point)>,
}

impl Compensator {
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.pending.is_none() && self.displaced.is_none()
    }

    #[inline]
    pub fn held(&self) -> usize {
        self.waiting.len()
    }

    /// Moves all that it holds.
    pub fn translate(&mut self, shift: &Position) {
        if let Some(piece) = &mut self.pending {
            piece.motion.translate(shift);
            for track in &mut piece.tracks {
                let (Track::Line { point, .. } | Track::Circle { centre: point, .. }) = track;
                *point = along(*point, on_plane(shift, piece.axes), 1.0);
            }
        }
        if let Some((axes, point)) = &mut self.displaced {
            *point = along(*point, on_plane(shift, *axes), 1.0);
        }
        for command in &mut self.waiting {
            command.action.translate(shift);
        }
    }

    /// Takes a command. `offset` is how far to the left of the path the tool should be.
    pub fn push(
        &mut self,
        mut command: Command,
        offset: f64,
        plane: Plane,
        ready: &mut VecDeque<Command>,
    ) -> Outcome {
        let [first, second, _] = plane.axes();
        let axes = [first, second];
        match &mut command.action {
            Action::Move(motion) if offset != 0.0 => {
                let ends = [&motion.start, &motion.end].map(|end| on_plane(end, axes));
                if motion.shape != Shape::Line || size(minus(ends[1], ends[0])) > TINY_MM {
                    return self.follow(command.line, *motion, axes, offset, ready);
                }
                if self.pending.is_none() {
                    self.lead_out(motion)?;
                }
            }
            Action::Move(motion) | Action::Probe { motion, .. } => self.lead_out(motion)?,
            _ => {}
        }
        match self.pending {
            Some(_) => self.waiting.push(command),
            None => deliver(ready, command),
        }
        Ok(())
    }

    fn lead_out(&mut self, motion: &mut Move) -> Outcome {
        if let Some((axes, tool)) = self.displaced.take() {
            if motion.shape != Shape::Line {
                let message = "the first move after G40 must be straight";
                return Err(refuse(message, "lead out with G0 or G1"));
            }
            place(&mut motion.start, axes, tool);
        }
        Ok(())
    }

    fn follow(
        &mut self,
        line: u32,
        mut programmed: Move,
        axes: [usize; 2],
        offset: f64,
        ready: &mut VecDeque<Command>,
    ) -> Outcome {
        let mut next = Piece::beside(line, programmed, axes, offset)?;
        let corner = on_plane(&programmed.start, axes);
        let Some(mut last) = self.pending.take() else {
            let end = on_plane(&programmed.end, axes);
            if let Some((axes, tool)) = self.displaced.take() {
                place(&mut next.motion.start, axes, tool);
                place(&mut programmed.start, axes, tool);
            }
            next.lead_in(on_plane(&programmed.start, axes), [corner, end], offset)?;
            self.pending = Some(next);
            return Ok(());
        };

        // Positive where the path turns away from the tool.
        let side = offset.signum();
        let mut outwards = -side * angle_between([0.0; 2], last.headings[1], next.headings[0]);
        let mut near = corner;
        if outwards.abs() > PI - TANGENT {
            // A reversal. The tool goes round its tip, unless it is caught inside a cusp.
            let bend = |piece: &Piece| match piece.tracks[1] {
                Track::Circle { radius, .. } => side * piece.direction / radius,
                Track::Line { .. } => 0.0,
            };
            let in_cusp = bend(&last) + bend(&next) < -TINY_MM;
            outwards = outwards.rem_euclid(TAU) - if in_cusp { TAU } else { 0.0 };
            // There the tracks cross on both sides of the tip, and beyond it lies the part.
            near = along(corner, last.headings[1], -crate::limits::POSITION_MM);
        }
        let mut link = None;
        if outwards < -TANGENT {
            let crossing = last.tracks[1].crossing(next.tracks[0], near);
            let crossing = crossing
                .ok_or_else(|| refuse("the tool does not fit into this corner", SMALLER_TOOL))?;
            last.move_end(crossing);
            next.move_start(crossing);
            (last.shortened, next.shortened) = (true, true);
        } else if outwards > TANGENT {
            let mut round = Move {
                end: next.motion.start,
                ..next.motion
            };
            place(&mut round.start, axes, last.end());
            round.shape = match round.feed {
                Feed::Rapid => Shape::Line,
                _ => Shape::Arc {
                    axes,
                    centre: corner,
                    sweep: -side * outwards,
                },
            };
            if let Feed::Duration(seconds) = round.feed {
                round.feed = Feed::PerSecond(programmed.length() / seconds);
            }
            link = Some(Action::Move(round));
        } else {
            next.move_start(last.end());
        }
        self.release(last, ready)?;
        ready.extend(link.map(|action| Command { line, action }));
        self.pending = Some(next);
        Ok(())
    }

    /// Ends compensation. The tool stays beside the path until the next move.
    pub fn finish(&mut self, ready: &mut VecDeque<Command>) -> Outcome {
        let Some(last) = self.pending.take() else {
            return Ok(());
        };
        self.displaced = Some((last.axes, last.end()));
        self.release(last, ready)
    }

    fn release(&mut self, mut piece: Piece, ready: &mut VecDeque<Command>) -> Outcome {
        if piece.is_reversed() {
            if piece.shortened {
                let line = piece.line;
                let message =
                    format!("the tool would gouge: it is too large for the move of line {line}");
                return Err(refuse(message, SMALLER_TOOL));
            }
            piece.motion.shape = Shape::Line;
        }
        let action = Action::Move(piece.motion);
        deliver(
            ready,
            Command {
                line: piece.line,
                action,
            },
        );
        for mut command in self.waiting.drain(..) {
            if let Action::Move(motion) = &mut command.action {
                place(&mut motion.start, piece.axes, piece.end());
                place(&mut motion.end, piece.axes, piece.end());
            }
            deliver(ready, command);
        }
        Ok(())
    }
}

/// Queues a command, unless it is a move that goes nowhere.
#[inline]
pub(super) fn deliver(ready: &mut VecDeque<Command>, command: Command) {
    match &command.action {
        Action::Move(motion) if motion.start == motion.end && motion.shape == Shape::Line => {}
        _ => ready.push_back(command),
    }
}
