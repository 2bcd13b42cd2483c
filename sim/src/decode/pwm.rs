//! A duty cycle, read through a gate that may end it anywhere.

/// Reads the duty from each high or low time that the gate has not cut short.
#[derive(Clone, Debug)]
pub(super) struct PwmDecoder {
    period_clocks: f64,
    duty: Option<f64>,
    high: bool,
    /// The last edge, unless the gate has moved since.
    edge_at: Option<u64>,
    gate_at: Option<u64>,
    /// When a whole period of open gate will have passed without an edge.
    flat_at: u64,
    /// The clocks that were left of that when the gate closed.
    left_clocks: u64,
    /// The line has stayed low for a whole period since the gate opened.
    dark: bool,
}

impl PwmDecoder {
    /// A decoder whose gate is closed.
    pub fn new(clock_hz: u32, pwm_hz: u32) -> Self {
        let period_clocks = f64::from(clock_hz) / f64::from(pwm_hz);
        let left_clocks = period_clocks as u64 + 2;
        Self {
            period_clocks,
            duty: None,
            high: false,
            edge_at: None,
            gate_at: None,
            flat_at: u64::MAX,
            left_clocks,
            dark: false,
        }
    }

    /// The duty from 0 to 1. Until one has been measured, the line's level stands for it.
    pub fn duty(&self) -> f64 {
        self.duty.unwrap_or(f64::from(u8::from(self.high)))
    }

    pub fn is_dark(&self) -> bool {
        self.dark
    }

    /// When to call [`Self::flat`], unless an edge comes first.
    pub fn flat_at(&self) -> u64 {
        self.flat_at
    }

    pub fn flat(&mut self) {
        (self.duty, self.dark) = (Some(f64::from(u8::from(self.high))), !self.high);
        (self.edge_at, self.flat_at) = (None, u64::MAX);
    }

    pub fn gate(&mut self, clock: u64, open: bool) {
        (self.edge_at, self.gate_at, self.dark) = (None, Some(clock), false);
        if open {
            self.flat_at = clock + self.left_clocks;
        } else {
            let flat_at = std::mem::replace(&mut self.flat_at, u64::MAX);
            self.left_clocks = (flat_at - clock).min(self.period_clocks as u64 + 2);
        }
    }

    #[inline]
    pub fn edge(&mut self, clock: u64, level: bool) {
        self.high = level;
        if self.gate_at == Some(clock) {
            // A period starts as the gate opens.
            self.edge_at = level.then_some(clock);
            return;
        }
        if let Some(start) = self.edge_at {
            let share = ((clock - start) as f64 / self.period_clocks).min(1.0);
            self.duty = Some(if level { 1.0 - share } else { share });
        }
        (self.edge_at, self.dark) = (Some(clock), false);
        self.flat_at = clock + self.period_clocks as u64 + 2;
    }
}

#[cfg(test)]
mod tests {
    use super::PwmDecoder;

    #[test]
    fn a_pulse_that_the_gate_cuts_short_does_not_count() {
        let mut pwm = PwmDecoder::new(1000, 10);
        pwm.gate(50, true);
        pwm.edge(100, true);
        pwm.edge(130, false);
        pwm.edge(200, true);
        pwm.gate(205, false);
        pwm.edge(205, false);
        assert!((pwm.duty() - 0.3).abs() < 1e-12);
    }

    #[test]
    fn marks_shorter_than_a_period_add_up_to_full_power() {
        let mut pwm = PwmDecoder::new(1000, 10);
        pwm.gate(0, true);
        pwm.edge(0, true);
        pwm.gate(60, false);
        pwm.edge(60, false);
        pwm.gate(500, true);
        pwm.edge(500, true);
        assert_eq!(pwm.flat_at(), 542);
        pwm.flat();
        assert_eq!(pwm.duty(), 1.0);
    }
}
