//! Sends the status: the snapshots' words, a gap in which the CRC finishes, and the CRC.

use super::crc::Crc;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Reporter {
    pub clock: Signal<In, Clock>,
    /// High for one clock after chip select has fallen.
    pub start: Signal<In, bool>,
    /// High for one clock when a word of the transfer has arrived.
    pub strobe: Signal<In, bool>,
    /// The front of the snapshots, which gives zeros after their last word.
    pub head: Signal<In, Bits<16>>,
    /// The next word to send, which must be ready by the end of the present one.
    pub reply: Signal<Out, Bits<16>>,
    words: Fixed<Bits<7>>,
    crc: Crc,
    left: Reg<Bits<7>>,
    /// A bit is shifted in for each word sent from the gap on.
    sent: Reg<Bits<3>>,
    waiting: Reg<Bits<16>>,
}

impl Reporter {
    pub fn new(words: usize) -> Self {
        Self {
            words: fixed(wrapped(words as i64 - 1)),
            crc: Crc::new(),
            ..Self::default()
        }
    }
}

impl Logic for Reporter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, left, sent, waiting);
        self.crc.clock.next = self.clock.val();
        self.crc.start.next = self.start.val();
        self.crc.feed.next = self.strobe.val() && !self.left.q.val().get_bit(6);
        self.crc.word.next = self.waiting.q.val();
        if self.strobe.val() {
            if self.left.q.val().get_bit(6) {
                self.sent.d.next = (self.sent.q.val() << 1) | 1;
            } else {
                self.left.d.next = self.left.q.val() - 1;
            }
        }
        if self.start.val() {
            self.left.d.next = self.words.val();
            self.sent.d.next = 0.into();
        }
        self.waiting.d.next = self.head.val();
        if self.sent.q.val() == 1 {
            self.waiting.d.next = self.crc.value.val().get_bits::<16>(16);
        } else if self.sent.q.val() == 3 {
            self.waiting.d.next = self.crc.value.val().get_bits::<16>(0);
        }
        self.reply.next = self.waiting.q.val();
    }
}
