//! The mirrors' own time base, and the delay line that hands its rate on to the engine.

use super::lane::{Lane, UNIT_BITS};
use super::timeline::NEVER;
use std::collections::VecDeque;
use stepgate_protocol::{Channel, Curve, Design, FULL_SPEED, Segment, TICK_CLOCKS};

const TICK: u64 = TICK_CLOCKS as u64;

/// The rate as the mirrors get it, and as the engine gets it a lag later.
#[derive(Default)]
pub struct RateLine {
    pub lag_ticks: u16,
    pub early: u16,
    pub late: u16,
    changes: VecDeque<(u64, u16)>,
}

impl RateLine {
    /// Run `clock`, and return for how many clocks nothing more changes if `rate` does not.
    pub fn run(&mut self, clock: u64, rate: u16) -> u64 {
        if self.lag_ticks == 0 {
            (self.early, self.late) = (rate, rate);
            return NEVER;
        }
        if rate != self.early && clock.is_multiple_of(TICK) {
            self.early = rate;
            let due = clock + u64::from(self.lag_ticks) * TICK;
            self.changes.push_back((due, rate));
        }
        if let Some((_, rate)) = self.changes.pop_front_if(|change| change.0 == clock) {
            self.late = rate;
        }
        let sample = (rate != self.early).then(|| clock.next_multiple_of(TICK));
        let due = self.changes.front().map(|change| change.0);
        sample.unwrap_or(NEVER).min(due.unwrap_or(NEVER)) - clock
    }

    pub fn is_settling(&self) -> bool {
        self.lag_ticks > 0 && (self.early | self.late != 0 || !self.changes.is_empty())
    }
}

/// The mirrors' share of a segment, and the number of the engine's tick that loaded it.
struct Load {
    tick: i64,
    ticks: u16,
    curves: [Option<Curve>; 3],
}

/// The mirrors' channels. They do all that the engine did, when their own time gets there.
pub struct MirrorLanes {
    lanes: Vec<Lane>,
    loads: VecDeque<Load>,
    remaining: u16,
    /// The sum of their rate over all clocks.
    rate_sum: u64,
    lag_clocks: i64,
    /// The engine's whole ticks that they have repeated. The lanes stand at the end of the last.
    done: i64,
}

impl MirrorLanes {
    pub fn new(design: &Design) -> Self {
        let wide = design
            .scanner
            .is_some_and(|scanner| scanner.bus.code_bits() == 18);
        Self {
            lanes: vec![Lane::new(i64::from(wide) << 13, false); design.mirrors()],
            loads: VecDeque::new(),
            remaining: 0,
            rate_sum: 0,
            lag_clocks: 0,
            done: 0,
        }
    }

    /// The engine loads `segment` on its tick number `tick`, counted from reset.
    pub fn load(&mut self, tick: u64, segment: &Segment) {
        if !self.lanes.is_empty() {
            self.loads.push_back(Load {
                tick: tick.cast_signed(),
                ticks: segment.ticks,
                curves: Channel::MIRRORS.map(|channel| segment.curve(channel)),
            });
        }
    }

    pub fn pass(&mut self, clocks: u64, rate: u16) {
        self.rate_sum += clocks * u64::from(rate);
    }

    /// Where they are before the clock to be run next.
    #[inline]
    pub fn positions(&mut self) -> [i64; 3] {
        let due = self.due();
        if !self.lanes.is_empty() {
            self.catch_up(due.div_euclid(TICK.cast_signed()));
        }
        let into_tick = due.rem_euclid(TICK.cast_signed());
        let mut positions = [0; 3];
        for (position, lane) in positions.iter_mut().zip(&self.lanes) {
            *position = lane
                .position
                .wrapping_add(lane.movement.wrapping_mul(into_tick));
        }
        positions
    }

    /// Under a conveyor, X and Y take the whole units in `carried`.
    pub fn flush(&mut self, carried: Option<[i64; 2]>, lag_ticks: u16) {
        let positions = self.positions();
        for (lane, position) in self.lanes.iter_mut().zip(positions) {
            lane.position = position;
        }
        for (lane, units) in self.lanes.iter_mut().zip(carried.into_iter().flatten()) {
            lane.position = units << UNIT_BITS;
        }
        self.lanes.iter_mut().for_each(Lane::flush);
        self.loads.clear();
        self.lag_clocks = i64::from(lag_ticks) * i64::from(TICK_CLOCKS);
        (self.remaining, self.done) = (0, self.due().div_euclid(TICK.cast_signed()));
    }

    fn due(&self) -> i64 {
        (self.rate_sum / u64::from(FULL_SPEED)).cast_signed() - self.lag_clocks
    }

    #[inline]
    fn catch_up(&mut self, due: i64) {
        while self.done < due {
            let plain = (due - self.done).min(i64::from(self.remaining) - 1);
            if plain > 0 {
                self.lanes.iter_mut().for_each(|lane| lane.coast(plain));
                self.remaining -= plain as u16;
                self.done += plain;
            } else if self.remaining == 0
                && self.lanes.iter().all(|it| it.movement | it.coming == 0)
            {
                // Nothing happens before the next load.
                let next = self
                    .loads
                    .front()
                    .map(|load| load.tick)
                    .filter(|&tick| tick > self.done);
                self.done = next.map_or(due, |tick| tick.min(due));
                self.turn(self.done);
            } else {
                self.lanes.iter_mut().for_each(|lane| lane.slide(TICK));
                self.done += 1;
                self.turn(self.done);
            }
        }
    }

    fn turn(&mut self, tick: i64) {
        self.remaining = self.remaining.saturating_sub(1);
        if let Some(load) = self.loads.pop_front_if(|load| load.tick == tick) {
            self.remaining = load.ticks;
            for (lane, curve) in self.lanes.iter_mut().zip(load.curves) {
                lane.curve = curve.unwrap_or(lane.curve);
            }
        }
        for lane in &mut self.lanes {
            if self.remaining > 0 {
                lane.turn();
            } else {
                lane.movement = std::mem::take(&mut lane.coming);
            }
        }
    }
}
