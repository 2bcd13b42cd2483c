//! Holds a segment's laser state and outputs back until the clock on which they take over.
//!
//! With no segment running, the laser state and the shutter are off.

use crate::circuit::prelude::*;
use stepgate_protocol::{Outputs, wire::segment};

#[derive(LogicBlock, Default)]
pub struct OutputLatch {
    pub clock: Signal<In, Clock>,
    /// High on the clock before each advance.
    pub soon: Signal<In, bool>,
    /// That advance's number in its tick, valid while `soon`.
    pub index: Signal<In, Bits<6>>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// The flush leaves the outputs that may stay on at rest.
    pub keep_outputs: Signal<In, bool>,
    /// High while the next tick belongs to a segment.
    pub computing: Signal<In, bool>,
    /// `word` is the high half of a header.
    pub header: Signal<In, bool>,
    /// The high half of the queue's word, taken while `header`.
    pub word: Signal<In, Bits<32>>,
    /// The queue's word is eight pixels.
    pub pixels: Signal<In, bool>,
    /// Where in the ring they go.
    pub pixels_at: Signal<Out, Bits<8>>,
    /// Where those of the latest restart went.
    pub first_pixels: Signal<Out, Bits<8>>,
    /// The following change together with `advance`.
    pub gate: Signal<Out, bool>,
    /// High while the running segment fires pulses.
    pub pulsed: Signal<Out, bool>,
    /// High for one clock when a mark begins.
    pub restart: Signal<Out, bool>,
    /// High while the running segment has pixels.
    pub raster: Signal<Out, bool>,
    /// The running segment's further pulses for each trigger.
    pub extra_pulses: Signal<Out, Bits<5>>,
    /// The running segment's outputs. All but the shutter stay when it ends.
    pub switched: Signal<Out, Bits<15>>,
    /// A segment is running, timed like the step pins.
    pub busy: Signal<Out, bool>,
    kept_when_idle: Fixed<Bits<32>>,
    kept_by_flush: Fixed<Bits<32>>,
    takes_over: Signal<Local, bool>,
    ring_end: Reg<Bits<8>>,
    /// The header of the next tick, and of this one.
    coming: Reg<Bits<32>>,
    coming_pixels: Reg<Bits<8>>,
    coming_new: Reg<bool>,
    due: Reg<Bits<32>>,
    due_pixels: Reg<Bits<8>>,
    due_new: Reg<bool>,
    live: Reg<Bits<32>>,
    live_pixels: Reg<Bits<8>>,
    restarting: Reg<bool>,
    running: Reg<bool>,
    was_running: Reg<Bits<5>>,
}

impl OutputLatch {
    pub fn new() -> Self {
        let outputs = Outputs::from_bits(u16::MAX).with(Outputs::SHUTTER, false);
        let mask = |outputs: Outputs| {
            fixed(wrapped(
                u32::from(outputs.bits()) << (segment::OUTPUTS - 32),
            ))
        };
        Self {
            kept_when_idle: mask(outputs),
            kept_by_flush: mask(outputs.with(Outputs::TRACK, false)),
            ..Self::default()
        }
    }
}

impl Logic for OutputLatch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            ring_end,
            coming,
            coming_pixels,
            coming_new,
            due,
            due_pixels,
            due_new
        );
        dff_setup!(
            self,
            clock,
            live,
            live_pixels,
            restarting,
            running,
            was_running
        );
        if self.pixels.val() {
            self.ring_end.d.next = self.ring_end.q.val() + 1;
        }
        if self.header.val() {
            self.coming.d.next = self.word.val();
            self.coming_pixels.d.next = self.ring_end.q.val();
            self.coming_new.d.next = true;
        }
        if self.soon.val() && self.index.val().all() {
            self.due.d.next = self.coming.q.val();
            self.due_pixels.d.next = self.coming_pixels.q.val();
            self.due_new.d.next = self.coming_new.q.val();
            self.coming_new.d.next = false;
            self.running.d.next = self.computing.val();
        }

        self.takes_over.next = self.soon.val()
            && self.due_new.q.val()
            && (self.index.val() == self.due.q.val().get_bits::<6>(0));
        self.restarting.d.next = self.takes_over.val() && self.due.q.val().get_bit(8);
        if self.takes_over.val() {
            self.live.d.next = self.due.q.val();
            if self.due.q.val().get_bit(8) {
                self.live_pixels.d.next = self.due_pixels.q.val();
            }
        }
        if !self.running.q.val() {
            self.live.d.next = self.live.q.val() & self.kept_when_idle.val();
        }
        if self.flush.val() {
            self.coming_new.d.next = false;
            self.due_new.d.next = false;
            self.running.d.next = false;
            self.live.d.next = 0.into();
            if self.keep_outputs.val() {
                self.live.d.next = self.live.q.val() & self.kept_by_flush.val();
            }
        }
        self.was_running.d.next =
            (self.was_running.q.val() << 1).replace_bit(0, self.running.q.val());

        self.pixels_at.next = self.ring_end.q.val();
        self.first_pixels.next = self.live_pixels.q.val();
        self.gate.next = self.live.q.val().get_bit(6);
        self.pulsed.next = self.live.q.val().get_bit(7);
        self.restart.next = self.restarting.q.val();
        self.raster.next = self.live.q.val().get_bit(9);
        self.extra_pulses.next = self.live.q.val().get_bits::<5>(10);
        self.switched.next = self.live.q.val().get_bits::<15>(17);
        self.busy.next = self.was_running.q.val().get_bit(4);
    }
}
