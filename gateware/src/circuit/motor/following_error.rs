//! Compares a motor's steps with its encoder.

use crate::circuit::prelude::*;
use crate::circuit::quadrature::Quadrature;
use stepgate_protocol::design::Encoder;

#[derive(LogicBlock, Default)]
pub struct FollowingErrorMonitor {
    pub clock: Signal<In, Clock>,
    /// The levels of the encoder's lines A and B, in step with the clock.
    pub lines: Signal<In, Bits<2>>,
    /// High on the first clock of each step.
    pub stepped: Signal<In, bool>,
    /// High if that step counts up, valid while `stepped`.
    pub dir: Signal<In, bool>,
    /// High for one clock when a frame clears the alarms.
    pub clear: Signal<In, bool>,
    /// The weighted difference, signed.
    pub error_high: Signal<Out, Bits<16>>,
    /// Valid with `error_high`, on every clock.
    pub error_low: Signal<Out, Bits<16>>,
    /// High while the error is beyond its limit, either way.
    pub beyond_limit: Signal<Out, bool>,
    step_up: Fixed<Bits<24>>,
    step_down: Fixed<Bits<24>>,
    limit: Fixed<Bits<24>>,
    encoder: Quadrature,
    step_term: Reg<Bits<24>>,
    change: Reg<Bits<24>>,
    error: Reg<Bits<24>>,
    /// The error plus the limit, so that one unsigned comparison covers both signs.
    biased: Reg<Bits<24>>,
    beyond: Reg<bool>,
}

impl FollowingErrorMonitor {
    pub fn new(encoder: Encoder) -> Self {
        Self {
            step_up: fixed(wrapped(encoder.step_weight)),
            step_down: fixed(wrapped(-i32::from(encoder.step_weight))),
            limit: fixed(wrapped(encoder.limit)),
            encoder: Quadrature::new(-i32::from(encoder.count_weight)),
            ..Self::default()
        }
    }
}

impl Logic for FollowingErrorMonitor {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, step_term, change, error, biased, beyond);
        self.encoder.clock.next = self.clock.val();
        self.encoder.lines.next = self.lines.val();
        if !self.stepped.val() {
            self.step_term.d.next = 0.into();
        } else if self.dir.val() {
            self.step_term.d.next = self.step_up.val();
        } else {
            self.step_term.d.next = self.step_down.val();
        }
        self.change.d.next = self.step_term.q.val() + self.encoder.term.val().get_bits::<24>(0);
        self.error.d.next = self.error.q.val() + self.change.q.val();
        if self.clear.val() {
            self.error.d.next = 0.into();
        }
        self.biased.d.next = self.error.q.val() + self.limit.val();
        self.beyond.d.next = self.biased.q.val() > (self.limit.val() << 1);

        self.error_low.next = self.error.q.val().get_bits::<16>(0);
        self.error_high.next = bit_cast::<16, 8>(self.error.q.val().get_bits::<8>(16));
        if self.error.q.val().get_bit(23) {
            self.error_high.next = self.error_high.val() | 0xff00;
        }
        self.beyond_limit.next = self.beyond.q.val();
    }
}
