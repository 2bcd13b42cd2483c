//! The laser's pins, read as a source reads them.

use stepgate_protocol::design::Laser;
use stepgate_protocol::{Design, Outputs, Pin};

use super::pwm::PwmDecoder;
use crate::problem::{ProblemKind, Problems};

/// The rate is judged over this many pulses, as the first of a mark may come at any time.
const RATE_WINDOW: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct LaserDecoder {
    design: Laser,
    gate: bool,
    /// A machine without a shutter has it open.
    shutter: bool,
    enabled_at: Option<u64>,
    pwm: Option<PwmDecoder>,
    /// The level that the parallel port or the DAC has set.
    level: Option<f64>,
    port: u8,
    port_changed_at: u64,
    pub pulses: u64,
    pulse_clocks: [u64; RATE_WINDOW],
    least_window_clocks: u64,
}

impl LaserDecoder {
    pub fn new(design: &Design, max_pulse_hz: f64) -> Self {
        let laser = design.laser.unwrap_or_default();
        let has_level = laser.port_clocks.is_some() || laser.dac.is_some();
        let least_interval = f64::from(design.clock_hz) / max_pulse_hz;
        Self {
            design: laser,
            gate: false,
            shutter: !design.outputs.contains(Outputs::SHUTTER),
            enabled_at: None,
            pwm: laser
                .pwm_hz
                .filter(|_| !has_level)
                .map(|hertz| PwmDecoder::new(design.clock_hz, hertz)),
            level: has_level.then_some(0.0),
            port: 0,
            port_changed_at: 0,
            pulses: 0,
            pulse_clocks: [0; RATE_WINDOW],
            least_window_clocks: (least_interval * RATE_WINDOW as f64 * 0.9) as u64,
        }
    }

    pub fn gate(&self) -> bool {
        self.gate
    }

    /// The power from 0 to 1, while light comes out.
    #[inline]
    pub fn emission(&self) -> Option<f64> {
        let (power, dark) = match (&self.pwm, self.level) {
            (Some(pwm), _) => (pwm.duty(), pwm.is_dark()),
            (None, Some(level)) => (level, level == 0.0),
            (None, None) => (1.0, false),
        };
        (self.gate && self.shutter && !dark).then_some(power)
    }

    /// When the power changes unless an edge comes first: call [`Self::time_out`] then.
    #[inline]
    pub fn due_at(&self) -> u64 {
        self.pwm.as_ref().map_or(u64::MAX, PwmDecoder::flat_at)
    }

    pub fn time_out(&mut self) {
        self.pwm.iter_mut().for_each(PwmDecoder::flat);
    }

    pub fn set_analogue(&mut self, level: f64) {
        if self.design.port_clocks.is_none() {
            self.level = Some(level);
        }
    }

    /// Takes an edge of the trigger line.
    #[inline]
    pub fn pulse(&mut self, clock: u64, level: bool, problems: &mut Problems) {
        if !level {
            return;
        }
        if !self.gate {
            problems.note(
                clock,
                ProblemKind::Laser,
                Pin::LaserPulse,
                "fired outside the gate",
            );
        }
        let before = std::mem::replace(
            &mut self.pulse_clocks[self.pulses as usize % RATE_WINDOW],
            clock,
        );
        self.pulses += 1;
        if self.pulses > RATE_WINDOW as u64 && clock - before < self.least_window_clocks {
            let hertz = RATE_WINDOW as f64 * 1e9 / problems.nanoseconds(clock - before);
            let message = format!("was {hertz:.0} Hz, above the source's limit,");
            problems.note(clock, ProblemKind::Laser, "the pulse rate", message);
        }
    }

    /// Takes an edge of any other of the laser's lines.
    #[inline]
    pub fn edge(&mut self, clock: u64, pin: Pin, level: bool, problems: &mut Problems) {
        let mut require = |rule: bool, fault: &str| {
            if !rule {
                problems.note(clock, ProblemKind::Laser, pin, fault);
            }
        };
        match pin {
            Pin::LaserPwm => {
                require(self.gate || !level, "rose outside the gate");
                self.pwm.iter_mut().for_each(|pwm| pwm.edge(clock, level));
            }
            Pin::LaserGate => {
                let has_led = |lead: u32| {
                    self.enabled_at
                        .is_some_and(|at| clock - at >= u64::from(lead))
                };
                require(
                    !level || self.design.enable_lead_clocks.is_none_or(has_led),
                    "opened too soon after emission enable",
                );
                self.gate = level;
                self.pwm.iter_mut().for_each(|pwm| pwm.gate(clock, level));
            }
            Pin::LaserEnable => self.enabled_at = level.then_some(clock),
            Pin::Shutter => self.shutter = level,
            Pin::LaserPower(bit) => {
                (self.port, self.port_changed_at) =
                    (self.port & !(1 << bit) | u8::from(level) << bit, clock);
            }
            Pin::LaserLatch if level => {
                let setup = self.design.port_clocks.unwrap_or(0);
                require(
                    self.port_changed_at == 0 || clock - self.port_changed_at >= u64::from(setup),
                    "rose before the power bits had settled",
                );
                self.level = Some(f64::from(self.port) / 255.0);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fibre_port_latches_its_power_and_needs_its_lead() {
        let mut design = Design::new(1_000_000);
        design.laser = Some(Laser {
            port_clocks: Some(2),
            enable_lead_clocks: Some(100),
            ..Laser::default()
        });
        for (gate_clock, faults) in [(110, 0), (109, 1)] {
            let (mut laser, mut problems) = (
                LaserDecoder::new(&design, 1e6),
                Problems::new(design.clock_hz),
            );
            let rises = [
                (10, Pin::LaserEnable),
                (20, Pin::LaserPower(7)),
                (22, Pin::LaserLatch),
                (30, Pin::LaserPower(0)),
            ];
            for (clock, pin) in rises.into_iter().chain([(gate_clock, Pin::LaserGate)]) {
                assert_eq!(laser.emission(), None);
                laser.edge(clock, pin, true, &mut problems);
            }
            assert_eq!(
                (laser.emission(), problems.list.len()),
                (Some(128.0 / 255.0), faults)
            );
        }
    }
}
