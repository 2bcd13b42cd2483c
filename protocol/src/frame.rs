//! What the host sends in one SPI transfer.

use crate::checksum::crc32;
use crate::extension::{self, Extension};
use crate::horizon::{FULL_SPEED, Horizon, Ramp};

/// The frame header's 16-bit words, and the bits of its flag word.
pub mod layout {
    #![allow(missing_docs)]
    pub const MAGIC: u16 = 0xa501;
    pub const HEADER_WORDS: usize = 11;
    pub const SEQUENCE: usize = 1;
    pub const LENGTH: usize = 2;
    pub const FLAGS: usize = 3;
    pub const HORIZON_HIGH: usize = 4;
    pub const HORIZON_LOW: usize = 5;
    pub const SPEED: usize = 6;
    pub const RAMP: usize = 7;
    pub const WATCH: usize = 8;
    pub const WATCH_RELEASE: usize = 9;
    pub const LOCKED: usize = 10;

    pub const BRAKE: usize = 0;
    pub const ARMED: usize = 1;
    pub const GUIDE: usize = 2;
    pub const MOTORS: usize = 3;
    pub const CLEAR: usize = 4;
    pub const FLUSH: usize = 5;
}

const HEADER_BYTES: usize = layout::HEADER_WORDS * 2;
const CRC_BYTES: usize = 4;

/// The settings that every frame states afresh. The default is the state after reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Control {
    /// The rate that time should reach: 0 holds, [`FULL_SPEED`] runs as planned.
    pub speed: u16,
    /// How quickly it gets there.
    pub ramp: Ramp,
    /// The laser may emit. Time waits for the emission-enable lead after this is set.
    pub armed: bool,
    /// The guide beam is on.
    pub guide: bool,
    /// The motors' enable lines are on.
    pub motors: bool,
    /// The switches that latch the position and stop the machine: bit `i` is the design's switch `i`.
    pub watch: u16,
    /// Those of `watch` that do so when released, where the others do when active.
    pub watch_release: u16,
    /// Motors whose step pin stays low: bit `2·axis` for the first, the next bit for the second.
    /// Change it only at rest.
    pub locked: u16,
}

/// One frame. The board takes all of it or none.
///
/// It takes it if the CRC is right, `sequence` is the one that it expects, the payload fits the
/// queue and, for a flush, time has stopped after a frame with speed 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    /// Counts accepted frames, and wraps.
    pub sequence: u16,
    /// The settings from now on.
    pub control: Control,
    /// How far time may run, this payload included.
    pub horizon: Horizon,
    /// Release latched alarms whose cause is gone, and zero the following errors.
    pub clear: bool,
    /// Drop the queue and this payload, switch the outputs off, put every channel at rest on a
    /// whole unit, and count ticks from zero.
    pub flush: bool,
    /// Whole segments, from [`crate::Segment::encode`].
    pub payload: Vec<u8>,
}

/// Why some bytes are not a frame.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// They do not begin like one.
    #[error("not a frame of protocol version 1 or 2")]
    NotAFrame,
    /// They end too soon.
    #[error("the frame is cut short")]
    Truncated,
    /// They were changed on the way.
    #[error("the frame's CRC is wrong")]
    Corrupt,
}

impl Frame {
    /// The most bytes in a transfer: the Linux spidev driver's default limit.
    pub const MAX_BYTES: usize = 4096;

    /// The most payload bytes in a frame.
    pub const MAX_PAYLOAD: usize = (Self::MAX_BYTES - HEADER_BYTES - CRC_BYTES) / 8 * 8;

    /// Its length up to the end of the CRC.
    pub fn wire_bytes(&self) -> usize {
        HEADER_BYTES + self.payload.len() + CRC_BYTES
    }

    /// Replace `bytes` with the transfer, padded to `min_bytes` so that a whole status comes back.
    ///
    /// # Panics
    /// If the payload is too long or not whole words.
    pub fn encode(&self, min_bytes: usize, bytes: &mut Vec<u8>) {
        self.encode_with(None, min_bytes, bytes);
    }

