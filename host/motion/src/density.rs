//! How dense a table may be for the link and for the board's queue.

use crate::Config;
use crate::vector::{greater, lesser};

/// The share of the link that segments may fill. Polls, gaps and repeats take the rest.
const LINK_SHARE: f64 = 0.7;
/// From this clock on a poll is so short that segments may fill this share.
const FAST_LINK: (f64, f64) = (20e6, 0.75);
/// The sender keeps each transfer this short, so on a slow link the bytes around its segments count.
const TRANSFER_S: f64 = 700e-6;
const FRAMING_BYTES: f64 = 48.0;
/// Motion starts with a second of table in the queue, so the link must make a burst good in less.
const LONGEST_BURST_S: f64 = 0.5;
/// Of the queue, the shares for a steady stream during a stop and for a burst on top.
const QUEUE_SHARES: [f64; 2] = [0.5, 0.25];

/// A token bucket of the table's words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    /// The highest steady rate at top speed, in words a second.
    pub steady: f64,
    /// The words by which the table may run ahead of that.
    pub burst: f64,
    /// The words a second that the link can carry, and those that the queue holds for a stop.
    link: f64,
    reserve: f64,
    credit: f64,
}

impl Budget {
    pub fn of(config: &Config) -> Self {
        let queue = f64::from(config.design.queue_words);
        let reserve_s = f64::from(config.hold_ramp().reserve_ticks()) / config.design.tick_hz();
        let payload = (TRANSFER_S * config.link_hz / 8.0 - FRAMING_BYTES).max(FRAMING_BYTES);
        let share = if config.link_hz < FAST_LINK.0 {
            LINK_SHARE
        } else {
            FAST_LINK.1
        };
        let link = share * config.link_hz / 64.0 * payload / (payload + FRAMING_BYTES);
        let reserve = QUEUE_SHARES[0] * queue;
        let burst = (QUEUE_SHARES[1] * queue).min(LONGEST_BURST_S * link);
        Self {
            steady: link.min(reserve / reserve_s),
            link,
            reserve,
            burst,
            credit: burst,
        }
    }

    /// A part of it.
    pub fn share(self, share: f64) -> Self {
        Self {
            steady: self.steady * share,
            burst: self.burst * share,
            link: self.link * share,
            reserve: self.reserve * share,
            credit: self.credit * share,
        }
    }

    /// Pays for `words` that would last `seconds`. Returns the share of its speed, up to 1, at
    /// which that stretch may run.
    #[inline]
    pub fn spend(&mut self, words: f64, seconds: f64) -> f64 {
        self.spend_braking(words, seconds, f64::INFINITY)
    }

    /// The same for motion that can stop within `stop_s`, and so needs no more than that queued.
    #[inline]
    pub fn spend_braking(&mut self, words: f64, seconds: f64, stop_s: f64) -> f64 {
        if words <= self.steady * seconds {
            self.credit = lesser(self.credit + self.steady * seconds - words, self.burst);
            return 1.0;
        }
        let steady = greater(self.steady, lesser(self.link, self.reserve / stop_s));
        let (earned, owed) = (steady * seconds, words - self.credit);
        self.credit = (earned - owed).clamp(0.0, self.burst);
        if owed > earned { earned / owed } else { 1.0 }
    }
}

/// The words of a stepper machine's segment in which all of its linear axes move.
pub(crate) fn segment_words(config: &Config) -> f64 {
    let motors = config.axes.iter().flatten().count().min(3);
    // The header, a margin for stops, and three words for each curve.
    (2 + 3 * (motors + usize::from(config.laser.is_some()))) as f64
}
