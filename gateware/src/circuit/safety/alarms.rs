//! Latches every reason to stop.
//!
//! An interlock that stays open for 16 clocks raises `cut`, which no frame can lower while it is
//! still open. Faults of the outputs are looked at every 4096 clocks.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct AlarmLatch {
    pub clock: Signal<In, Clock>,
    pub open: Signal<In, Bits<4>>,
    pub switch_alarm: Signal<In, bool>,
    pub following_error: Signal<In, bool>,
    pub step_overrun: Signal<In, bool>,
    pub out_of_field: Signal<In, bool>,
    pub underrun: Signal<In, bool>,
    pub clear: Signal<In, bool>,
    /// In the order of the status.
    pub alarms: Signal<Out, Bits<9>>,
    /// Time must stop.
    pub halt: Signal<Out, bool>,
    /// The laser and the spindle must be off.
    pub cut: Signal<Out, bool>,
    raised: Signal<Local, Bits<9>>,
    open_clocks: Reg<Bits<5>>,
    patrol: Reg<Bits<13>>,
    latched: Reg<Bits<9>>,
    halting: Reg<bool>,
    cutting: Reg<bool>,
}

impl Logic for AlarmLatch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, open_clocks, patrol, latched, halting, cutting);
        self.raised.next = 0.into();
        if !self.open.val().any() {
            self.open_clocks.d.next = 0.into();
        } else if self.open_clocks.q.val().get_bit(4) {
            self.raised.next = bit_cast::<9, 4>(self.open.val());
        } else {
            self.open_clocks.d.next = self.open_clocks.q.val() + 1;
        }
        self.patrol.d.next = (self.patrol.q.val() & 0xfff) + 1;
        if self.patrol.q.val().get_bit(12) {
            self.raised.next = self
                .raised
                .val()
                .replace_bit(5, self.following_error.val())
                .replace_bit(6, self.step_overrun.val())
                .replace_bit(7, self.out_of_field.val());
        }
        self.raised.next = self.raised.val().replace_bit(8, self.underrun.val());
        self.latched.d.next = self.latched.q.val() | self.raised.val();
        if self.clear.val() {
            self.latched.d.next = self.raised.val();
        }
        self.alarms.next = self.latched.q.val().replace_bit(4, self.switch_alarm.val());
        self.halting.d.next = self.alarms.val().any();
        self.cutting.d.next = (self.latched.q.val() & 0x8f).any();
        self.halt.next = self.halting.q.val();
        self.cut.next = self.cutting.q.val();
    }
}
