//! Rotary axes that know the size of their work.

use stepgate_gcode::{Move, Position, Shape};
use stepgate_protocol::{Channel, Segment};

/// How far a degree of A, of B and of C moves the spot along X and Y of the unrolled surface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Surface(pub [[f64; 2]; 3]);

impl Surface {
    /// A place, or a change of place, as X, Y and Z on the unrolled part.
    #[inline]
    pub fn unroll(&self, axes: &[f64]) -> [f64; 3] {
        let turned = |flat: usize| (0..3).map(|i| axes[3 + i] * self.0[i][flat]).sum::<f64>();
        [axes[0] + turned(0), axes[1] + turned(1), axes[2]]
    }

    /// A move's length on the part.
    #[inline(always)]
    pub fn length(&self, motion: &Move) -> f64 {
        match motion.start[3..] == motion.end[3..] {
            true => motion.length(),
            false => self.turning_length(motion),
        }
    }

    fn turning_length(&self, motion: &Move) -> f64 {
        if *self == Self::default() {
            return motion.length();
        }
        let parts = if motion.shape == Shape::Line { 1 } else { 256 };
        let speed = |part: u32| {
            let rate = motion.derivative_at((f64::from(part) + 0.5) / f64::from(parts));
            self.unroll(&rate).into_iter().fold(0.0, f64::hypot)
        };
        (0..parts).map(speed).sum::<f64>() / f64::from(parts)
    }

    /// The length that a move's feed applies to: on the part, or else in degrees.
    #[inline(always)]
    pub fn fed_length(&self, motion: &Move) -> f64 {
        let length = Some(self.length(motion)).filter(|&length| length > 0.0);
        length.unwrap_or_else(|| motion.rotary_length())
    }
}

/// A rotary that stands in for X or Y, so that a flat job goes round the part.
///
/// It is planned as that axis. The axis's own motor, if there is one, stays where it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wrap {
    /// The axis that jobs name.
    pub flat: usize,
    /// The axis that turns.
    pub rotary: usize,
    /// How far a degree moves the surface.
    pub mm_per_degree: f64,
    /// The work's radius.
    pub radius: f64,
    /// The width around the crest that a scanner's mirrors may cover.
    pub strip: f64,
}

/// Further from the crest than this many radians the spot only passes in the dark.
const STEEPEST: f64 = 0.6;

impl Wrap {
    /// How far beside the crest a point lies that is `arc` from it along the surface.
    ///
    /// Past the steepest angle it goes on straight, so that mirrors can come in from anywhere.
    pub(crate) fn aside(&self, arc: f64) -> f64 {
        let angle = (arc / self.radius).clamp(-STEEPEST, STEEPEST);
        self.radius * angle.sin() + (arc - self.radius * angle) * STEEPEST.cos()
    }

    /// The inverse of [`aside`](Self::aside).
    pub(crate) fn arc(&self, aside: f64) -> f64 {
        let sine = (aside / self.radius).clamp(-STEEPEST.sin(), STEEPEST.sin());
        self.radius * sine.asin() + (aside - self.radius * sine) / STEEPEST.cos()
    }

    /// Hands the flat axis's curve to the rotary's motor.
    pub(crate) fn redirect(&self, planned: &Segment) -> Segment {
        let mut segment = Segment::lasting(planned.ticks);
        (segment.delay_clocks, segment.laser) = (planned.delay_clocks, planned.laser);
        (segment.outputs, segment.ending) = (planned.outputs, planned.ending);
        segment.line = planned.line;
        segment.set_pixels(planned.pixels());
        for (channel, curve) in planned.curves() {
            let motor = (channel.index() == self.flat).then_some(Channel::MOTORS[self.rotary]);
            segment.set(motor.unwrap_or(channel), curve);
        }
        segment
    }

    /// The position that a job sees, when the axes stand at `carriages`.
    pub fn position(&self, mut carriages: Position) -> Position {
        carriages[self.flat] = std::mem::take(&mut carriages[self.rotary]) * self.mm_per_degree;
        carriages
    }
}
