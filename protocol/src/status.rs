//! What the board answers in the same transfer: its state when chip select fell.

use crate::checksum::crc32;
use crate::{Design, Interlock, StartStatus};
use layout::VERSION;

/// The status's fixed words and the bits of its flag word.
pub mod layout {
    #![allow(missing_docs)]
    /// No shift of it by a few bits looks like it, so late data can be named.
    pub const MAGIC: u16 = 0xb38d;
    pub const VERSION: u8 = 2;
    /// The words before the axes' and the mirrors', and after them.
    pub const FIXED_WORDS: usize = 13;
    pub const LAST_WORDS: usize = 2;

    pub const IDLE: usize = 0;
    pub const STARVING: usize = 1;
    pub const SILENT: usize = 2;
    pub const ABORTED: usize = 3;
    pub const ALARMS: usize = 4;
    pub const SETTLING: usize = 13;
    /// In the next word, above the open interlocks.
    pub const BUTTON_HOLD: usize = 4;
    /// In the rate's word, above the rate.
    pub const HEADINGS: usize = 13;

    pub const SWITCH: usize = 4;
    pub const FOLLOWING_ERROR: usize = 5;
    pub const STEP_OVERRUN: usize = 6;
    pub const OUT_OF_FIELD: usize = 7;
    pub const UNDERRUN: usize = 8;
    /// Bit 14 of the flag word, beyond `SETTLING`.
    pub const CLOCK_LOST: usize = 10;

    pub const INTERLOCKS: u16 = 0xf;
    pub const EMERGENCY_STOP: u16 = 1 << crate::Interlock::EmergencyStop as u16;
    /// The alarms that cut the laser and the spindle.
    pub const CUTTING: u16 = INTERLOCKS | 1 << OUT_OF_FIELD;
    /// Those that end the steps at once, if the frame asks for hard stops.
    pub const HARD: u16 = EMERGENCY_STOP | 1 << FOLLOWING_ERROR;

    /// The words that the CRC covers.
    pub fn words(design: &crate::Design) -> usize {
        let motors = design.steppers.iter().flatten();
        let motor_words: usize = motors
            .map(|motor| if motor.encoder.is_some() { 6 } else { 4 })
            .sum();
        FIXED_WORDS
            + motor_words
            + design.mirrors()
            + LAST_WORDS
            + crate::StartStatus::words(design)
    }
}

/// Latched reasons to stop. Each ramps time down until a frame clears it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarms(u16);

impl Alarms {
    /// None.
    pub const NONE: Self = Self(0);
    /// A watched switch changed: see [`Status::tripped`] and [`Status::latched_steps`].
    pub const SWITCH: Self = Self(1 << layout::SWITCH);
    /// An encoder disagrees with its motor's steps.
    pub const FOLLOWING_ERROR: Self = Self(1 << layout::FOLLOWING_ERROR);
    /// Steps were asked for faster than their timing allows, and some were lost.
    pub const STEP_OVERRUN: Self = Self(1 << layout::STEP_OVERRUN);
    /// The conveyor carried a mark out of the scanner's field. The laser is cut.
    pub const OUT_OF_FIELD: Self = Self(1 << layout::OUT_OF_FIELD);
    /// The queue ran dry before the horizon, so motion stopped dead.
    pub const UNDERRUN: Self = Self(1 << layout::UNDERRUN);
    /// The PLL lost its lock. The steps end at once, and the laser and the spindle are cut.
    #[doc(hidden)]
    pub const CLOCK_LOST: Self = Self(1 << layout::CLOCK_LOST);

    /// An interlock opened. The laser and the spindle are cut.
    pub const fn interlock(which: Interlock) -> Self {
        Self(1 << which as u16)
    }

    /// Whether any is latched.
    pub const fn any(self) -> bool {
        self.0 != 0
    }

    /// Whether all of `other` are latched.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The bits on the wire.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// From the bits on the wire.
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & (0x1ff | Self::CLOCK_LOST.0))
    }
}

