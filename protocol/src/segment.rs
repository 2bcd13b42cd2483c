//! One row of a segment table, and its 64-bit words.

use crate::{Channel, Curve, TICK_CLOCKS};

/// Where each field lies in a segment's header word.
pub mod layout {
    #![allow(missing_docs)]
    pub const MASK: usize = 16;
    pub const PIXEL_WORDS: usize = 29;
    pub const MARGIN: usize = 31;
    pub const DELAY: usize = 32;
    pub const GATE: usize = 38;
    pub const PULSED: usize = 39;
    pub const RESTART: usize = 40;
    pub const RASTER: usize = 41;
    pub const BURST: usize = 42;
    pub const ENDING: usize = 47;
    pub const OUTPUTS: usize = 49;
}

/// What the laser does during a segment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LaserState {
    /// The emission window is open.
    pub gate: bool,
    /// [`Channel::Trigger`] fires pulses. Power then does not dim in a hold, as the pulses thin out.
    pub pulsed: bool,
    /// A mark starts: the trigger and pixel channels begin a new unit, the first pulse fires, and
    /// this segment's first pixel becomes the present one.
    pub restart: bool,
    /// The present pixel scales the power.
    pub raster: bool,
    /// Pulses for each trigger beyond the first, up to 31.
    pub extra_pulses: u8,
}

/// The on/off outputs that switch in step with motion. They keep their state at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs(u16);

impl Outputs {
    /// All off.
    pub const NONE: Self = Self(0);
    /// The spindle turns.
    pub const SPINDLE: Self = Self(1);
    /// It turns anticlockwise.
    pub const REVERSE: Self = Self(1 << 1);
    /// Mist coolant.
    pub const MIST: Self = Self(1 << 2);
    /// Flood coolant or air assist.
    pub const FLOOD: Self = Self(1 << 3);
    /// The shutter is open. As a laser output it closes at rest and on any stop.
    pub const SHUTTER: Self = Self(1 << 4);
    /// The mirrors follow the conveyor. Its travel counts from when this is switched on.
    pub const TRACK: Self = Self(1 << 5);
    /// The second laser source is chosen.
    pub const SOURCE: Self = Self(1 << 6);
    /// How many auxiliary outputs there can be.
    pub const AUX_COUNT: u8 = 8;

    /// An auxiliary output, or none for an index past the last.
    pub const fn aux(index: u8) -> Self {
        if index < Self::AUX_COUNT {
            Self(1 << (7 + index))
        } else {
            Self::NONE
        }
    }

    /// Whether all of `other` are on.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// These with `other` switched on or off.
    #[must_use]
    pub const fn with(self, other: Self, on: bool) -> Self {
        Self(if on {
            self.0 | other.0
        } else {
            self.0 & !other.0
        })
    }

    /// The bits on the wire.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// From the bits on the wire.
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & 0x7fff)
    }
}

/// The state of the machine when a segment ends. Only the host reads it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// Something still moves, or the beam must stay on.
    #[default]
    Moving,
    /// All is at rest: the table may safely end or wait here.
    Rest,
    /// At rest, and the operator must start what follows.
    Pause,
}

/// A stretch of time with new curves for some channels. The other channels carry on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// The duration in ticks, at least 1.
    pub ticks: u16,
    /// Clocks into the first tick at which `laser` and `outputs` take over, under [`TICK_CLOCKS`].
    pub delay_clocks: u8,
    /// The laser from then on.
    pub laser: LaserState,
    /// The outputs from then on.
    pub outputs: Outputs,
    /// Whether the table may stop here.
    pub ending: Ending,
    /// The job's line, for progress and recovery. It is neither sent nor stored.
    pub line: u32,
    mask: u16,
    curves: [Curve; Channel::COUNT],
    pixel_words: u8,
    pixels: [u8; Self::MAX_PIXELS],
}

