//! Pulse-width modulation by a phase accumulator.
//!
//! The first period starts when `run` rises. Each period keeps the level that it started with.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Pwm {
    pub clock: Signal<In, Clock>,
    /// High while it modulates. Low restarts the period.
    pub run: Signal<In, bool>,
    /// The duty cycle, taken on each period's first clock.
    pub level: Signal<In, Bits<16>>,
    /// Two clocks behind `run`.
    pub high: Signal<Out, bool>,
    increment: Fixed<Bits<25>>,
    /// The top bit marks a period's first clock.
    phase: Reg<Bits<25>>,
    ramp: Reg<Bits<16>>,
    duty: Reg<Bits<16>>,
    running: Reg<bool>,
    on: Reg<bool>,
}

impl Pwm {
    pub fn new(increment: u32) -> Self {
        Self {
            increment: fixed(increment.to_bits()),
            ..Self::default()
        }
    }
}

impl Logic for Pwm {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, ramp, duty, running, on);
        self.phase.d.next = 0x100_0000.into();
        if self.run.val() {
            self.phase.d.next = (self.phase.q.val() & 0xff_ffff) + self.increment.val();
        }
        if self.phase.q.val().get_bit(24) {
            self.duty.d.next = self.level.val();
        }
        self.ramp.d.next = self.phase.q.val().get_bits::<16>(8);
        self.running.d.next = self.run.val();
        self.on.d.next = self.running.q.val()
            && ((self.ramp.q.val() < self.duty.q.val()) || self.duty.q.val().all());
        self.high.next = self.on.q.val();
    }
}