/// The board's state.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The sequence number that the next frame must have.
    pub next_sequence: u16,
    /// Words of the queue in use.
    pub queued_words: u16,
    /// Ticks of the table done or begun since the last flush. It wraps.
    pub tick: u32,
    /// The present rate of time, up to [`crate::FULL_SPEED`].
    pub rate: u16,
    /// No segment is running.
    pub idle: bool,
    /// Time is past a braking horizon.
    pub starving: bool,
    /// How often that has begun. It wraps.
    pub starvations: u8,
    /// The watchdog has expired. The next accepted frame ends that.
    pub silent: bool,
    /// What is latched.
    pub alarms: Alarms,
    /// The interlocks that are open now: bit `i` is `Interlock::ALL[i]`.
    pub open_interlocks: u8,
    /// The switches that are active now: bit `i` is the design's switch `i`.
    pub switches: u16,
    /// The switches that raised [`Alarms::SWITCH`].
    pub tripped: u16,
    /// Each axis's steps since reset. They wrap.
    pub steps: [i32; 6],
    /// The steps at the edge of the switch that tripped.
    pub latched_steps: [i32; 6],
    /// Steps minus encoder counts, each times its weight in [`crate::design::Encoder`].
    pub following_errors: [i32; 6],
    /// The whole unit on which a flush leaves each mirror, and the focus.
    pub mirrors: [i16; 3],
    /// A hard stop has ended the steps of a running table. Only a flush lets time run again.
    #[doc(hidden)]
    pub aborted: bool,
    /// Time has not yet stopped behind the mirrors' lag. The rate then reads as 1 at least.
    #[doc(hidden)]
    pub settling: bool,
    /// The value of `tick` when an alarm last cut the laser and the spindle.
    #[doc(hidden)]
    pub cut_tick: u32,
    /// The hold button has stopped time. That lasts until the button is free, time stands, and a
    /// second frame in a row states a speed of zero.
    #[doc(hidden)]
    pub button_hold: bool,
    /// Whether the last step of the X, the Y and the Z motor went down.
    #[doc(hidden)]
    pub went_down: [bool; 3],
    /// The start input and the conveyor.
    #[doc(hidden)]
    pub start: StartStatus,
}

/// Why some bytes are not this design's status.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StatusError {
    /// MISO never changed.
    #[error("no board answers: MISO is stuck {}", if *.high { "high" } else { "low" })]
    Stuck {
        /// Its level.
        high: bool,
    },
    /// The answer is there, but shifted.
    #[error("MISO arrives one bit late: lower the SPI clock or shorten the wires")]
    BitLate,
    /// It was damaged on the way.
    #[error("the board's status is corrupt")]
    Corrupt,
    /// The gateware is from another release.
    #[error(
        "the board speaks protocol version {0} and this program version {VERSION}: build and flash the gateware again"
    )]
    Version(u8),
    /// The gateware is for another machine.
    #[error(
        "the board's bitstream (design {found:08x}) does not match the machine file (design {expected:08x}): build and flash the gateware again"
    )]
    WrongDesign {
        /// The board's hash.
        found: u32,
        /// The machine file's.
        expected: u32,
    },
}

/// The idle word before the status, the gap after it and the CRC.
const FRAMING_WORDS: usize = 4;

impl Status {
    /// A transfer this long brings back the whole status of any design.
    pub const MAX_BYTES: usize =
        (layout::FIXED_WORDS + 6 * 6 + 3 + 7 + layout::LAST_WORDS + FRAMING_WORDS) * 2;

    /// The shortest transfer that brings back the whole status of `design`.
    pub fn wire_bytes(design: &Design) -> usize {
        (layout::words(design) + FRAMING_WORDS) * 2
    }

    /// Read what came in on MISO. `hash` is [`Design::hash`], which is too slow to redo each time.
    pub fn decode(design: &Design, hash: u32, bytes: &[u8]) -> Result<Self, StatusError> {
        let mut words = checked_body(bytes)?
            .chunks(2)
            .map(|pair| u16::from_be_bytes([pair[0], pair[1]]))
            .skip(1);
        let mut word = || words.next().unwrap_or(0);
        let join = |high: u16, low: u16| u32::from(high) << 16 | u32::from(low);
        let version = (word() >> 8) as u8;
        if version != VERSION {
            return Err(StatusError::Version(version));
        }
        let found = join(word(), word());
        if found != hash {
            return Err(StatusError::WrongDesign {
                found,
                expected: hash,
            });
        }
        let (flags, inputs) = (word(), word());
        let mut status = Self {
            idle: flags >> layout::IDLE & 1 == 1,
            starving: flags >> layout::STARVING & 1 == 1,
            silent: flags >> layout::SILENT & 1 == 1,
            aborted: flags >> layout::ABORTED & 1 == 1,
            settling: flags >> layout::SETTLING & 1 == 1,
            alarms: Alarms::from_bits(flags >> layout::ALARMS),
            starvations: (inputs >> 8) as u8,
            open_interlocks: (inputs & layout::INTERLOCKS) as u8,
            button_hold: inputs >> layout::BUTTON_HOLD & 1 == 1,
            next_sequence: word(),
            queued_words: word(),
            tick: join(word(), word()),
            rate: word(),
            switches: word(),
            tripped: word(),
            ..Self::default()
        };
        status.went_down = [0, 1, 2].map(|axis| status.rate >> (layout::HEADINGS + axis) & 1 == 1);
        status.rate %= 1 << layout::HEADINGS;
        for (axis, stepper) in design.axes() {
            status.steps[axis] = join(word(), word()).cast_signed();
            status.latched_steps[axis] = join(word(), word()).cast_signed();
            if stepper.encoder.is_some() {
                status.following_errors[axis] = join(word(), word()).cast_signed();
            }
        }
        for mirror in &mut status.mirrors[..design.mirrors()] {
            *mirror = word().cast_signed();
        }
        status.cut_tick = join(word(), word());
        status.start = StartStatus::decode(design, &mut word);
        status.rate = status.rate.max(status.settling.into());
        Ok(status)
    }

