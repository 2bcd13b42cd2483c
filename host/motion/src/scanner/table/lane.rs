//! One channel's curves: as few cubics as stay within a tolerance of the spans that it is given.

use stepgate_protocol::{Channel, Curve, FRACTION_BITS, Track};

use super::timeline::Timeline;
use crate::cubic::Cubic;

/// The most spans that one cubic is tried on.
const MOST_SPANS: usize = 24;
/// How far a cubic strays for an error in the slope at one end, over that error times its length.
const SWAY: f64 = 4.0 / 27.0;

/// How closely a lane follows, in its channel's units and in ticks.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub position: f64,
    /// As a share of the speed.
    pub speed: f64,
    pub acceleration: f64,
    /// A distance from zero that fitting must not carry the channel past.
    pub wall: f64,
}

#[derive(Clone, Copy)]
struct Span {
    /// Counted from the lane's tick.
    end: f64,
    ticks: f64,
    position: f64,
    speeds: [f64; 2],
}

pub(super) struct Lane {
    channel: Channel,
    fit: Fit,
    /// The engine's state at `tick`, where the spans that wait start.
    track: Track,
    tick: u64,
    spans: Vec<Span>,
    /// Whether the spans that wait all stand still.
    still: bool,
    /// Where the last span ends.
    end_tick: u64,
    end_position: f64,
}

impl Lane {
    pub fn new(channel: Channel, fit: Fit, units: i64) -> Self {
        Self {
            channel,
            fit,
            track: Track::at(units),
            tick: 0,
            spans: Vec::with_capacity(MOST_SPANS),
            still: true,
            end_tick: 0,
            end_position: units as f64,
        }
    }

    pub fn end_tick(&self) -> u64 {
        self.end_tick
    }

    pub fn end_position(&self) -> f64 {
        self.end_position
    }

    /// The earliest tick at which it may still name its channel for spans already given.
    pub fn open_since(&self) -> Option<u64> {
        (!self.spans.is_empty()).then_some(self.tick)
    }

    /// Go on to `position` at tick `end`, with these speeds at the span's two ends.
    pub fn extend(&mut self, end: u64, position: f64, speeds: [f64; 2], timeline: &mut Timeline) {
        let still = speeds == [0.0; 2] && (position - self.end_position).abs() <= self.fit.position;
        let mut span = Span {
            end: (end - self.tick) as f64,
            ticks: (end - self.end_tick) as f64,
            position,
            speeds,
        };
        let too_long = end - self.tick > u64::from(u16::MAX);
        if still && self.still && !too_long {
            self.spans.clear();
        } else if too_long || still != self.still || !self.fits(&span) {
            self.commit(timeline);
            span.end = span.ticks;
        }
        self.spans.push(span);
        (self.still, self.end_tick, self.end_position) = (still, end, position);
    }

    /// Whether one cubic can stand for the spans that wait and this one.
    fn fits(&self, last: &Span) -> bool {
        let Some(first) = self.spans.first().filter(|_| self.spans.len() < MOST_SPANS) else {
            return false;
        };
        let start = (self.track.position(), first.speeds[0]);
        let cubic = Cubic::hermite(last.end, start, (last.position, last.speeds[1]));
        if cubic
            .acceleration(0.0)
            .abs()
            .max(cubic.acceleration(last.end).abs())
            > self.fit.acceleration
        {
            return false;
        }
        let mut after = last;
        self.spans.iter().rev().all(|span| {
            let (position, speed) = cubic.state(span.end);
            let errors = [span.speeds[1], after.speeds[0]].map(|wanted| (speed - wanted).abs());
            let sway = SWAY * (errors[0] * span.ticks).max(errors[1] * after.ticks);
            let room = (self.fit.wall - span.position.abs()).max(self.fit.position / 16.0);
            after = span;
            (position - span.position).abs() + sway <= self.fit.position.min(room)
                && errors[0].max(errors[1]) <= self.fit.speed * speed.abs().max(1e-6)
        })
    }

    /// Give the spans that wait their cubic.
    pub fn commit(&mut self, timeline: &mut Timeline) {
        let (Some(first), Some(last)) = (self.spans.first(), self.spans.last()) else {
            return;
        };
        let (ticks, speeds) = (last.end as u16, [first.speeds[0], last.speeds[1]]);
        let near = self.fit.position / 16.0;
        let mut carried = self.track;
        carried.advance(ticks);
        let errors = (speed(&self.track) - speeds[0]).abs() + (speed(&carried) - speeds[1]).abs();
        let miss = (carried.position() - last.position).abs() + SWAY * errors * last.end;
        if self.still && (self.track.position() - last.position).abs() <= near {
            self.halt(self.tick, timeline);
        } else if miss <= near && errors <= 1e-4 * speeds[0].abs() {
            self.track = carried;
        } else {
            let curve = self
                .track
                .aim(ticks.into(), speeds[0], last.position, speeds[1]);
            timeline.curve(self.tick, self.channel, curve);
            self.track.advance(ticks);
        }
        self.tick = self.end_tick;
        self.spans.clear();
    }

    fn halt(&mut self, tick: u64, timeline: &mut Timeline) {
        if self.track.curve() != Curve::REST {
            self.track.load(Curve::REST);
            timeline.curve(tick, self.channel, Curve::REST);
        }
    }

    /// Stand still from `tick`, or from the last span's end if that is later.
    pub fn stop(&mut self, tick: u64, timeline: &mut Timeline) {
        self.commit(timeline);
        self.skip_to(tick);
        self.halt(self.tick, timeline);
    }

    /// Let the next span start at `tick`. Nothing may wait. A channel that moves meanwhile loses
    /// its position, which only triggers and pixels can afford.
    pub fn skip_to(&mut self, tick: u64) {
        self.tick = self.tick.max(tick);
        self.end_tick = self.tick;
    }

    /// Count from zero again, which keeps the digits of a count that never goes back.
    pub fn rebase(&mut self) {
        let curve = self.track.curve();
        (self.track, self.end_position) = (Track::at(0), 0.0);
        self.track.load(curve);
    }

    /// Whether it could carry on for ever at its present speed.
    pub fn is_steady(&self) -> bool {
        let curve = self.track.curve();
        curve.acceleration == 0 && curve.jerk == 0
    }
}

/// The speed at this instant, from the differences over the last tick.
fn speed(track: &Track) -> f64 {
    let curve = track.curve();
    let sum = curve.velocity as f64 + curve.acceleration as f64 / 2.0 + curve.jerk as f64 / 3.0;
    sum / (1_u64 << FRACTION_BITS) as f64
}
