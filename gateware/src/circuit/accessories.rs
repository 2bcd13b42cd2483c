//! The spindle, the coolant and the other outputs that switch in step with motion.

use super::{engine::level::Level, gain::Gain, pwm::Pwm};
use crate::circuit::prelude::*;
use stepgate_protocol::{Design, Outputs};

#[derive(LogicBlock, Default)]
pub struct Accessories {
    pub clock: Signal<In, Clock>,
    /// High for one clock on the last advance of each tick.
    pub tick: Signal<In, bool>,
    /// A flush that does not keep the outputs.
    pub flush: Signal<In, bool>,
    /// The adder's movement for the next tick, valid while `ready`.
    pub computed: Signal<In, Bits<18>>,
    /// For the spindle channel.
    pub ready: Signal<In, bool>,
    /// A segment's outputs.
    pub switched: Signal<In, Bits<15>>,
    /// Mist and flood: whether each is forced, and then whether it is forced on.
    pub coolant: Signal<In, Bits<4>>,
    /// The operator's factor in 4096ths, from the last frame.
    pub power_scale: Signal<In, Bits<16>>,
    /// High while the laser and the spindle must be off.
    pub cut: Signal<In, bool>,
    /// The high half of the second output word.
    pub pins: Signal<Out, Bits<16>>,
    /// The shutter and the conveyor have no pins here.
    with_pins: Fixed<Bits<15>>,
    spinning: Signal<Local, bool>,
    wanted: Signal<Local, Bits<15>>,
    speeds: Vec<Level>,
    scalers: Vec<Gain>,
    modulators: Vec<Pwm>,
    levels: Reg<Bits<15>>,
    /// The PWM starts when the speed has come through its scaler.
    turning: Reg<Bits<2>>,
    modulating: Reg<bool>,
}

impl Accessories {
    pub fn new(design: &Design) -> Self {
        let pwm = design.spindle_pwm_hz;
        let elsewhere = Outputs::SHUTTER.with(Outputs::TRACK, true);
        Self {
            with_pins: fixed(wrapped(!elsewhere.bits())),
            scalers: pwm.map(|_| Gain::default()).into_iter().collect(),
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
        dff_setup!(self, clock, levels, turning, modulating);
        self.spinning.next = self.switched.val().get_bit(0) && !self.cut.val();
        self.wanted.next =
            (self.switched.val() & self.with_pins.val()).replace_bit(0, self.spinning.val());
        for i in 0..2 {
            if self.coolant.val().get_bit(i) {
                self.wanted.next = self
                    .wanted
                    .val()
                    .replace_bit(i + 2, self.coolant.val().get_bit(i + 2));
            }
        }
        self.levels.d.next = self.wanted.val();
        self.turning.d.next =
            (self.turning.q.val() << 1).replace_bit(0, self.switched.val().get_bit(0));
        self.modulating.d.next = self.turning.q.val().get_bit(1) && !self.cut.val();
        self.pins.next = bit_cast::<16, 15>(self.levels.q.val());
        for i in 0..self.speeds.len() {
            self.speeds[i].clock.next = self.clock.val();
            self.speeds[i].tick.next = self.tick.val();
            self.speeds[i].flush.next = self.flush.val();
            self.speeds[i].computed.next = self.computed.val();
            self.speeds[i].ready.next = self.ready.val();
            self.scalers[i].clock.next = self.clock.val();
            self.scalers[i].level.next = self.speeds[i].level.val();
            self.scalers[i].factor.next = self.power_scale.val();
            self.modulators[i].clock.next = self.clock.val();
            self.modulators[i].run.next = self.modulating.q.val();
            self.modulators[i].level.next = self.scalers[i].scaled.val();
            self.pins.next = self
                .pins
                .val()
                .replace_bit(4, self.modulators[i].high.val());
        }
    }
}
