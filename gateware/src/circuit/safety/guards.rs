//! The inputs that act whatever a frame watches: the interlocks and the hold button.
//!
//! With a filter on the interlocks, one that opens blanks the laser at once, and raises its alarm
//! only if it stays open.

use super::filter::InputFilter;
use crate::circuit::prelude::*;
use stepgate_protocol::{Design, Switch};

/// Picks the open interlocks from an input word. Two sources share the coupling's place.
#[derive(LogicBlock, Default)]
struct OpenInterlocks {
    /// The first input word, in step with the clock.
    pub word: Signal<In, Bits<32>>,
    /// High for each laser source that need not be coupled.
    pub idle_sources: Signal<In, Bits<2>>,
    /// High for each interlock that is open, on the same clock.
    pub open: Signal<Out, Bits<4>>,
    second_coupling: Fixed<Bits<32>>,
}

impl Logic for OpenInterlocks {
    #[hdl_gen]
    fn update(&mut self) {
        self.open.next = self.word.val().get_bits::<4>(16);
        if self.second_coupling.val().any() && self.idle_sources.val().get_bit(0) {
            self.open.next = self.open.val() & 0xb;
        }
        if (self.word.val() & self.second_coupling.val()).any()
            && !self.idle_sources.val().get_bit(1)
        {
            self.open.next = self.open.val() | 4;
        }
    }
}

#[derive(LogicBlock, Default)]
pub struct GuardInputs {
    pub clock: Signal<In, Clock>,
    /// The first input word, in the clock's domain.
    pub levels: Signal<In, Bits<32>>,
    /// High for each laser source that need not be coupled.
    pub idle_sources: Signal<In, Bits<2>>,
    /// High for the one clock on which a frame is accepted.
    pub commit: Signal<In, bool>,
    /// High while time stands and the last frame has asked for that.
    pub parked: Signal<In, bool>,
    /// High for each interlock that has been open for its filter's time, and still is.
    pub open: Signal<Out, Bits<4>>,
    /// High while a filtered interlock is open, however briefly.
    pub blank: Signal<Out, bool>,
    /// High from a press of the hold button until the host has stated a hold of its own.
    pub hold: Signal<Out, bool>,
    button: Fixed<Bits<32>>,
    blanks: Fixed<bool>,
    filter: InputFilter,
    now: OpenInterlocks,
    lasting: OpenInterlocks,
    held: Reg<bool>,
}

impl GuardInputs {
    pub fn new(design: &Design) -> Self {
        let mask = |switch| fixed(wrapped(design.switch_mask(switch)));
        let interlocks = || OpenInterlocks {
            second_coupling: mask(Switch::SecondCoupling),
            ..OpenInterlocks::default()
        };
        Self {
            button: mask(Switch::Hold),
            blanks: fixed(design.options().interlock_filter_clocks > 0),
            filter: InputFilter::new(design, 0),
            now: interlocks(),
            lasting: interlocks(),
            ..Self::default()
        }
    }
}

impl Logic for GuardInputs {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        clock!(self, clock, filter);
        self.filter.word.next = self.levels.val();
        self.now.word.next = self.levels.val();
        self.now.idle_sources.next = self.idle_sources.val();
        self.lasting.word.next = self.levels.val() & self.filter.steady.val();
        self.lasting.idle_sources.next = self.idle_sources.val();
        self.open.next = self.lasting.open.val();
        self.blank.next = self.blanks.val() && self.now.open.val().any();

        if (self.filter.steady.val() & self.button.val()).any() {
            self.held.d.next = true;
        } else if self.commit.val() && self.parked.val() {
            self.held.d.next = false;
        }
        self.hold.next = self.button.val().any() && self.held.q.val();
    }
}
