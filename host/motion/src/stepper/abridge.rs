//! Runs long steady stretches faster, for a table that is only timed.

use super::beam::{LaserState, Trigger};
use crate::Config;
use crate::lookahead::Stretch;
use crate::omission::{Omission, hastened};

/// A stretch of up to this many ticks is left alone.
const LONG_TICKS: u64 = 1 << 21;
/// What a longer one keeps at the least.
const KEPT_TICKS: u64 = 1 << 17;

pub(super) struct Abridger {
    tick_hz: f64,
    /// The speed at which no motor makes more than a step in each tick, even on CoreXY.
    top_speed: f64,
    pub omissions: Vec<Omission>,
}

impl Abridger {
    pub fn new(config: &Config) -> Option<Self> {
        let scales = config.axes.iter().flatten().map(|axis| axis.steps_per_unit);
        let tick_hz = config.design.tick_hz();
        config.abridged.then(|| Self {
            tick_hz,
            top_speed: tick_hz / (2.0 * scales.fold(1.0, f64::max)),
            omissions: Vec::new(),
        })
    }

    /// Hastens a stretch that lasts `ticks`, if it is long and steady.
    pub fn shorten(
        &mut self,
        stretch: &mut Stretch,
        ticks: &mut u64,
        laser: &mut LaserState,
        line: u32,
    ) {
        if *ticks <= LONG_TICKS || laser.run.is_some() {
            return;
        }
        let [first, speed, last] =
            [0.0, 0.5, 1.0].map(|share| stretch.axes.velocity(share * stretch.seconds).norm());
        let kept = KEPT_TICKS.max((*ticks as f64 * speed / self.top_speed) as u64);
        if kept >= *ticks || (first - speed).abs().max((last - speed).abs()) > 0.01 * speed {
            return;
        }
        let factor = *ticks as f64 / kept as f64;
        stretch.seconds /= factor;
        stretch.axes = hastened(stretch.axes, factor);
        stretch.distance = hastened(stretch.distance, factor);
        // Pulses could not keep up.
        (laser.trigger, laser.is_dynamic) = (Trigger::None, false);
        let seconds = (std::mem::replace(ticks, kept) - kept) as f64 / self.tick_hz;
        self.omissions.push(Omission {
            line,
            seconds,
            speed,
        });
    }
}
