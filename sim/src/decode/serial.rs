//! XY2-100 and SPI DACs, read as their receivers read them.

use stepgate_protocol::design::{Dac, ScannerBus};
use stepgate_protocol::{DacLine, Design, Pin};

use crate::engine::{Bus, Change, Event};
use crate::problem::{ProblemKind, Problems};

/// Turns the edges of the serial buses into their words.
#[derive(Clone, Debug)]
pub(crate) struct Deserialiser {
    xy2: Xy2Receiver,
    galvo_dac: Option<DacReceiver>,
    aux_dac: Option<DacReceiver>,
}

impl Deserialiser {
    pub fn new(design: &Design) -> Self {
        let galvo_dac = match design.scanner.map(|scanner| scanner.bus) {
            Some(ScannerBus::Dac(dac)) => Some(DacReceiver::new(dac)),
            _ => None,
        };
        Self {
            xy2: Xy2Receiver::default(),
            galvo_dac,
            aux_dac: design.aux_dac().map(DacReceiver::new),
        }
    }

    /// The frame that an edge completes, if any.
    pub fn edge(&mut self, event: Event, problems: &mut Problems) -> Option<(Bus, [u32; 3])> {
        let Change::Edge(pin, level) = event.change else {
            return None;
        };
        let (bus, result) = match pin {
            Pin::GalvoDac(line) => (Bus::GalvoDac, self.galvo_dac.as_mut()?.edge(line, level)),
            Pin::AuxDac(line) => (Bus::AuxDac, self.aux_dac.as_mut()?.edge(line, level)),
            _ => (Bus::Xy2, self.xy2.edge(pin, level)),
        };
        let words =
            result.inspect_err(|fault| problems.note(event.clock, ProblemKind::Bus, pin, fault));
        Some((bus, words.ok()??))
    }
}

type Received = Result<Option<[u32; 3]>, String>;

#[derive(Clone, Debug, Default)]
struct Xy2Receiver {
    sync: bool,
    data: [bool; 3],
    words: [u32; 3],
    bits: u32,
    in_step: bool,
}

impl Xy2Receiver {
    const BITS: u32 = 20;

    fn edge(&mut self, pin: Pin, level: bool) -> Received {
        match pin {
            Pin::Xy2Sync => self.sync = level,
            Pin::Xy2Data(line) => self.data[usize::from(line)] = level,
            Pin::Xy2Clock if !level => return self.read_bit(),
            _ => {}
        }
        Ok(None)
    }

    fn read_bit(&mut self) -> Received {
        for (word, bit) in self.words.iter_mut().zip(self.data) {
            *word = (*word << 1 | u32::from(bit)) & ((1 << Self::BITS) - 1);
        }
        self.bits = self.bits.saturating_add(1);
        if self.sync {
            return Ok(None);
        }
        // Like any receiver, this one may join in the middle of the first frame.
        match (
            std::mem::take(&mut self.bits),
            std::mem::replace(&mut self.in_step, true),
        ) {
            (Self::BITS, _) => Ok(Some(self.words)),
            (_, false) => Ok(None),
            (bits, true) => Err(format!("framed {bits} bits instead of {}", Self::BITS)),
        }
    }
}

#[derive(Clone, Debug)]
struct DacReceiver {
    part: Dac,
    selected: bool,
    data: bool,
    word: u32,
    bits: u32,
    inputs: [u32; 2],
}

impl DacReceiver {
    fn new(part: Dac) -> Self {
        Self {
            part,
            selected: false,
            data: false,
            word: 0,
            bits: 0,
            inputs: [0; 2],
        }
    }

    fn edge(&mut self, line: DacLine, level: bool) -> Received {
        match (line, level) {
            (DacLine::Data, _) => self.data = level,
            (DacLine::Clock, _) if self.selected && level == (self.part == Dac::Mcp4922) => {
                (self.word, self.bits) = (self.word << 1 | u32::from(self.data), self.bits + 1);
            }
            (DacLine::Select, false) => (self.selected, self.word, self.bits) = (true, 0, 0),
            (DacLine::Select, true) => {
                self.selected = false;
                if self.bits != self.part.word_bits() {
                    return Err(format!(
                        "framed {} bits instead of {}",
                        self.bits,
                        self.part.word_bits()
                    ));
                }
                let channel = usize::from(dac_level(self.part, 1, self.word).is_some());
                self.inputs[channel] = self.word;
            }
            (DacLine::Load, false) => return Ok(Some([self.inputs[0], self.inputs[1], 0])),
            _ => {}
        }
        Ok(None)
    }
}

/// A DAC word's code as a share of the whole range, if it is a write to that channel.
pub(super) fn dac_level(part: Dac, channel: usize, word: u32) -> Option<f64> {
    let (bits, commands) = match part {
        Dac::Mcp4922 => (12, [0b0011, 0b1011]),
        Dac::Ad5689 => (16, [0x11, 0x18]),
    };
    (word >> bits == commands[channel])
        .then(|| f64::from(word & ((1 << bits) - 1)) / f64::from(1 << bits))
}

/// A mirror's position from -0.5 to 0.5 of the field, if the word's header and parity are right.
#[inline]
pub(super) fn mirror_position(bus: ScannerBus, channel: usize, word: u32) -> Option<f64> {
    let odd = word.count_ones() % 2 == 1;
    let share = match bus {
        ScannerBus::Xy2 => {
            (word >> 17 == 0b001 && !odd).then(|| f64::from(word >> 1 & 0xffff) / 65536.0)
        }
        ScannerBus::Xy2Wide => {
            (word >> 19 == 1 && odd).then(|| f64::from(word >> 1 & 0x3ffff) / 262144.0)
        }
        ScannerBus::Dac(part) => dac_level(part, channel, word),
    };
    share.map(|share| share - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn xy2_words_need_their_header_and_parity() {
        let centre = 0b001 << 17 | 0x8000 << 1;
        assert_eq!(mirror_position(ScannerBus::Xy2, 0, centre), Some(0.0));
        assert_eq!(
            mirror_position(ScannerBus::Xy2, 0, 0b001 << 17 | 1),
            Some(-0.5)
        );
        assert!(
            (0..20).all(|bit| mirror_position(ScannerBus::Xy2, 0, centre ^ 1 << bit).is_none())
        );
        let quarter = 1 << 19 | 0x30000 << 1;
        assert_eq!(mirror_position(ScannerBus::Xy2Wide, 0, quarter), Some(0.25));
        assert_eq!(mirror_position(ScannerBus::Xy2Wide, 0, quarter | 1), None);
    }

    #[test]
    fn an_xy2_frame_ends_with_sync_low_after_twenty_bits() {
        let mut receiver = Xy2Receiver::default();
        let mut send = |word: u32, bits: u32| {
            let mut edges = (0..bits).rev().flat_map(|bit| {
                [
                    (Pin::Xy2Clock, true),
                    (Pin::Xy2Sync, bit > 0),
                    (Pin::Xy2Data(1), word >> bit & 1 == 1),
                    (Pin::Xy2Clock, false),
                ]
            });
            edges.try_fold(None, |_, (pin, level)| receiver.edge(pin, level))
        };
        assert_eq!(send(0, 7), Ok(None));
        assert_eq!(send(0x2_abcd, 20), Ok(Some([0, 0x2_abcd, 0])));
        assert!(send(0, 19).is_err());
    }
}
