//! Pulses in real time: a source's free-running clock, and its standby pulses.

use crate::circuit::prelude::*;
use stepgate_protocol::Design;

/// Steady pulses. Each period keeps the times that it started with.
#[derive(LogicBlock, Default)]
pub struct PulseTrain {
    pub clock: Signal<In, Clock>,
    pub run: Signal<In, bool>,
    /// Each is two clocks less than it lasts.
    pub period: Signal<In, Bits<16>>,
    pub width: Signal<In, Bits<16>>,
    /// It rises one clock after `run`, and falls with it.
    pub high: Signal<Out, bool>,
    cycle: Reg<Bits<17>>,
    pulse: Reg<Bits<17>>,
    on: Reg<bool>,
}

impl Logic for PulseTrain {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, cycle, pulse, on);
        self.cycle.d.next = self.cycle.q.val() - 1;
        self.pulse.d.next = self.pulse.q.val() - 1;
        if self.pulse.q.val().get_bit(16) {
            self.on.d.next = false;
        }
        if self.cycle.q.val().get_bit(16) {
            self.cycle.d.next = bit_cast::<17, 16>(self.period.val());
            self.pulse.d.next = bit_cast::<17, 16>(self.width.val());
            self.on.d.next = true;
        }
        if !self.run.val() {
            self.cycle.d.next = 0x1_0000.into();
            self.on.d.next = false;
        }
        self.high.next = self.on.q.val() && self.run.val();
    }
}

/// The free-running clock. It keeps the last period that a table stated, until a flush.
#[derive(LogicBlock, Default)]
pub struct PulseClock {
    pub clock: Signal<In, Clock>,
    pub run: Signal<In, bool>,
    pub flush: Signal<In, bool>,
    /// The trigger channel's level. Zero changes nothing.
    pub stated: Signal<In, Bits<16>>,
    pub high: Signal<Out, bool>,
    usual: Fixed<Bits<16>>,
    duty: Fixed<Bits<16>>,
    train: PulseTrain,
    wanted: Reg<Bits<16>>,
    period: Reg<Bits<16>>,
    width: Reg<Bits<32>>,
}

impl PulseClock {
    pub fn new(period_clocks: u32, duty: u16) -> Self {
        let usual = (period_clocks - Design::PERIOD_BIAS).to_bits();
        Self {
            usual: fixed(usual),
            duty: fixed(duty.to_bits()),
            wanted: Reg::starting_at(usual),
            ..Self::default()
        }
    }
}

impl Logic for PulseClock {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, wanted, period, width);
        clock!(self, clock, train);
        if self.flush.val() {
            self.wanted.d.next = self.usual.val();
        } else if self.stated.val().any() {
            self.wanted.d.next = self.stated.val();
        }
        self.period.d.next = self.wanted.q.val();
        self.width.d.next = self.wanted.q.val() * self.duty.val();
        self.train.run.next = self.run.val();
        self.train.period.next = self.period.q.val();
        self.train.width.next = self.width.q.val().get_bits::<16>(16);
        self.high.next = self.train.high.val();
    }
}
