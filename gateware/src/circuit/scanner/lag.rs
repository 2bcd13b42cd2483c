//! Keeps the mirrors' lead over the laser and the motors in real time, at any rate.
//!
//! A table leads the mirrors by `lag` ticks, which is right at full speed alone. So the mirrors get
//! a time base of their own, which starts `lag` ticks behind the engine's, and the engine gets each
//! change of rate `lag` ticks of real time after it. At rest the two shifts add up to nothing, at
//! full speed the mirrors have caught up with the engine, and in between they lead by as much
//! table as passes in the lag. Each mirror's movements wait in a ring until its time reaches them.

use crate::circuit::prelude::*;
use crate::circuit::{engine::timebase::Timebase, memory::BlockRam};

/// The addresses of a ring whose reader starts `lag` entries behind its writer.
#[derive(LogicBlock, Default)]
struct RingPointers {
    pub clock: Signal<In, Clock>,
    /// High for one clock to empty the ring.
    pub reset: Signal<In, bool>,
    /// Taken while `reset`.
    pub lag: Signal<In, Bits<11>>,
    /// High for one clock when an entry is complete.
    pub written: Signal<In, bool>,
    /// High for one clock when an entry has been used.
    pub read: Signal<In, bool>,
    /// The entry being written. It moves on after `written`.
    pub write_at: Signal<Out, Bits<10>>,
    /// The entry being read. It moves on after `read`.
    pub read_at: Signal<Out, Bits<10>>,
    /// The reader has reached the first entry since the reset.
    pub primed: Signal<Out, bool>,
    writer: Reg<Bits<10>>,
    /// Its top bit is set until then.
    reader: Reg<Bits<11>>,
}

impl Logic for RingPointers {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, writer, reader);
        if self.written.val() {
            self.writer.d.next = self.writer.q.val() + 1;
        }
        if self.read.val() {
            self.reader.d.next = (self.reader.q.val() + 1) & (self.reader.q.val() | 0x3ff);
        }
        if self.reset.val() {
            self.writer.d.next = 0.into();
            self.reader.d.next = bits::<11>(0) - self.lag.val();
        }
        self.write_at.next = self.writer.q.val();
        self.read_at.next = self.reader.q.val().get_bits::<10>(0);
        self.primed.next = !self.reader.q.val().get_bit(10);
    }
}

#[derive(LogicBlock, Default)]
pub struct LagLine {
    pub clock: Signal<In, Clock>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// Taken with `flush`.
    pub lag: Signal<In, Bits<16>>,
    /// The rate of time in 4096ths, valid on every clock.
    pub rate: Signal<In, Bits<13>>,
    /// The engine's tick, and the adder's results.
    pub tick: Signal<In, bool>,
    /// The adder's movement for the next tick, valid while `ready`.
    pub computed: Signal<In, Bits<18>>,
    /// A mirror's bit is high for the one clock on which `computed` is its own.
    pub ready: Signal<In, Bits<3>>,
    /// The engine's rate.
    pub late_rate: Signal<Out, Bits<13>>,
    /// That is zero because of the lag.
    pub stalled: Signal<Out, bool>,
    /// A rate above zero is still on its way to the engine, or is the engine's.
    pub settling: Signal<Out, bool>,
    /// The mirrors' time base.
    pub mirror_advance: Signal<Out, bool>,
    /// High for one clock on the last of the mirrors' advances in each tick.
    pub mirror_tick: Signal<Out, bool>,
    /// Each mirror's movement in its next tick, once `primed`.
    /// They are no array, because rust-hdl resolves only one index in a name.
    pub x: Signal<Out, Bits<18>>,
    /// Timed like `x`.
    pub y: Signal<Out, Bits<18>>,
    /// Timed like `x`.
    pub z: Signal<Out, Bits<18>>,
    movements: [Signal<Local, Bits<18>>; 3],
    /// High once the mirrors' time has reached the table's start.
    pub primed: Signal<Out, bool>,
    timebase: Timebase,
    rate_pointers: RingPointers,
    rates: BlockRam<13, 10>,
    movement_pointers: RingPointers,
    rings: Vec<BlockRam<18, 10>>,
    ticks: Reg<Bits<11>>,
    lagging: Reg<bool>,
    /// The top bit marks the one clock in 64 on which the rate is sampled.
    phase: Reg<Bits<7>>,
    early: Reg<Bits<13>>,
    late: Reg<Bits<13>>,
    stopped: Reg<bool>,
    sampled_motion: Reg<bool>,
    samples_left: Reg<Bits<11>>,
    movement: Reg<Bits<18>>,
    storing: Reg<Bits<3>>,
}

