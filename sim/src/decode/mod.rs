//! From pin edges to what the attached drivers would do. Nothing here knows the plan.

mod laser;
mod pwm;
mod serial;
mod source;
mod stepper;

use stepgate_protocol::design::{ScannerBus, Stepper};
use stepgate_protocol::{Design, Pin};

use crate::engine::{Bus, Change, Event};
use crate::problem::{ProblemKind, Problems};
use laser::LaserDecoder;
use pwm::PwmDecoder;
use serial::Deserialiser;
use stepper::StepDecoder;

/// What a driver makes of its pins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decoded {
    /// A motor takes a step. Motors 0 to 5 are the axes' first, and 6 to 11 their second.
    Step { motor: usize, change: i64 },
    /// X, Y and the focus have arrived, each from -0.5 to 0.5 of its range.
    Mirrors([f64; 3]),
    /// The laser's power, or `None` for no light.
    Emission(Option<f64>),
    /// The gate opens or closes.
    Gate(bool),
    /// The laser fires a pulse.
    Pulse,
    /// The spindle's speed from 0 to 1.
    Spindle(f64),
    /// A table starts or ends.
    Busy(bool),
}

#[derive(Clone, Debug)]
pub(crate) struct Decoder {
    design: Design,
    pub motors: [StepDecoder; 12],
    pub laser: LaserDecoder,
    serial: Deserialiser,
    spindle: Option<PwmDecoder>,
    mirrors: [f64; 3],
    emission: Option<f64>,
    /// The pins that are high, by [`Pin::bit`], of those that only switch something.
    levels: u128,
}

impl Decoder {
    pub fn new(design: &Design, rated_hz: [f64; 2]) -> Self {
        let motor = |motor: usize| {
            let axis = motor % 6;
            let pin = if motor < 6 {
                Pin::Step(axis as u8)
            } else {
                Pin::SecondStep(axis as u8)
            };
            StepDecoder::new(
                pin,
                design.steppers[axis].unwrap_or(Stepper::with_timing(1)),
            )
        };
        Self {
            design: design.clone(),
            motors: std::array::from_fn(motor),
            laser: LaserDecoder::new(design, rated_hz),
            serial: Deserialiser::new(design),
            spindle: design
                .spindle_pwm_hz
                .map(|hertz| PwmDecoder::new(design.clock_hz, hertz)),
            mirrors: [0.0; 3],
            emission: None,
            levels: 0,
        }
    }

    /// The level of a pin that only switches something.
    #[inline]
    pub fn is_on(&self, pin: Pin) -> bool {
        self.levels >> pin.bit() & 1 == 1
    }

    /// The outputs that only switch something and are on.
    pub fn outputs_on(&self) -> impl Iterator<Item = Pin> {
        self.design
            .pins()
            .into_iter()
            .filter(|&pin| self.is_on(pin))
    }

    /// Reports the duty cycles that have gone flat before `clock`.
    #[inline(always)]
    pub fn catch_up(&mut self, clock: u64, out: &mut impl FnMut(u64, Decoded)) {
        let laser_due = self.laser.due_at();
        if laser_due < clock {
            self.laser.time_out();
            self.report_emission(laser_due, out);
        }
        if let Some(pwm) = self.spindle.as_mut().filter(|pwm| pwm.flat_at() < clock) {
            pwm.flat();
            out(clock, Decoded::Spindle(pwm.duty()));
        }
    }

