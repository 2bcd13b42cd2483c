//! Scales the power channel by the pixel and by the rate of time. Each product has registers on
//! both sides, so that it maps onto a DSP block.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct PowerScaler {
    pub clock: Signal<In, Clock>,
    /// These three take five clocks to reach `power`.
    pub level: Signal<In, Bits<16>>,
    pub raster: Signal<In, bool>,
    pub pixel: Signal<In, Bits<8>>,
    /// These two take three.
    pub pulsed: Signal<In, bool>,
    pub rate: Signal<In, Bits<13>>,
    pub permit: Signal<In, bool>,
    pub power: Signal<Out, Bits<16>>,
    planned: Reg<Bits<16>>,
    /// From 0 to 256, so that a full pixel changes nothing.
    shade: Reg<Bits<16>>,
    shaded: Reg<Bits<32>>,
    wanted: Reg<Bits<16>>,
    pace: Reg<Bits<16>>,
    paced: Reg<Bits<32>>,
    permitted: Reg<Bits<16>>,
}

impl Logic for PowerScaler {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, planned, shade, shaded, wanted, pace, paced, permitted
        );
        self.planned.d.next = self.level.val();
        self.shade.d.next = 256.into();
        if self.raster.val() {
            self.shade.d.next =
                (bit_cast::<16, 8>(self.pixel.val()) + self.pixel.val().get_bit(7)) & 0x1ff;
        }
        self.shaded.d.next = self.planned.q.val() * self.shade.q.val();
        self.wanted.d.next = self.shaded.q.val().get_bits::<16>(8);
        self.pace.d.next = bit_cast::<16, 13>(self.rate.val());
        if self.pulsed.val() {
            self.pace.d.next = 4096.into();
        }
        self.paced.d.next = self.wanted.q.val() * self.pace.q.val();
        self.permitted.d.next = 0.into();
        if self.permit.val() {
            self.permitted.d.next = self.paced.q.val().get_bits::<16>(12);
        }
        self.power.next = self.permitted.q.val();
    }
}
