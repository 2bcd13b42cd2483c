//! Latches every reason to stop.
//!
//! An interlock that stays open for 16 clocks raises `cut`, which no frame can lower while it is
//! still open. Faults of the outputs are looked at every 4096 clocks.
//!
//! A hard stop raises `inhibit` and `cut`. If a table was running, its steps are lost, so both stay
//! high until a flush, whatever is cleared.

use crate::circuit::prelude::*;
use stepgate_protocol::wire::status;
use stepgate_protocol::{Alarms, Design, Interlock};

#[derive(LogicBlock, Default)]
pub struct AlarmLatch {
    pub clock: Signal<In, Clock>,
    /// A bit is high while that interlock is open.
    pub open: Signal<In, Bits<4>>,
    /// The hold button stops time as an alarm does.
    pub hold: Signal<In, bool>,
    /// While it is high, the door cuts and does not halt, if the design parks.
    pub parking: Signal<In, bool>,
    /// High while a switch's trip is latched.
    pub switch_alarm: Signal<In, bool>,
    /// A switch that stops hard has tripped.
    pub limit: Signal<In, bool>,
    /// High while an encoder and its steps are too far apart.
    pub following_error: Signal<In, bool>,
    /// High while a step generator has lost steps.
    pub step_overrun: Signal<In, bool>,
    /// High while the gate is open with a mirror past the field's edge.
    pub out_of_field: Signal<In, bool>,
    /// High for one clock when the queue has run dry before the horizon.
    pub underrun: Signal<In, bool>,
    /// High for one clock when a frame clears the alarms.
    pub clear: Signal<In, bool>,
    /// High for one clock when the queue is dropped.
    pub flush: Signal<In, bool>,
    /// High while no segment runs.
    pub idle: Signal<In, bool>,
    /// The frame asks for hard stops, and for the enable lines.
    pub hard_stops: Signal<In, bool>,
    /// High while the last frame asks for the enable lines.
    pub motors: Signal<In, bool>,
    /// In the order of the status.
    pub alarms: Signal<Out, Bits<9>>,
    /// Time must stop.
    pub halt: Signal<Out, bool>,
    /// The laser and the spindle must be off.
    pub cut: Signal<Out, bool>,
    /// The first clock of `cut`.
    pub cut_begins: Signal<Out, bool>,
    /// No step may begin.
    pub inhibit: Signal<Out, bool>,
    /// That came while a table was running.
    pub aborted: Signal<Out, bool>,
    /// The level of the enable lines.
    pub enable: Signal<Out, bool>,
    switch_mask: Fixed<Bits<9>>,
    following_error_mask: Fixed<Bits<9>>,
    step_overrun_mask: Fixed<Bits<9>>,
    out_of_field_mask: Fixed<Bits<9>>,
    underrun_mask: Fixed<Bits<9>>,
    emergency_stop_mask: Fixed<Bits<9>>,
    cutting_mask: Fixed<Bits<9>>,
    hard_mask: Fixed<Bits<9>>,
    parking_mask: Fixed<Bits<9>>,
    halting_alarms: Signal<Local, Bits<9>>,
    raised: Signal<Local, Bits<9>>,
    open_clocks: Reg<Bits<5>>,
    patrol: Reg<Bits<13>>,
    latched: Reg<Bits<9>>,
    halting: Reg<bool>,
    cutting: Reg<bool>,
    was_cutting: Reg<bool>,
    inhibiting: Reg<bool>,
    steps_lost: Reg<bool>,
    enabled: Reg<bool>,
}

impl AlarmLatch {
    pub fn new(design: &Design) -> Self {
        let mask = |alarm: Alarms| fixed(alarm.bits().to_bits());
        let excused = u16::from(design.options().parks) * Alarms::interlock(Interlock::Door).bits();
        Self {
            switch_mask: mask(Alarms::SWITCH),
            following_error_mask: mask(Alarms::FOLLOWING_ERROR),
            step_overrun_mask: mask(Alarms::STEP_OVERRUN),
            out_of_field_mask: mask(Alarms::OUT_OF_FIELD),
            underrun_mask: mask(Alarms::UNDERRUN),
            emergency_stop_mask: fixed(status::EMERGENCY_STOP.to_bits()),
            cutting_mask: fixed(status::CUTTING.to_bits()),
            parking_mask: fixed((0x1ff & !excused).to_bits()),
            hard_mask: fixed(status::HARD.to_bits()),
            ..Self::default()
        }
    }
}

impl Logic for AlarmLatch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, open_clocks, patrol, latched, halting, cutting);
        dff_setup!(self, clock, was_cutting, inhibiting, steps_lost, enabled);
        self.raised.next = 0.into();
        if !self.open.val().any() {
            self.open_clocks.d.next = 0.into();
        } else if self.open_clocks.q.val().get_bit(4) {
            self.raised.next = bit_cast::<9, 4>(self.open.val());
        } else {
            self.open_clocks.d.next = self.open_clocks.q.val() + 1;
        }
        self.patrol.d.next = (self.patrol.q.val() & 0xfff) + 1;
        if self.patrol.q.val().get_bit(12) {
            if self.following_error.val() {
                self.raised.next = self.raised.val() | self.following_error_mask.val();
            }
            if self.step_overrun.val() {
                self.raised.next = self.raised.val() | self.step_overrun_mask.val();
            }
            if self.out_of_field.val() {
                self.raised.next = self.raised.val() | self.out_of_field_mask.val();
            }
        }
        if self.underrun.val() {
            self.raised.next = self.raised.val() | self.underrun_mask.val();
        }
        self.latched.d.next = self.latched.q.val() | self.raised.val();
        if self.clear.val() {
            self.latched.d.next = self.raised.val();
        }
        self.alarms.next = self.latched.q.val();
        if self.switch_alarm.val() {
            self.alarms.next = self.latched.q.val() | self.switch_mask.val();
        }

        self.inhibiting.d.next = self.steps_lost.q.val()
            || self.limit.val()
            || (self.hard_stops.val() && (self.latched.q.val() & self.hard_mask.val()).any());
        self.steps_lost.d.next = !self.flush.val()
            && (self.steps_lost.q.val() || (self.inhibiting.q.val() && !self.idle.val()));
        self.enabled.d.next = self.motors.val();
        if self.hard_stops.val() && (self.latched.q.val() & self.emergency_stop_mask.val()).any() {
            self.enabled.d.next = false;
        }
        self.halting_alarms.next = self.alarms.val();
        if self.parking.val() {
            self.halting_alarms.next = self.alarms.val() & self.parking_mask.val();
        }
        self.halting.d.next =
            self.halting_alarms.val().any() || self.steps_lost.q.val() || self.hold.val();
        self.cutting.d.next =
            (self.latched.q.val() & self.cutting_mask.val()).any() || self.inhibiting.q.val();
        self.was_cutting.d.next = self.cutting.q.val();
        self.halt.next = self.halting.q.val();
        self.cut.next = self.cutting.q.val();
        self.cut_begins.next = self.cutting.q.val() && !self.was_cutting.q.val();
        self.inhibit.next = self.inhibiting.q.val();
        self.aborted.next = self.steps_lost.q.val();
        self.enable.next = self.enabled.q.val();
    }
}
