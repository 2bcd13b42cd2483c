//! A level times a factor, held at full scale. The product has registers on both sides, so that it
//! maps onto a DSP block.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Gain {
    pub clock: Signal<In, Clock>,
    /// Taken on every clock.
    pub level: Signal<In, Bits<16>>,
    /// 4096 changes nothing.
    pub factor: Signal<In, Bits<16>>,
    /// Three clocks after the inputs.
    pub scaled: Signal<Out, Bits<16>>,
    left: Reg<Bits<16>>,
    right: Reg<Bits<16>>,
    product: Reg<Bits<32>>,
    limited: Reg<Bits<16>>,
}

impl Logic for Gain {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, left, right, product, limited);
        self.left.d.next = self.level.val();
        self.right.d.next = self.factor.val();
        self.product.d.next = self.left.q.val() * self.right.q.val();
        self.limited.d.next = self.product.q.val().get_bits::<16>(12);
        if self.product.q.val().get_bits::<4>(28).any() {
            self.limited.d.next = 0xffff.into();
        }
        self.scaled.next = self.limited.q.val();
    }
}
