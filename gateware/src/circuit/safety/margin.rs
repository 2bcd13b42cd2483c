//! Holds the running segment's margin, and says when the rate of time may move by another notch.
//!
//! It compares the time since the last notch with the margin of the moment, so a new segment's
//! margin counts at once, whether it is wider or narrower.

use crate::circuit::prelude::*;
use stepgate_protocol::Margin;

#[derive(LogicBlock, Default)]
pub struct MarginTimer {
    pub clock: Signal<In, Clock>,
    /// The queue's word is a margin.
    pub load: Signal<In, bool>,
    /// The high half of the queue's word, valid two clocks after its read.
    pub high: Signal<In, Bits<32>>,
    /// The low half of the queue's word, valid with `high`.
    pub low: Signal<In, Bits<32>>,
    /// While it is low, `ready` is always high.
    pub enabled: Signal<In, bool>,
    /// The rate of time in 4096ths, valid on every clock.
    pub rate: Signal<In, Bits<13>>,
    /// The rate is below its goal, or above it.
    pub rising: Signal<In, bool>,
    /// High while the rate is above its goal.
    pub falling: Signal<In, bool>,
    /// The rate moves on this clock.
    pub notch: Signal<In, bool>,
    /// High while the margin allows the next notch.
    pub ready: Signal<Out, bool>,
    first_codes: Reg<Bits<32>>,
    last_codes: Reg<Bits<32>>,
    band: Reg<Bits<3>>,
    code: Reg<Bits<8>>,
    /// The code's mantissa is shifted in two stages.
    part_shifted: Reg<Bits<8>>,
    shift_left: Reg<Bits<4>>,
    period: Reg<Bits<20>>,
    /// It stops when its top bit is set.
    elapsed: Reg<Bits<21>>,
    due: Reg<bool>,
}

impl MarginTimer {
    pub fn new() -> Self {
        // Written out below as bits, since six comparators would limit the clock.
        assert_eq!(
            Margin::FALLING.map(|edge| edge / 64),
            [0, 40, 52, 60, 63, 64]
        );
        assert_eq!(Margin::RISING.map(|edge| edge / 64), [0, 32, 56, 64]);
        Self {
            elapsed: expired(),
            ..Self::default()
        }
    }
}

impl Logic for MarginTimer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, first_codes, last_codes, band, code);
        dff_setup!(self, clock, part_shifted, shift_left, period, elapsed, due);
        if self.load.val() {
            self.first_codes.d.next = self.high.val();
            self.last_codes.d.next = self.low.val();
        }

        self.band.d.next = 0.into();
        if self.rate.val().get_bit(11) && self.rate.val().get_bits::<2>(9).any() {
            self.band.d.next = 1.into();
        }
        if self.rate.val().get_bits::<2>(10).all() && self.rate.val().get_bits::<2>(8).any() {
            self.band.d.next = 2.into();
        }
        if self.rate.val().get_bits::<4>(8).all() {
            self.band.d.next = 3.into();
        }
        if self.rate.val().get_bit(12) || self.rate.val().get_bits::<6>(6).all() {
            self.band.d.next = 4.into();
        }
        if self.rising.val() {
            self.band.d.next = 5.into();
            if self.rate.val().get_bit(11) {
                self.band.d.next = 6.into();
            }
            if self.rate.val().get_bit(12) || self.rate.val().get_bits::<3>(9).all() {
                self.band.d.next = 7.into();
            }
        }
        match self.band.q.val().index() {
            0 => self.code.d.next = self.first_codes.q.val().get_bits::<8>(24),
            1 => self.code.d.next = self.first_codes.q.val().get_bits::<8>(16),
            2 => self.code.d.next = self.first_codes.q.val().get_bits::<8>(8),
            3 => self.code.d.next = self.first_codes.q.val().get_bits::<8>(0),
            4 => self.code.d.next = self.last_codes.q.val().get_bits::<8>(24),
            5 => self.code.d.next = self.last_codes.q.val().get_bits::<8>(16),
            6 => self.code.d.next = self.last_codes.q.val().get_bits::<8>(8),
            _ => self.code.d.next = self.last_codes.q.val().get_bits::<8>(0),
        }
        // The margin of a steady rate is not looked at, which lets the model skip it.
        if !self.rising.val() && !self.falling.val() {
            self.code.d.next = 0xff.into();
        }
        self.part_shifted.d.next =
            ((self.code.q.val() & 0x0f) | 0x10) << self.code.q.val().get_bits::<2>(4);
        self.shift_left.d.next = self.code.q.val().get_bits::<4>(4) & 0xc;
        self.period.d.next =
            bit_cast::<20, 8>(self.part_shifted.q.val()) << self.shift_left.q.val();

        if self.notch.val() {
            self.elapsed.d.next = 2.into();
        } else if !self.elapsed.q.val().get_bit(20) {
            self.elapsed.d.next = self.elapsed.q.val() + 1;
        }
        self.due.d.next = !self.enabled.val()
            || (!self.notch.val()
                && (bit_cast::<21, 20>(self.period.q.val()) <= self.elapsed.q.val()));
        self.ready.next = self.due.q.val();
    }
}
