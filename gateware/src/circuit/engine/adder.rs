//! The shared 64-bit adder: three lanes, each one clock behind the one below.
//!
//! The lower two keep the 46 bits of position that are too fine for the integrators. The top
//! one gives the rest of each tick's movement, so nothing is ever dropped.

use super::lane::Lane;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Adder {
    pub clock: Signal<In, Clock>,
    /// The sequencer's instruction for this clock: see `Lane`.
    pub order: Signal<In, Bits<9>>,
    /// The high half of the queue's word, valid two clocks after its read.
    pub high: Signal<In, Bits<32>>,
    /// The low half of the queue's word, valid with `high`.
    pub low: Signal<In, Bits<32>>,
    /// The next tick's movement in 1/4096 of a unit, signed, for the channel whose bit is `ready`.
    pub movement: Signal<Out, Bits<18>>,
    /// A channel's bit is high for the one clock on which `movement` is its own.
    pub ready: Signal<Out, Bits<13>>,
    bottom: Lane,
    middle: Lane,
    top: Lane,
    middle_bits: Reg<Bits<23>>,
    early_top_bits: Reg<Bits<18>>,
    top_bits: Reg<Bits<18>>,
    finished: Reg<Bits<13>>,
}

impl Adder {
    pub fn new() -> Self {
        Self {
            top: Lane::new(true),
            ..Self::default()
        }
    }
}

impl Logic for Adder {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, middle_bits, early_top_bits, top_bits, finished);
        clock!(self, clock, bottom, middle, top);
        self.middle_bits.d.next = bit_cast::<23, 9>(self.low.val().get_bits::<9>(23))
            | (bit_cast::<23, 14>(self.high.val().get_bits::<14>(0)) << 9);
        self.early_top_bits.d.next = self.high.val().get_bits::<18>(14);
        self.top_bits.d.next = self.early_top_bits.q.val();

        self.bottom.order.next = self.order.val();
        self.bottom.loaded.next = self.low.val().get_bits::<23>(0);
        self.bottom.carry.next = false;
        self.middle.order.next = self.bottom.next_order.val();
        self.middle.loaded.next = self.middle_bits.q.val();
        self.middle.carry.next = self.bottom.result.val().get_bit(23);
        self.top.order.next = self.middle.next_order.val();
        self.top.loaded.next = bit_cast::<23, 18>(self.top_bits.q.val());
        self.top.carry.next = self.middle.result.val().get_bit(23);

        self.finished.d.next = 0.into();
        if self.top.adding.val().get_bit(6) && self.top.adding.val().get_bits::<2>(0).all() {
            self.finished.d.next = bits::<13>(1) << self.top.adding.val().get_bits::<4>(2);
        }
        self.movement.next = self.top.result.val().get_bits::<18>(0);
        self.ready.next = self.finished.q.val();
    }
}
