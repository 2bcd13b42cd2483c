//! The programmed path as straight stretches, for the simulator to measure against.

use std::sync::mpsc;

use stepgate_gcode::{Action, Command, Move, Position, Shape};
use stepgate_machine::{Machine, Promises};
use stepgate_motion::Surface;
use stepgate_sim::{Marking, Stretch};

/// How far a chord may lie from its curve: far below any step or code.
const CHORD_ERROR_MM: f64 = 5e-5;

/// A move that the tool has not come to. A raster keeps many lines waiting, so those are small.
enum Waiting {
    Line(Stretch),
    Curve(Box<Curve>),
}

/// Passes the interpreter's moves to the simulator. They wait there only until the tool has come.
pub(super) struct PathFeed {
    moves: mpsc::Sender<Waiting>,
    /// The simulator follows a scanner's spot only while it is lit.
    marks_only: bool,
    here: Position,
    promises: Promises,
    surface: Surface,
}

impl PathFeed {
    /// A path that begins at `here`, and the simulator's end of it.
    pub fn new(here: Position, machine: &Machine) -> (Self, Chords) {
        let (moves, receiver) = mpsc::channel();
        let chords = Chords {
            moves: receiver,
            present: None,
            surface: machine.surface(),
        };
        let marks_only = machine.galvo.is_some() && machine.laser.is_some();
        (
            Self {
                moves,
                marks_only,
                here,
                promises: Promises::new(machine),
                surface: machine.surface(),
            },
            chords,
        )
    }

    pub fn add(&mut self, command: &Command) {
        let line = command.line;
        let waiting = match &command.action {
            Action::Move(motion) | Action::Probe { motion, .. } => {
                self.here = motion.end;
                let (tolerance, marking) = self.promises.of_move(motion);
                let ends = [&motion.start, &motion.end].map(|end| self.surface.unroll(end));
                let travels = motion.shape != Shape::Line || ends[0] != ends[1];
                if marking == Marking::Dark && (self.marks_only || !travels) {
                    return;
                }
                let whole = stretch(ends, line, tolerance, marking);
                match motion.shape {
                    Shape::Line => Waiting::Line(whole),
                    _ => Waiting::Curve(Box::new(Curve {
                        motion: *motion,
                        chords: chord_count(motion),
                        done: 0,
                        last: Stretch {
                            end: whole.start,
                            ..whole
                        },
                    })),
                }
            }
            action => match self.promises.of_standstill(action) {
                Some(tolerance) => {
                    let here = self.surface.unroll(&self.here);
                    Waiting::Line(stretch([here; 2], line, tolerance, Marking::Allowed))
                }
                None => return,
            },
        };
        // It may have been given a newer path.
        let _ = self.moves.send(waiting);
    }
}

fn stretch([start, end]: [[f64; 3]; 2], line: u32, tolerance: f64, marking: Marking) -> Stretch {
    let tolerance = (tolerance + CHORD_ERROR_MM) as f32;
    Stretch {
        start,
        end,
        line,
        tolerance,
        marking,
    }
}

/// The stretches of the moves that have come so far. More may follow a `None`.
pub(super) struct Chords {
    moves: mpsc::Receiver<Waiting>,
    present: Option<Box<Curve>>,
    surface: Surface,
}

struct Curve {
    motion: Move,
    chords: u32,
    done: u32,
    /// The last chord.
    last: Stretch,
}

impl Iterator for Chords {
    type Item = Stretch;

    fn next(&mut self) -> Option<Stretch> {
        let curve = match &mut self.present {
            Some(curve) if curve.done < curve.chords => curve,
            present => match self.moves.try_recv().ok()? {
                Waiting::Line(stretch) => return Some(stretch),
                Waiting::Curve(curve) => present.insert(curve),
            },
        };
        curve.done += 1;
        let fraction = f64::from(curve.done) / f64::from(curve.chords);
        let end = self.surface.unroll(&curve.motion.point_at(fraction));
        (curve.last.start, curve.last.end) = (curve.last.end, end);
        Some(curve.last)
    }
}

/// A chord of 1/n of a curve lies within an eighth of its second derivative over n².
fn chord_count(motion: &Move) -> u32 {
    let second_derivative = match motion.shape {
        Shape::Line => return 1,
        Shape::Arc {
            axes,
            centre,
            sweep,
        } => {
            (motion.start[axes[0]] - centre[0]).hypot(motion.start[axes[1]] - centre[1])
                * sweep
                * sweep
        }
        Shape::Spline {
            controls: [first, second],
        } => {
            let bend = |a: &[f64], b: &[f64], c: &[f64]| {
                (a[0] - 2.0 * b[0] + c[0]).hypot(a[1] - 2.0 * b[1] + c[1])
            };
            6.0 * bend(&motion.start, &first, &second).max(bend(&first, &second, &motion.end))
        }
    };
    ((second_derivative / 8.0 / CHORD_ERROR_MM).sqrt() as u32).saturating_add(1)
}
