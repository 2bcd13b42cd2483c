//! The programmed path as straight stretches, for the simulator to measure against.

use std::sync::mpsc;

use stepgate_gcode::{Action, Beam, Command, Move, Position, Shape};
use stepgate_sim::{Simulator, Stretch};

use crate::machine::Machine;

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
}

impl PathFeed {
    pub fn attach(simulator: &mut Simulator, machine: &Machine) -> Self {
        let (moves, receiver) = mpsc::channel();
        simulator.follow_path(Chords {
            moves: receiver,
            present: None,
        });
        if machine.reorders_marks() {
            simulator.allow_any_order();
        }
        let marks_only = machine.galvo.is_some() && machine.laser.is_some();
        Self {
            moves,
            marks_only,
            here: Position::default(),
        }
    }

    pub fn add(&mut self, command: &Command) {
        let line = command.line;
        let waiting = match &command.action {
            Action::Move(motion) | Action::Probe { motion, .. } => {
                self.here = motion.end;
                let travels = motion.shape != Shape::Line || motion.start[..3] != motion.end[..3];
                match motion.shape {
                    _ if self.marks_only && motion.beam == Beam::Off => return,
                    _ if !self.marks_only && !travels => return,
                    Shape::Line => Waiting::Line(stretch(motion.start, motion.end, line)),
                    _ => Waiting::Curve(Box::new(Curve {
                        motion: *motion,
                        chords: chord_count(motion),
                        done: 0,
                        line,
                        here: motion.start,
                    })),
                }
            }
            Action::Dwell {
                beam: Beam::Constant(_) | Beam::Dynamic(_),
                ..
            }
            | Action::Pulses { .. } => Waiting::Line(stretch(self.here, self.here, line)),
            _ => return,
        };
        // The simulator outlives the run.
        let _ = self.moves.send(waiting);
    }
}

fn stretch(start: Position, end: Position, line: u32) -> Stretch {
    let [start, end] = [start, end].map(|[x, y, z, ..]| [x, y, z]);
    Stretch { start, end, line }
}

/// The stretches of the moves that have come so far. More may follow a `None`.
struct Chords {
    moves: mpsc::Receiver<Waiting>,
    present: Option<Box<Curve>>,
}

struct Curve {
    motion: Move,
    chords: u32,
    done: u32,
    line: u32,
    here: Position,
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
        let end = curve.motion.point_at(fraction);
        let start = std::mem::replace(&mut curve.here, end);
        Some(stretch(start, end, curve.line))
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
