//! The frame header's settings. They change together, and only when a frame is accepted.
//! A frame of version 1 lacks the last five words, and gives them their defaults.

use crate::circuit::prelude::*;

/// The header words from the flags on.
const WORDS: usize = 13;

#[derive(LogicBlock, Default)]
pub struct Settings {
    pub clock: Signal<In, Clock>,
    pub strobe: Signal<In, bool>,
    pub word: Signal<In, Bits<16>>,
    pub place: Signal<In, Bits<16>>,
    pub commit: Signal<In, bool>,
    pub brake: Signal<Out, bool>,
    pub armed: Signal<Out, bool>,
    pub guide: Signal<Out, bool>,
    pub motors: Signal<Out, bool>,
    /// A pulse, late enough for a new `watch` to have taken effect.
    pub clear: Signal<Out, bool>,
    pub horizon_high: Signal<Out, Bits<16>>,
    pub horizon_low: Signal<Out, Bits<16>>,
    pub speed: Signal<Out, Bits<13>>,
    pub ramp: Signal<Out, Bits<16>>,
    pub watch: Signal<Out, Bits<16>>,
    pub watch_release: Signal<Out, Bits<16>>,
    pub locked: Signal<Out, Bits<16>>,
    pub margins: Signal<Out, bool>,
    pub hard_stops: Signal<Out, bool>,
    /// Mist and flood: whether each is forced, and then whether it is forced on.
    pub coolant: Signal<Out, Bits<4>>,
    pub keep_outputs: Signal<Out, bool>,
    pub idle_sources: Signal<Out, Bits<2>>,
    /// High while the door's alarm must let time run.
    pub parking: Signal<Out, bool>,
    pub aiming: Signal<Out, bool>,
    /// What a table waits for, and the conveyor's count that may be.
    pub start_on: Signal<Out, Bits<2>>,
    pub start_count: Signal<Out, Bits<16>>,
    pub hard_switches: Signal<Out, Bits<16>>,
    pub power_scale: Signal<Out, Bits<16>>,
    pub dimming_gain: Signal<Out, Bits<16>>,
    /// These two are of the frame in hand, and hold through its `commit` and its flush.
    pub retract: Signal<Out, bool>,
    pub operand: Signal<Out, Bits<16>>,
    offered: [Reg<Bits<16>>; WORDS],
    live: [Reg<Bits<16>>; WORDS],
    clearing: Reg<Bits<4>>,
}

impl Logic for Settings {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, clearing);
        for i in 0..WORDS {
            self.offered[i].clock.next = self.clock.val();
            self.offered[i].d.next = self.offered[i].q.val();
            if self.strobe.val() && self.place.val().get_bit(i + 3) {
                self.offered[i].d.next = self.word.val();
            }
            self.live[i].clock.next = self.clock.val();
            self.live[i].d.next = self.live[i].q.val();
            if self.commit.val() {
                self.live[i].d.next = self.offered[i].q.val();
            }
        }
        if self.strobe.val() && self.place.val().get_bit(0) {
            self.offered[8].d.next = 0.into();
            self.offered[9].d.next = 0.into();
            self.offered[10].d.next = 4096.into();
            self.offered[11].d.next = 4096.into();
            self.offered[12].d.next = 0.into();
        }
        // Nothing runs faster than planned.
        if self.commit.val() && self.offered[3].q.val().get_bit(12) {
            self.live[3].d.next = 4096.into();
        }
        self.clearing.d.next = (self.clearing.q.val() << 1)
            .replace_bit(0, self.commit.val() && self.offered[0].q.val().get_bit(4));

        self.brake.next = self.live[0].q.val().get_bit(0);
        self.armed.next = self.live[0].q.val().get_bit(1);
        self.guide.next = self.live[0].q.val().get_bit(2);
        self.motors.next = self.live[0].q.val().get_bit(3);
        self.clear.next = self.clearing.q.val().get_bit(3);
        self.horizon_high.next = self.live[1].q.val();
        self.horizon_low.next = self.live[2].q.val();
        self.speed.next = self.live[3].q.val().get_bits::<13>(0);
        self.ramp.next = self.live[4].q.val();
        self.watch.next = self.live[5].q.val();
        self.watch_release.next = self.live[6].q.val();
        self.locked.next = self.live[7].q.val();
        self.margins.next = self.live[8].q.val().get_bit(0);
        self.hard_stops.next = self.live[8].q.val().get_bit(1);
        self.coolant.next = self.live[8].q.val().get_bits::<4>(2);
        self.keep_outputs.next = self.live[8].q.val().get_bit(6);
        self.idle_sources.next = self.live[8].q.val().get_bits::<2>(14);
        self.parking.next = self.live[8].q.val().get_bit(8);
        self.aiming.next = self.live[8].q.val().get_bit(12);
        self.start_on.next = self.live[8].q.val().get_bits::<2>(10);
        self.start_count.next = self.live[12].q.val();
        self.hard_switches.next = self.live[9].q.val();
        self.power_scale.next = self.live[10].q.val();
        self.dimming_gain.next = self.live[11].q.val();
        self.retract.next = self.offered[8].q.val().get_bit(7);
        self.operand.next = self.offered[12].q.val();
    }
}
