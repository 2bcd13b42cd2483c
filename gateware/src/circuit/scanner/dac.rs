//! A dual SPI DAC: Microchip's MCP4922 or Analog Devices' AD5689.
//!
//! A frame has 64 bit times. Both codes are taken at its start, channel A is sent from bit 0 and
//! channel B from bit 32, and the load line falls for bits 60 and 61 to move both at once.

use crate::circuit::prelude::*;
use stepgate_protocol::design::Dac;

#[derive(LogicBlock, Default)]
pub struct DacPort {
    pub clock: Signal<In, Clock>,
    /// Channel A's code, taken at the start of each frame.
    pub a: Signal<In, Bits<16>>,
    /// Channel B's code, taken with `a`.
    pub b: Signal<In, Bits<16>>,
    /// Clock, data, select and load.
    pub pins: Signal<Out, Bits<32>>,
    half_bit: Fixed<Bits<5>>,
    one: Fixed<Bits<5>>,
    word_bits: Fixed<Bits<5>>,
    /// The MCP4922 has 12 bits and reads on the rising edge; the AD5689 16, on the falling one.
    narrow: Fixed<bool>,
    command_a: Fixed<Bits<24>>,
    command_b: Fixed<Bits<24>>,
    code: Signal<Local, Bits<24>>,
    timer: Reg<Bits<5>>,
    half: Reg<Bits<7>>,
    sending: Reg<bool>,
    loading: Reg<bool>,
    word_ends: Reg<bool>,
    held_b: Reg<Bits<16>>,
    unsent: Reg<Bits<24>>,
    levels: Reg<Bits<4>>,
}

impl DacPort {
    pub fn new(dac: Dac, half_clocks: u32) -> Self {
        let scale = Scale::up_to(half_clocks.max(8));
        let [command_a, command_b] = dac
            .commands()
            .map(|word| fixed((word << (24 - dac.word_bits())).to_bits()));
        Self {
            half_bit: scale.reload(half_clocks),
            word_bits: fixed(dac.word_bits().to_bits()),
            narrow: fixed(dac == Dac::Mcp4922),
            command_a,
            command_b,
            // The first frame waits until the mirrors' codes are valid.
            timer: Reg::starting_at(scale.reload(8).val()),
            half: Reg::starting_at(127.into()),
            levels: Reg::starting_at(0b1100.into()),
            one: scale.one(),
            ..Self::default()
        }
    }
}

impl Logic for DacPort {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, timer, half, sending, loading, word_ends, held_b, unsent, levels
        );
        self.sending.d.next = self.half.q.val().get_bits::<5>(1) < self.word_bits.val();
        self.loading.d.next = self.half.q.val().get_bits::<5>(2) == 30;
        self.word_ends.d.next = self.half.q.val().get_bits::<6>(0).all();
        self.code.next = bit_cast::<24, 16>(self.held_b.q.val());
        if self.half.q.val().get_bit(6) {
            self.code.next = bit_cast::<24, 16>(self.a.val());
        }
        if self.narrow.val() {
            self.code.next = (self.code.val() & 0xfff0) << 4;
        }

        self.timer.d.next = self.timer.q.val() - self.one.val();
        if self.timer.q.val().get_bit(4) {
            self.timer.d.next = self.half_bit.val();
            self.half.d.next = self.half.q.val() + 1;
            if self.half.q.val().get_bit(0) {
                self.levels.d.next = self
                    .levels
                    .q
                    .val()
                    .replace_bit(0, self.sending.q.val() && self.narrow.val());
            } else {
                self.levels.d.next = 0b1100.into();
                if self.sending.q.val() {
                    self.levels.d.next = bits::<4>(0b1000)
                        .replace_bit(0, self.sending.q.val() && !self.narrow.val())
                        .replace_bit(1, self.unsent.q.val().get_bit(23));
                } else if self.loading.q.val() {
                    self.levels.d.next = 0b0100.into();
                }
                self.unsent.d.next = self.unsent.q.val() << 1;
            }
            if self.word_ends.q.val() {
                self.unsent.d.next = self.command_b.val() | self.code.val();
                if self.half.q.val().get_bit(6) {
                    self.unsent.d.next = self.command_a.val() | self.code.val();
                    self.held_b.d.next = self.b.val();
                }
            }
        }
        self.pins.next = bit_cast::<32, 4>(self.levels.q.val());
    }
}
