//! A channel whose velocity is its output: laser power or spindle speed.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Level {
    pub clock: Signal<In, Clock>,
    /// High for one clock on the last advance of each tick.
    pub tick: Signal<In, bool>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// From the adder.
    pub computed: Signal<In, Bits<18>>,
    /// High for one clock when `computed` is this channel's.
    pub ready: Signal<In, bool>,
    /// The level, which changes after a tick or a flush.
    pub level: Signal<Out, Bits<16>>,
    stays_when_idle: Fixed<bool>,
    coming: Reg<Bits<16>>,
    present: Reg<Bits<16>>,
}

impl Level {
    pub fn new(stays_when_idle: bool) -> Self {
        Self {
            stays_when_idle: fixed(stays_when_idle),
            ..Self::default()
        }
    }
}

impl Logic for Level {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, coming, present);
        if self.ready.val() {
            self.coming.d.next = self.computed.val().get_bits::<16>(1);
        }
        if self.tick.val() {
            self.present.d.next = self.coming.q.val();
        }
        if self.flush.val()
            || (self.ready.val() && self.computed.val().get_bit(17))
            || (self.tick.val() && !self.stays_when_idle.val())
        {
            self.coming.d.next = 0.into();
        }
        if self.flush.val() {
            self.present.d.next = 0.into();
        }
        self.level.next = self.present.q.val();
    }
}
