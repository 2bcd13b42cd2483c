//! Axis words to moves.

use super::Core;
use super::state::in_range;
use crate::error::{Fault, Outcome};
use crate::syntax::{AXIS_LETTERS, Block, Group, Spot};
use crate::{
    AXES, Action, Beam, Blend, ErrorKind, Feed, FeedMode, MotionMode, Move, Plane, Position,
    ProbeResult, Shape, WarningKind, limits,
};

impl Core {
    #[inline]
    pub(super) fn motion(&mut self, block: &mut Block) -> Outcome {
        let given = block
            .number(Group::Motion)
            .and_then(MotionMode::from_tenths);
        let state = &mut self.state;
        let before = state.modal.motion;
        if let Some(mode) = given {
            (state.modal.motion, state.motion_given) = (mode, true);
        }
        if matches!(before, MotionMode::Rapid | MotionMode::Line) {
            state.straight = Some(before);
        }
        if !block.has_axes() {
            if !self.moves_without_axes(block, given)? {
                return Ok(());
            }
        } else if !state.motion_given || state.modal.motion == MotionMode::Cancelled {
            self.imply_motion(block)?;
        }
        let mode = self.state.modal.motion;
        if !matches!(mode, MotionMode::Rapid | MotionMode::Line)
            && let Some(g53) = block.code(Group::Machine)
        {
            let (message, help) = ("G53 needs G0 or G1", "add one of them to the line");
            return Err(Fault::new(
                ErrorKind::MachineCoordinates,
                g53.spot,
                message,
                help,
            ));
        }
        match mode {
            MotionMode::Rapid | MotionMode::Line | MotionMode::Cancelled => self.straight(block),
            MotionMode::Clockwise => self.arc(block, -1.0),
            MotionMode::Anticlockwise => self.arc(block, 1.0),
            MotionMode::Cubic | MotionMode::Quadratic => self.spline(block, before),
            MotionMode::Probe { towards, required } => self.probe(block, towards, required),
            MotionMode::RigidTap => self.rigid_tap(block),
            MotionMode::Cycle(cycle) => self.cycle(block, cycle, before),
        }
    }

    /// A full circle needs no axis words. Other codes only set their mode, or are incomplete.
    fn moves_without_axes(&self, block: &Block, given: Option<MotionMode>) -> Outcome<bool> {
        match self.state.modal.motion {
            MotionMode::Clockwise | MotionMode::Anticlockwise => {
                let radius = given.is_some() && block.has(b'R');
                Ok(radius || b"IJK".iter().any(|&letter| block.has(letter)))
            }
            MotionMode::Rapid | MotionMode::Line | MotionMode::Cancelled => Ok(false),
            _ if given.is_none() => Ok(false),
            _ => {
                let (message, help) = ("this code has no axis words", "say where it should go");
                let spot = block.code_spot(Group::Motion);
                Err(Fault::new(ErrorKind::NoAxisWords, spot, message, help))
            }
        }
    }

    /// grbl starts in G0, and Fanuc goes back to the last G0 or G1 after G80.
    #[cold]
    fn imply_motion(&mut self, block: &Block) -> Outcome {
        let mode = self.state.straight.unwrap_or(MotionMode::Rapid);
        (self.state.modal.motion, self.state.motion_given) = (mode, true);
        let letter = AXIS_LETTERS.into_iter().find(|&letter| block.has(letter));
        let spot = letter.map_or(Spot::LINE, |letter| block.spot(letter));
        self.warnings
            .tolerate(WarningKind::ImpliedMotion, spot, || {
                format!(
                    "axis words with no motion code in force; G{} is used",
                    mode.tenths() / 10
                )
            })
    }

    /// Where the axis words lead.
    #[inline]
    pub(super) fn target(&self, block: &mut Block) -> Outcome<Position> {
        let state = &self.state;
        let machine = block.code(Group::Machine).is_some();
        let mut target = state.position;
        for (axis, letter) in AXIS_LETTERS.into_iter().enumerate() {
            if let Some(value) = block.take(letter) {
                let from = match (machine, state.modal.incremental) {
                    (true, _) => 0.0,
                    (_, true) => target[axis],
                    _ => state.origin(axis),
                };
                let value = from + value * state.modal.scale(axis);
                target[axis] = in_range(axis, value, block.spot(letter))?;
            }
        }
        Ok(target)
    }

