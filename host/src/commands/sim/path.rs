//! The programmed path as straight stretches, for the simulator to measure against.

use std::sync::mpsc;

use stepgate_gcode::{Action, Beam, Blend, Command, Feed, Move, Position, Shape};
use stepgate_sim::{Simulator, Stretch};

use crate::machine::Machine;

/// How far a chord may lie from its curve: far below any step or code.
const CHORD_ERROR_MM: f64 = 5e-5;

/// Passes the interpreter's moves to the simulator. They wait there only until the tool has come.
pub(super) struct PathFeed {
    moves: mpsc::Sender<(Move, u32)>,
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
        let motion = match &command.action {
            Action::Move(motion) | Action::Probe { motion, .. } => {
                self.here = motion.end;
                let travels = motion.shape != Shape::Line || motion.start[..3] != motion.end[..3];
                Some(*motion).filter(|_| {
                    if self.marks_only {
                        motion.beam != Beam::Off
                    } else {
                        travels
                    }
                })
            }
            Action::Dwell {
                beam: Beam::Constant(_) | Beam::Dynamic(_),
                ..
            }
            | Action::Pulses { .. } => Some(self.standing()),
            _ => None,
        };
        if let Some(motion) = motion {
            // The simulator outlives the run.
            let _ = self.moves.send((motion, command.line));
        }
    }

    fn standing(&self) -> Move {
        Move {
            start: self.here,
            end: self.here,
            shape: Shape::Line,
            feed: Feed::Rapid,
            blend: Blend::ExactStop,
            beam: Beam::Off,
        }
    }
}

/// The stretches of the moves that have come so far. More may follow a `None`.
struct Chords {
    moves: mpsc::Receiver<(Move, u32)>,
    present: Option<Curve>,
}

struct Curve {
    motion: Move,
    chords: u32,
    done: u32,
    last: Stretch,
}

impl Iterator for Chords {
    type Item = Stretch;

    fn next(&mut self) -> Option<Stretch> {
        let curve = match &mut self.present {
            Some(curve) if curve.done < curve.chords => curve,
            present => {
                let (motion, line) = self.moves.try_recv().ok()?;
                let [x, y, z, ..] = motion.start;
                let last = Stretch {
                    start: [x, y, z],
                    end: [x, y, z],
                    line,
                };
                present.insert(Curve {
                    motion,
                    chords: chord_count(&motion),
                    done: 0,
                    last,
                })
            }
        };
        curve.done += 1;
        let [x, y, z, ..] = curve
            .motion
            .point_at(f64::from(curve.done) / f64::from(curve.chords));
        (curve.last.start, curve.last.end) = (curve.last.end, [x, y, z]);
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
