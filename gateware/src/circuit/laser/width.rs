//! Sends a MOPA source its optical pulse width, over the serial mode of its parallel port.
//!
//! The width is sent each time that the laser is armed, as the source may have been switched off
//! since, and each time that a table changes it. The serial mode's select line is the guide beam's,
//! so emission enable is low meanwhile and has its lead again afterwards.

use crate::circuit::prelude::*;
use stepgate_protocol::Design;

#[derive(LogicBlock, Default)]
pub struct WidthSender {
    pub clock: Signal<In, Clock>,
    pub armed: Signal<In, bool>,
    pub flush: Signal<In, bool>,
    /// The spindle channel's level, in nanoseconds. Zero changes nothing.
    pub stated: Signal<In, Bits<16>>,
    /// The select line, the data and the clock, at their bits of the second output word.
    pub pins: Signal<Out, Bits<16>>,
    pub emission_enable: Signal<Out, bool>,
    /// The source has the width, and emission enable has had its lead.
    pub ready: Signal<Out, bool>,
    usual: Fixed<Bits<16>>,
    half_bit: Fixed<Bits<24>>,
    lead: Fixed<Bits<24>>,
    one: Fixed<Bits<24>>,
    command: Fixed<Bits<32>>,
    message: Signal<Local, Bits<32>>,
    place: Signal<Local, Bits<5>>,
    wanted: Reg<Bits<16>>,
    sent: Reg<Bits<16>>,
    stale: Reg<bool>,
    sending: Reg<bool>,
    valid: Reg<bool>,
    /// Half bits from 62 round to 1. The message takes those from 64 to 127.
    step: Reg<Bits<7>>,
    timer: Reg<Bits<24>>,
    select: Reg<bool>,
    data: Reg<bool>,
    strobe: Reg<bool>,
}

impl WidthSender {
    pub fn new(design: &Design, lead_clocks: u32, width_ns: u16) -> Self {
        let half = design.serial_half_clocks();
        let scale = Scale::up_to(half.max(lead_clocks + 1));
        Self {
            usual: fixed(width_ns.to_bits()),
            wanted: Reg::starting_at(width_ns.to_bits()),
            half_bit: scale.reload(half),
            lead: scale.reload(lead_clocks + 1),
            one: scale.one(),
            command: fixed(0xa501_0000_u32.to_bits()),
            ..Self::default()
        }
    }
}

impl Logic for WidthSender {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, wanted, sent, stale, sending, valid, step, timer
        );
        dff_setup!(self, clock, select, data, strobe);
        if self.flush.val() {
            self.wanted.d.next = self.usual.val();
        } else if self.stated.val().any() {
            self.wanted.d.next = self.stated.val();
        }
        self.stale.d.next = self.wanted.q.val() != self.sent.q.val();
        if !self.timer.q.val().get_bit(23) {
            self.timer.d.next = self.timer.q.val() - self.one.val();
        }
        if !self.armed.val() {
            self.sending.d.next = false;
            self.valid.d.next = false;
        } else if self.sending.q.val() {
            if self.timer.q.val().get_bit(23) {
                self.step.d.next = self.step.q.val() + 1;
                self.timer.d.next = self.half_bit.val();
                if self.step.q.val() == 1 {
                    self.sending.d.next = false;
                    self.valid.d.next = true;
                    self.timer.d.next = self.lead.val();
                }
            }
        } else if self.stale.q.val() || !self.valid.q.val() {
            self.sending.d.next = true;
            self.valid.d.next = false;
            self.sent.d.next = self.wanted.q.val();
            self.step.d.next = 62.into();
            self.timer.d.next = self.half_bit.val();
        }

        self.place.next = self.step.q.val().get_bits::<5>(1);
        self.message.next =
            (self.command.val() | bit_cast::<32, 16>(self.sent.q.val())) << self.place.val();
        self.select.d.next = self.armed.val()
            && self.sending.q.val()
            && (self.step.q.val().get_bit(6)
                || (self.step.q.val().get_bit(5) == self.step.q.val().get_bit(0)));
        self.data.d.next = self.step.q.val().get_bit(6) && self.message.val().get_bit(31);
        self.strobe.d.next = self.step.q.val().get_bit(6) && self.step.q.val().get_bit(0);
        self.pins.next = 0.into();
        if self.armed.val() && self.select.q.val() {
            self.pins.next = bits::<16>(0x10)
                .replace_bit(9, self.data.q.val())
                .replace_bit(10, self.strobe.q.val());
        }
        self.emission_enable.next = self.armed.val() && self.valid.q.val();
        self.ready.next = self.armed.val() && self.valid.q.val() && self.timer.q.val().get_bit(23);
    }
}
