//! A strict fibre source. It emits at the power that it last latched, for as long as it is switched
//! on, and takes offence at any sequence that a real one might.

use stepgate_protocol::{Design, Pin};

/// Two periods of a steady clock differ by no more than a clock and this share.
const JITTER: f64 = 0.01;
/// The duty that the clock must keep to.
const DUTY: [f64; 2] = [0.1, 0.9];
/// The rates that the serial mode's clock must keep to.
const SERIAL_HZ: [f64; 2] = [10e3, 100e3];
/// The first half of the message that sets the pulse width.
const SET_WIDTH: u32 = 0xa501;

/// What is wrong, in words that follow the pin's name.
pub(super) type Verdict = Result<(), String>;

fn require(holds: bool, fault: &str) -> Verdict {
    holds.then_some(()).ok_or_else(|| fault.to_owned())
}

/// The 8-bit port, with its serial mode.
#[derive(Clone, Debug)]
pub(super) struct Port {
    clock_hz: f64,
    /// The set-up time, and the hold time from the latch's rise.
    latch_clocks: u64,
    data: u8,
    changed_at: Option<u64>,
    latch_high: bool,
    latched_at: Option<u64>,
    pub latched: u8,
    /// The last latch kept its times.
    is_sure: bool,
    takes_width: bool,
    /// While the serial mode is selected: the bits so far, their number, and when the last came.
    message: Option<(u32, u32, u64)>,
    pub width_ns: Option<u16>,
}

impl Port {
    pub fn new(design: &Design, latch_clocks: u32) -> Self {
        Self {
            clock_hz: design.clock_hz.into(),
            latch_clocks: latch_clocks.into(),
            data: 0,
            changed_at: None,
            latch_high: false,
            latched_at: None,
            latched: 0,
            is_sure: false,
            takes_width: design.options().optical_width_ns > 0,
            message: None,
            width_ns: None,
        }
    }

    pub fn edge(&mut self, clock: u64, pin: Pin, level: bool) -> Verdict {
        let has_passed =
            |since: Option<u64>| since.is_none_or(|at| clock - at >= self.latch_clocks);
        match pin {
            Pin::LaserPower(bit) => {
                // A cut may end a latch early. That matters only if the gate opens on it.
                self.is_sure &= has_passed(self.latched_at);
                self.data = self.data & !(1 << bit) | u8::from(level) << bit;
                self.changed_at = Some(clock);
                if bit == 2 && level {
                    return self.shift(clock);
                }
            }
            Pin::LaserLatch => {
                self.latch_high = level;
                if level {
                    self.is_sure = has_passed(self.changed_at);
                    (self.latched, self.latched_at) = (self.data, Some(clock));
                    return require(self.is_sure, "rose before the power bits had settled");
                }
            }
            Pin::LaserGuide if self.takes_width && level => self.message = Some((0, 0, clock)),
            Pin::LaserGuide => {
                if let Some((bits, count @ 1.., _)) = self.message.take() {
                    let is_whole = count == 32 && bits >> 16 == SET_WIDTH;
                    self.width_ns = is_whole.then_some(bits as u16);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn shift(&mut self, clock: u64) -> Verdict {
        let Some((bits, count, last)) = &mut self.message else {
            return Ok(());
        };
        let hertz = self.clock_hz / (clock - std::mem::replace(last, clock)) as f64;
        (*bits, *count) = (*bits << 1 | u32::from(self.data >> 1 & 1), *count + 1);
        let fits = *count == 1 || (SERIAL_HZ[0]..=SERIAL_HZ[1]).contains(&hertz);
        require(fits, "clocked the serial mode outside 10 to 100 kHz")
    }

    /// Whether the gate may open now.
    pub fn allows_gate(&self) -> Verdict {
        require(self.is_sure, "opened before a power was latched")?;
        let is_done = !self.latch_high && self.data == self.latched;
        require(is_done, "opened while its power was still being latched")?;
        let has_width = !self.takes_width || self.width_ns.is_some();
        require(has_width, "opened before a whole pulse width was sent")
    }
}

/// The input for a free-running pulse clock.
#[derive(Clone, Debug)]
pub(super) struct ClockInput {
    clock_hz: f64,
    rated_hz: [f64; 2],
    rose_at: Option<u64>,
    high_clocks: u64,
    /// The last two periods, the newer first, and the duty of the newer.
    periods: [u64; 2],
    duty: f64,
}

impl ClockInput {
    pub fn new(clock_hz: u32, rated_hz: [f64; 2]) -> Self {
        Self {
            clock_hz: clock_hz.into(),
            rated_hz,
            rose_at: None,
            high_clocks: 0,
            periods: [0; 2],
            duty: 0.0,
        }
    }

    #[inline]
    pub fn edge(&mut self, clock: u64, level: bool) {
        let since = self.rose_at.map_or(0, |at| clock - at);
        if level {
            (self.rose_at, self.periods) = (Some(clock), [since, self.periods[0]]);
            self.duty = self.high_clocks as f64 / since as f64;
        } else {
            self.high_clocks = since;
        }
    }

    /// Whether the source may emit on it now.
    #[inline]
    pub fn judge(&self, clock: u64) -> Verdict {
        let [newer, older] = self.periods.map(|clocks| clocks as f64);
        let (since, slack) = (self.rose_at.map(|at| clock - at), 1.0 + JITTER * older);
        let runs = older > 0.0 && since.is_some_and(|since| since as f64 <= newer + slack);
        require(runs, "was not running with the gate open")?;
        if (newer - older).abs() > slack {
            let [from, to] = [older, newer].map(|clocks| self.clock_hz / clocks);
            return Err(format!("was unsteady, going from {from:.0} to {to:.0} Hz,"));
        }
        let hertz = self.clock_hz / newer;
        if !(self.rated_hz[0] * 0.9999..=self.rated_hz[1] * 1.0001).contains(&hertz) {
            return Err(format!("ran at {hertz:.0} Hz, outside the source's range,"));
        }
        // One clock more or less is no fault.
        if !(DUTY[0] - 1.0 / newer..=DUTY[1] + 2.0 / newer).contains(&self.duty) {
            return Err(format!("had a duty of {:.0} %", 100.0 * self.duty));
        }
        Ok(())
    }
}
