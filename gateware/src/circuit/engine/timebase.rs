//! The time enable: table time advances on `rate` of every 4096 clocks, evenly spread.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Timebase {
    pub clock: Signal<In, Clock>,
    /// The rate of time in 4096ths, valid on every clock.
    pub rate: Signal<In, Bits<13>>,
    /// `advance` comes on the next clock, as number `index` of its tick.
    pub soon: Signal<Out, bool>,
    /// Valid while `soon`.
    pub index: Signal<Out, Bits<6>>,
    /// Table time advances by one clock.
    pub advance: Signal<Out, bool>,
    /// That is the last of a tick.
    pub tick: Signal<Out, bool>,
    share: Reg<Bits<13>>,
    count: Reg<Bits<6>>,
    advancing: Reg<bool>,
    ticking: Reg<bool>,
}

impl Logic for Timebase {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, share, count, advancing, ticking);
        self.share.d.next = (self.share.q.val() & 0xfff) + self.rate.val();
        self.soon.next = self.share.q.val().get_bit(12);
        if self.soon.val() {
            self.count.d.next = self.count.q.val() + 1;
        }
        self.advancing.d.next = self.soon.val();
        self.ticking.d.next = self.soon.val() && self.count.q.val().all();
        self.index.next = self.count.q.val();
        self.advance.next = self.advancing.q.val();
        self.tick.next = self.ticking.q.val();
    }
}
