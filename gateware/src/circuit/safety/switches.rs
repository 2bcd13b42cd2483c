//! Watches the home, limit and probe switches.
//!
//! The axes' latches freeze on a switch's first edge. If the switch holds through the filter time
//! they stay frozen and the machine stops; if it was noise they follow the steps again.
//!
//! The switches that stop hard have a filter of their own, so that one also counts during the stop
//! for another switch. A drive's fault line is watched whatever the frame says.

use crate::circuit::prelude::*;
use stepgate_protocol::{Design, Switch};

#[derive(LogicBlock, Default)]
pub struct SwitchWatch {
    pub clock: Signal<In, Clock>,
    /// A bit is high while that switch is active, in step with the clock.
    pub switches: Signal<In, Bits<16>>,
    /// A bit is high while the last frame watches that switch.
    pub watch: Signal<In, Bits<16>>,
    /// A bit is high while that switch trips on release.
    pub watch_release: Signal<In, Bits<16>>,
    /// A bit is high while that switch stops hard.
    pub hard: Signal<In, Bits<16>>,
    /// High for one clock when a frame clears the alarms.
    pub clear: Signal<In, bool>,
    /// The latches follow the step counts.
    pub follow: Signal<Out, bool>,
    /// High from a trip until `clear`.
    pub alarm: Signal<Out, bool>,
    /// One of `hard` has tripped.
    pub limit: Signal<Out, bool>,
    /// The switches that tripped, from the trip until `clear`.
    pub tripped: Signal<Out, Bits<16>>,
    present: Fixed<Bits<16>>,
    fault: Fixed<Bits<16>>,
    filter: Fixed<Bits<20>>,
    one: Fixed<Bits<20>>,
    causes: Signal<Local, Bits<16>>,
    hits: Reg<Bits<16>>,
    hit: Reg<bool>,
    timer: Reg<Bits<20>>,
    following: Reg<bool>,
    latched: Reg<bool>,
    cause: Reg<Bits<16>>,
    limit_hit: Reg<bool>,
    limit_timer: Reg<Bits<20>>,
    limit_latched: Reg<bool>,
}

impl SwitchWatch {
    pub fn new(design: &Design) -> Self {
        let (switches, filter_clocks) = (design.switches.len(), design.switch_filter_clocks);
        let scale = Scale::up_to(filter_clocks);
        Self {
            present: fixed(wrapped((1 << switches) - 1)),
            fault: fixed(wrapped(design.switch_mask(Switch::DriveFault))),
            filter: scale.reload(filter_clocks),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for SwitchWatch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, hits, hit, timer, following, latched, cause);
        dff_setup!(self, clock, limit_hit, limit_timer, limit_latched);
        self.hits.d.next = ((self.switches.val() ^ self.watch_release.val())
            & self.watch.val()
            & self.present.val())
            | (self.switches.val() & self.fault.val());
        self.hit.d.next = self.hits.q.val().any();
        self.following.d.next = !self.hit.q.val() && !self.latched.q.val();
        self.limit_hit.d.next = (self.hits.q.val() & self.hard.val()).any();
        self.causes.next = self.cause.q.val();
        if self.clear.val() {
            self.latched.d.next = false;
            self.limit_latched.d.next = false;
            self.causes.next = 0.into();
        }
        if !self.hit.q.val() {
            self.timer.d.next = self.filter.val();
        } else if !self.timer.q.val().get_bit(19) {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        } else if !self.latched.q.val() || self.clear.val() {
            self.latched.d.next = true;
            self.causes.next = self.hits.q.val();
        }
        if !self.limit_hit.q.val() {
            self.limit_timer.d.next = self.filter.val();
        } else if !self.limit_timer.q.val().get_bit(19) {
            self.limit_timer.d.next = self.limit_timer.q.val() - self.one.val();
        } else {
            self.limit_latched.d.next = true;
            self.causes.next = self.causes.val() | (self.hits.q.val() & self.hard.val());
        }
        self.cause.d.next = self.causes.val();
        self.limit.next = self.limit_latched.q.val();
        self.follow.next = self.following.q.val();
        self.alarm.next = self.latched.q.val();
        self.tripped.next = self.cause.q.val();
    }
}
