//! The 8-bit power port of a fibre laser. Each new value is set up, latched and held for the
//! same time.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct ParallelPort {
    pub clock: Signal<In, Clock>,
    pub power: Signal<In, Bits<8>>,
    /// The data and the latch, at their bits of the second output word.
    pub pins: Signal<Out, Bits<16>>,
    pause: Fixed<Bits<11>>,
    one: Fixed<Bits<11>>,
    timer: Reg<Bits<11>>,
    value: Reg<Bits<8>>,
    setting_up: Reg<bool>,
    latching: Reg<bool>,
}

impl ParallelPort {
    pub fn new(clocks: u32) -> Self {
        let scale = Scale::up_to(clocks);
        Self {
            pause: scale.reload(clocks),
            timer: expired(),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for ParallelPort {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, timer, value, setting_up, latching);
        if !self.timer.q.val().get_bit(10) {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        } else if self.setting_up.q.val() || self.latching.q.val() {
            self.latching.d.next = self.setting_up.q.val();
            self.setting_up.d.next = false;
            self.timer.d.next = self.pause.val();
        } else {
            self.value.d.next = self.power.val();
            if self.power.val() != self.value.q.val() {
                self.setting_up.d.next = true;
                self.timer.d.next = self.pause.val();
            }
        }
        self.pins.next =
            (bit_cast::<16, 8>(self.value.q.val()) << 8).replace_bit(6, self.latching.q.val());
    }
}
