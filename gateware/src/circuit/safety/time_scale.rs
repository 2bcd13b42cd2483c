//! Sets the rate of time, and says when the laser may emit.
//!
//! While a segment runs, the rate changes by one notch at a time and never faster than the ramp.
//! With `margins` it also keeps to the segment's margin, and a stop of the board's own to that alone.
//! `permit` is high only while the host has armed the laser, emission enable has had its lead,
//! time is moving and nothing is cut.

use super::margin::MarginTimer;
use crate::circuit::prelude::*;
use stepgate_protocol::Design;

#[derive(LogicBlock, Default)]
pub struct TimeScale {
    pub clock: Signal<In, Clock>,
    /// The rate to reach, from the last frame.
    pub speed: Signal<In, Bits<13>>,
    /// The clocks for each notch of the rate, less 2, from the last frame.
    pub ramp: Signal<In, Bits<16>>,
    /// High while the last frame lets the laser emit.
    pub armed: Signal<In, bool>,
    /// High while an alarm demands a stop.
    pub halt: Signal<In, bool>,
    /// High while the laser and the spindle must be off.
    pub cut: Signal<In, bool>,
    /// Takes `permit` away and nothing else, for as long as it is high.
    pub blank: Signal<In, bool>,
    /// High while time is past a braking horizon.
    pub starving: Signal<In, bool>,
    /// High while no segment runs.
    pub idle: Signal<In, bool>,
    /// High from the watchdog's expiry until the next accepted frame.
    pub silent: Signal<In, bool>,
    /// High while the last frame asks for the segments' margins.
    pub margins: Signal<In, bool>,
    /// The queue's word is a margin.
    pub load_margin: Signal<In, bool>,
    /// The high half of the queue's word, valid two clocks after its read.
    pub high: Signal<In, Bits<32>>,
    /// The low half of the queue's word, valid with `high`.
    pub low: Signal<In, Bits<32>>,
    /// Behind the mirrors' lag, the engine stands still; it has yet to stop.
    pub stalled: Signal<In, bool>,
    /// High while a rate above zero is still behind the mirrors' lag.
    pub settling: Signal<In, bool>,
    /// The rate of time in 4096ths, valid on every clock.
    pub rate: Signal<Out, Bits<13>>,
    /// Time has stopped and only a frame can start it.
    pub parked: Signal<Out, bool>,
    /// High while the source must be enabled.
    pub emission_enable: Signal<Out, bool>,
    /// High while the laser may emit.
    pub permit: Signal<Out, bool>,
    lead: Fixed<Bits<24>>,
    one: Fixed<Bits<24>>,
    nudge: Signal<Local, Bits<13>>,
    moves: Signal<Local, bool>,
    margin: MarginTimer,
    asked: Reg<bool>,
    urgent: Reg<bool>,
    go: Reg<bool>,
    enabled: Reg<bool>,
    warming: Reg<Bits<24>>,
    goal: Reg<Bits<13>>,
    too_fast: Reg<bool>,
    too_slow: Reg<bool>,
    notch: Reg<Bits<17>>,
    present: Reg<Bits<13>>,
    moving: Reg<bool>,
    permitted: Reg<bool>,
}

impl TimeScale {
    pub fn new(design: &Design) -> Self {
        let lead = design.warm_up_clocks();
        let scale = Scale::up_to(lead);
        Self {
            lead: scale.reload(lead),
            one: scale.one(),
            margin: MarginTimer::new(),
            ..Self::default()
        }
    }
}

impl Logic for TimeScale {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, asked, go, enabled, warming, goal, too_fast, too_slow, notch
        );
        dff_setup!(self, clock, present, moving, permitted, urgent);
        clock!(self, clock, margin);
        self.asked.d.next = self.speed.val().any();
        self.go.d.next =
            self.asked.q.val() && !self.halt.val() && !self.silent.val() && !self.starving.val();
        self.urgent.d.next =
            self.margins.val() && (self.halt.val() || self.silent.val() || self.starving.val());

        self.enabled.d.next =
            self.armed.val() && !self.cut.val() && (self.go.q.val() || self.moving.q.val());
        if !self.enabled.q.val() {
            self.warming.d.next = self.lead.val();
        } else if !self.warming.q.val().get_bit(23) {
            self.warming.d.next = self.warming.q.val() - self.one.val();
        }
        self.permitted.d.next = self.enabled.q.val()
            && self.warming.q.val().get_bit(23)
            && self.moving.q.val()
            && !self.stalled.val()
            && !self.blank.val()
            && !self.cut.val();

        self.goal.d.next = 0.into();
        if self.go.q.val() && (!self.armed.val() || self.warming.q.val().get_bit(23)) {
            self.goal.d.next = self.speed.val();
        }
        self.too_fast.d.next = !self.idle.val() && (self.present.q.val() > self.goal.q.val());
        self.too_slow.d.next = !self.idle.val() && (self.present.q.val() < self.goal.q.val());
        self.moves.next = self.notch.q.val().get_bit(16)
            && self.margin.ready.val()
            && (self.too_fast.q.val() || self.too_slow.q.val());
        self.margin.load.next = self.load_margin.val();
        self.margin.high.next = self.high.val();
        self.margin.low.next = self.low.val();
        self.margin.enabled.next = self.margins.val();
        self.margin.rate.next = self.present.q.val();
        self.margin.rising.next = self.too_slow.q.val();
        self.margin.falling.next = self.too_fast.q.val();
        self.margin.notch.next = self.moves.val();
        // Once the top bit is set the others no longer matter.
        self.notch.d.next = (self.notch.q.val() - 1) | (self.notch.q.val() & 0x1_0000);
        if self.urgent.q.val() {
            self.notch.d.next = 0x1_0000.into();
        }
        // Two notches in a row would pass the goal, which is compared a clock late.
        if self.moves.val() || !(self.too_fast.q.val() || self.too_slow.q.val()) {
            self.notch.d.next = bit_cast::<17, 16>(self.ramp.val());
        }
        self.nudge.next = 1.into();
        if self.too_fast.q.val() {
            self.nudge.next = 0x1fff.into();
        }
        if self.idle.val() {
            self.present.d.next = self.goal.q.val();
        } else if self.moves.val() {
            self.present.d.next = self.present.q.val() + self.nudge.val();
        }
        self.moving.d.next = self.present.q.val().any() || self.settling.val();

        self.rate.next = self.present.q.val();
        self.parked.next = !self.moving.q.val() && !self.asked.q.val();
        self.emission_enable.next = self.enabled.q.val();
        self.permit.next = self.permitted.q.val();
    }
}
