//! What the gateware's counters can hold.

use super::{Design, ScannerBus};

/// A constant that the gateware cannot be built with.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct DesignError(String);

impl Design {
    /// Whether the gateware can be built, and if not, which value is at fault.
    pub fn check(&self) -> Result<(), DesignError> {
        let count = |what: &str, value: u32, least: u32, most: u32| {
            if (least..=most).contains(&value) {
                return Ok(());
            }
            Err(DesignError(format!(
                "{what} is {value}, but must be from {least} to {most}"
            )))
        };
        let time = |what: &str, clocks: u32, most: u32| {
            if (1..=most).contains(&clocks) {
                return Ok(());
            }
            let [least, most] =
                [1, most].map(|clocks| f64::from(clocks) / f64::from(self.clock_hz));
            Err(DesignError(format!(
                "{what} must be from {least:.3e} to {most:.3e} s"
            )))
        };
        count("the clock in hertz", self.clock_hz, 24_000_000, 200_000_000)?;
        count(
            "the queue's size in words",
            self.queue_words.into(),
            512,
            16384,
        )?;
        if !self.queue_words.is_power_of_two() {
            return Err(DesignError(
                "the queue's size must be a power of two".into(),
            ));
        }
        time("the watchdog time", self.watchdog_clocks, 1 << 27)?;
        count(
            "the watchdog time in clocks",
            self.watchdog_clocks,
            1000,
            u32::MAX,
        )?;
        time("the switch filter time", self.switch_filter_clocks, 1 << 19)?;
        count("the number of switches", self.switches.len() as u32, 0, 16)?;
        for (_, clocks) in self.input_filters() {
            time("an input's filter time", clocks, 1 << 19)?;
        }
        for (_, stepper) in self.axes() {
            time("the step pulse width", stepper.pulse_clocks, 1 << 12)?;
            time("the direction set-up time", stepper.setup_clocks, 1 << 12)?;
            time("the direction hold time", stepper.hold_clocks, 1 << 12)?;
            if let Some(encoder) = stepper.encoder {
                for weight in [encoder.step_weight, encoder.count_weight] {
                    count(
                        "a term of the ratio of encoder counts to steps",
                        weight.into(),
                        1,
                        2047,
                    )?;
                }
                count(
                    "the following error limit, in steps times the ratio's term",
                    encoder.limit,
                    1,
                    1 << 21,
                )?;
            }
        }
        if let Some(scanner) = self.scanner {
            if !matches!(scanner.bus, ScannerBus::Dac(_))
                && !self.clock_hz.is_multiple_of(4_000_000)
            {
                return Err(DesignError(
                    "XY2-100 needs a clock that is a multiple of 4 MHz".into(),
                ));
            }
            for shift in scanner.conveyor.into_iter().flatten() {
                count(
                    "a conveyor count, in 2⁻²⁸ of the field",
                    shift.unsigned_abs(),
                    0,
                    1 << 23,
                )?;
            }
        }
        let laser = self.laser.unwrap_or_default();
        for hertz in [laser.pwm_hz, self.spindle_pwm_hz].into_iter().flatten() {
            count("a PWM frequency in hertz", hertz, 50, self.clock_hz / 16)?;
        }
        if let Some(pulses) = laser.pulses {
            time("the laser pulse width", pulses.width_clocks, 1 << 16)?;
            time(
                "the gap between the pulses of a burst",
                pulses.gap_clocks,
                1 << 16,
            )?;
        }
        laser.port_clocks.map_or(Ok(()), |clocks| {
            time("the parallel port's latch time", clocks, 1 << 10)
        })?;
        laser.enable_lead_clocks.map_or(Ok(()), |clocks| {
            time("the emission-enable lead", clocks, 1 << 23)
        })
    }
}