    /// The same, as a frame of version 2 if there is an extension.
    #[doc(hidden)]
    pub fn encode_with(&self, more: Option<&Extension>, min_bytes: usize, bytes: &mut Vec<u8>) {
        let (magic, most) = match more {
            Some(_) => (extension::layout::MAGIC, Extension::MAX_PAYLOAD),
            None => (layout::MAGIC, Self::MAX_PAYLOAD),
        };
        assert!(self.payload.len() <= most && self.payload.len().is_multiple_of(8));
        let control = &self.control;
        let (Horizon::Rest(tick) | Horizon::Brake(tick)) = self.horizon;
        let mut header = [magic; layout::HEADER_WORDS];
        header[layout::SEQUENCE] = self.sequence;
        header[layout::LENGTH] = (self.payload.len() / 8) as u16;
        header[layout::FLAGS] = u16::from(matches!(self.horizon, Horizon::Brake(_)))
            << layout::BRAKE
            | u16::from(control.armed) << layout::ARMED
            | u16::from(control.guide) << layout::GUIDE
            | u16::from(control.motors) << layout::MOTORS
            | u16::from(self.clear) << layout::CLEAR
            | u16::from(self.flush) << layout::FLUSH;
        header[layout::HORIZON_HIGH] = (tick >> 16) as u16;
        header[layout::HORIZON_LOW] = tick as u16;
        header[layout::SPEED] = control.speed.min(FULL_SPEED);
        header[layout::RAMP] = control.ramp.0;
        header[layout::WATCH] = control.watch;
        header[layout::WATCH_RELEASE] = control.watch_release;
        header[layout::LOCKED] = control.locked;
        bytes.clear();
        let more = more.into_iter().flat_map(|more| more.encode(self.flush));
        bytes.extend(header.into_iter().chain(more).flat_map(u16::to_be_bytes));
        bytes.extend(&self.payload);
        bytes.extend(crc32(bytes).to_be_bytes());
        bytes.resize(bytes.len().max(min_bytes), 0);
    }

    /// Read a transfer as the board does.
    pub fn decode(bytes: &[u8]) -> Result<Self, FrameError> {
        Ok(Self::decode_with(bytes)?.0)
    }

    /// The same, with the extension of a frame of version 2.
    #[doc(hidden)]
    pub fn decode_with(bytes: &[u8]) -> Result<(Self, Option<Extension>), FrameError> {
        if bytes.len() < HEADER_BYTES {
            return Err(FrameError::Truncated);
        }
        let word = |index: usize| u16::from_be_bytes([bytes[2 * index], bytes[2 * index + 1]]);
        let header_bytes = match word(0) {
            layout::MAGIC => HEADER_BYTES,
            extension::layout::MAGIC => extension::layout::HEADER_WORDS * 2,
            _ => return Err(FrameError::NotAFrame),
        };
        let payload_end = header_bytes + usize::from(word(layout::LENGTH) & 0x1ff) * 8;
        if crc32(
            bytes
                .get(..payload_end + CRC_BYTES)
                .ok_or(FrameError::Truncated)?,
        ) != 0
        {
            return Err(FrameError::Corrupt);
        }
        let flag = |bit: usize| word(layout::FLAGS) >> bit & 1 == 1;
        let tick =
            u32::from(word(layout::HORIZON_HIGH)) << 16 | u32::from(word(layout::HORIZON_LOW));
        let more = (header_bytes > HEADER_BYTES).then(|| {
            let words = std::array::from_fn(|index| word(layout::HEADER_WORDS + index));
            Extension::decode(words, flag(layout::FLUSH))
        });
        let frame = Self {
            sequence: word(layout::SEQUENCE),
            control: Control {
                speed: (word(layout::SPEED) & 0x1fff).min(FULL_SPEED),
                ramp: Ramp(word(layout::RAMP)),
                armed: flag(layout::ARMED),
                guide: flag(layout::GUIDE),
                motors: flag(layout::MOTORS),
                watch: word(layout::WATCH),
                watch_release: word(layout::WATCH_RELEASE),
                locked: word(layout::LOCKED),
            },
            horizon: if flag(layout::BRAKE) {
                Horizon::Brake(tick)
            } else {
                Horizon::Rest(tick)
            },
            clear: flag(layout::CLEAR),
            flush: flag(layout::FLUSH),
            payload: bytes[header_bytes..payload_end].to_vec(),
        };
        Ok((frame, more))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crc_has_the_catalogue_check_value() {
        assert_eq!(crc32(b"123456789"), 0x0376_e6e7);
    }

    #[test]
    fn a_frame_survives_the_wire_and_any_flipped_bit_is_noticed() {
        let frame = Frame {
            sequence: 65535,
            control: Control {
                speed: 77,
                ramp: Ramp(9),
                armed: true,
                watch: 5,
                locked: 2,
                ..Control::default()
            },
            horizon: Horizon::Brake(0xdead_beef),
            clear: true,
            flush: false,
            payload: (0..24).collect(),
        };
        let mut bytes = Vec::new();
        frame.encode(80, &mut bytes);
        assert_eq!(bytes.len(), 80);
        assert_eq!(Frame::decode(&bytes).as_ref(), Ok(&frame));
        for bit in 0..frame.wire_bytes() * 8 {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Frame::decode(&damaged).is_err());
        }
        let more = Extension {
            margins: true,
            hard_switches: 6,
            power_scale: 7,
            forced: crate::Outputs::FLOOD,
            forced_on: crate::Outputs::MIST,
            retract: Some(99),
            ..Extension::default()
        };
        frame.encode_with(Some(&more), 0, &mut bytes);
        assert_eq!(Frame::decode_with(&bytes), Ok((frame, Some(more))));
    }
}