/// Why some bytes are not a segment.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SegmentError {
    /// The bytes end inside it.
    #[error("a segment is cut short")]
    Truncated,
    /// Its header holds a value that no encoder writes.
    #[error("a segment has no duration or an unknown flag")]
    BadHeader,
}

impl Segment {
    /// The most pixels that one segment carries.
    pub const MAX_PIXELS: usize = 24;

    /// The most pixels that may wait in the engine.
    pub const PIXEL_BUFFER: usize = 2048;

    /// A segment that names no channel, with the laser and the outputs off.
    pub fn lasting(ticks: u16) -> Self {
        Self {
            ticks,
            delay_clocks: 0,
            laser: LaserState::default(),
            outputs: Outputs::NONE,
            ending: Ending::Moving,
            line: 0,
            mask: 0,
            curves: [Curve::REST; Channel::COUNT],
            pixel_words: 0,
            pixels: [0; Self::MAX_PIXELS],
        }
    }

    /// Give `channel` a new curve.
    pub fn set(&mut self, channel: Channel, curve: Curve) {
        self.mask |= 1 << channel.index();
        self.curves[channel.index()] = curve;
    }

    /// The new curve of `channel`, if this names it.
    pub fn curve(&self, channel: Channel) -> Option<Curve> {
        (self.mask >> channel.index() & 1 == 1).then(|| self.curves[channel.index()])
    }

