//! Decides on each tick whether to go on, load a segment or idle, and runs the adder's pass.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Sequencer {
    pub clock: Signal<In, Clock>,
    /// High for one clock on the last advance of each tick.
    pub tick: Signal<In, bool>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// A resting horizon has been reached.
    pub waiting: Signal<In, bool>,
    /// The end of the accepted data, valid on every clock.
    pub committed: Signal<In, Bits<15>>,
    /// The low half of the queue's word.
    pub word: Signal<In, Bits<32>>,
    /// High on each clock on which the queue must be read.
    pub read: Signal<Out, bool>,
    /// The queue's next word, valid while `read`.
    pub read_at: Signal<Out, Bits<15>>,
    /// `read_at` as of the last tick.
    pub consumed: Signal<Out, Bits<15>>,
    /// The queue's word is a header.
    pub header: Signal<Out, bool>,
    /// The queue's word is eight pixels.
    pub pixels: Signal<Out, bool>,
    /// The queue's word is a margin.
    pub margin: Signal<Out, bool>,
    /// The adder's instruction, one clock before its word: see `Lane`.
    pub order: Signal<Out, Bits<9>>,
    /// The next tick belongs to a segment.
    pub computing: Signal<Out, bool>,
    /// Neither this tick nor the next does.
    pub idle: Signal<Out, bool>,
    /// The queue has run dry before the horizon.
    pub underrun: Signal<Out, bool>,
    /// Ticks begun since the flush.
    pub now_high: Signal<Out, Bits<16>>,
    /// The low half of the tick count, valid with `now_high`.
    pub now_low: Signal<Out, Bits<16>>,
    kind: Signal<Local, Bits<2>>,
    goes_on: Signal<Local, bool>,
    loads: Signal<Local, bool>,
    named: Signal<Local, bool>,
    wants_pixels: Signal<Local, bool>,
    wants_margin: Signal<Local, bool>,
    has_data: Reg<bool>,
    can_load: Reg<bool>,
    dry: Reg<bool>,
    /// The segment's ticks from the one being computed on.
    remaining: Reg<Bits<16>>,
    more: Reg<bool>,
    /// The first three clocks of a pass, and of one that loads.
    starting: Reg<Bits<3>>,
    loading: Reg<Bits<3>>,
    passing: Reg<bool>,
    at_pixels: Reg<bool>,
    slot: Reg<Bits<6>>,
    /// The channels still to come, then the count of pixel words, then whether a margin follows.
    mask: Reg<Bits<16>>,
    /// The adder's memory holds this table's state, not an earlier one's.
    primed: Reg<bool>,
    reading: Reg<bool>,
    reading_pixels: Reg<Bits<3>>,
    reading_margin: Reg<Bits<3>>,
    pointer: Reg<Bits<15>>,
    published: Reg<Bits<15>>,
    early_order: Reg<Bits<9>>,
    late_order: Reg<Bits<9>>,
    busy: Reg<bool>,
    resting: Reg<bool>,
    starved: Reg<bool>,
    high: Reg<Bits<16>>,
    low: Reg<Bits<16>>,
    low_full: Reg<bool>,
}

impl Sequencer {
    pub fn new() -> Self {
        Self {
            resting: Reg::starting_at(true),
            ..Self::default()
        }
    }
}

impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, has_data, can_load, dry, remaining, more, starting, loading, passing,
            at_pixels
        );
        dff_setup!(
            self,
            clock,
            slot,
            mask,
            primed,
            reading,
            reading_pixels,
            reading_margin,
            pointer,
            published,
            early_order
        );
        dff_setup!(
            self, clock, late_order, busy, resting, starved, high, low, low_full
        );
        self.has_data.d.next = self.pointer.q.val() != self.committed.val();
        self.can_load.d.next = self.has_data.q.val() && !self.waiting.val();
        self.dry.d.next = !self.has_data.q.val() && !self.waiting.val();
        self.more.d.next = self.remaining.q.val().get_bits::<15>(1).any();
        self.low_full.d.next = self.low.q.val().all();

        self.goes_on.next = self.tick.val() && (self.more.q.val() || self.can_load.q.val());
        self.loads.next = self.tick.val() && !self.more.q.val() && self.can_load.q.val();
        self.starting.d.next = (self.starting.q.val() << 1).replace_bit(0, self.goes_on.val());
        self.loading.d.next = (self.loading.q.val() << 1).replace_bit(0, self.loads.val());
        self.starved.d.next =
            self.tick.val() && self.busy.q.val() && !self.more.q.val() && self.dry.q.val();
        if self.tick.val() {
            self.busy.d.next = self.goes_on.val();
            self.resting.d.next = !self.goes_on.val() && !self.busy.q.val();
            self.published.d.next = self.pointer.q.val();
        }
        if self.starting.q.val().get_bit(0) {
            self.low.d.next = self.low.q.val() + 1;
            if self.low_full.q.val() {
                self.high.d.next = self.high.q.val() + 1;
            }
        }

        self.kind.next = self.slot.q.val().get_bits::<2>(0);
        self.named.next =
            self.passing.q.val() && self.mask.q.val().get_bit(0) && !self.kind.val().all();
        self.wants_pixels.next =
            self.at_pixels.q.val() && (self.kind.val() < self.mask.q.val().get_bits::<2>(0));
        self.wants_margin.next =
            self.at_pixels.q.val() && self.kind.val().all() && self.mask.q.val().get_bit(2);
        self.reading.d.next = self.loads.val()
            || self.named.val()
            || self.wants_pixels.val()
            || self.wants_margin.val();
        self.reading_margin.d.next =
            (self.reading_margin.q.val() << 1).replace_bit(0, self.wants_margin.val());
        self.reading_pixels.d.next =
            (self.reading_pixels.q.val() << 1).replace_bit(0, self.wants_pixels.val());
        if self.reading.q.val() {
            self.pointer.d.next = self.pointer.q.val() + 1;
        }
        self.early_order.d.next = bit_cast::<9, 6>(self.slot.q.val())
            .replace_bit(6, self.passing.q.val())
            .replace_bit(7, self.named.val())
            .replace_bit(8, self.primed.q.val());
        self.late_order.d.next = self.early_order.q.val();
        if self.passing.q.val() || self.at_pixels.q.val() {
            self.slot.d.next = self.slot.q.val() + 1;
            if self.kind.val().all() {
                self.mask.d.next = self.mask.q.val() >> 1;
                self.at_pixels.d.next = false;
            }
            if self.slot.q.val() == 51 {
                self.passing.d.next = false;
                self.at_pixels.d.next = true;
                self.primed.d.next = true;
            }
        }
        if self.starting.q.val().get_bit(2) {
            self.passing.d.next = true;
            self.slot.d.next = 0.into();
            self.mask.d.next = 0.into();
            self.remaining.d.next = self.remaining.q.val() - 1;
        }
        if self.loading.q.val().get_bit(2) {
            self.mask.d.next = self.word.val().get_bits::<16>(16);
            self.remaining.d.next = self.word.val().get_bits::<16>(0);
        }

        if self.flush.val() {
            self.remaining.d.next = 0.into();
            self.primed.d.next = false;
            self.pointer.d.next = 0.into();
            self.published.d.next = 0.into();
            self.busy.d.next = false;
            self.resting.d.next = true;
            self.high.d.next = 0.into();
            self.low.d.next = 0.into();
        }
        self.read.next = self.reading.q.val();
        self.read_at.next = self.pointer.q.val();
        self.consumed.next = self.published.q.val();
        self.header.next = self.loading.q.val().get_bit(2);
        self.pixels.next = self.reading_pixels.q.val().get_bit(2);
        self.margin.next = self.reading_margin.q.val().get_bit(2);
        self.order.next = self.late_order.q.val();
        self.computing.next = self.busy.q.val();
        self.idle.next = self.resting.q.val();
        self.underrun.next = self.starved.q.val();
        self.now_high.next = self.high.q.val();
        self.now_low.next = self.low.q.val();
    }
}
