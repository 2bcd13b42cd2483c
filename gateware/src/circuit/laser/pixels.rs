//! The ring of pixels that wait for their place on the line.

use crate::circuit::memory::BlockRam;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct PixelRing {
    pub clock: Signal<In, Clock>,
    /// Store the queue's word, eight pixels with the first on top.
    pub write: Signal<In, bool>,
    /// The ring's word, valid while `write`.
    pub write_at: Signal<In, Bits<8>>,
    /// The high half of the queue's word, valid two clocks after its read.
    pub high: Signal<In, Bits<32>>,
    /// The low half of the queue's word, valid with `high`.
    pub low: Signal<In, Bits<32>>,
    /// Go to the next pixel, or with `restart` to the first of `first_pixels`.
    pub step: Signal<In, bool>,
    /// High for one clock when a mark begins.
    pub restart: Signal<In, bool>,
    /// Where in the ring the present mark's pixels begin, valid from `restart`.
    pub first_pixels: Signal<In, Bits<8>>,
    /// Four clocks after `step`.
    pub pixel: Signal<Out, Bits<8>>,
    first_four: BlockRam<32, 8>,
    last_four: BlockRam<32, 8>,
    pointer: Reg<Bits<11>>,
    in_word: Reg<Bits<3>>,
    in_half: Reg<Bits<2>>,
    half: Reg<Bits<32>>,
    present: Reg<Bits<8>>,
}

impl Logic for PixelRing {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, pointer, in_word, in_half, half, present);
        clock!(self, clock, first_four, last_four);
        self.first_four.write.next = self.write.val();
        self.first_four.write_at.next = self.write_at.val();
        self.first_four.write_data.next = self.high.val();
        self.first_four.read_at.next = self.pointer.q.val().get_bits::<8>(3);
        self.last_four.write.next = self.write.val();
        self.last_four.write_at.next = self.write_at.val();
        self.last_four.write_data.next = self.low.val();
        self.last_four.read_at.next = self.pointer.q.val().get_bits::<8>(3);

        if self.restart.val() {
            self.pointer.d.next = bit_cast::<11, 8>(self.first_pixels.val()) << 3;
        } else if self.step.val() {
            self.pointer.d.next = self.pointer.q.val() + 1;
        }
        self.in_word.d.next = self.pointer.q.val().get_bits::<3>(0);
        self.in_half.d.next = self.in_word.q.val().get_bits::<2>(0);
        self.half.d.next = self.first_four.data.val();
        if self.in_word.q.val().get_bit(2) {
            self.half.d.next = self.last_four.data.val();
        }
        match self.in_half.q.val().index() {
            0 => self.present.d.next = self.half.q.val().get_bits::<8>(24),
            1 => self.present.d.next = self.half.q.val().get_bits::<8>(16),
            2 => self.present.d.next = self.half.q.val().get_bits::<8>(8),
            _ => self.present.d.next = self.half.q.val().get_bits::<8>(0),
        }
        self.pixel.next = self.present.q.val();
    }
}
