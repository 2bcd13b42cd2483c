//! Canned cycles and tapping, move for move as in LinuxCNC.

use super::Core;
use super::output::too_many;
use super::state::{CycleWords, in_range};
use crate::error::{Fault, Outcome};
use crate::syntax::{AXIS_LETTERS, Block, Group, Spot};
use crate::{
    Action, Beam, Blend, Cycle, ErrorKind, Feed, MotionMode, Rotation, WarningKind, limits,
};

/// How far above the last peck's bottom the next one starts: 0.010 inch.
const PECK_CLEARANCE_MM: f64 = 0.254;

/// One hole, in machine coordinates along the drilling axis.
struct Hole {
    axis: usize,
    retract: f64,
    bottom: f64,
    clear: f64,
    peck: f64,
    dwell: f64,
    feed: Feed,
}

impl Core {
    pub(super) fn cycle(&mut self, block: &mut Block, cycle: Cycle, before: MotionMode) -> Outcome {
        let [first, second, axis] = self.state.modal.plane.axes();
        if !matches!(before, MotionMode::Cycle(_)) {
            self.state.cycle = CycleWords {
                initial: self.state.position[axis],
                ..CycleWords::default()
            };
        }
        let hole = self.read_hole(block, cycle, axis)?;
        let repeats = self.repeats(block)?;
        let start = self.state.position;
        let mut over = self.target(block)?;
        if over[3..] != start[3..] {
            let message = "a rotary axis cannot move in a canned cycle";
            let help = "turn it with G0, then give the cycle again";
            return Err(Fault::new(ErrorKind::BadTarget, Spot::LINE, message, help));
        }
        let step = match self.state.modal.incremental {
            true => [first, second].map(|axis| (axis, over[axis] - start[axis])),
            false => [(first, 0.0), (second, 0.0)],
        };

        if repeats > 0 && self.state.cycle.initial < hole.retract {
            self.plunge(&hole, hole.retract, Feed::Rapid)?;
        }
        for repeat in 0..repeats {
            let height = self.state.position[axis];
            let stays_high = repeat == 0 && height > hole.retract;
            over[axis] = if stays_high { height } else { hole.clear };
            self.go(over, Feed::Rapid)?;
            self.plunge(&hole, hole.retract, Feed::Rapid)?;
            self.drill(cycle, &hole)?;
            for (axis, step) in step {
                over[axis] = in_range(axis, over[axis] + step, Spot::LINE)?;
            }
        }
        Ok(())
    }

    fn repeats(&mut self, block: &mut Block) -> Outcome<u32> {
        let mut letter = b'L';
        if !block.has(b'L') && block.has(b'K') {
            letter = b'K';
            let message = || "K in a canned cycle; it counts the holes, as on a Fanuc".into();
            self.warnings
                .tolerate(WarningKind::Dialect, block.spot(letter), message)?;
        }
        Ok(block
            .take_whole(letter, limits::COMMANDS_AT_ONCE as u32)?
            .unwrap_or(1))
    }

    fn read_hole(&mut self, block: &mut Block, cycle: Cycle, axis: usize) -> Outcome<Hole> {
        use Cycle::*;
        let feed = self.steady_feed(block, "a canned cycle")?;
        let modal = self.state.modal;
        let mut words = self.state.cycle;
        let mut length = |letter| block.take(letter).map(|value| value * modal.mm_per_unit());
        words.retract = length(b'R').or(words.retract);
        words.bottom = length(AXIS_LETTERS[axis]).or(words.bottom);
        let pecks = matches!(cycle, Peck | ChipBreak);
        if pecks {
            words.peck = length(b'Q').or(words.peck);
        }
        if matches!(cycle, DrillDwell | BoreStop | BoreDwell | Tap | LeftTap) {
            words.dwell = self.take_seconds(block, b'P')?.or(words.dwell);
        }
        if matches!(cycle, DrillDwell | BoreStop | BoreDwell) && words.dwell.is_none() {
            let message = || "the cycle has no P; it does not dwell".into();
            self.warnings
                .tolerate(WarningKind::Dialect, Spot::LINE, message)?;
        }
        self.state.cycle = words;

        let (Some(retract), Some(bottom)) = (words.retract, words.bottom) else {
            let message = "a canned cycle needs the hole's bottom, and its retract level as R";
            return Err(block.missing(Group::Motion, message));
        };
        let (retract, bottom) = match modal.incremental {
            true => (words.initial + retract, words.initial + retract + bottom),
            false => (
                self.state.origin(axis) + retract,
                self.state.origin(axis) + bottom,
            ),
        };
        in_range(axis, retract, block.spot(b'R'))?;
        in_range(axis, bottom, block.spot(AXIS_LETTERS[axis]))?;
        if retract < bottom {
            let (message, help) = ("R is below the hole's bottom", "R is where drilling starts");
            return Err(block.fault(ErrorKind::BadTarget, b'R', message, help));
        }
        let peck = words.peck.unwrap_or(0.0);
        if pecks && peck <= 0.0 {
            return Err(block.missing(Group::Motion, "the cycle needs a peck depth above 0 as Q"));
        }
        if pecks && (retract - bottom) / peck > limits::COMMANDS_AT_ONCE as f64 {
            return Err(too_many());
        }
        match (cycle, modal.rotation) {
            (Tap, Rotation::Anticlockwise | Rotation::Stopped) => Err(spindle_needed(block, "M3")),
            (LeftTap, Rotation::Clockwise | Rotation::Stopped) => Err(spindle_needed(block, "M4")),
            _ => Ok(Hole {
                axis,
                retract,
                bottom,
                clear: match modal.retract_to_r {
                    true => retract,
                    false => retract.max(words.initial),
                },
                peck,
                dwell: words.dwell.unwrap_or(0.0),
                feed,
            }),
        }
    }

