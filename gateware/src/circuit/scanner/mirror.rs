//! One scanner channel: its position, plus the conveyor's travel, as a code.
//!
//! Both terms wrap together after 16 fields, so their sum stays right on an endless belt. A sum
//! outside the field gives the code at the edge, never one from the other side. The travel stays
//! when tracking ends, and a flush moves it into the position, so the mirror need never jump.

use crate::circuit::prelude::*;
use crate::circuit::{
    engine::integrator::Integrator, link::snapshot::Snapshot, quadrature::Quadrature,
};

#[derive(LogicBlock, Default)]
pub struct Mirror {
    pub clock: Signal<In, Clock>,
    /// High on each clock on which table time advances.
    pub advance: Signal<In, bool>,
    /// High for one clock on the last advance of each tick.
    pub tick: Signal<In, bool>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// Its movement for the next tick, valid while `ready`.
    pub computed: Signal<In, Bits<18>>,
    /// High while `computed` is to be taken.
    pub ready: Signal<In, bool>,
    /// The levels of the conveyor's lines A and B, in step with the clock.
    pub conveyor_lines: Signal<In, Bits<2>>,
    /// High while the conveyor's travel is added.
    pub tracking: Signal<In, bool>,
    /// High for one clock as a transfer begins, to take the status.
    pub take: Signal<In, bool>,
    /// High for one clock after each word of a transfer, to move the status on.
    pub shift: Signal<In, bool>,
    /// The status word that follows this block's, taken on `shift`.
    pub tail: Signal<In, Bits<16>>,
    /// The next status word to send, from `take` until each `shift`.
    pub head: Signal<Out, Bits<16>>,
    /// Unsigned, with the field's centre at half scale.
    pub code: Signal<Out, Bits<18>>,
    /// The conveyor has carried it past the edge.
    pub lost: Signal<Out, bool>,
    /// Half a code of a narrower bus, so that dropping the low bits rounds.
    rounding: Fixed<Bits<32>>,
    integrator: Integrator,
    conveyors: Vec<Quadrature>,
    report: Snapshot,
    one: Signal<Local, Bits<18>>,
    units: Reg<Bits<18>>,
    /// The fraction, delayed to match `units`.
    early_fraction: Reg<Bits<4>>,
    fraction: Reg<Bits<4>>,
    /// In 2⁻²⁸ of the field.
    offset: Reg<Bits<32>>,
    sum: Reg<Bits<22>>,
    limited: Reg<Bits<18>>,
    outside: Reg<bool>,
    tracked: Reg<bool>,
    /// A flush takes two clocks to reach `fraction`.
    flush_past: Reg<Bits<2>>,
}

impl Mirror {
    pub fn new(code_bits: u32, conveyor_shift: Option<i32>) -> Self {
        let (origin, rounding) = if code_bits == 18 {
            (1 << 13, 0_u32)
        } else {
            (0, 1 << (27 - code_bits))
        };
        Self {
            rounding: fixed(rounding.to_bits()),
            offset: Reg::starting_at(rounding.to_bits()),
            integrator: Integrator::new(origin),
            conveyors: conveyor_shift.map(Quadrature::new).into_iter().collect(),
            report: Snapshot::new(1),
            ..Self::default()
        }
    }
}

impl Logic for Mirror {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            units,
            early_fraction,
            fraction,
            offset,
            sum,
            limited,
            outside
        );
        dff_setup!(self, clock, tracked, flush_past);
        clock!(self, clock, integrator, report);
        self.integrator.advance.next = self.advance.val();
        self.integrator.tick.next = self.tick.val();
        self.integrator.flush.next = self.flush.val();
        self.integrator.computed.next = self.computed.val();
        self.integrator.ready.next = self.ready.val();
        self.integrator.restart.next = false;
        self.one.next = 1.into();
        if self.integrator.down.val() {
            self.one.next = 0x3_ffff.into();
        }
        if self.integrator.up.val() || self.integrator.down.val() {
            self.units.d.next = self.units.q.val() + self.one.val();
        }
        self.early_fraction.d.next = self.integrator.fraction.val().get_bits::<4>(14);
        self.fraction.d.next = self.early_fraction.q.val();

        self.offset.d.next = self.rounding.val();
        self.lost.next = false;
        for i in 0..self.conveyors.len() {
            self.conveyors[i].clock.next = self.clock.val();
            self.conveyors[i].lines.next = self.conveyor_lines.val();
            self.tracked.d.next = self.tracking.val();
            self.flush_past.d.next =
                (self.flush_past.q.val() << 1).replace_bit(0, self.flush.val());
            if self.flush_past.q.val().get_bit(1) {
                self.units.d.next = (self.limited.q.val() >> 4) & 0x1fff;
                if !self.limited.q.val().get_bit(17) {
                    self.units.d.next = (self.limited.q.val() >> 4) | 0x3_e000;
                }
            } else if !self.tracking.val() {
                self.offset.d.next = self.offset.q.val();
            } else if self.tracked.q.val() {
                self.offset.d.next = self.offset.q.val() + self.conveyors[i].term.val();
            }
            self.lost.next = self.outside.q.val();
        }
        self.sum.d.next = ((bit_cast::<22, 18>(self.units.q.val()) << 4)
            | bit_cast::<22, 4>(self.fraction.q.val()))
            + self.offset.q.val().get_bits::<22>(10);
        self.outside.d.next = false;
        self.limited.d.next = self.sum.q.val().get_bits::<18>(0) ^ 0x2_0000;
        if self.sum.q.val().get_bits::<5>(17).any() && !self.sum.q.val().get_bits::<5>(17).all() {
            self.outside.d.next = true;
            self.limited.d.next = 0x3_ffff.into();
            if self.sum.q.val().get_bit(21) {
                self.limited.d.next = 0.into();
            }
        }
        self.code.next = self.limited.q.val();

        self.report.take.next = self.take.val();
        self.report.shift.next = self.shift.val();
        self.report.tail.next = self.tail.val();
        self.report.values[0].next = self.units.q.val().get_bits::<16>(0);
        self.head.next = self.report.head.val();
    }
}
