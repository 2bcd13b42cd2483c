//! The short way from a plain line to its move.
//!
//! It takes only lines that give exactly one move and no message, and leaves all others untouched
//! for the full interpreter. A test holds the two ways to the same results.

use super::Core;
use crate::pixels::{MOST_PIXELS, Pixel, PixelLine};
use crate::syntax::{PlainLine, pixel_line};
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

    /// Carries out the lines at the start of `text` that go on along the lit move `before`, the
    /// last one made, if the first changes the power. Returns their bytes, and `out` has them but for their numbers.
    pub fn plain_pixels(&mut self, before: &Move, text: &[u8], out: &mut PixelLine) -> usize {
        let (state, modal) = (&self.state, &self.state.modal);
        let (start, beam) = (state.position, self.beam());
        let axis = usize::from(before.start[0] == start[0]);
        let is_plain = before.end == start
            && before.start[1 - axis] == start[1 - axis]
            && before.start[axis] != start[axis]
            && before.shape == Shape::Line
            && beam != Beam::Off
            && beam == before.beam
            && state.motion_given
            && modal.motion == MotionMode::Line
            && modal.feed_mode == FeedMode::PerMinute
            && modal.feed >= limits::MIN_FEED_MM_PER_MIN
            && modal.compensation.is_none()
            && self.output.compensator.is_idle();
        if !is_plain {
            return 0;
        }
        let (letter, scale, origin) = (b"XY"[axis], modal.mm_per_unit(), state.origin(axis));
        let sign = (start[axis] - before.start[axis]).signum();
        let most_s = self.max_s.min(limits::WORD_VALUE);
        let (mut rest, mut at, mut speed) = (text, start[axis], modal.speed);
        out.pixels.clear();
        while let Some((after, value, power)) = pixel_line(rest, letter) {
            let end = if modal.incremental { at } else { origin } + value * scale;
            let power = power.unwrap_or(speed);
            let goes_on = ((end - at) * sign > 0.0)
                & (end.abs() <= limits::POSITION_MM)
                & (value.abs() <= limits::WORD_VALUE)
                & (0.0..=most_s).contains(&power)
                & (rest.len() - after.len() <= limits::LINE_BYTES)
                & (out.pixels.len() < MOST_PIXELS)
                & (power != speed || !out.pixels.is_empty());
            if !goes_on {
                break;
            }
            out.pixels.push(Pixel { end, power });
            (rest, at, speed) = (after, end, power);
        }
        if !out.pixels.is_empty() {
            let (feed, blend) = (super::motion::per_second(modal.feed), modal.blend);
            let state = &mut self.state;
            (state.position[axis], state.modal.speed) = (at, speed);
            state.straight = Some(MotionMode::Line);
            let (end, shape) = (state.position, Shape::Line);
            (out.whole, out.axis) = (
                Move {
                    start,
                    end,
                    shape,
                    feed,
                    blend,
                    beam,
                },
                axis,
            );
        }
        text.len() - rest.len()
    }
}
