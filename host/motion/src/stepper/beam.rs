//! The laser's gate, power and triggers for each segment.

use std::collections::VecDeque;

use stepgate_gcode::{Beam as Emission, PulseMode};
use stepgate_protocol::{Channel, Curve, Design, LaserState as LaserFlags, Segment, TICK_CLOCKS};

use crate::cubic::Cubic;
use crate::outputs::share;
use crate::process::ProcessSettings;
use crate::raster::RunTag;
use crate::vector::Vector;

/// The share of the feed by which the speed may differ from a straight line within one segment.
const SPEED_ERROR: f64 = 0.004;
/// No segment is made shorter than this for that.
const LEAST_TICKS: u16 = 32;

/// What a move or a dwell asks of the laser.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct LaserState {
    pub gate: bool,
    /// The power, from 0 to 1. With the gate shut it is what the next mark will need.
    pub level: f64,
    /// The power falls with the speed below the feed.
    pub is_dynamic: bool,
    /// The programmed speed in all six axes.
    pub feed: f64,
    pub trigger: Trigger,
    pub extra_pulses: u8,
    /// Pulses to fire from the start of the move on.
    pub train: Option<Train>,
    /// The pixels that shade it.
    pub run: Option<RunTag>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Trigger {
    #[default]
    None,
    PerSecond(f64),
    /// Triggers for each unit of travel in all six axes.
    PerLength(f64),
}

/// A counted train of pulses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Train {
    /// Tells it from the one before.
    pub serial: u32,
    pub count: u32,
    pub level: f64,
    pub rate: f64,
    pub extra_pulses: u8,
    /// How long one burst lasts.
    pub burst_seconds: f64,
}

impl LaserState {
    /// The laser in a move at `feed`, of which the share `on_work` is travel over the work.
    #[inline(always)]
    pub fn of(
        beam: Emission,
        settings: &ProcessSettings,
        max_s: f64,
        feed: f64,
        on_work: f64,
    ) -> Self {
        let (s, is_dynamic) = match beam {
            Emission::Constant(s) => (s, false),
            Emission::Dynamic(s) if feed > 0.0 => (s, true),
            _ => return Self::default(),
        };
        let level = share(s, max_s);
        Self {
            gate: level > 0.0,
            level,
            is_dynamic,
            feed,
            trigger: match settings.mode {
                PulseMode::Continuous => Trigger::None,
                PulseMode::FixedRate => Trigger::PerSecond(settings.pulse_rate),
                PulseMode::Synchronised => Trigger::PerLength(on_work / settings.pulse_pitch),
            },
            extra_pulses: (settings.burst - 1) as u8,
            train: None,
            run: None,
        }
    }
}

impl Train {
    pub fn seconds(&self) -> f64 {
        f64::from(self.count) / self.rate + self.burst_seconds
    }
}

/// A train that has not ended.
struct Firing {
    train: Train,
    has_begun: bool,
    /// What the trigger channel has yet to travel. It ends halfway between two pulses.
    units: f64,
    /// Then the gate stays open for the last burst.
    tail_ticks: u32,
}

pub(super) struct Beam {
    tick_hz: f64,
    has_triggers: bool,
    /// The trigger of the mark that is under way.
    marking: Option<Trigger>,
    firing: VecDeque<Firing>,
    last_serial: u32,
    /// From one pulse of a burst to the next, in ticks.
    burst_period: f64,
    /// How long the gate must stay open after the mark that is under way, for its last burst.
    tail_ticks: u32,
    last_power: Curve,
    /// The curves of the power and the trigger channel, if they hold until they are changed.
    steady: [Option<Curve>; 2],
}

impl Beam {
    /// The beam of a design that has a laser.
    pub fn new(design: &Design) -> Option<Self> {
        design.laser.map(|laser| Self {
            tick_hz: design.tick_hz(),
            has_triggers: laser.pulses.is_some() && design.options().clock_period_clocks == 0,
            marking: None,
            firing: VecDeque::new(),
            last_serial: 0,
            burst_period: laser.pulses.map_or(0.0, |pulses| {
                f64::from(pulses.width_clocks + pulses.gap_clocks) / f64::from(TICK_CLOCKS)
            }),
            tail_ticks: 0,
            last_power: Curve::REST,
            steady: [None; 2],
        })
    }

    /// Notes the light of a new stretch.
    pub fn begin(&mut self, laser: &LaserState) {
        if let Some(train) = laser.train.filter(|train| train.serial != self.last_serial) {
            self.last_serial = train.serial;
            self.firing.push_back(Firing {
                train,
                has_begun: false,
                units: f64::from(train.count) - 0.5,
                tail_ticks: (train.burst_seconds * self.tick_hz).ceil() as u32 + 1,
            });
        }
    }

    /// Whether a counted train, or the last burst of a mark, may still be firing.
    pub fn is_firing(&self) -> bool {
        !self.firing.is_empty() || self.tail_ticks > 0
    }

