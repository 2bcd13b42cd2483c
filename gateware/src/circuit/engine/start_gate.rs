//! Holds a queued table back until the start input rises, or the conveyor reaches a count.
//!
//! A part that comes while time stands still releases nothing, so a table never begins late. Every
//! rise is counted, with the conveyor's place, for the host to tell which parts were missed.

use crate::circuit::prelude::*;
use crate::circuit::{link::snapshot::Snapshot, quadrature::Quadrature};
use stepgate_protocol::{Design, Input, StartStatus, Switch};

#[derive(LogicBlock, Default)]
pub struct StartGate {
    pub clock: Signal<In, Clock>,
    pub switches: Signal<In, Bits<16>>,
    pub conveyor_lines: Signal<In, Bits<2>>,
    pub tracking: Signal<In, bool>,
    /// The bits of `StartOn`, and its count.
    pub mode: Signal<In, Bits<2>>,
    pub target: Signal<In, Bits<16>>,
    pub rate: Signal<In, Bits<13>>,
    pub flush: Signal<In, bool>,
    pub take: Signal<In, bool>,
    pub shift: Signal<In, bool>,
    /// The end of the status.
    pub head: Signal<Out, Bits<16>>,
    /// No segment may be loaded.
    pub holding: Signal<Out, bool>,
    start_bit: Fixed<Bits<16>>,
    filter: Fixed<Bits<20>>,
    one: Fixed<Bits<20>>,
    rises: Signal<Local, bool>,
    report: Snapshot,
    conveyors: Vec<ConveyorCounter>,
    sensed: Reg<bool>,
    level: Reg<bool>,
    timer: Reg<Bits<20>>,
    edges: Reg<Bits<8>>,
    running: Reg<bool>,
    due: Reg<bool>,
    released: Reg<bool>,
    holds: Reg<bool>,
}

impl StartGate {
    pub fn new(design: &Design) -> Self {
        let scale = Scale::up_to(design.switch_filter_clocks);
        let start = design.input_bit(Input::Switch(Switch::Start));
        let counter = || ConveyorCounter {
            encoder: Quadrature::new(1),
            report: Snapshot::new(StartStatus::words(design) - 1),
            ..ConveyorCounter::default()
        };
        Self {
            start_bit: fixed(start.map_or(0, |bit| 1_u32 << bit).to_bits()),
            filter: scale.reload(design.switch_filter_clocks),
            one: scale.one(),
            report: Snapshot::new(1),
            conveyors: Vec::from_iter(design.has_conveyor().then(counter)),
            ..Self::default()
        }
    }
}

impl Logic for StartGate {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, sensed, level, timer, edges, running, due, released, holds
        );
        clock!(self, clock, report);
        self.sensed.d.next = (self.switches.val() & self.start_bit.val()).any();
        self.timer.d.next = self.filter.val();
        if self.timer.q.val().get_bit(19) {
            self.level.d.next = self.sensed.q.val();
        } else if self.sensed.q.val() != self.level.q.val() {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        }
        self.rises.next =
            self.timer.q.val().get_bit(19) && self.sensed.q.val() && !self.level.q.val();
        if self.rises.val() {
            self.edges.d.next = self.edges.q.val() + 1;
        }

        self.report.take.next = self.take.val();
        self.report.shift.next = self.shift.val();
        self.report.tail.next = 0.into();
        self.report.values[0].next =
            bit_cast::<16, 8>(self.edges.q.val()).replace_bit(8, self.released.q.val());
        self.head.next = self.report.head.val();
        for i in 0..self.conveyors.len() {
            self.conveyors[i].clock.next = self.clock.val();
            self.conveyors[i].lines.next = self.conveyor_lines.val();
            self.conveyors[i].triggered.next = self.rises.val();
            self.conveyors[i].tracking.next = self.tracking.val();
            self.conveyors[i].take.next = self.take.val();
            self.conveyors[i].shift.next = self.shift.val();
            self.report.tail.next = self.conveyors[i].head.val();
            self.due.d.next =
                self.mode.val().all() && (self.conveyors[i].low.val() == self.target.val());
        }

        self.running.d.next = self.rate.val().any();
        if self.running.q.val()
            && (self.due.q.val() || (self.rises.val() && (self.mode.val() == 2)))
        {
            self.released.d.next = true;
        }
        if self.flush.val() || !self.mode.val().any() {
            self.released.d.next = false;
        }
        self.holds.d.next = self.mode.val().any() && !self.released.q.val();
        self.holding.next = self.holds.q.val();
    }
}

/// The conveyor's count, and what it was at the last edge and when tracking last began.
#[derive(LogicBlock, Default)]
struct ConveyorCounter {
    pub clock: Signal<In, Clock>,
    pub lines: Signal<In, Bits<2>>,
    pub triggered: Signal<In, bool>,
    pub tracking: Signal<In, bool>,
    pub take: Signal<In, bool>,
    pub shift: Signal<In, bool>,
    pub head: Signal<Out, Bits<16>>,
    pub low: Signal<Out, Bits<16>>,
    encoder: Quadrature,
    report: Snapshot,
    tracked: Reg<bool>,
    count: Reg<Bits<24>>,
    at_edge: Reg<Bits<24>>,
    at_origin: Reg<Bits<24>>,
}

impl Logic for ConveyorCounter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, tracked, count, at_edge, at_origin);
        clock!(self, clock, encoder, report);
        self.encoder.lines.next = self.lines.val();
        self.count.d.next = self.count.q.val() + self.encoder.term.val().get_bits::<24>(0);
        self.tracked.d.next = self.tracking.val();
        if self.triggered.val() {
            self.at_edge.d.next = self.count.q.val();
        }
        if self.tracking.val() && !self.tracked.q.val() {
            self.at_origin.d.next = self.count.q.val();
        }
        self.low.next = self.count.q.val().get_bits::<16>(0);

        self.report.take.next = self.take.val();
        self.report.shift.next = self.shift.val();
        self.report.tail.next = 0.into();
        self.report.values[0].next = bit_cast::<16, 8>(self.count.q.val().get_bits::<8>(16));
        self.report.values[1].next = self.count.q.val().get_bits::<16>(0);
        self.report.values[2].next = bit_cast::<16, 8>(self.at_edge.q.val().get_bits::<8>(16));
        self.report.values[3].next = self.at_edge.q.val().get_bits::<16>(0);
        self.report.values[4].next = bit_cast::<16, 8>(self.at_origin.q.val().get_bits::<8>(16));
        self.report.values[5].next = self.at_origin.q.val().get_bits::<16>(0);
        self.head.next = self.report.head.val();
    }
}
