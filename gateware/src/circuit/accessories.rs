//! The spindle, the coolant and the other outputs that switch in step with motion.

use super::{engine::level::Level, pwm::Pwm};
use crate::circuit::prelude::*;
use stepgate_protocol::Design;

#[derive(LogicBlock, Default)]
pub struct Accessories {
    pub clock: Signal<In, Clock>,
    pub tick: Signal<In, bool>,
    pub flush: Signal<In, bool>,
    pub computed: Signal<In, Bits<18>>,
    /// For the spindle channel.
    pub ready: Signal<In, bool>,
    /// A segment's outputs.
    pub switched: Signal<In, Bits<15>>,
    pub cut: Signal<In, bool>,
    /// The high half of the second output word.
    pub pins: Signal<Out, Bits<16>>,
    spinning: Signal<Local, bool>,
    speeds: Vec<Level>,
    modulators: Vec<Pwm>,
    levels: Reg<Bits<15>>,
}

impl Accessories {
    pub fn new(design: &Design) -> Self {
        let pwm = design.spindle_pwm_hz;
        Self {
            speeds: pwm.map(|_| Level::new(true)).into_iter().collect(),
            modulators: pwm
                .map(|hertz| Pwm::new(design.pwm_increment(hertz)))
                .into_iter()
                .collect(),
            ..Self::default()
        }
    }
}

impl Logic for Accessories {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, levels);
        self.spinning.next = self.switched.val().get_bit(0) && !self.cut.val();
        // The shutter and the conveyor have no pins here.
        self.levels.d.next = (self.switched.val() & 0x7fce).replace_bit(0, self.spinning.val());
        self.pins.next = bit_cast::<16, 15>(self.levels.q.val());
        for i in 0..self.speeds.len() {
            self.speeds[i].clock.next = self.clock.val();
            self.speeds[i].tick.next = self.tick.val();
            self.speeds[i].flush.next = self.flush.val();
            self.speeds[i].computed.next = self.computed.val();
            self.speeds[i].ready.next = self.ready.val();
            self.modulators[i].clock.next = self.clock.val();
            self.modulators[i].run.next = self.levels.q.val().get_bit(0);
            self.modulators[i].level.next = self.speeds[i].level.val();
            self.pins.next = self
                .pins
                .val()
                .replace_bit(4, self.modulators[i].high.val());
        }
    }
}
