//! First-pulse suppression. A source stores energy in the dark, so it gets less power from a while
//! after it went dark until it has emitted for as long.

use crate::circuit::gain::Gain;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct FirstPulse {
    pub clock: Signal<In, Clock>,
    pub lit: Signal<In, bool>,
    pub power_scale: Signal<In, Bits<16>>,
    /// Three clocks after `power_scale`.
    pub scaled: Signal<Out, Bits<16>>,
    duration: Fixed<Bits<21>>,
    one: Fixed<Bits<21>>,
    factor: Fixed<Bits<16>>,
    gain: Gain,
    warm: Reg<bool>,
    timer: Reg<Bits<21>>,
}

impl FirstPulse {
    pub fn new(clocks: u32, factor: u16) -> Self {
        let scale = Scale::up_to(clocks);
        Self {
            duration: scale.reload(clocks),
            one: scale.one(),
            factor: fixed(factor.to_bits()),
            ..Self::default()
        }
    }
}

impl Logic for FirstPulse {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, warm, timer);
        clock!(self, clock, gain);
        self.timer.d.next = self.duration.val();
        if self.timer.q.val().get_bit(20) {
            self.warm.d.next = self.lit.val();
        } else if self.lit.val() != self.warm.q.val() {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        }
        self.gain.level.next = self.power_scale.val();
        self.gain.factor.next = self.factor.val();
        if self.warm.q.val() {
            self.gain.factor.next = 4096.into();
        }
        self.scaled.next = self.gain.scaled.val();
    }
}