    #[inline]
    fn straight(&mut self, block: &mut Block) -> Outcome {
        if let Some(g53) = block.code(Group::Machine) {
            self.forbid_compensation(block, Group::Machine, "G53")?;
            if self.state.modal.incremental {
                let message = || "G53 in G91; its coordinates are taken as absolute".into();
                self.warnings
                    .tolerate(WarningKind::Dialect, g53.spot, message)?;
            }
        }
        if block.has(b'R') && block.peek(b'R') != Some(0.0) {
            let help = "for an arc write G2 or G3; Fanuc's corner rounding is not supported";
            return Err(block.fault(ErrorKind::UnusedWord, b'R', "R on a straight move", help));
        }
        let end = self.target(block)?;
        match self.state.modal.motion {
            MotionMode::Line => self.cut(block, end, Shape::Line),
            _ => self.go(end, Feed::Rapid),
        }
    }

    /// A move at the programmed feed, with the beam.
    #[inline]
    pub(super) fn cut(&mut self, block: &Block, end: Position, shape: Shape) -> Outcome {
        let start = self.state.position;
        let rotary_only = shape == Shape::Line && start[..3] == end[..3] && start != end;
        let feed = self.feed(block, rotary_only)?;
        let blend = match block.code(Group::ExactStop) {
            Some(_) => Blend::ExactStop,
            None => self.state.modal.blend,
        };
        let beam = self.cutting_beam();
        self.state.position = end;
        self.emit(Action::Move(Move {
            start,
            end,
            shape,
            feed,
            blend,
            beam,
        }))
    }

    /// A straight move with the beam off.
    #[inline]
    pub(super) fn dark_move(&mut self, end: Position, feed: Feed, blend: Blend) -> Move {
        Move {
            start: std::mem::replace(&mut self.state.position, end),
            end,
            shape: Shape::Line,
            feed,
            blend,
            beam: Beam::Off,
        }
    }

    #[inline]
    pub(super) fn go(&mut self, end: Position, feed: Feed) -> Outcome {
        let motion = self.dark_move(end, feed, self.state.modal.blend);
        self.emit(Action::Move(motion))
    }

    #[inline]
    pub(super) fn feed(&mut self, block: &Block, rotary_only: bool) -> Outcome<Feed> {
        let modal = &self.state.modal;
        let mut per_minute = match modal.feed_mode {
            FeedMode::PerMinute => modal.feed,
            FeedMode::PerRevolution => modal.feed * modal.speed,
            FeedMode::InverseTime => return inverse_time(block),
        };
        if rotary_only {
            per_minute /= modal.mm_per_unit();
        }
        if per_minute >= limits::MIN_FEED_MM_PER_MIN {
            return Ok(per_second(per_minute));
        }
        self.default_feed(block)
    }

    #[cold]
    fn default_feed(&mut self, block: &Block) -> Outcome<Feed> {
        let modal = &self.state.modal;
        let usable = |&feed: &f64| (limits::MIN_FEED_MM_PER_MIN / 60.0..1e9).contains(&feed);
        let (message, help) = match (modal.feed_mode, self.default_feed.filter(usable)) {
            (FeedMode::PerRevolution, _) => {
                ("G95 needs a feed and a spindle speed", "give F and S")
            }
            _ if modal.feed > 0.0 => ("the feed is too slow ever to arrive", "raise F"),
            (_, None) => (
                "a cut with no feed",
                "put an F word on or before this line, or give the machine a gcode.default_feed in mm/s",
            ),
            (_, Some(feed)) => {
                self.warnings.advise(WarningKind::DefaultFeed, || {
                    let per_minute = (feed * 60e3).round() / 1e3;
                    format!("a cut with no feed; the machine's default of F{per_minute} is used")
                });
                return Ok(Feed::PerSecond(feed));
            }
        };
        Err(block.fault(ErrorKind::NoFeed, b'F', message, help))
    }