    /// Every named channel with its curve.
    pub fn curves(&self) -> impl Iterator<Item = (Channel, Curve)> + '_ {
        let mut left = self.mask;
        std::iter::from_fn(move || {
            let index = left.trailing_zeros() as usize;
            left &= left.wrapping_sub(1);
            Some((*Channel::ALL.get(index)?, self.curves[index]))
        })
    }

    /// Carry the first [`Segment::MAX_PIXELS`] of `pixels` to the engine, and return how many that
    /// is. They are padded with zeros to a multiple of eight, so only a run's last lot may be odd.
    pub fn set_pixels(&mut self, pixels: &[u8]) -> usize {
        let count = pixels.len().min(Self::MAX_PIXELS);
        self.pixels = [0; Self::MAX_PIXELS];
        self.pixels[..count].copy_from_slice(&pixels[..count]);
        self.pixel_words = count.div_ceil(8) as u8;
        count
    }

    /// The pixels that it carries, with their padding.
    pub fn pixels(&self) -> &[u8] {
        &self.pixels[..usize::from(self.pixel_words) * 8]
    }

    /// Its size in the queue, in words of eight bytes.
    pub fn words(&self) -> usize {
        1 + 3 * self.mask.count_ones() as usize + usize::from(self.pixel_words)
    }

    /// Append its words to `bytes`.
    ///
    /// # Panics
    /// If a field is outside its documented range.
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        let laser = self.laser;
        assert!(
            self.ticks > 0 && u32::from(self.delay_clocks) < TICK_CLOCKS && laser.extra_pulses < 32
        );
        let header = u64::from(self.ticks)
            | u64::from(self.mask) << layout::MASK
            | u64::from(self.pixel_words) << layout::PIXEL_WORDS
            | u64::from(self.delay_clocks) << layout::DELAY
            | u64::from(laser.gate) << layout::GATE
            | u64::from(laser.pulsed) << layout::PULSED
            | u64::from(laser.restart) << layout::RESTART
            | u64::from(laser.raster) << layout::RASTER
            | u64::from(laser.extra_pulses) << layout::BURST
            | (self.ending as u64) << layout::ENDING
            | u64::from(self.outputs.0) << layout::OUTPUTS;
        bytes.reserve(self.words() * 8);
        bytes.extend(header.to_be_bytes());
        for (_, curve) in self.curves() {
            for value in [curve.jerk, curve.acceleration, curve.velocity] {
                bytes.extend(value.to_be_bytes());
            }
        }
        bytes.extend(self.pixels());
    }

    /// Take one segment off the front of `bytes`.
    pub fn decode(bytes: &mut &[u8]) -> Result<Self, SegmentError> {
        match Self::decode_marked(bytes)? {
            (segment, false) => Ok(segment),
            _ => Err(SegmentError::BadHeader),
        }
    }

    /// The same, and whether its header says that a margin follows.
    #[inline]
    pub(crate) fn decode_marked(bytes: &mut &[u8]) -> Result<(Self, bool), SegmentError> {
        let mut word = || {
            let (word, rest) = bytes.split_first_chunk().ok_or(SegmentError::Truncated)?;
            *bytes = rest;
            Ok(u64::from_be_bytes(*word))
        };
        let header = word()?;
        let field = |at: usize, bits: u32| header >> at & ((1 << bits) - 1);
        let mut segment = Self::lasting(header as u16);
        segment.ending = match field(layout::ENDING, 2) {
            _ if segment.ticks == 0 => return Err(SegmentError::BadHeader),
            0 => Ending::Moving,
            1 => Ending::Rest,
            2 => Ending::Pause,
            _ => return Err(SegmentError::BadHeader),
        };
        segment.delay_clocks = field(layout::DELAY, 6) as u8;
        segment.laser = LaserState {
            gate: field(layout::GATE, 1) == 1,
            pulsed: field(layout::PULSED, 1) == 1,
            restart: field(layout::RESTART, 1) == 1,
            raster: field(layout::RASTER, 1) == 1,
            extra_pulses: field(layout::BURST, 5) as u8,
        };
        segment.outputs = Outputs(field(layout::OUTPUTS, 15) as u16);
        for channel in Channel::ALL {
            if field(layout::MASK + channel.index(), 1) == 1 {
                let [jerk, acceleration, velocity] =
                    [word()?, word()?, word()?].map(u64::cast_signed);
                segment.set(
                    channel,
                    Curve {
                        velocity,
                        acceleration,
                        jerk,
                    },
                );
            }
        }
        segment.pixel_words = field(layout::PIXEL_WORDS, 2) as u8;
        for lot in segment
            .pixels
            .chunks_mut(8)
            .take(segment.pixel_words.into())
        {
            lot.copy_from_slice(&word()?.to_be_bytes());
        }
        Ok((segment, field(layout::MARGIN, 1) == 1))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn random_segment(random: &mut fastrand::Rng) -> Segment {
        let mut segment = Segment::lasting(random.u16(1..));
        segment.delay_clocks = random.u8(..64);
        segment.laser = LaserState {
            gate: random.bool(),
            pulsed: random.bool(),
            restart: random.bool(),
            raster: random.bool(),
            extra_pulses: random.u8(..32),
        };
        segment.outputs = Outputs::from_bits(random.u16(..));
        segment.ending = [Ending::Moving, Ending::Rest, Ending::Pause][random.usize(..3)];
        for channel in Channel::ALL {
            if random.bool() {
                let [velocity, acceleration, jerk] = [(); 3].map(|()| random.i64(..));
                segment.set(
                    channel,
                    Curve {
                        velocity,
                        acceleration,
                        jerk,
                    },
                );
            }
        }
        let pixels: Vec<u8> = (0..random.usize(..25)).map(|_| random.u8(..)).collect();
        segment.set_pixels(&pixels);
        segment
    }

    #[test]
    fn segments_survive_the_wire_and_any_cut_is_noticed() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let segment = random_segment(&mut random);
            let mut bytes = Vec::new();
            segment.encode(&mut bytes);
            assert_eq!(bytes.len(), segment.words() * 8);
            assert_eq!(Segment::decode(&mut &bytes[..]), Ok(segment));
            let cut = random.usize(..bytes.len());
            assert_eq!(
                Segment::decode(&mut &bytes[..cut]),
                Err(SegmentError::Truncated)
            );
        }
    }
}
