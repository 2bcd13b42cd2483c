//! What the moves so far tell about a safe way back to the work.

use stepgate_gcode::{AXES, Beam, Feed, Interpreter, Move, Position};

/// The speed at which a spindle goes back into the cut, if the job has given none.
const PLUNGE_MM_PER_S: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trail {
    /// Where the last move ends.
    pub end: Position,
    /// The axes that have moved. The others stand wherever the operator left them.
    pub placed: [bool; AXES],
    /// A height at which it is safe to cross the work.
    pub clear_z: f64,
    /// The slowest feed so far, which is the one that the job plunges at.
    slowest: f64,
    /// The height of the last mark.
    mark_z: Option<f64>,
}

impl Trail {
    pub fn new(start: Position) -> Self {
        Self {
            end: start,
            placed: [false; AXES],
            clear_z: start[2],
            slowest: f64::INFINITY,
            mark_z: None,
        }
    }

    #[inline]
    pub fn note(&mut self, motion: &Move) {
        for (axis, placed) in self.placed.iter_mut().enumerate() {
            *placed |= motion.start[axis] != motion.end[axis];
        }
        if let Feed::PerSecond(speed) = motion.feed {
            self.slowest = self.slowest.min(speed);
        }
        let (start_z, end_z) = (motion.start[2], motion.end[2]);
        // A new layer makes earlier heights unsafe: a resin part has grown into them.
        if motion.beam != Beam::Off && self.mark_z.replace(end_z) != Some(end_z) {
            self.clear_z = end_z;
        } else if self.mark_z.is_none() || motion.start[..2] != motion.end[..2] {
            self.clear_z = self.clear_z.max(start_z).max(end_z);
        }
        self.end = motion.end;
    }

    /// Changes an interpreter's offsets so that the work, and what the interpreter has read ahead,
    /// move with them. Returns by how much. An axis that the job has left alone stays where it is.
    pub fn change_offsets(
        &mut self,
        interpreter: &mut Interpreter,
        change: impl FnOnce(&mut Interpreter),
    ) -> Position {
        let before = interpreter.work_offset();
        change(interpreter);
        let (after, ahead) = (interpreter.work_offset(), interpreter.position());
        let shift: Position = std::array::from_fn(|axis| {
            let follows = self.placed[axis] || ahead[axis] != self.end[axis];
            if follows {
                after[axis] - before[axis]
            } else {
                0.0
            }
        });
        interpreter.translate(&shift);
        for axis in (0..AXES).filter(|&axis| self.placed[axis]) {
            self.end[axis] += shift[axis];
        }
        self.mark_z = self.mark_z.map(|z| z + shift[2]);
        // A shorter tool clears a clamp at the old height too.
        self.clear_z += match self.mark_z {
            Some(_) => shift[2],
            None => shift[2].max(0.0),
        };
        shift
    }

    pub fn plunge_feed(&self) -> Feed {
        Feed::PerSecond(match self.slowest.is_finite() {
            true => self.slowest,
            false => PLUNGE_MM_PER_S,
        })
    }
}
