//! Lets the guide beam be aimed with the door open.
//!
//! While a frame asks for that and the laser is not armed, the door raises no alarm. From then until
//! the door is shut, the laser cannot be armed, whatever a frame says.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct DoorPass {
    pub clock: Signal<In, Clock>,
    pub door_open: Signal<In, bool>,
    /// The frame asks for it, with the guide beam on.
    pub aiming: Signal<In, bool>,
    /// All three must be low.
    pub armed: Signal<In, bool>,
    pub emission_enable: Signal<In, bool>,
    pub permit: Signal<In, bool>,
    /// The interlocks that may raise an alarm.
    pub heeded: Signal<Out, Bits<4>>,
    /// The laser must not be armed.
    pub barred: Signal<Out, bool>,
    may_pass: Signal<Local, bool>,
    passes: Reg<bool>,
    bars: Reg<bool>,
}

impl Logic for DoorPass {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, passes, bars);
        self.may_pass.next = self.aiming.val()
            && !(self.armed.val() || self.emission_enable.val() || self.permit.val());
        self.passes.d.next = self.may_pass.val();
        self.bars.d.next = self.may_pass.val() || (self.door_open.val() && self.bars.q.val());
        self.heeded.next = bits::<4>(0xf).replace_bit(1, !self.passes.q.val());
        self.barred.next = self.bars.q.val();
    }
}