    /// Takes one event. Those of one clock must come in the order of [`Event`].
    #[inline(always)]
    pub fn event(
        &mut self,
        event: Event,
        problems: &mut Problems,
        out: &mut impl FnMut(u64, Decoded),
    ) {
        let clock = event.clock;
        self.catch_up(clock, out);
        let (pin, level) = match event.change {
            Change::Edge(pin, level) => (pin, level),
            Change::Words(bus, words) => return self.words(clock, bus, words, problems, out),
        };
        let motor = |axis: u8, second: bool| usize::from(axis) + 6 * usize::from(second);
        match pin {
            Pin::Step(axis) | Pin::SecondStep(axis) => {
                let motor = motor(axis, matches!(pin, Pin::SecondStep(_)));
                let change = self.motors[motor].step(clock, level, problems);
                if change != 0 {
                    out(clock, Decoded::Step { motor, change });
                }
            }
            Pin::Dir(axis) | Pin::SecondDir(axis) => {
                self.motors[motor(axis, matches!(pin, Pin::SecondDir(_)))]
                    .direction(clock, level, problems);
            }
            Pin::LaserPulse => {
                if self.laser.pulse(clock, level, problems) {
                    out(clock, Decoded::Pulse);
                }
            }
            Pin::LaserPwm
            | Pin::LaserGate
            | Pin::LaserEnable
            | Pin::Shutter
            | Pin::LaserLatch
            | Pin::LaserPower(_) => {
                self.laser.edge(clock, pin, level, problems);
                if pin == Pin::LaserGate {
                    out(clock, Decoded::Gate(level));
                }
                self.report_emission(clock, out);
            }
            Pin::Xy2Clock | Pin::Xy2Sync | Pin::Xy2Data(_) | Pin::GalvoDac(_) | Pin::AuxDac(_) => {
                if let Some((bus, words)) = self.serial.edge(event, problems) {
                    self.words(clock, bus, words, problems, out);
                }
            }
            Pin::SpindlePwm => {
                if let Some(pwm) = &mut self.spindle {
                    pwm.edge(clock, level);
                    out(clock, Decoded::Spindle(pwm.duty()));
                }
            }
            _ => {
                self.levels = self.levels & !(1 << pin.bit()) | u128::from(level) << pin.bit();
                match pin {
                    Pin::Busy => out(clock, Decoded::Busy(level)),
                    Pin::LaserGuide => self.laser.edge(clock, pin, level, problems),
                    _ => {}
                }
            }
        }
    }

    #[inline]
    fn report_emission(&mut self, clock: u64, out: &mut impl FnMut(u64, Decoded)) {
        let emission = self.laser.emission();
        if std::mem::replace(&mut self.emission, emission) != emission {
            out(clock, Decoded::Emission(emission));
        }
    }

    fn words(
        &mut self,
        clock: u64,
        bus: Bus,
        words: [u32; 3],
        problems: &mut Problems,
        out: &mut impl FnMut(u64, Decoded),
    ) {
        // A receiver keeps its last good value through a bad word.
        let mut take = |target: &mut f64, value: Option<f64>, word: u32| match value {
            Some(value) => *target = value,
            None => {
                let message = format!("sent the word {word:#x}, whose header or parity is wrong,");
                problems.note(clock, ProblemKind::Bus, format!("the {bus:?} bus"), message);
            }
        };
        let scanner = self.design.scanner.unwrap_or_default();
        if bus != Bus::AuxDac {
            let channels = if bus == Bus::Xy2 {
                self.design.mirrors()
            } else {
                2
            };
            for (channel, (mirror, word)) in self
                .mirrors
                .iter_mut()
                .zip(words)
                .take(channels)
                .enumerate()
            {
                take(
                    mirror,
                    serial::mirror_position(scanner.bus, channel, word),
                    word,
                );
            }
            return out(clock, Decoded::Mirrors(self.mirrors));
        }
        let Some(part) = self.design.aux_dac() else {
            return;
        };
        if scanner.focus && matches!(scanner.bus, ScannerBus::Dac(_)) {
            take(
                &mut self.mirrors[2],
                serial::mirror_position(ScannerBus::Dac(part), 1, words[1]),
                words[1],
            );
        }
        if self.design.laser.is_some_and(|laser| laser.dac.is_some()) {
            let mut power = 0.0;
            take(&mut power, serial::dac_level(part, 0, words[0]), words[0]);
            self.laser.set_analogue(power);
            self.report_emission(clock, out);
        }
    }
}
