//! The numbers that a VCD can show beside the pins that they are decoded from.

use stepgate_protocol::{Design, Pin, Status};

use crate::decode::Decoded;

/// The kinds of a VCD's signal. A real's value is the bits of an `f64`.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Bit,
    Bits(u32),
    Real,
}

/// The signal of each value that the design has, and what is needed to work it out.
pub(super) struct Values {
    design: Design,
    hash: u32,
    /// Each motor's signal and its steps.
    motors: [Option<(usize, i64)>; 12],
    mirrors: Vec<usize>,
    power: Option<usize>,
    power_code: Option<usize>,
    port: u8,
    spindle: Option<usize>,
    alarms: usize,
}

impl Values {
    /// Appends its signals, each with its name, kind and first value.
    pub fn declare(design: &Design, signals: &mut Vec<(String, Kind, u64)>) -> Self {
        let mut add = |name: &str, kind, value| {
            signals.push((name.to_owned(), kind, value));
            signals.len() - 1
        };
        let mut motors = [None; 12];
        for pin in design.pins() {
            let motor = match pin {
                Pin::Step(axis) => axis,
                Pin::SecondStep(axis) => axis + 6,
                _ => continue,
            };
            let name = pin.to_string().replace("step", "position");
            motors[usize::from(motor)] = Some((add(&name, Kind::Bits(32), 0), 0));
        }
        let bits = design.scanner.unwrap_or_default().bus.code_bits();
        let mirrors = ["mirror_x", "mirror_y", "mirror_z"]
            .iter()
            .take(design.mirrors());
        let has_port = design.laser.is_some_and(|it| it.port_clocks.is_some());
        Self {
            design: design.clone(),
            hash: design.hash(),
            motors,
            mirrors: (mirrors.map(|name| add(name, Kind::Bits(32), 1 << (bits - 1)))).collect(),
            power: design.laser.map(|_| add("power", Kind::Real, 0)),
            power_code: has_port.then(|| add("power_code", Kind::Bits(32), 0)),
            port: 0,
            spindle: design.spindle_pwm_hz.map(|_| add("spindle", Kind::Real, 0)),
            alarms: add("alarms", Kind::Bits(16), 0),
        }
    }

    /// The signal that an edge changes, with its value.
    pub fn edge(&mut self, pin: Pin, level: bool) -> Option<(usize, u64)> {
        if let Pin::LaserPower(bit) = pin {
            self.port = self.port & !(1 << bit) | u8::from(level) << bit;
        }
        let latches = pin == Pin::LaserLatch && level;
        Some((self.power_code.filter(|_| latches)?, self.port.into()))
    }

    pub fn decoded(&mut self, decoded: Decoded, mut set: impl FnMut(usize, u64)) {
        match (decoded, self.power, self.spindle) {
            (Decoded::Step { motor, change }, ..) => {
                if let Some((signal, steps)) = &mut self.motors[motor] {
                    *steps += change;
                    set(*signal, steps.cast_unsigned());
                }
            }
            (Decoded::Mirrors(shares), ..) => {
                let codes = f64::from(1 << self.design.scanner.unwrap_or_default().bus.code_bits());
                for (&signal, share) in self.mirrors.iter().zip(shares) {
                    set(signal, ((share + 0.5) * codes).round() as u64);
                }
            }
            (Decoded::Emission(power), Some(signal), _) => {
                set(signal, power.unwrap_or(0.0).to_bits());
            }
            (Decoded::Spindle(duty), _, Some(signal)) => set(signal, duty.to_bits()),
            _ => {}
        }
    }

    /// The alarms' signal and value, if `answer` is a status.
    pub fn alarms(&self, answer: &[u8]) -> Option<(usize, u64)> {
        let status = Status::decode(&self.design, self.hash, answer).ok()?;
        Some((self.alarms, status.alarms.bits().into()))
    }
}
