//! Decodes a quadrature encoder into a signed weight for each edge.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Quadrature {
    pub clock: Signal<In, Clock>,
    /// Line A, then line B.
    pub lines: Signal<In, Bits<2>>,
    /// The weight for a count up, its negative for one down, else zero; two clocks after the edge.
    pub term: Signal<Out, Bits<32>>,
    plus: Fixed<Bits<32>>,
    minus: Fixed<Bits<32>>,
    earlier: Reg<Bits<2>>,
    counted: Reg<bool>,
    upwards: Reg<bool>,
    weighted: Reg<Bits<32>>,
}

impl Quadrature {
    pub fn new(weight: i32) -> Self {
        Self {
            plus: fixed(wrapped(weight)),
            minus: fixed(wrapped(-weight)),
            ..Self::default()
        }
    }
}

impl Logic for Quadrature {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, earlier, counted, upwards, weighted);
        self.earlier.d.next = self.lines.val();
        self.counted.d.next = (self.lines.val() ^ self.earlier.q.val()).xor();
        self.upwards.d.next = self.lines.val().get_bit(0) != self.earlier.q.val().get_bit(1);
        if !self.counted.q.val() {
            self.weighted.d.next = 0.into();
        } else if self.upwards.q.val() {
            self.weighted.d.next = self.plus.val();
        } else {
            self.weighted.d.next = self.minus.val();
        }
        self.term.next = self.weighted.q.val();
    }
}
