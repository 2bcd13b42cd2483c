//! 23 bits of the shared adder, with their share of every channel's state.
//!
//! A channel's jerk, acceleration, velocity and position pass through in that order, and each
//! has the new value of the one before added to it.
//!
//! An order holds the slot (4·channel + 0 to 3) in bits 0 to 5, then whether it is valid, whether
//! to take the value from the queue, and whether the memory can be trusted.

use crate::circuit::memory::BlockRam;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Lane {
    pub clock: Signal<In, Clock>,
    /// This clock's instruction, which counts while its bit 6 is high.
    pub order: Signal<In, Bits<9>>,
    /// From the queue, one clock after the order.
    pub loaded: Signal<In, Bits<23>>,
    /// From the lane below, two clocks after the order.
    pub carry: Signal<In, bool>,
    /// The order one and two clocks late.
    pub next_order: Signal<Out, Bits<9>>,
    /// The order two clocks late, while its sum is being made.
    pub adding: Signal<Out, Bits<9>>,
    /// Three clocks after the order, with the carry on top.
    pub result: Signal<Out, Bits<24>>,
    /// The top lane hands its part of the position to the integrators, and keeps none.
    hands_on: Fixed<bool>,
    state: BlockRam<23, 6>,
    fetching: Reg<Bits<9>>,
    summing: Reg<Bits<9>>,
    storing: Reg<Bits<9>>,
    first: Reg<bool>,
    operand: Reg<Bits<23>>,
    sum: Reg<Bits<24>>,
}

impl Lane {
    pub fn new(top: bool) -> Self {
        Self {
            hands_on: fixed(top),
            ..Self::default()
        }
    }
}

impl Logic for Lane {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, fetching, summing, storing, first, operand, sum);
        self.state.clock.next = self.clock.val();
        self.state.read_at.next = self.order.val().get_bits::<6>(0);
        self.fetching.d.next = self.order.val();
        if self.hands_on.val() && self.order.val().get_bits::<2>(0).all() {
            self.fetching.d.next = self.order.val() & 0xff;
        }

        self.summing.d.next = self.fetching.q.val();
        self.first.d.next = !self.fetching.q.val().get_bits::<2>(0).any();
        if self.fetching.q.val().get_bit(7) {
            self.operand.d.next = self.loaded.val();
        } else if self.fetching.q.val().get_bit(8) {
            self.operand.d.next = self.state.data.val();
        } else {
            self.operand.d.next = 0.into();
        }

        self.storing.d.next = self.summing.q.val();
        if self.first.q.val() {
            self.sum.d.next = bit_cast::<24, 23>(self.operand.q.val());
        } else {
            self.sum.d.next = (self.sum.q.val() & 0x7f_ffff)
                + bit_cast::<24, 23>(self.operand.q.val())
                + self.carry.val();
        }

        self.state.write.next = self.storing.q.val().get_bit(6);
        self.state.write_at.next = self.storing.q.val().get_bits::<6>(0);
        self.state.write_data.next = self.sum.q.val().get_bits::<23>(0);
        self.next_order.next = self.fetching.q.val();
        self.adding.next = self.summing.q.val();
        self.result.next = self.sum.q.val();
    }
}
