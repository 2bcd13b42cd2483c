//! The mirrors' codes, and the frames of XY2-100 and the DACs.

use super::lag::MirrorLanes;
use super::lane::UNIT_BITS;
use super::timeline::{Entry, Pins, Quadrature, Tally, Timeline};
use crate::engine::interface::{Bus, Change, Detail, Event};
use std::collections::VecDeque;
use stepgate_protocol::design::{Dac, ScannerBus};
use stepgate_protocol::{DacLine, Design, Pin};

/// Clocks from the engine to a mirror's code.
pub const TO_CODE: u64 = 4;

/// Turns positions into 18-bit codes.
pub struct Mirrors {
    rounding: i32,
    shifts: Option<[i32; 2]>,
    encoder: Quadrature,
    /// Conveyor counts since tracking began, for users who ask at their own pace: the scanner's bus,
    /// the second DAC, the patrol and a flush.
    travel: [Tally; 4],
    has_second_dac: bool,
    tracking: bool,
}

impl Mirrors {
    pub fn new(design: &Design) -> Self {
        let scanner = design.scanner.unwrap_or_default();
        let bits = scanner.bus.code_bits();
        let mut travel: [Tally; 4] = Default::default();
        travel
            .iter_mut()
            .for_each(|tally| tally.enter(0, Entry::Ignore(true)));
        let rounding = if bits == 18 { 0 } else { 1 << (27 - bits) };
        Self {
            rounding,
            shifts: scanner.conveyor,
            encoder: Quadrature::default(),
            travel,
            has_second_dac: design.aux_dac().is_some(),
            tracking: false,
        }
    }

    /// Returns the count that the edge makes.
    pub fn drive_conveyor(&mut self, clock: u64, line: usize, level: bool) -> i32 {
        let count = self.encoder.count(line, level);
        self.enter(clock + 5, Entry::Add(count));
        count
    }

    pub fn track(&mut self, clock: u64, tracking: bool) {
        if std::mem::replace(&mut self.tracking, tracking) != tracking {
            self.enter(clock + 1, Entry::Ignore(!tracking));
            if tracking {
                self.enter(clock + 1, Entry::Zero);
            }
        }
    }

    /// The flush on `clock`. Under a conveyor, returns the whole units that X and Y take.
    pub fn flush(&mut self, clock: u64, positions: [i64; 3]) -> Option<[i64; 2]> {
        self.shifts?;
        let [x, y, _] = self.deflections(3, clock + 2, positions);
        self.enter(clock + 3, Entry::Zero);
        Some([x, y].map(|value| i64::from(within_field(value) >> 4)))
    }

    fn enter(&mut self, clock: u64, entry: Entry) {
        if self.shifts.is_some() {
            for (user, tally) in self.travel.iter_mut().enumerate() {
                if user != 1 || self.has_second_dac {
                    tally.enter(clock, entry);
                }
            }
        }
    }

    /// Each mirror's distance from the centre on `clock`, in 18-bit codes.
    #[inline]
    fn deflections(&mut self, user: usize, clock: u64, positions: [i64; 3]) -> [i32; 3] {
        if self.shifts.is_none() {
            let rounding = self.rounding >> 10;
            return positions
                .map(|it| ((it >> (UNIT_BITS - 4)) as i32).wrapping_add(rounding) << 10 >> 10);
        }
        let counts = self.travel[user].at(clock - 2);
        std::array::from_fn(|line| {
            let shift = self
                .shifts
                .and_then(|shifts| shifts.get(line).copied())
                .unwrap_or(0);
            let offset = counts.wrapping_mul(shift).wrapping_add(self.rounding);
            ((positions[line] >> (UNIT_BITS - 4)) as i32).wrapping_add(offset >> 10) << 10 >> 10
        })
    }

    /// Whether the conveyor has carried X or Y past the edge.
    pub fn lost(&mut self, clock: u64, positions: [i64; 3]) -> bool {
        // Flushes are rare, so their entries would pile up.
        self.travel[3].at(clock.saturating_sub(2));
        self.shifts.is_some()
            && self.deflections(2, clock, positions)[..2]
                .iter()
                .any(|&value| value != within_field(value))
    }
}

fn within_field(deflection: i32) -> i32 {
    deflection.clamp(-(1 << 17), (1 << 17) - 1)
}

#[derive(Clone, Copy)]
enum Format {
    Xy2 { wide: bool, lines: usize },
    Dac(Dac),
}

/// One serial output.
pub struct Serial {
    bus: Bus,
    format: Format,
    detail: Detail,
    half: u64,
    pins: Pins,
    /// When the next frame takes its codes.
    next_frame: u64,
    frames: VecDeque<(u64, [i64; 3])>,
    carries_focus: bool,
    /// For the second DAC.
    pub power: Timeline<u16>,
}

