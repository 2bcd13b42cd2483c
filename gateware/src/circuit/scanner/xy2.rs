//! XY2-100: frames of 20 bits at 2 MHz, without gaps.
//!
//! Data and SYNC change as the clock rises. A 16-bit frame is `001`, the code and even parity;
//! an 18-bit frame is `1`, the code and odd parity. SYNC is low during the parity bit.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Xy2 {
    pub clock: Signal<In, Clock>,
    /// The code of X, taken at the start of each frame.
    pub x: Signal<In, Bits<18>>,
    /// The code of Y, taken with `x`.
    pub y: Signal<In, Bits<18>>,
    /// The code of the focus, taken with `x`.
    pub z: Signal<In, Bits<18>>,
    /// Clock, SYNC and the data lines.
    pub pins: Signal<Out, Bits<32>>,
    half_bit: Fixed<Bits<7>>,
    one: Fixed<Bits<7>>,
    wide: Fixed<bool>,
    codes: [Signal<Local, Bits<19>>; 3],
    data: Signal<Local, bool>,
    levels_next: Signal<Local, Bits<5>>,
    parities_next: Signal<Local, Bits<3>>,
    timer: Reg<Bits<7>>,
    /// Half bits since the codes were taken, less one.
    half: Reg<Bits<6>>,
    last_bit: Reg<bool>,
    unsent: Vec<Reg<Bits<19>>>,
    parities: Reg<Bits<3>>,
    levels: Reg<Bits<5>>,
}

impl Xy2 {
    pub fn new(lines: usize, wide: bool, half_clocks: u32) -> Self {
        let scale = Scale::up_to(half_clocks);
        Self {
            unsent: vec![Reg::default(); lines],
            half_bit: scale.reload(half_clocks),
            wide: fixed(wide),
            timer: Reg::starting_at(scale.reload(half_clocks).val()),
            half: Reg::starting_at(39.into()),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for Xy2 {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, timer, half, last_bit, parities, levels);
        self.codes[0].next = bit_cast::<19, 18>(self.x.val());
        self.codes[1].next = bit_cast::<19, 18>(self.y.val());
        self.codes[2].next = bit_cast::<19, 18>(self.z.val());
        self.last_bit.d.next = self.half.q.val().get_bits::<5>(1) == 19;
        self.levels_next.next = 3.into();
        if self.last_bit.q.val() {
            self.levels_next.next = 1.into();
        }
        self.parities_next.next = 0.into();
        for i in 0..self.unsent.len() {
            self.unsent[i].clock.next = self.clock.val();
            self.unsent[i].d.next = self.unsent[i].q.val();
            self.data.next = self.unsent[i].q.val().get_bit(18);
            if self.last_bit.q.val() {
                self.data.next = self.parities.q.val().get_bit(i) != self.wide.val();
            }
            self.levels_next.next = self.levels_next.val().replace_bit(i + 2, self.data.val());
            self.parities_next.next = self
                .parities_next
                .val()
                .replace_bit(i, self.parities.q.val().get_bit(i) != self.data.val());
        }

        self.timer.d.next = self.timer.q.val() - self.one.val();
        if self.timer.q.val().get_bit(6) {
            self.timer.d.next = self.half_bit.val();
            self.half.d.next = self.half.q.val() + 1;
            if !self.half.q.val().get_bit(0) {
                self.levels.d.next = self.levels_next.val();
                self.parities.d.next = self.parities_next.val();
                for i in 0..self.unsent.len() {
                    self.unsent[i].d.next = self.unsent[i].q.val() << 1;
                }
            } else {
                self.levels.d.next = self.levels.q.val() & 0x1e;
                if self.last_bit.q.val() {
                    self.half.d.next = 0.into();
                    self.parities.d.next = 0.into();
                    for i in 0..self.unsent.len() {
                        self.unsent[i].d.next = (self.codes[i].val() >> 2) | 0x1_0000;
                        if self.wide.val() {
                            self.unsent[i].d.next = self.codes[i].val() | 0x4_0000;
                        }
                    }
                }
            }
        }
        self.pins.next = bit_cast::<32, 5>(self.levels.q.val());
    }
}