impl LagLine {
    pub fn new(mirrors: usize, depth: u16) -> Self {
        Self {
            rates: BlockRam::with_depth(depth),
            rings: (0..mirrors).map(|_| BlockRam::with_depth(depth)).collect(),
            samples_left: expired(),
            ..Self::default()
        }
    }
}

impl Logic for LagLine {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, ticks, lagging, phase, early, late, stopped);
        dff_setup!(self, clock, sampled_motion, samples_left, movement, storing);
        clock!(
            self,
            clock,
            timebase,
            rate_pointers,
            rates,
            movement_pointers
        );
        if self.flush.val() {
            self.ticks.d.next = self.lag.val().get_bits::<11>(0);
        }
        self.lagging.d.next = self.ticks.q.val().any();

        self.phase.d.next = (self.phase.q.val() & 0x3f) + 1;
        self.rate_pointers.reset.next = self.flush.val();
        self.rate_pointers.lag.next = self.lag.val().get_bits::<11>(0);
        self.rate_pointers.written.next = self.phase.q.val().get_bit(6);
        self.rate_pointers.read.next = self.phase.q.val().get_bit(6);
        self.rates.write.next = self.phase.q.val().get_bit(6);
        self.rates.write_at.next = self.rate_pointers.write_at.val();
        self.rates.write_data.next = self.rate.val();
        self.rates.read_at.next = self.rate_pointers.read_at.val();
        if !self.lagging.q.val() {
            self.early.d.next = self.rate.val();
            self.late.d.next = self.rate.val();
        } else if self.phase.q.val().get_bit(6) {
            self.early.d.next = self.rate.val();
            if self.rate_pointers.primed.val() {
                self.late.d.next = self.rates.data.val();
            }
            if !self.samples_left.q.val().get_bit(10) {
                self.samples_left.d.next = self.samples_left.q.val() - 1;
            }
        }
        self.sampled_motion.d.next =
            self.lagging.q.val() && self.phase.q.val().get_bit(6) && self.rate.val().any();
        if self.sampled_motion.q.val() {
            self.samples_left.d.next = self.ticks.q.val();
        }
        self.stopped.d.next = self.lagging.q.val() && !self.late.q.val().any();
        self.late_rate.next = self.late.q.val();
        self.stalled.next = self.stopped.q.val();
        self.settling.next = self.sampled_motion.q.val() || !self.samples_left.q.val().get_bit(10);

        self.timebase.rate.next = self.early.q.val();
        self.mirror_advance.next = self.timebase.advance.val();
        self.mirror_tick.next = self.timebase.tick.val();
        self.movement_pointers.reset.next = self.flush.val();
        self.movement_pointers.lag.next = self.lag.val().get_bits::<11>(0);
        self.movement_pointers.written.next = self.tick.val();
        self.movement_pointers.read.next = self.timebase.tick.val();
        self.primed.next = self.movement_pointers.primed.val();
        // Each entry is cleared first, as the adder gives nothing while no segment runs.
        self.movement.d.next = self.computed.val();
        self.storing.d.next = self.ready.val();
        if self.tick.val() || self.flush.val() {
            self.movement.d.next = 0.into();
            self.storing.d.next = 7.into();
        }
        self.movements[2].next = 0.into();
        for i in 0..self.rings.len() {
            self.rings[i].clock.next = self.clock.val();
            self.rings[i].write.next = self.storing.q.val().get_bit(i);
            self.rings[i].write_at.next = self.movement_pointers.write_at.val();
            self.rings[i].write_data.next = self.movement.q.val();
            self.rings[i].read_at.next = self.movement_pointers.read_at.val();
            self.movements[i].next = self.rings[i].data.val();
        }
        self.x.next = self.movements[0].val();
        self.y.next = self.movements[1].val();
        self.z.next = self.movements[2].val();
    }
}
