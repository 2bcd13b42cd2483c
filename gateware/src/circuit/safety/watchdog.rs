//! Notices a silent host. It is silent from reset until the first frame.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Watchdog {
    pub clock: Signal<In, Clock>,
    /// A frame was accepted.
    pub commit: Signal<In, bool>,
    /// High from the watchdog's expiry until the next accepted frame.
    pub silent: Signal<Out, bool>,
    first_lap: Fixed<Bits<13>>,
    patience: Fixed<Bits<16>>,
    /// Two short counters, as one long one would limit the clock. The top bit ends a lap.
    lap: Reg<Bits<13>>,
    laps_left: Reg<Bits<16>>,
}

impl Watchdog {
    /// `silent` rises `clocks` after `commit`.
    pub fn new(clocks: u32) -> Self {
        let counted = clocks - 3;
        Self {
            first_lap: fixed((4095 - counted % 4096).to_bits()),
            patience: fixed((counted / 4096).to_bits()),
            laps_left: expired(),
            ..Self::default()
        }
    }
}

impl Logic for Watchdog {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, lap, laps_left);
        self.silent.next = self.laps_left.q.val().get_bit(15);
        self.lap.d.next = (self.lap.q.val() & 0xfff) + 1;
        if self.commit.val() {
            self.lap.d.next = self.first_lap.val();
            self.laps_left.d.next = self.patience.val();
        } else if self.lap.q.val().get_bit(12) && !self.silent.val() {
            self.laps_left.d.next = self.laps_left.q.val() - 1;
        }
    }
}