    /// A move along the drilling axis. Its corners are not rounded, so the hole gets its depth.
    fn plunge(&mut self, hole: &Hole, level: f64, feed: Feed) -> Outcome {
        let mut end = self.state.position;
        end[hole.axis] = level;
        let blend = match self.state.modal.blend {
            Blend::Within(_) => Blend::ExactPath,
            exact => exact,
        };
        let motion = self.dark_move(end, feed, blend);
        self.emit(Action::Move(motion))
    }

    fn rest(&mut self, seconds: f64) -> Outcome {
        if seconds == 0.0 {
            return Ok(());
        }
        let beam = Beam::Off;
        self.emit(Action::Dwell { seconds, beam })
    }

    fn drill(&mut self, cycle: Cycle, hole: &Hole) -> Outcome {
        let (rotation, speed) = (self.state.modal.rotation, self.state.modal.speed);
        match cycle {
            Cycle::Tap | Cycle::LeftTap => return self.tap(hole),
            Cycle::Peck | Cycle::ChipBreak => {
                // The margin keeps rounding from adding a peck of no depth.
                let depths = (1..).map(|peck| hole.retract - f64::from(peck) * hole.peck);
                let most = limits::COMMANDS_AT_ONCE;
                for depth in depths
                    .take(most)
                    .take_while(|&depth| depth > hole.bottom + 1e-9)
                {
                    self.plunge(hole, depth, hole.feed)?;
                    if cycle == Cycle::Peck {
                        self.plunge(hole, hole.retract, Feed::Rapid)?;
                    }
                    self.plunge(hole, depth + PECK_CLEARANCE_MM, Feed::Rapid)?;
                }
            }
            _ => {}
        }
        self.plunge(hole, hole.bottom, hole.feed)?;
        match cycle {
            Cycle::DrillDwell => self.rest(hole.dwell)?,
            Cycle::Bore => self.plunge(hole, hole.retract, hole.feed)?,
            Cycle::BoreStop => {
                self.rest(hole.dwell)?;
                self.turn(Rotation::Stopped, speed)?;
            }
            Cycle::BoreDwell => {
                self.rest(hole.dwell)?;
                self.plunge(hole, hole.clear, hole.feed)?;
            }
            _ => {}
        }
        self.plunge(hole, hole.clear, Feed::Rapid)?;
        self.turn(rotation, speed)
    }

    /// In, reverse, and out, with the overrides locked so that feed and speed stay matched.
    fn tap(&mut self, hole: &Hole) -> Outcome {
        let modal = self.state.modal;
        let reverse = match modal.rotation {
            Rotation::Clockwise => Rotation::Anticlockwise,
            _ => Rotation::Clockwise,
        };
        self.allow_overrides(false)?;
        self.plunge(hole, hole.bottom, hole.feed)?;
        self.turn(reverse, modal.speed)?;
        self.rest(hole.dwell)?;
        self.plunge(hole, hole.clear, hole.feed)?;
        self.turn(modal.rotation, modal.speed)?;
        self.allow_overrides(modal.overrides)
    }

    /// G33.1: to the depth and back, at K times the spindle's programmed speed.
    pub(super) fn rigid_tap(&mut self, block: &mut Block) -> Outcome {
        self.forbid_compensation(block, Group::Motion, "tapping")?;
        let modal = self.state.modal;
        let Some(pitch) = block.take_not_negative(b'K')? else {
            return Err(block.missing(Group::Motion, "G33.1 needs the thread's pitch as K"));
        };
        let per_minute = pitch * modal.mm_per_unit() * modal.speed;
        if modal.rotation == Rotation::Stopped
            || !(limits::MIN_FEED_MM_PER_MIN..limits::WORD_VALUE).contains(&per_minute)
        {
            return Err(spindle_needed(block, "M3 or M4, an S word and a pitch"));
        }
        self.warnings.advise(WarningKind::RigidTap, || {
            "G33.1 cannot follow the spindle's angle; use a floating tap holder".into()
        });
        let mut over = self.target(block)?;
        let top = self.state.position[2];
        let hole = Hole {
            axis: 2,
            retract: top,
            bottom: std::mem::replace(&mut over[2], top),
            clear: top,
            peck: 0.0,
            dwell: 0.0,
            feed: Feed::PerSecond(per_minute / 60.0),
        };
        self.go(over, Feed::Rapid)?;
        self.emit(Action::Tapping(true))?;
        self.tap(&hole)?;
        self.emit(Action::Tapping(false))
    }
}

fn spindle_needed(block: &Block, what: &str) -> Fault {
    let (spot, message) = (
        block.code_spot(Group::Motion),
        format!("tapping needs {what}"),
    );
    Fault::new(
        ErrorKind::MissingWord,
        spot,
        message,
        "start the spindle first",
    )
}
