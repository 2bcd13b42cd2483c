//! The segment queue: words of 64 bits in four single-port RAMs.
//!
//! Reads never wait. A write waits for a free clock, of which there is one in four at least.

use crate::circuit::memory::DeepRam;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Queue {
    pub clock: Signal<In, Clock>,
    /// High for one clock to store `write_data` at `write_at`.
    pub write: Signal<In, bool>,
    /// In 16-bit words, the most significant first.
    pub write_at: Signal<In, Bits<16>>,
    /// It must stay for four clocks after `write`.
    pub write_data: Signal<In, Bits<16>>,
    /// High on each clock on which `read_at` is read.
    pub read: Signal<In, bool>,
    /// In words of 64 bits, valid while `read`.
    pub read_at: Signal<In, Bits<15>>,
    /// The word, two clocks after `read`.
    pub high: Signal<Out, Bits<32>>,
    /// The low half of the queue's word, valid with `high`.
    pub low: Signal<Out, Bits<32>>,
    banks: Vec<DeepRam>,
    pending: Reg<Bits<4>>,
    pending_at: Reg<Bits<14>>,
    high_half: Reg<Bits<32>>,
    low_half: Reg<Bits<32>>,
}

impl Queue {
    pub fn new(words: u16) -> Self {
        Self {
            banks: (0..4).map(|_| DeepRam::new(words)).collect(),
            ..Self::default()
        }
    }
}

impl Logic for Queue {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, pending, pending_at, high_half, low_half);
        if !self.read.val() {
            self.pending.d.next = 0.into();
        }
        if self.write.val() {
            self.pending.d.next = bits::<4>(1) << self.write_at.val().get_bits::<2>(0);
            self.pending_at.d.next = self.write_at.val().get_bits::<14>(2);
        }
        for i in 0..4 {
            self.banks[i].clock.next = self.clock.val();
            self.banks[i].write.next = self.pending.q.val().get_bit(i) && !self.read.val();
            self.banks[i].write_data.next = self.write_data.val();
            self.banks[i].address.next = self.pending_at.q.val();
            if self.read.val() {
                self.banks[i].address.next = self.read_at.val().get_bits::<14>(0);
            }
        }
        self.high_half.d.next = (bit_cast::<32, 16>(self.banks[0].data.val()) << 16)
            | bit_cast::<32, 16>(self.banks[1].data.val());
        self.low_half.d.next = (bit_cast::<32, 16>(self.banks[2].data.val()) << 16)
            | bit_cast::<32, 16>(self.banks[3].data.val());
        self.high.next = self.high_half.q.val();
        self.low.next = self.low_half.q.val();
    }
}
