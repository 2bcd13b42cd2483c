//! Shapes each trigger into a pulse or a burst. A trigger during a pulse is dropped, and so is the
//! rest of a burst whose gate has closed.

use crate::circuit::prelude::*;
use stepgate_protocol::design::Pulses;

#[derive(LogicBlock, Default)]
pub struct PulseShaper {
    pub clock: Signal<In, Clock>,
    pub fire: Signal<In, bool>,
    pub gate: Signal<In, bool>,
    pub extra_pulses: Signal<In, Bits<5>>,
    pub high: Signal<Out, bool>,
    width: Fixed<Bits<17>>,
    gap: Fixed<Bits<17>>,
    one: Fixed<Bits<17>>,
    timer: Reg<Bits<17>>,
    on: Reg<bool>,
    left: Reg<Bits<5>>,
}

impl PulseShaper {
    pub fn new(pulses: Pulses) -> Self {
        let scale = Scale::up_to(pulses.width_clocks.max(pulses.gap_clocks));
        Self {
            width: scale.reload(pulses.width_clocks),
            gap: scale.reload(pulses.gap_clocks),
            timer: expired(),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for PulseShaper {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, timer, on, left);
        if self.fire.val() && !self.on.q.val() {
            self.on.d.next = true;
            self.timer.d.next = self.width.val();
            self.left.d.next = self.extra_pulses.val();
        } else if !self.timer.q.val().get_bit(16) {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        } else if self.on.q.val() {
            self.on.d.next = false;
            self.timer.d.next = self.gap.val();
        } else if !self.gate.val() {
            self.left.d.next = 0.into();
        } else if self.left.q.val().any() {
            self.on.d.next = true;
            self.timer.d.next = self.width.val();
            self.left.d.next = self.left.q.val() - 1;
        }
        self.high.next = self.on.q.val();
    }
}
