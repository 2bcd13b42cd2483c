//! The SPI clock as it truly runs.
//!
//! A Raspberry Pi 3 or 4 divides it from the core clock, which its firmware lowers at idle. A link
//! that is clean on an idle Pi may then fail in a job, at twice the rate.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, thread};

use stepgate_protocol::{Frame, Link, LinkError};

/// The firmware changes the core clock within this time of a change of load.
const SETTLE: Duration = Duration::from_millis(300);
const SHORT_BYTES: usize = 256;

/// Bits a second, on an idle host and on a busy one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SpiRate {
    pub idle_hz: f64,
    pub busy_hz: f64,
}

impl SpiRate {
    /// Sends only zeros, which change nothing.
    pub fn measure(link: &mut impl Link) -> Result<Self, LinkError> {
        link.wait(SETTLE)?;
        let (idle_hz, done) = (bits_per_second(link)?, AtomicBool::new(false));
        let busy_hz = thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    std::hint::spin_loop();
                }
            });
            let rate = link.wait(SETTLE).and_then(|()| bits_per_second(link));
            done.store(true, Ordering::Relaxed);
            rate
        })?;
        Ok(Self { idle_hz, busy_hz })
    }

    /// Whether it is as a floating core clock makes it: slower at idle, or far below what was set.
    pub fn floats(self, set_hz: f64) -> bool {
        self.idle_hz < 0.8 * self.busy_hz.min(set_hz) || self.idle_hz < 0.6 * set_hz
    }
}

/// The lines for config.txt that fix the core clock, if this host has one that can float.
pub(crate) fn core_clock_cure() -> Option<&'static str> {
    let model = fs::read_to_string("/proc/device-tree/model").ok()?;
    let generation = model.strip_prefix("Raspberry Pi ")?;
    match generation
        .trim_start_matches("Compute Module ")
        .chars()
        .next()?
    {
        '3' | 'Z' => Some("core_freq=400 and core_freq_min=400"),
        '4' => Some("core_freq=500 and core_freq_min=500"),
        _ => None,
    }
}

/// From the quickest long and short transfers, whose difference has none of the driver's overhead.
fn bits_per_second(link: &mut impl Link) -> Result<f64, LinkError> {
    let (out, mut back) = ([0; Frame::MAX_BYTES], [0; Frame::MAX_BYTES]);
    let mut quickest = [Duration::MAX; 2];
    for _ in 0..8 {
        for (best, bytes) in quickest.iter_mut().zip([SHORT_BYTES, out.len()]) {
            let start = link.elapsed();
            link.transfer(&out[..bytes], &mut back[..bytes])?;
            *best = (link.elapsed() - start).min(*best);
        }
    }
    let seconds = quickest[1].saturating_sub(quickest[0]).as_secs_f64();
    Ok(8.0 * (out.len() - SHORT_BYTES) as f64 / seconds.max(1e-6))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A host whose clock takes the next rate at each wait.
    struct Host {
        rates_hz: Vec<f64>,
        now: Duration,
    }

    impl Link for Host {
        fn transfer(&mut self, out: &[u8], _: &mut [u8]) -> Result<(), LinkError> {
            let seconds = 60e-6 + 8.0 * out.len() as f64 / self.rates_hz[0];
            self.now += Duration::from_secs_f64(seconds);
            Ok(())
        }

        fn wait(&mut self, _: Duration) -> Result<(), LinkError> {
            self.rates_hz.remove(0);
            Ok(())
        }

        fn elapsed(&self) -> Duration {
            self.now
        }
    }

    #[test]
    fn the_rate_is_measured_without_the_overhead_and_a_floating_clock_is_told_from_a_divider() {
        for (idle_hz, busy_hz, floats) in [(5e6, 12.5e6, true), (11.1e6, 11.1e6, false)] {
            let (rates_hz, now) = (vec![0.0, idle_hz, busy_hz], Duration::ZERO);
            let rate = SpiRate::measure(&mut Host { rates_hz, now }).unwrap();
            assert!((rate.idle_hz / idle_hz - 1.0).abs() < 1e-4, "{rate:?}");
            assert!((rate.busy_hz / busy_hz - 1.0).abs() < 1e-4, "{rate:?}");
            assert_eq!(rate.floats(12.5e6), floats);
        }
    }
}