impl Serial {
    pub fn new(design: &Design, bus: Bus, detail: Detail, has: &[Pin]) -> Option<Self> {
        let scanner = design.scanner.map(|scanner| scanner.bus);
        let on_dac = matches!(scanner, Some(ScannerBus::Dac(_)));
        let (format, pins) = match (bus, scanner) {
            (Bus::AuxDac, _) => (
                Format::Dac(design.aux_dac()?),
                DacLine::ALL.map(Pin::AuxDac).to_vec(),
            ),
            (Bus::GalvoDac, Some(ScannerBus::Dac(dac))) => {
                (Format::Dac(dac), DacLine::ALL.map(Pin::GalvoDac).to_vec())
            }
            (Bus::Xy2, Some(kind)) if !on_dac => (
                Format::Xy2 {
                    wide: kind == ScannerBus::Xy2Wide,
                    lines: design.mirrors(),
                },
                vec![
                    Pin::Xy2Clock,
                    Pin::Xy2Sync,
                    Pin::Xy2Data(0),
                    Pin::Xy2Data(1),
                    Pin::Xy2Data(2),
                ],
            ),
            _ => return None,
        };
        let half = u64::from(if bus == Bus::Xy2 {
            design.xy2_half_clocks()
        } else {
            design.dac_half_clocks()
        });
        Some(Self {
            bus,
            format,
            detail,
            half,
            pins: Pins::new(&pins, has),
            next_frame: if bus == Bus::Xy2 { half - 1 } else { 7 },
            frames: VecDeque::new(),
            carries_focus: on_dac && design.mirrors() == 3,
            power: Timeline::default(),
        })
    }

    pub fn takes_power(&self) -> bool {
        self.bus == Bus::AuxDac
    }

    /// Runs the mirrors through clocks that the engine has run, and gives each frame its positions.
    ///
    /// They only repeat what the engine did, so it need not stop for the frames.
    #[inline]
    pub fn sample(
        serials: &mut [Self],
        [mut at, to]: [u64; 2],
        lanes: &mut MirrorLanes,
        rate: u16,
    ) {
        while let Some(serial) = serials.iter_mut().min_by_key(|serial| serial.next_frame)
            && serial.next_frame - TO_CODE < to
        {
            let clock = serial.next_frame - TO_CODE;
            lanes.pass(clock - std::mem::replace(&mut at, clock), rate);
            serial
                .frames
                .push_back((serial.next_frame, lanes.positions()));
            serial.next_frame += serial.half * if serial.bus == Bus::Xy2 { 40 } else { 128 };
        }
        lanes.pass(to - at, rate);
    }

    /// Report the whole of every frame that starts before `until`.
    pub fn run(&mut self, until: u64, mirrors: &mut Mirrors, events: &mut Vec<Event>) {
        while let Some((start, positions)) = self.frames.pop_front_if(|frame| frame.0 < until) {
            let deflections = mirrors.deflections(self.takes_power().into(), start, positions);
            let codes = deflections.map(|value| (within_field(value) + (1 << 17)).cast_unsigned());
            match self.format {
                Format::Xy2 { wide, lines } => {
                    let words = std::array::from_fn(|line| {
                        if line < lines {
                            xy2_word(codes[line], wide)
                        } else {
                            0
                        }
                    });
                    self.send_xy2(start, words, events);
                }
                Format::Dac(dac) if self.takes_power() => {
                    let focus = if self.carries_focus { codes[2] >> 2 } else { 0 };
                    let power = self.power.at(start).into();
                    self.send_dac(start, dac, [power, focus], events);
                }
                Format::Dac(dac) => {
                    self.send_dac(start, dac, [codes[0] >> 2, codes[1] >> 2], events)
                }
            }
        }
    }

    fn send_xy2(&mut self, start: u64, words: [u32; 3], events: &mut Vec<Event>) {
        if self.detail == Detail::Words {
            return events.push(Event {
                clock: start + 40 * self.half,
                change: Change::Words(self.bus, words),
            });
        }
        for bit in 0..20 {
            let data = words
                .iter()
                .rev()
                .fold(0, |data, word| data << 1 | (word >> (19 - bit) & 1) as u16);
            let levels = data << 2 | u16::from(bit != 19) << 1;
            self.pins
                .set(start + (2 * bit + 1) * self.half, levels | 1, events);
            self.pins
                .set(start + (2 * bit + 2) * self.half, levels, events);
        }
    }

    fn send_dac(&mut self, start: u64, dac: Dac, codes: [u32; 2], events: &mut Vec<Event>) {
        let words = [0, 1]
            .map(|channel| dac.commands()[channel] | codes[channel] >> (16 - dac.code_bits()));
        if self.detail == Detail::Words {
            let change = Change::Words(self.bus, [words[0], words[1], 0]);
            return events.push(Event {
                clock: start + 121 * self.half,
                change,
            });
        }
        for slot in 0..64_u32 {
            let halves = match (dac.word_bits() - 1).checked_sub(slot % 32) {
                Some(bit) => {
                    let levels = 0b1000 | ((words[slot as usize / 32] >> bit & 1) as u16) << 1;
                    if dac == Dac::Mcp4922 {
                        [levels, levels | 1]
                    } else {
                        [levels | 1, levels]
                    }
                }
                None if slot / 2 == 30 => [0b0100; 2],
                None => [0b1100; 2],
            };
            for (half, levels) in (u64::from(2 * slot + 1)..).zip(halves) {
                self.pins.set(start + half * self.half, levels, events);
            }
        }
    }
}

fn xy2_word(code: u32, wide: bool) -> u32 {
    let bits = if wide {
        1 << 18 | code
    } else {
        1 << 16 | code >> 2
    };
    bits << 1 | (bits.count_ones() + u32::from(wide)) & 1
}
