//! The laser's channels and switches.

use stepgate_protocol::{Channel, Curve, LaserState as LaserFlags, Outputs, TICK_CLOCKS};

use super::lane::{Fit, Lane};
use super::timeline::{Timeline, nearest_clock};
use super::window::{Window, nearest_tick};
use crate::cubic::Cubic;
use crate::scanner::piece::{CLOCK, DISTANCE, LaserState, OutputState, Piece, Trigger};

/// How long before a mark its power is set, for sources that take it through a port or a DAC.
pub(super) const POWER_LEAD_TICKS: u64 = 48;

/// Keeps the spacing of pulses and pixels within a third of a per cent.
const COUNT_FIT: Fit = Fit {
    position: 0.02,
    speed: 0.003,
    acceleration: f64::MAX,
    wall: f64::MAX,
};

/// A channel that counts pulses or pixels during marks.
struct Counter {
    lane: Lane,
    running: bool,
}

impl Counter {
    fn new(channel: Channel) -> Self {
        Self {
            lane: Lane::new(channel, COUNT_FIT, 0),
            running: false,
        }
    }

    /// Count along `curve` times `scale`, or pause without one.
    fn follow(
        &mut self,
        count: Option<(&Cubic, f64)>,
        restart: bool,
        window: &Window,
        timeline: &mut Timeline,
    ) {
        let switch_tick = nearest_clock(window.start) / u64::from(TICK_CLOCKS);
        if self.running && (restart || count.is_none()) {
            self.lane.commit(timeline);
            if count.is_none() && !self.lane.is_steady() {
                self.lane.stop(switch_tick + 1, timeline);
            }
            self.running = false;
        }
        let Some((curve, scale)) = count else { return };
        if !self.running {
            // The curve must be running when the mark starts inside a tick.
            self.lane.skip_to(switch_tick);
            self.lane.rebase();
            self.running = true;
        }
        let (start, end) = (self.lane.end_tick(), nearest_tick(window.end));
        if end > start {
            let [(from, v0), (to, v1)] = [start, end].map(|t| curve.state(window.seconds_to(t)));
            let position = self.lane.end_position() + (to - from) * scale;
            let speeds = [v0, v1].map(|speed| speed * scale * window.tick_s);
            self.lane.extend(end, position, speeds, timeline);
        }
    }
}

pub(super) struct Laser {
    counters: [Counter; 2],
    state: (LaserFlags, Outputs),
    mark: Option<u32>,
    /// The level that the power channel holds, unless it is on a ramp.
    level: Option<f64>,
    /// The power may not change before this tick.
    power_free: u64,
}

impl Laser {
    pub fn new() -> Self {
        Self {
            counters: [Channel::Trigger, Channel::Pixel].map(Counter::new),
            state: Default::default(),
            mark: None,
            level: Some(0.0),
            power_free: 0,
        }
    }

    pub fn open_since(&self) -> Option<u64> {
        self.counters
            .iter()
            .filter_map(|counter| counter.lane.open_since())
            .min()
    }

    pub fn lanes(&mut self) -> impl Iterator<Item = &mut Lane> {
        self.counters.iter_mut().map(|counter| &mut counter.lane)
    }

    pub fn push(&mut self, piece: &Piece, window: &Window, timeline: &mut Timeline) {
        let light = piece.state.laser.as_ref();
        let was_lit = self.mark.is_some();
        let restart = self.switch(&piece.state, window.start, timeline);
        let distance = &piece.curves[DISTANCE];
        // A laser delay carries a mark into a jump, which may be too fast for its pitch.
        let capped = light.and_then(|light| {
            let Trigger::Pitch(pitch) = light.trigger else {
                return None;
            };
            let [from, to] = [0.0, piece.seconds].map(|t| distance.velocity(t) / pitch);
            let rate = light.top_rate.min((from + to) / 2.0);
            (from.max(to) > 1.02 * light.top_rate).then_some(Cubic([0.0, rate, 0.0, 0.0]))
        });
        let triggers = light.and_then(|light| match light.trigger {
            _ if light.is_tail => None,
            Trigger::None | Trigger::Clock => None,
            Trigger::Pitch(pitch) => Some(
                capped
                    .as_ref()
                    .map_or((distance, 1.0 / pitch), |curve| (curve, 1.0)),
            ),
            Trigger::Rate(rate) => Some((&piece.curves[CLOCK], rate)),
        });
        let pixels = light.and_then(|light| Some((distance, 1.0 / light.pixels.as_ref()?.pitch)));
        for (counter, count) in self.counters.iter_mut().zip([triggers, pixels]) {
            counter.follow(count, restart, window, timeline);
        }
        match light {
            Some(light) => self.power(light, piece, !was_lit, window, timeline),
            None if was_lit => {
                self.power_free = window.start as u64 + 1;
                if self.level.is_none() {
                    self.set_level(self.power_free, 0.0, timeline);
                }
            }
            None => {}
        }
    }

