//! Scales the power channel by the operator's factor, the pixel and the rate of time. Each product
//! has registers on both sides, so that it maps onto a DSP block.

use crate::circuit::gain::Gain;
use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct PowerScaler {
    pub clock: Signal<In, Clock>,
    /// These two take seven clocks to reach `power`.
    pub level: Signal<In, Bits<16>>,
    /// The operator's factor in 4096ths, from the last frame.
    pub power_scale: Signal<In, Bits<16>>,
    /// These two take five.
    pub raster: Signal<In, bool>,
    /// The present pixel, which counts while `raster`.
    pub pixel: Signal<In, Bits<8>>,
    /// This takes three.
    pub pulsed: Signal<In, bool>,
    /// These two take six.
    pub rate: Signal<In, Bits<13>>,
    /// The factor on the rate by which the laser dims, from the last frame.
    pub dimming_gain: Signal<In, Bits<16>>,
    /// High while the laser may emit.
    pub permit: Signal<In, bool>,
    /// The level for the outputs. It is zero one clock after `permit` is low.
    pub power: Signal<Out, Bits<16>>,
    scaler: Gain,
    dimmer: Gain,
    /// From 0 to 256, so that a full pixel changes nothing.
    shade: Reg<Bits<16>>,
    shaded: Reg<Bits<32>>,
    wanted: Reg<Bits<16>>,
    dimming: Reg<Bits<16>>,
    dimmed: Reg<Bits<32>>,
    permitted: Reg<Bits<16>>,
}

impl Logic for PowerScaler {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, shade, shaded, wanted, dimming, dimmed, permitted
        );
        clock!(self, clock, scaler, dimmer);
        self.scaler.level.next = self.level.val();
        self.scaler.factor.next = self.power_scale.val();
        self.dimmer.level.next = bit_cast::<16, 13>(self.rate.val()) << 3;
        self.dimmer.factor.next = self.dimming_gain.val();
        self.shade.d.next = 256.into();
        if self.raster.val() {
            self.shade.d.next =
                (bit_cast::<16, 8>(self.pixel.val()) + self.pixel.val().get_bit(7)) & 0x1ff;
        }
        self.shaded.d.next = self.scaler.scaled.val() * self.shade.q.val();
        self.wanted.d.next = self.shaded.q.val().get_bits::<16>(8);
        self.dimming.d.next = self.dimmer.scaled.val() >> 3;
        if self.pulsed.val() || self.dimmer.scaled.val().get_bit(15) {
            self.dimming.d.next = 4096.into();
        }
        self.dimmed.d.next = self.wanted.q.val() * self.dimming.q.val();
        self.permitted.d.next = 0.into();
        if self.permit.val() {
            self.permitted.d.next = self.dimmed.q.val().get_bits::<16>(12);
        }
        self.power.next = self.permitted.q.val();
    }
}
