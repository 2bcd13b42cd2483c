//! CRC-32/MPEG-2, one bit a clock. A word takes 16 clocks, and SPI leaves it at least 22.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Crc {
    pub clock: Signal<In, Clock>,
    /// Begin again.
    pub start: Signal<In, bool>,
    /// Take `word`.
    pub feed: Signal<In, bool>,
    /// Valid while `feed`.
    pub word: Signal<In, Bits<16>>,
    /// High while bits are being worked in, and after `start` until the first word.
    pub busy: Signal<Out, bool>,
    /// The CRC so far, valid while `busy` is low.
    pub value: Signal<Out, Bits<32>>,
    polynomial: Fixed<Bits<32>>,
    seed: Fixed<Bits<32>>,
    remainder: Reg<Bits<32>>,
    unread: Reg<Bits<16>>,
    left: Reg<Bits<5>>,
}

impl Crc {
    pub fn new() -> Self {
        Self {
            polynomial: fixed(0x04c1_1db7.into()),
            seed: fixed(wrapped(-1)),
            left: expired(),
            ..Self::default()
        }
    }
}

impl Logic for Crc {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, remainder, unread, left);
        self.unread.d.next = self.unread.q.val() << 1;
        if !self.left.q.val().get_bit(4) {
            self.left.d.next = self.left.q.val() - 1;
            self.remainder.d.next = self.remainder.q.val() << 1;
            if self.remainder.q.val().get_bit(31) != self.unread.q.val().get_bit(15) {
                self.remainder.d.next = (self.remainder.q.val() << 1) ^ self.polynomial.val();
            }
        }
        if self.feed.val() {
            self.unread.d.next = self.word.val();
            self.left.d.next = 15.into();
        }
        if self.start.val() {
            self.remainder.d.next = self.seed.val();
            self.left.d.next = 31.into();
        }
        self.busy.next = !self.left.q.val().get_bit(4);
        self.value.next = self.remainder.q.val();
    }
}
