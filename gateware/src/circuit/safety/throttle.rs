//! Sets the rate of time, and says when the laser may emit.
//!
//! While a segment runs, the rate changes by one notch at a time and never faster than the ramp.
//! `permit` is high only while the host has armed the laser, emission enable has had its lead,
//! time is moving and nothing is cut.

use crate::circuit::prelude::*;
use stepgate_protocol::Design;

#[derive(LogicBlock, Default)]
pub struct Throttle {
    pub clock: Signal<In, Clock>,
    pub speed: Signal<In, Bits<13>>,
    pub ramp: Signal<In, Bits<16>>,
    pub armed: Signal<In, bool>,
    pub halt: Signal<In, bool>,
    pub cut: Signal<In, bool>,
    pub starving: Signal<In, bool>,
    pub idle: Signal<In, bool>,
    pub silent: Signal<In, bool>,
    pub rate: Signal<Out, Bits<13>>,
    /// Time has stopped and only a frame can start it.
    pub parked: Signal<Out, bool>,
    pub emission_enable: Signal<Out, bool>,
    pub permit: Signal<Out, bool>,
    lead: Fixed<Bits<24>>,
    one: Fixed<Bits<24>>,
    nudge: Signal<Local, Bits<13>>,
    asked: Reg<bool>,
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

impl Throttle {
    pub fn new(design: &Design) -> Self {
        let lead = design
            .laser
            .and_then(|laser| laser.enable_lead_clocks)
            .unwrap_or(1);
        let scale = Scale::up_to(lead);
        Self {
            lead: scale.reload(lead),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for Throttle {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, asked, go, enabled, warming, goal, too_fast, too_slow, notch
        );
        dff_setup!(self, clock, present, moving, permitted);
        self.asked.d.next = self.speed.val().any();
        self.go.d.next =
            self.asked.q.val() && !self.halt.val() && !self.silent.val() && !self.starving.val();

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
            && !self.cut.val();

        self.goal.d.next = 0.into();
        if self.go.q.val() && (!self.armed.val() || self.warming.q.val().get_bit(23)) {
            self.goal.d.next = self.speed.val();
        }
        self.too_fast.d.next = !self.idle.val() && (self.present.q.val() > self.goal.q.val());
        self.too_slow.d.next = !self.idle.val() && (self.present.q.val() < self.goal.q.val());
        self.notch.d.next = self.notch.q.val() - 1;
        if self.notch.q.val().get_bit(16) || !(self.too_fast.q.val() || self.too_slow.q.val()) {
            self.notch.d.next = bit_cast::<17, 16>(self.ramp.val());
        }
        self.nudge.next = 1.into();
        if self.too_fast.q.val() {
            self.nudge.next = 0x1fff.into();
        }
        if self.idle.val() {
            self.present.d.next = self.goal.q.val();
        } else if self.notch.q.val().get_bit(16) && (self.too_fast.q.val() || self.too_slow.q.val())
        {
            self.present.d.next = self.present.q.val() + self.nudge.val();
        }
        self.moving.d.next = self.present.q.val().any();

        self.rate.next = self.present.q.val();
        self.parked.next = !self.moving.q.val() && !self.asked.q.val();
        self.emission_enable.next = self.enabled.q.val();
        self.permit.next = self.permitted.q.val();
    }
}
