//! The interface to the source, register for register. It is stepped clock by clock while anything
//! changes, and skips to the next input or timer otherwise.

mod clock;
mod deadline;
mod port;
mod width;

use super::timeline::{NEVER, Pins, Timeline};
use crate::engine::interface::Event;
use clock::{PulseClock, PulseTrain};
use port::ParallelPort;
use stepgate_protocol::design::Laser;
use stepgate_protocol::{Design, Pin};
use width::WidthSender;

/// What the supervisor tells the interface.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Orders {
    pub permit: bool,
    pub armed: bool,
    pub guide: bool,
    pub cut: bool,
    pub barred: bool,
}

impl Orders {
    pub fn lights_guide(self) -> bool {
        self.guide && !self.cut && !self.armed && !self.permit
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Registers {
    port: Option<ParallelPort>,
    clock: Option<PulseClock>,
    sender: Option<WidthSender>,
    standby: PulseTrain,
    was_open: bool,
}

/// Each input is filed under the clock on which the interface sees it.
#[derive(Default)]
pub struct Inputs {
    pub orders: Timeline<Orders>,
    pub flush: Timeline<bool>,
    pub period: Timeline<u16>,
    pub width: Timeline<u16>,
    /// The port's code, with its gate.
    pub power: Timeline<(u8, bool)>,
    pub early_gate: Timeline<bool>,
    /// The gate, the pulse and the PWM. With a port, they are as its delay line gives them.
    pub beam: Timeline<u16>,
}

pub struct SourceInterface {
    pub inputs: Inputs,
    /// How much later than the waveforms `beam` is.
    pub line_clocks: u64,
    registers: Registers,
    /// The period and the width of standby pulses, and their pin's bit.
    standby: Option<([u32; 2], u16)>,
    pins: Pins,
    /// The next clock on which a register may change by itself.
    due: u64,
}

impl SourceInterface {
    /// There is none for a design whose waveforms go straight to the pins.
    pub fn new(design: &Design, laser: Laser, has: &[Pin]) -> Option<Self> {
        let options = design.options();
        let (period, lead) = (options.clock_period_clocks, laser.enable_lead_clocks);
        let registers = Registers {
            port: laser.port_clocks.map(ParallelPort::new),
            clock: (period > 0).then(|| PulseClock::new(period, options.clock_duty)),
            sender: (options.optical_width_ns > 0)
                .then(|| WidthSender::new(design, lead.unwrap_or(1), options.optical_width_ns)),
            ..Registers::default()
        };
        let on_pwm = laser.pwm_hz.is_some() && period == 0;
        let times = [options.standby_period_clocks, options.standby_width_clocks];
        let standby = (times[0] > 0).then_some((times, if on_pwm { 4 } else { 2 }));
        let mut pins = vec![Pin::LaserGate, Pin::LaserPulse, Pin::LaserPwm];
        pins.extend([Pin::LaserEnable, Pin::LaserGuide, Pin::Shutter]);
        // The shutter and bit 7 are never set here.
        pins.extend([Pin::LaserLatch, Pin::Shutter]);
        pins.extend((0..8).map(Pin::LaserPower));
        (registers != Registers::default() || standby.is_some()).then(|| Self {
            inputs: Inputs::default(),
            line_clocks: design.port_delay_clocks().saturating_sub(1).into(),
            registers,
            standby,
            pins: Pins::new(&pins, has),
            due: 0,
        })
    }

    /// Report the edges before `until`.
    pub fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        loop {
            let inputs = &self.inputs;
            let now = (inputs.orders.next_change().min(inputs.flush.next_change()))
                .min(inputs.period.next_change().min(inputs.width.next_change()))
                .min(inputs.power.next_change().min(inputs.beam.next_change()))
                .min(inputs.early_gate.next_change().min(self.due));
            if now >= until {
                return;
            }
            let before = self.registers;
            let levels = self.step(now);
            self.pins.set(now, levels, events);
            let registers = &self.registers;
            self.due = match *registers == before {
                true => (registers.port.map_or(NEVER, |port| port.due(now)))
                    .min(registers.clock.map_or(NEVER, |clock| clock.due(now)))
                    .min(registers.sender.map_or(NEVER, |sender| sender.due(now)))
                    .min(registers.standby.due(now)),
                false => now + 1,
            };
        }
    }

    /// Runs one clock, and returns the levels that the pins take at its end.
    fn step(&mut self, now: u64) -> u16 {
        let (inputs, registers) = (&mut self.inputs, &mut self.registers);
        let (orders, flush) = (inputs.orders.at(now), inputs.flush.at(now));
        let (period, width) = (inputs.period.at(now), inputs.width.at(now));
        let (power, early_gate) = (inputs.power.at(now), inputs.early_gate.at(now));
        let (mut allowed, mut enable, mut serial) = (orders.permit, orders.armed, 0);
        if let Some(sender) = &mut registers.sender {
            allowed &= sender.is_ready(now, orders.armed);
            (enable, serial) = sender.step(now, orders.armed, flush, width);
        }
        let mut levels = inputs.beam.at(now);
        if let Some(port) = &mut registers.port {
            levels = port.step(now, allowed, power, early_gate, levels);
        }
        if !allowed {
            levels = 0;
        }
        let mut in_standby = !orders.cut && !orders.barred && !orders.guide;
        if let Some(clock) = &mut registers.clock {
            levels = levels & !2 | u16::from(clock.step(now, enable, flush, period)) << 1;
            in_standby &= !orders.armed;
        }
        if let Some((times, pin)) = self.standby {
            let open = levels & 1 == 1;
            let was_open = std::mem::replace(&mut registers.was_open, open);
            if registers.standby.step(now, in_standby, times) && !open && !was_open {
                levels |= pin;
            }
        }
        levels | u16::from(enable) << 3 | u16::from(orders.lights_guide()) << 4 | serial
    }
}