    /// The bytes that a board in this state sends.
    pub fn encode(&self, design: &Design, hash: u32) -> Vec<u8> {
        let flags = u16::from(self.idle) << layout::IDLE
            | u16::from(self.starving) << layout::STARVING
            | u16::from(self.silent) << layout::SILENT
            | u16::from(self.aborted) << layout::ABORTED
            | u16::from(self.settling) << layout::SETTLING
            | self.alarms.0 << layout::ALARMS;
        let mut bytes = Vec::with_capacity(Self::MAX_BYTES);
        bytes.extend([0, 0]);
        bytes.extend(layout::MAGIC.to_be_bytes());
        bytes.extend([VERSION, layout::words(design) as u8]);
        bytes.extend(hash.to_be_bytes());
        bytes.extend(flags.to_be_bytes());
        let inputs = self.open_interlocks | u8::from(self.button_hold) << layout::BUTTON_HOLD;
        bytes.extend([self.starvations, inputs]);
        bytes.extend(
            [self.next_sequence, self.queued_words]
                .into_iter()
                .flat_map(u16::to_be_bytes),
        );
        bytes.extend(self.tick.to_be_bytes());
        let headings = (0..3).map(|axis| u16::from(self.went_down[axis]) << axis);
        let rate = self.rate | headings.sum::<u16>() << layout::HEADINGS;
        bytes.extend(
            [rate, self.switches, self.tripped]
                .into_iter()
                .flat_map(u16::to_be_bytes),
        );
        for (axis, stepper) in design.axes() {
            bytes.extend(self.steps[axis].to_be_bytes());
            bytes.extend(self.latched_steps[axis].to_be_bytes());
            if stepper.encoder.is_some() {
                bytes.extend(self.following_errors[axis].to_be_bytes());
            }
        }
        bytes.extend(
            self.mirrors[..design.mirrors()]
                .iter()
                .flat_map(|mirror| mirror.to_be_bytes()),
        );
        bytes.extend(self.cut_tick.to_be_bytes());
        self.start.encode(design, &mut bytes);
        let crc = crc32(&bytes[2..]);
        bytes.extend([0, 0]);
        bytes.extend(crc.to_be_bytes());
        bytes
    }
}

/// The words that the CRC covers, if it is right.
fn checked_body(bytes: &[u8]) -> Result<&[u8], StatusError> {
    for (level, high) in [(0, false), (0xff, true)] {
        if bytes.iter().all(|&byte| byte == level) {
            return Err(StatusError::Stuck { high });
        }
    }
    let Some(&[_, _, a, b, c, words]) = bytes.first_chunk() else {
        return Err(StatusError::Corrupt);
    };
    if (u32::from_be_bytes([0, a, b, c]) >> 7) == u32::from(layout::MAGIC) {
        return Err(StatusError::BitLate);
    }
    let end = 2 + usize::from(words) * 2;
    match (bytes.get(2..end), bytes.get(end + 2..end + 6)) {
        (Some(body), Some(crc))
            if body.starts_with(&layout::MAGIC.to_be_bytes())
                && crc == crc32(body).to_be_bytes() =>
        {
            Ok(body)
        }
        _ => Err(StatusError::Corrupt),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> (Design, Status, Vec<u8>) {
        let design = Design::with_every_block(48_000_000);
        let status = Status {
            next_sequence: 9,
            tick: 1 << 20,
            starving: true,
            aborted: true,
            button_hold: true,
            went_down: [false, true, true],
            open_interlocks: 9,
            cut_tick: 77_777,
            alarms: Alarms::UNDERRUN,
            steps: [1, -2, 3, -4, 5, i32::MIN],
            mirrors: [-1, 2, 3],
            ..Status::default()
        };
        let bytes = status.encode(&design, 42);
        (design, status, bytes)
    }

    #[test]
    fn a_status_survives_the_wire() {
        let (design, status, bytes) = sample();
        assert_eq!(bytes.len(), Status::wire_bytes(&design));
        assert_eq!(Status::decode(&design, 42, &bytes), Ok(status));
    }

    #[test]
    fn the_usual_faults_are_named() {
        let (design, _, mut bytes) = sample();
        let fault = |bytes: &[u8]| Status::decode(&design, 7, bytes).unwrap_err();
        assert_eq!(
            fault(&bytes),
            StatusError::WrongDesign {
                found: 42,
                expected: 7
            }
        );
        assert_eq!(fault(&[0xff; 99]), StatusError::Stuck { high: true });
        let late: Vec<u8> = (0..bytes.len())
            .map(|i| bytes[i] >> 1 | bytes[i.saturating_sub(1)] << 7)
            .collect();
        assert_eq!(fault(&late), StatusError::BitLate);
        bytes[20] ^= 4;
        assert_eq!(fault(&bytes), StatusError::Corrupt);
    }
}
