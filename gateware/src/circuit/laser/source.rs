//! The sequence that a source needs, between the laser's waveforms and its pins. A design has only
//! those of the port, the pulse clock, the standby pulses and the pulse width that it asks for.
//!
//! The gate, the pulses and the PWM are low unless the laser is permitted. The guide beam is off
//! from the clock on which emission is enabled until the laser is no longer permitted.

use super::clock::{PulseClock, PulseTrain};
use super::{port::ParallelPort, width::WidthSender};
use crate::circuit::engine::level::Level;
use crate::circuit::prelude::*;
use stepgate_protocol::{Design, design::Laser};

#[derive(LogicBlock, Default)]
pub struct SourceInterface {
    pub clock: Signal<In, Clock>,
    pub tick: Signal<In, bool>,
    pub flush: Signal<In, bool>,
    pub computed: Signal<In, Bits<18>>,
    /// For the trigger channel, and for the spindle's.
    pub period_ready: Signal<In, bool>,
    pub width_ready: Signal<In, bool>,
    /// These four are as the port takes them.
    pub power: Signal<In, Bits<8>>,
    pub gate: Signal<In, bool>,
    pub early_gate: Signal<In, bool>,
    pub beam: Signal<In, Bits<3>>,
    pub permit: Signal<In, bool>,
    pub armed: Signal<In, bool>,
    pub guide: Signal<In, bool>,
    pub cut: Signal<In, bool>,
    /// No standby pulse may come.
    pub barred: Signal<In, bool>,
    /// The low half of the second output word, without the shutter.
    pub pins: Signal<Out, Bits<16>>,
    standby_period: Fixed<Bits<16>>,
    standby_width: Fixed<Bits<16>>,
    standby_pin: Fixed<Bits<16>>,
    allowed: Signal<Local, bool>,
    enable: Signal<Local, bool>,
    in_standby: Signal<Local, bool>,
    wanted: Signal<Local, Bits<16>>,
    ports: Vec<ParallelPort>,
    periods: Vec<Level>,
    clocks: Vec<PulseClock>,
    widths: Vec<Level>,
    senders: Vec<WidthSender>,
    standby: Vec<PulseTrain>,
    was_open: Reg<bool>,
}

impl SourceInterface {
    pub fn new(design: &Design, laser: Laser) -> Self {
        let options = design.options();
        let mut interface = Self {
            ports: Vec::from_iter(laser.port_clocks.map(ParallelPort::new)),
            ..Self::default()
        };
        let runs_free = options.clock_period_clocks > 0;
        if runs_free {
            interface.periods.push(Level::new(false));
            let clock = PulseClock::new(options.clock_period_clocks, options.clock_duty);
            interface.clocks.push(clock);
        }
        if options.optical_width_ns > 0 {
            let lead = laser.enable_lead_clocks.unwrap_or(1);
            interface.widths.push(Level::new(false));
            let sender = WidthSender::new(design, lead, options.optical_width_ns);
            interface.senders.push(sender);
        }
        if options.standby_period_clocks > 0 {
            let biased = |clocks: u32| fixed((clocks - Design::PERIOD_BIAS).to_bits());
            let on_pwm = laser.pwm_hz.is_some() && !runs_free;
            interface.standby_period = biased(options.standby_period_clocks);
            interface.standby_width = biased(options.standby_width_clocks);
            interface.standby_pin = fixed(bits(if on_pwm { 4 } else { 2 }));
            interface.standby.push(PulseTrain::default());
        }
        interface
    }
}

impl Logic for SourceInterface {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, was_open);
        self.allowed.next = self.permit.val();
        self.enable.next = self.armed.val();
        for i in 0..self.senders.len() {
            self.widths[i].clock.next = self.clock.val();
            self.widths[i].tick.next = self.tick.val();
            self.widths[i].flush.next = self.flush.val();
            self.widths[i].computed.next = self.computed.val();
            self.widths[i].ready.next = self.width_ready.val();
            self.senders[i].clock.next = self.clock.val();
            self.senders[i].armed.next = self.armed.val();
            self.senders[i].flush.next = self.flush.val();
            self.senders[i].stated.next = self.widths[i].level.val();
            self.allowed.next = self.permit.val() && self.senders[i].ready.val();
            self.enable.next = self.senders[i].emission_enable.val();
        }
        self.wanted.next = bit_cast::<16, 3>(self.beam.val());
        for i in 0..self.ports.len() {
            self.ports[i].clock.next = self.clock.val();
            self.ports[i].permit.next = self.allowed.val();
            self.ports[i].power.next = self.power.val();
            self.ports[i].gate.next = self.gate.val();
            self.ports[i].early_gate.next = self.early_gate.val();
            self.ports[i].beam.next = self.beam.val();
            self.wanted.next = self.ports[i].pins.val();
        }
        if !self.allowed.val() {
            self.wanted.next = 0.into();
        }
        self.in_standby.next = !self.cut.val() && !self.barred.val() && !self.guide.val();
        for i in 0..self.clocks.len() {
            self.periods[i].clock.next = self.clock.val();
            self.periods[i].tick.next = self.tick.val();
            self.periods[i].flush.next = self.flush.val();
            self.periods[i].computed.next = self.computed.val();
            self.periods[i].ready.next = self.period_ready.val();
            self.clocks[i].clock.next = self.clock.val();
            self.clocks[i].run.next = self.enable.val();
            self.clocks[i].flush.next = self.flush.val();
            self.clocks[i].stated.next = self.periods[i].level.val();
            self.wanted.next = self.wanted.val().replace_bit(1, self.clocks[i].high.val());
            if self.armed.val() {
                self.in_standby.next = false;
            }
        }
        self.was_open.d.next = self.wanted.val().get_bit(0);
        for i in 0..self.standby.len() {
            self.standby[i].clock.next = self.clock.val();
            self.standby[i].run.next = self.in_standby.val();
            self.standby[i].period.next = self.standby_period.val();
            self.standby[i].width.next = self.standby_width.val();
            if self.standby[i].high.val() && !self.wanted.val().get_bit(0) && !self.was_open.q.val()
            {
                self.wanted.next = self.wanted.val() | self.standby_pin.val();
            }
        }
        self.wanted.next = self.wanted.val().replace_bit(3, self.enable.val());
        if self.guide.val() && !self.cut.val() && !self.armed.val() && !self.permit.val() {
            self.wanted.next = self.wanted.val() | 0x10;
        }
        for i in 0..self.senders.len() {
            self.wanted.next = self.wanted.val() | self.senders[i].pins.val();
        }
        self.pins.next = self.wanted.val();
    }
}
