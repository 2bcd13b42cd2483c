//! The short way from a plain line to its move.
//!
//! It takes only lines that give exactly one move and no message, and leaves all others untouched
//! for the full interpreter. A test holds the two ways to the same results.

use super::Core;
use crate::syntax::PlainLine;
use crate::{Action, Beam, Feed, FeedMode, MotionMode, Move, Shape, limits};

impl Core {
    /// Carries the line out into `action`, or changes nothing and returns false.
    #[inline(always)]
    pub fn plain_move(&mut self, line: &PlainLine, number: u32, action: &mut Action) -> bool {
        let (state, modal) = (&self.state, &self.state.modal);
        let (start, mode) = (state.position, line.mode().unwrap_or(modal.motion));
        let target = |axis: usize, letter| match line.get(letter) {
            None => start[axis],
            Some(value) if modal.incremental => start[axis] + value * modal.mm_per_unit(),
            Some(value) => state.origin(axis) + value * modal.mm_per_unit(),
        };
        let [x, y, z] = [target(0, b'X'), target(1, b'Y'), target(2, b'Z')];
        let end = [x, y, z, start[3], start[4], start[5]];
        let per_minute = line
            .get(b'F')
            .map_or(modal.feed, |f| f * modal.mm_per_unit());
        let speed = line.get(b'S').unwrap_or(modal.speed);
        let is_plain = state.motion_given
            && matches!(modal.motion, MotionMode::Rapid | MotionMode::Line)
            && [x, y, z].iter().all(|end| end.abs() <= limits::POSITION_MM)
            && (x != start[0] || y != start[1] || z != start[2])
            && modal.feed_mode == FeedMode::PerMinute
            && per_minute >= limits::MIN_FEED_MM_PER_MIN
            && (0.0..=self.max_s).contains(&speed)
            && (self.laser || speed == modal.speed)
            && modal.compensation.is_none()
            && self.output.compensator.is_idle();
        if !is_plain {
            return false;
        }

        self.warnings.line = number;
        self.note_spindle(self.state.modal.rotation, speed);
        let state = &mut self.state;
        state.straight = Some(state.modal.motion);
        (state.modal.motion, state.modal.feed) = (mode, per_minute);
        state.position = end;
        let (feed, beam) = match mode {
            MotionMode::Line => (super::motion::per_second(per_minute), self.cutting_beam()),
            _ => (Feed::Rapid, Beam::Off),
        };
        *action = Action::Move(Move {
            start,
            end,
            shape: Shape::Line,
            feed,
            blend: self.state.modal.blend,
            beam,
        });
        true
    }
}
