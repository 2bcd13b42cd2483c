//! The programmed path as straight stretches, for the simulator to measure against.

use stepgate_gcode::{Action, Beam, Command, Move, Position, Shape};
use stepgate_sim::Stretch;

use super::Program;
use crate::cli::Progress;

/// How far a chord may lie from its curve: far below any step or code.
const CHORD_ERROR_MM: f64 = 5e-5;

impl Program<'_> {
    /// The interpreter's path, which a table does not have. It ends at the job's first error.
    pub fn path(&self) -> Option<impl Iterator<Item = Stretch> + Send + use<>> {
        let config = self.gcode.as_ref()?;
        // The simulator follows a scanner's spot only while it is lit.
        let marks_only = self.machine.galvo.is_some() && self.machine.laser.is_some();
        let start = standing(config.start);
        let commands = self
            .commands(config, &Progress::hidden())
            .map_while(Result::ok);
        let moves = commands.scan(config.start, move |here, Command { line, action }| {
            let motion = match action {
                Action::Move(motion) | Action::Probe { motion, .. } => {
                    *here = motion.end;
                    Some(motion).filter(|motion| !marks_only || motion.beam != Beam::Off)
                }
                Action::Dwell { .. } | Action::Pulses { .. } => Some(standing(*here)),
                _ => None,
            };
            Some(motion.map(|motion| (motion, line)))
        });
        Some(
            (!marks_only)
                .then_some((start, 1))
                .into_iter()
                .chain(moves.flatten())
                .flat_map(stretches),
        )
    }
}

fn standing(at: Position) -> Move {
    use stepgate_gcode::{Blend, Feed};
    Move {
        start: at,
        end: at,
        shape: Shape::Line,
        feed: Feed::Rapid,
        blend: Blend::ExactStop,
        beam: Beam::Off,
    }
}

fn stretches((motion, line): (Move, u32)) -> impl Iterator<Item = Stretch> {
    // A chord of 1/n of the curve lies within an eighth of its second derivative over n².
    let second_derivative = match motion.shape {
        Shape::Line => 0.0,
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
    let chords = (second_derivative / 8.0 / CHORD_ERROR_MM).sqrt() as u32 + 1;
    let point = move |chord: u32| {
        let [x, y, z, ..] = motion.point_at(f64::from(chord) / f64::from(chords));
        [x, y, z]
    };
    (1..=chords).scan(point(0), move |start, chord| {
        let end = point(chord);
        Some(Stretch {
            start: std::mem::replace(start, end),
            end,
            line,
        })
    })
}