    /// Switch the beam off at `time`, leave the outputs as in `state`, and rest every channel.
    pub fn rest(&mut self, state: &OutputState, time: f64, timeline: &mut Timeline) {
        self.switch(&state.dark(), time, timeline);
        let tick = time as u64 + 1;
        for counter in &mut self.counters {
            counter.lane.stop(tick, timeline);
            counter.running = false;
        }
        if self.level != Some(0.0) {
            self.set_level(tick, 0.0, timeline);
        }
    }

    /// No change may come before `tick`.
    pub fn resume_at(&mut self, tick: u64) {
        self.power_free = tick;
        self.counters
            .iter_mut()
            .for_each(|counter| counter.lane.skip_to(tick));
    }

    /// Returns whether a mark starts.
    fn switch(&mut self, state: &OutputState, time: f64, timeline: &mut Timeline) -> bool {
        let light = state.laser.as_ref();
        let mut laser = light.map_or(LaserFlags::default(), |light| LaserFlags {
            gate: true,
            pulsed: light.trigger != Trigger::None && !light.is_tail,
            restart: false,
            raster: light.pixels.is_some(),
            extra_pulses: light.extra_pulses,
        });
        let mark = light.map(|light| light.mark);
        let restart = mark.is_some() && mark != self.mark;
        self.mark = mark;
        if restart || (laser, state.outputs) != self.state {
            self.state = (laser, state.outputs);
            laser.restart = restart;
            let run = light.and_then(|light| light.pixels.as_ref());
            timeline.switch(time, laser, state.outputs, run);
        }
        restart
    }

    fn power(
        &mut self,
        light: &LaserState,
        piece: &Piece,
        after_dark: bool,
        window: &Window,
        timeline: &mut Timeline,
    ) {
        let [from, to] = [0.0, piece.seconds].map(|t| {
            // Where time is slowed, pulses thin out and a steady beam dims, so the dose holds.
            let rate = piece.curves[CLOCK].velocity(t);
            let share = light
                .full_speed
                .map_or(rate, |v| piece.curves[DISTANCE].velocity(t) / v);
            let share = if light.trigger == Trigger::None {
                share
            } else {
                share / rate
            };
            light.level * share.clamp(0.0, 1.0)
        });
        let (start, end) = (nearest_tick(window.start), nearest_tick(window.end));
        let near = |a: f64, b: f64| (a - b).abs() <= 0.002 * a.max(b);
        if near(from, to) {
            let level = if near(from, light.level) {
                light.level
            } else {
                (from + to) / 2.0
            };
            let exact = level == light.level;
            if !self
                .level
                .is_some_and(|held| held == level || !exact && near(held, level))
            {
                let lead = if after_dark { POWER_LEAD_TICKS } else { 0 };
                self.set_level(start.saturating_sub(lead), level, timeline);
            }
        } else if end > start {
            let start = if after_dark {
                window.start as u64
            } else {
                start
            };
            let start = start.max(self.power_free).min(end);
            // One tick more, as the ramp may run that far past the mark's end.
            let slope = (to - from) / (end - start + 1) as f64;
            timeline.curve(start, Channel::Power, Curve::level(from, slope, 0.0));
            (self.level, self.power_free) = (None, start);
        }
    }

    fn set_level(&mut self, tick: u64, level: f64, timeline: &mut Timeline) {
        self.power_free = self.power_free.max(tick);
        timeline.curve(
            self.power_free,
            Channel::Power,
            Curve::level(level, 0.0, 0.0),
        );
        self.level = Some(level);
    }
}