    /// Cycles and probes make several moves, or one of unknown length.
    pub(super) fn steady_feed(&mut self, block: &Block, what: &str) -> Outcome<Feed> {
        self.forbid_compensation(block, Group::Motion, what)?;
        if self.state.modal.feed_mode == FeedMode::InverseTime {
            let (spot, message) = (block.code_spot(Group::Motion), format!("{what} in G93"));
            return Err(Fault::new(
                ErrorKind::ModalConflict,
                spot,
                message,
                "give G94 and F first",
            ));
        }
        self.feed(block, false)
    }

    fn probe(&mut self, block: &mut Block, towards: bool, required: bool) -> Outcome {
        let feed = self.steady_feed(block, "probing")?;
        let end = self.target(block)?;
        if end == self.state.position {
            let (message, help) = ("the probe starts at its target", "aim beyond the surface");
            return Err(Fault::new(ErrorKind::BadTarget, Spot::LINE, message, help));
        }
        let motion = self.dark_move(end, feed, Blend::ExactStop);
        self.state.record_probe(ProbeResult {
            position: end,
            tripped: true,
        });
        self.emit(Action::Probe {
            motion,
            towards,
            required,
        })
    }

    fn spline(&mut self, block: &mut Block, before: MotionMode) -> Outcome {
        self.forbid_compensation(block, Group::Motion, "a spline")?;
        let modal = self.state.modal;
        let start = self.state.position;
        let end = self.target(block)?;
        if modal.plane != Plane::Xy || start[2..] != end[2..AXES] {
            let (message, help) = ("a spline moves only X and Y, in G17", "use lines or arcs");
            return Err(Fault::new(ErrorKind::BadTarget, Spot::LINE, message, help));
        }
        let mut pair = |letters: &[u8; 2]| {
            letters.map(|letter| block.take(letter).map(|value| value * modal.mm_per_unit()))
        };
        let from =
            |point: &Position, offset: [f64; 2]| [point[0] + offset[0], point[1] + offset[1]];
        let controls = if modal.motion == MotionMode::Quadratic {
            let offset = pair(b"IJ").map(|value| value.unwrap_or(0.0));
            if offset == [0.0; 2] {
                return Err(block.missing(Group::Motion, "G5.1 needs its control point as I or J"));
            }
            // The cubic that traces the same curve.
            let control = from(&start, offset);
            [start, end].map(|point| [0, 1].map(|i| (point[i] + 2.0 * control[i]) / 3.0))
        } else {
            let follows = self
                .state
                .spline_exit
                .filter(|_| before == MotionMode::Cubic);
            let (entry, exit) = match (pair(b"IJ"), pair(b"PQ"), follows) {
                ([Some(i), Some(j)], [Some(p), Some(q)], _) => ([i, j], [p, q]),
                ([None, None], [Some(p), Some(q)], Some(last)) => (last.map(|v| -v), [p, q]),
                _ => {
                    let message = "G5 needs P and Q, and the first of a series also I and J";
                    return Err(block.missing(Group::Motion, message));
                }
            };
            self.state.spline_exit = Some(exit);
            [from(&start, entry), from(&end, exit)]
        };
        for &value in controls.as_flattened() {
            in_range(0, value, Spot::LINE)?;
        }
        let is_point = start == end && controls == [[start[0], start[1]]; 2];
        let shape = Shape::Spline { controls };
        self.cut(block, end, if is_point { Shape::Line } else { shape })
    }
}

#[inline]
pub(super) fn per_second(per_minute: f64) -> Feed {
    Feed::PerSecond(per_minute.min(limits::WORD_VALUE) / 60.0)
}

fn inverse_time(block: &Block) -> Outcome<Feed> {
    match block.peek(b'F').map(|per_minute| 60.0 / per_minute) {
        Some(seconds) if seconds > 0.0 && seconds <= limits::SECONDS => Ok(Feed::Duration(seconds)),
        _ => {
            let (message, help) = (
                "in G93 each cut needs its own F",
                "add one above zero, or G94",
            );
            Err(block.fault(ErrorKind::NoFeed, b'F', message, help))
        }
    }
}
