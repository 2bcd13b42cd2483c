//! Compares the tick count with the horizon, safely across their wrap.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct HorizonWatch {
    pub clock: Signal<In, Clock>,
    /// The high half of the ticks begun since the flush, valid on every clock.
    pub now_high: Signal<In, Bits<16>>,
    /// The low half of the tick count, valid with `now_high`.
    pub now_low: Signal<In, Bits<16>>,
    /// The high half of the horizon's tick, from the last frame.
    pub horizon_high: Signal<In, Bits<16>>,
    /// The low half of the horizon's tick, from the last frame.
    pub horizon_low: Signal<In, Bits<16>>,
    /// High while the last frame's horizon is one to brake at.
    pub brake: Signal<In, bool>,
    /// A resting horizon has been reached.
    pub waiting: Signal<Out, bool>,
    /// A braking horizon has.
    pub starving: Signal<Out, bool>,
    /// Counts up, and wraps, each time that `starving` rises.
    pub starvations: Signal<Out, Bits<8>>,
    difference: Signal<Local, Bits<16>>,
    borrow: Reg<bool>,
    high_difference: Reg<Bits<16>>,
    reached: Reg<bool>,
    braking: Reg<Bits<2>>,
    at_rest: Reg<bool>,
    starved: Reg<bool>,
    was_starved: Reg<bool>,
    count: Reg<Bits<8>>,
}

impl Logic for HorizonWatch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            borrow,
            high_difference,
            reached,
            braking,
            at_rest,
            starved,
            was_starved,
            count
        );
        self.borrow.d.next = self.now_low.val() < self.horizon_low.val();
        self.high_difference.d.next = self.now_high.val() - self.horizon_high.val();
        self.difference.next =
            self.high_difference.q.val() - bits::<16>(0).replace_bit(0, self.borrow.q.val());
        self.reached.d.next = !self.difference.val().get_bit(15);
        self.braking.d.next = (self.braking.q.val() << 1).replace_bit(0, self.brake.val());
        self.at_rest.d.next = self.reached.q.val() && !self.braking.q.val().get_bit(1);
        self.starved.d.next = self.reached.q.val() && self.braking.q.val().get_bit(1);
        self.was_starved.d.next = self.starved.q.val();
        if self.starved.q.val() && !self.was_starved.q.val() {
            self.count.d.next = self.count.q.val() + 1;
        }
        self.waiting.next = self.at_rest.q.val();
        self.starving.next = self.starved.q.val();
        self.starvations.next = self.count.q.val();
    }
}