    /// Sets the laser of a segment that follows `axes`, and shortens the segment where it must.
    pub fn apply(
        &mut self,
        segment: &mut Segment,
        laser: &LaserState,
        axes: &Cubic<Vector>,
        factor: f64,
    ) {
        let [power, trigger] = if !self.firing.is_empty() {
            (self.marking, self.tail_ticks) = (None, 0);
            self.fire(segment, factor)
        } else if laser.gate {
            self.mark(segment, laser, axes, factor)
        } else if self.tail_ticks > 0 {
            self.marking = None;
            segment.ticks = self.tail_ticks.min(segment.ticks.into()) as u16;
            self.tail_ticks -= u32::from(segment.ticks);
            segment.laser.gate = true;
            [self.last_power, Curve::REST]
        } else {
            self.marking = None;
            [Curve::level(laser.level * factor, 0.0, 0.0), Curve::REST]
        };
        let channels = [(Channel::Power, power), (Channel::Trigger, trigger)];
        let named = channels
            .into_iter()
            .take(1 + usize::from(self.has_triggers));
        for ((channel, curve), steady) in named.zip(&mut self.steady) {
            if *steady != Some(curve) {
                segment.set(channel, curve);
            }
            *steady = (curve.acceleration == 0 && curve.jerk == 0).then_some(curve);
        }
    }

    fn fire(&mut self, segment: &mut Segment, factor: f64) -> [Curve; 2] {
        let firing = &mut self.firing[0];
        let train = firing.train;
        segment.laser = LaserFlags {
            gate: true,
            pulsed: true,
            restart: !std::mem::replace(&mut firing.has_begun, true),
            raster: false,
            extra_pulses: train.extra_pulses,
        };
        let mut per_tick = 0.0;
        if firing.units > 0.25 {
            per_tick = firing.units.min(train.rate / self.tick_hz);
            segment.ticks = segment.ticks.min((firing.units / per_tick) as u16);
            firing.units -= per_tick * f64::from(segment.ticks);
        } else {
            segment.ticks = firing.tail_ticks.min(segment.ticks.into()) as u16;
            firing.tail_ticks -= u32::from(segment.ticks);
            if firing.tail_ticks == 0 {
                self.firing.pop_front();
            }
        }
        [
            Curve::level(train.level * factor, 0.0, 0.0),
            Curve::cubic(per_tick, 0.0, 0.0),
        ]
    }

    fn mark(
        &mut self,
        segment: &mut Segment,
        laser: &LaserState,
        axes: &Cubic<Vector>,
        factor: f64,
    ) -> [Curve; 2] {
        let kind = |trigger: Trigger| std::mem::discriminant(&trigger);
        let pulsed = laser.trigger != Trigger::None;
        let is_new = self.marking.replace(laser.trigger).map(kind) != Some(kind(laser.trigger));
        segment.laser = LaserFlags {
            gate: true,
            pulsed,
            restart: is_new && pulsed,
            raster: false,
            extra_pulses: if pulsed { laser.extra_pulses } else { 0 },
        };
        self.tail_ticks = match segment.laser.extra_pulses {
            0 => 0,
            extra => (f64::from(extra + 1) * self.burst_period) as u32 + 1,
        };
        let level = (laser.level * factor).min(1.0);
        let mut power = Curve::level(level, 0.0, 0.0);
        let mut trigger = Curve::REST;
        if let Trigger::PerSecond(rate) = laser.trigger {
            trigger = Curve::cubic(rate / self.tick_hz, 0.0, 0.0);
        }
        if let Trigger::PerLength(per_length) = laser.trigger {
            // The pulses thin out by themselves, so each keeps its full power.
            let [first, middle, last] = self.speeds(segment, axes, laser.feed, f64::INFINITY);
            let (ticks, scale) = (f64::from(segment.ticks), per_length / self.tick_hz);
            // A straight line of speed with the true mean never runs backwards.
            let scale = scale * (first + 4.0 * middle + last) / (3.0 * (first + last)).max(1e-300);
            trigger = Curve::cubic(first * scale, (last - first) * scale / (2.0 * ticks), 0.0);
        } else if laser.is_dynamic {
            let [first, _, last] = self.speeds(segment, axes, laser.feed, laser.feed);
            let [first, last] = [first, last].map(|speed| level * speed / laser.feed);
            let slope = if (last - first).abs() < 1e-6 {
                0.0
            } else {
                last - first
            };
            power = Curve::level(first, slope / f64::from(segment.ticks), 0.0);
        }
        self.last_power = Curve {
            velocity: power.velocity,
            ..Curve::REST
        };
        [power, trigger]
    }

    /// Shortens a segment until its speed, held to `most`, is nearly linear, and gives that speed
    /// at its start, its middle and its end.
    fn speeds(
        &self,
        segment: &mut Segment,
        axes: &Cubic<Vector>,
        feed: f64,
        most: f64,
    ) -> [f64; 3] {
        let speed = |ticks: f64| axes.velocity(ticks / self.tick_hz).norm().min(most);
        let first = speed(0.0);
        loop {
            let ticks = f64::from(segment.ticks);
            let [middle, last] = [speed(ticks / 2.0), speed(ticks)];
            let allowed = SPEED_ERROR * feed.min(4.0 * first.max(last));
            if (middle - (first + last) / 2.0).abs() <= allowed || segment.ticks < 2 * LEAST_TICKS {
                return [first, middle, last];
            }
            segment.ticks /= 2;
        }
    }
}
