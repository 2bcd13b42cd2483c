//! The SPI slave, mode 0, in words of 16 bits.
//!
//! It shifts on SCK itself, so SCK may be faster than half the system clock. A finished word
//! crosses over on a toggle and stays put for the next 16 bits.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct SpiSlave {
    pub clock: Signal<In, Clock>,
    /// Low between transfers. Data is read as it rises.
    pub sck: Signal<In, Clock>,
    /// Valid on the rising edge of `sck`.
    pub mosi: Signal<In, bool>,
    /// Low for the whole of a transfer.
    pub cs_n: Signal<In, bool>,
    /// Changes on the falling edge of `sck`, and is low while `cs_n` is high.
    pub miso: Signal<Out, bool>,
    /// Chip select has fallen.
    pub start: Signal<Out, bool>,
    /// `word` is new, and `reply` has been taken.
    pub strobe: Signal<Out, bool>,
    /// The transfer's latest word, from its `strobe` until the next.
    pub word: Signal<Out, Bits<16>>,
    /// What to send after the present word. The first word sent is zero.
    pub reply: Signal<In, Bits<16>>,
    selected: Signal<Local, bool>,
    shifted: Signal<Local, Bits<16>>,
    bit_count: Reg<Bits<4>, true>,
    incoming: Reg<Bits<16>>,
    finished: Reg<Bits<16>>,
    toggle: Reg<bool>,
    outgoing: Reg<Bits<16>, true>,
    launched: Reg<bool, true, true>,
    toggle_sync: Reg<Bits<3>>,
    select_sync: Reg<Bits<3>>,
    started: Reg<bool>,
    arrived: Reg<bool>,
    received: Reg<Bits<16>>,
}

impl Logic for SpiSlave {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, sck, bit_count, incoming, finished, toggle, outgoing, launched
        );
        self.bit_count.clear.next = self.cs_n.val();
        self.outgoing.clear.next = self.cs_n.val();
        self.launched.clear.next = self.cs_n.val();
        self.shifted.next = (self.incoming.q.val() << 1).replace_bit(0, self.mosi.val());
        self.incoming.d.next = self.shifted.val();
        self.bit_count.d.next = self.bit_count.q.val() + 1;
        self.outgoing.d.next = self.outgoing.q.val() << 1;
        if self.bit_count.q.val().all() {
            self.finished.d.next = self.shifted.val();
            self.toggle.d.next = !self.toggle.q.val();
            self.outgoing.d.next = self.reply.val();
        }
        self.launched.d.next = self.outgoing.q.val().get_bit(15);
        self.miso.next = self.launched.q.val();

        dff_setup!(
            self,
            clock,
            toggle_sync,
            select_sync,
            started,
            arrived,
            received
        );
        self.selected.next = !self.cs_n.val();
        self.select_sync.d.next =
            (self.select_sync.q.val() << 1).replace_bit(0, self.selected.val());
        self.toggle_sync.d.next =
            (self.toggle_sync.q.val() << 1).replace_bit(0, self.toggle.q.val());
        self.started.d.next =
            self.select_sync.q.val().get_bit(1) && !self.select_sync.q.val().get_bit(2);
        self.arrived.d.next = false;
        if self.toggle_sync.q.val().get_bit(1) != self.toggle_sync.q.val().get_bit(2) {
            self.arrived.d.next = true;
            self.received.d.next = self.finished.q.val();
        }
        self.start.next = self.started.q.val();
        self.strobe.next = self.arrived.q.val();
        self.word.next = self.received.q.val();
    }
}
