//! The conveyor as the statuses show it.

use std::collections::VecDeque;
use std::time::Duration;

use stepgate_protocol::StartStatus;

/// The speed is the mean over this long.
pub(super) const SPEED_WINDOW: Duration = Duration::from_millis(20);
/// How often the board is asked, and the rate is set, while a belt or a start input is attended to.
pub(super) const ATTENTION: Duration = Duration::from_millis(1);

/// A whole frame takes less than this at any usual SPI clock.
const LONGEST_TRANSFER: Duration = Duration::from_millis(3);

#[derive(Default)]
pub(super) struct Belt {
    /// The board's count, without its wrap, and as the board gives it.
    pub count: i64,
    wrapped: Option<u32>,
    samples: VecDeque<(Duration, i64)>,
    /// The speed that the next check and the next part are planned for.
    pub planned: Option<f64>,
    pub gear: Option<Gear>,
}

/// A part's job, which was planned for a belt of a certain speed.
pub(super) struct Gear {
    /// The belt's counts in a tick of the table, and the tick at which the job begins.
    pub counts_per_tick: f64,
    pub first_tick: u64,
    /// By how much the table is faster than the usual speed.
    pub gearing: f64,
    /// The counts by which belt and table may differ. Ideal optics allow any.
    pub slack: f64,
    /// The rate of time, if that follows the belt, and when it is next set.
    pub rate: Option<u16>,
    pub due: Duration,
    /// The count at which the job was to begin, if one was named.
    pub place: Option<i64>,
}

impl Belt {
    /// Takes the count of a status that the board took between the times `at` and `by`.
    pub fn update(&mut self, status: &StartStatus, [at, by]: [Duration; 2]) {
        let before = self.wrapped.replace(status.count).unwrap_or(status.count);
        self.count += i64::from(StartStatus::travel(before, status.count));
        // A transfer in which the host stalled does not tell when the count was taken.
        if by > at + LONGEST_TRANSFER {
            return;
        }
        if self
            .samples
            .back()
            .is_none_or(|last| at >= last.0 + ATTENTION / 2)
        {
            self.samples.push_back((at, self.count));
        }
        while self
            .samples
            .get(1)
            .is_some_and(|next| next.0 + SPEED_WINDOW <= at)
        {
            self.samples.pop_front();
        }
    }

    /// A recent count of the board's, without its wrap.
    pub fn unwrap(&self, count: u32) -> i64 {
        self.count - i64::from(StartStatus::travel(count, self.wrapped.unwrap_or(0)))
    }

    /// The low bits that the board's counter has at `count`.
    pub fn low_bits(&self, count: i64) -> u16 {
        (i64::from(self.wrapped.unwrap_or(0)) + count - self.count) as u16
    }

    pub fn counts_per_second(&self) -> f64 {
        let ends = self.samples.front().zip(self.samples.back());
        let ends = ends.filter(|(first, last)| last.0 > first.0);
        ends.map_or(0.0, |(first, last)| {
            (last.1 - first.1) as f64 / (last.0 - first.0).as_secs_f64()
        })
    }
}
