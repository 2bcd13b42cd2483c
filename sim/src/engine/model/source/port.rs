//! The parallel port.

use super::deadline::Deadline;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct ParallelPort {
    pause: u64,
    was_permitted: bool,
    had_gate: bool,
    timer: Deadline,
    /// It counts from the first clock without the gate.
    in_flight: Deadline,
    value: u8,
    setting_up: bool,
    latching: bool,
    valid: bool,
    is_own: bool,
    /// The gate, the pulse and the PWM.
    beam: u16,
}

impl ParallelPort {
    pub fn new(clocks: u32) -> Self {
        Self {
            pause: clocks.into(),
            ..Self::default()
        }
    }

    pub fn due(&self, now: u64) -> u64 {
        self.timer.after(now).min(self.in_flight.after(now))
    }

    /// Returns its pins on this clock. `late` is what the delay line gives.
    pub fn step(
        &mut self,
        now: u64,
        permit: bool,
        (power, gate): (u8, bool),
        early_gate: bool,
        late: u16,
    ) -> u16 {
        let old = *self;
        let (live, lit) = (permit && old.was_permitted, gate && early_gate);
        (self.was_permitted, self.had_gate) = (permit, gate);
        if old.had_gate && !gate {
            self.in_flight = Deadline(now + 2 * self.pause + 3);
        }
        let is_clear = !old.had_gate && old.in_flight.is_done(now);
        self.is_own =
            old.is_own && (!gate || old.had_gate) || lit && old.valid && power == old.value;
        if old.timer.is_done(now) {
            if old.setting_up || old.latching {
                (self.setting_up, self.latching) = (false, old.setting_up);
                // The port is idle a clock after the hold time.
                self.timer = Deadline(now + self.pause + u64::from(old.latching));
            } else if lit || is_clear && power != 0 {
                (self.value, self.valid, self.is_own) = (power, true, lit);
                if power != old.value || !old.valid {
                    (self.setting_up, self.timer) = (true, Deadline(now + self.pause));
                }
            }
        }
        if !live {
            (self.timer, self.value) = (Deadline(0), 0);
            (self.setting_up, self.latching) = (false, false);
            (self.valid, self.is_own) = (false, false);
        }
        let is_latched = old.is_own && !old.setting_up && !old.latching;
        let opens = late & 1 == 1 && (old.beam & 1 == 1 || is_latched);
        self.beam = match live {
            true if opens => late,
            true => late & old.beam & 2,
            false => 0,
        };
        u16::from(old.value) << 8 | u16::from(old.latching) << 6 | old.beam
    }
}
