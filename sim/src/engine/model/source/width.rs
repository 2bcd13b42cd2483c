//! The pulse width's way to a MOPA source.

use super::deadline::Deadline;
use stepgate_protocol::Design;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct WidthSender {
    usual: u16,
    half_bit: u64,
    lead: u64,
    wanted: u16,
    sent: u16,
    stale: bool,
    sending: bool,
    valid: bool,
    step: u8,
    timer: Deadline,
    /// The select line, the data and the clock.
    pins: u16,
}

impl WidthSender {
    pub fn new(design: &Design, lead_clocks: u32, width_ns: u16) -> Self {
        Self {
            usual: width_ns,
            wanted: width_ns,
            half_bit: design.serial_half_clocks().into(),
            lead: lead_clocks.into(),
            ..Self::default()
        }
    }

    pub fn due(&self, now: u64) -> u64 {
        self.timer.after(now)
    }

    pub fn is_ready(&self, now: u64, armed: bool) -> bool {
        armed && self.valid && self.timer.is_done(now)
    }

    /// Returns emission enable and its pins on this clock.
    pub fn step(&mut self, now: u64, armed: bool, flush: bool, stated: u16) -> (bool, u16) {
        let old = *self;
        if flush {
            self.wanted = self.usual;
        } else if stated != 0 {
            self.wanted = stated;
        }
        self.stale = old.wanted != old.sent;
        if !armed {
            (self.sending, self.valid) = (false, false);
        } else if old.sending {
            if old.timer.is_done(now) {
                self.step = (old.step + 1) % 128;
                self.timer = Deadline(now + self.half_bit);
                if old.step == 1 {
                    (self.sending, self.valid) = (false, true);
                    self.timer = Deadline(now + self.lead + 1);
                }
            }
        } else if old.stale || !old.valid {
            (self.sending, self.valid, self.sent, self.step) = (true, false, old.wanted, 62);
            self.timer = Deadline(now + self.half_bit);
        }
        let message = 0xa501_0000 | u32::from(old.sent);
        self.pins = match old.step {
            _ if !(armed && old.sending) => 0,
            0 | 63 => 0x10,
            64.. => {
                let bit = (message << (old.step / 2 - 32) >> 31) as u16;
                0x10 | bit << 9 | u16::from(old.step % 2) << 10
            }
            _ => 0,
        };
        (armed && old.valid, if armed { old.pins } else { 0 })
    }
}
