//! How much table a stop takes, by the margins that the board has been given.

use std::collections::VecDeque;

use stepgate_protocol::{FULL_SPEED, Margin, TICK_CLOCKS};

/// Ticks that are left unused at the end of the data, for the engine's pipeline.
const SLACK_TICKS: u64 = 6;

/// The ticks that pass while the square of the rate falls by one, for each clock between notches.
const TICKS_PER_SQUARE: f64 = 1.0 / (2.0 * FULL_SPEED as f64 * TICK_CLOCKS as f64);

/// Each margin from the running one on, with its first tick.
#[derive(Default)]
pub(super) struct Braking(VecDeque<(u64, Margin)>);

impl Braking {
    pub fn push(&mut self, tick: u64, margin: Margin) {
        self.0.push_back((tick, margin));
    }

    /// Forget the margins that ended before `tick`.
    pub fn pass(&mut self, tick: u64) {
        while self.0.get(1).is_some_and(|next| next.0 < tick) {
            self.0.pop_front();
        }
    }

    pub fn margin_at(&self, tick: u64) -> Margin {
        let after = self.0.partition_point(|span| span.0 <= tick);
        let span = self.0.get(after.saturating_sub(1));
        span.map_or(Margin::default(), |span| span.1)
    }

    /// Trace the latest stop that ends by `end` backwards, until it has the rate `top` or is at the
    /// tick `floor`. Returns that tick and that rate.
    pub fn trace(&self, end: u64, top: u16, floor: u64, lag_ticks: u16) -> (u64, u16) {
        // The engine's rate trails by a lag, in which the quickest ramp makes four notches a tick.
        // A change of margin can cost a notch too.
        let excess = 4.0 * f64::from(lag_ticks) + 8.0;
        let square = |rate: u16| (f64::from(rate) + excess).powi(2);
        let last = end
            .saturating_sub(SLACK_TICKS + u64::from(lag_ticks))
            .max(floor);
        let (mut tick, mut reached, mut band) = (last as f64, square(0), 0);
        let spans = self.0.range(..self.0.partition_point(|span| span.0 < last));
        for &(start, margin) in spans.rev() {
            let start = start.max(floor) as f64;
            loop {
                let edge = Margin::FALLING[band + 1].min(top);
                let cost = f64::from(Margin::notch_clocks(margin.0[band])) * TICKS_PER_SQUARE;
                let needed = (square(edge) - reached) * cost;
                if needed > tick - start {
                    (reached, tick) = (reached + (tick - start) / cost, start);
                    break;
                }
                (reached, tick, band) = (square(edge), tick - needed, band + 1);
                if edge == top {
                    return (tick as u64, top);
                }
            }
            if tick <= floor as f64 {
                break;
            }
        }
        (floor, (reached.sqrt() - excess) as u16)
    }
}
