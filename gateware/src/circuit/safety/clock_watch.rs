//! Latches the loss of the PLL's lock, after which no count can be trusted.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct ClockWatch {
    pub clock: Signal<In, Clock>,
    /// High for some clocks after the lock was lost.
    pub lost: Signal<In, bool>,
    /// High for one clock to release the alarm.
    pub clear: Signal<In, bool>,
    /// High from the clock after `lost` until a `clear` without it.
    pub alarm: Signal<Out, bool>,
    latched: Reg<bool>,
}

impl Logic for ClockWatch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, latched);
        self.latched.d.next = self.lost.val() || (self.latched.q.val() && !self.clear.val());
        self.alarm.next = self.latched.q.val();
    }
}
