//! The operator's overrides and coolant switches, which act on what is already queued.
//!
//! The planner only ever raises the feed. All that is below the planned speed is the board's rate
//! of time, the power is a factor in the frame, and a switched coolant is forced there too.

use std::collections::VecDeque;

use stepgate_gcode::{Action, Feed};
use stepgate_motion::Config;
use stepgate_protocol::{Extension, FULL_SPEED, Outputs};

use super::request::Percent;

/// The status is up to this old, so the rate must suit this much of the table ahead.
const LOOK_AHEAD_S: f64 = 0.006;

/// Which override a command obeys.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Feed,
    Rapid,
    Wait,
}

#[derive(Clone, Copy)]
struct Entered {
    serial: u64,
    kind: Kind,
    /// How long it takes to stop from its programmed feed.
    stop_s: f64,
    /// When it starts and ends, if all commands so far run at their programmed feeds.
    times_s: [f64; 2],
}

/// A stretch of the table, from the tick `start` on.
struct Span {
    start: u64,
    /// The rate must suit it from this tick on.
    heeded: u64,
    stop_s: f64,
    kind: Kind,
    planned: u8,
}

/// What each part of the queued table was planned with.
#[derive(Default)]
pub(super) struct QueuedFeeds {
    commands: VecDeque<Entered>,
    spans: VecDeque<Span>,
    /// The planner's feed override; a higher one that it is slowing down from, and since when.
    planned: u8,
    former: Option<(u8, u64)>,
    /// A scanner's planner tells its feed override: the last, and the highest in the next segment.
    scanned: [u8; 2],
    /// The newest command that has a segment, and the first tick of that.
    newest: Option<(Entered, u64)>,
}

impl QueuedFeeds {
    pub fn enter(&mut self, serial: u64, action: &Action, config: &Config) {
        let (kind, speed) = match action.motion().map(|motion| (motion.feed, motion)) {
            Some((Feed::Rapid, _)) => (Kind::Rapid, f64::MAX),
            Some((Feed::PerSecond(speed), _)) => (Kind::Feed, speed),
            Some((Feed::Duration(seconds), motion)) => {
                (Kind::Feed, config.surface.length(motion) / seconds)
            }
            None => (Kind::Wait, 0.0),
        };
        let stop_s =
            |limits: stepgate_motion::Limits| speed.min(limits.velocity) / limits.deceleration;
        let axes = config.job_axes().into_iter().take(2).flatten();
        let start_s = self.commands.back().map_or(0.0, |last| last.times_s[1]);
        let seconds = action
            .motion()
            .map_or(0.0, |it| it.length() / speed.max(f64::MIN_POSITIVE));
        self.commands.push_back(Entered {
            serial,
            times_s: [start_s, start_s + seconds],
            kind,
            stop_s: axes
                .map(|axis| stop_s(axis.limits))
                .fold(stop_s(config.path), f64::max),
        });
    }

    /// The planner has this feed override for the segments from `tick` on.
    pub fn plan_with(&mut self, percent: u8, tick: u64) {
        let before = std::mem::replace(&mut self.planned, percent);
        if percent < before {
            self.former = Some((
                self.former.map_or(before, |former| former.0.max(before)),
                tick,
            ));
        }
    }

    /// A scanner has this feed override from some tick of the next segment on.
    pub fn scan_with(&mut self, percent: u8) {
        self.scanned = [percent, percent.max(self.scanned[1])];
    }

    /// A segment of the command `serial` starts at `tick`. Without one it is a stored table's.
    pub fn planned(&mut self, tick: u64, serial: Option<u64>, config: &Config) {
        let tick_hz = config.design.tick_hz();
        let index =
            serial.map(|serial| self.commands.binary_search_by_key(&serial, |it| it.serial));
        let (kind, stop_s, planned) = match index {
            None => (Kind::Feed, 0.0, 100),
            Some(Err(_)) => (Kind::Wait, 0.0, 100),
            Some(Ok(index)) => {
                let entered = self.commands[index];
                if self
                    .newest
                    .is_none_or(|newest| newest.0.serial != entered.serial)
                {
                    self.newest = Some((entered, tick));
                }
                let Entered { kind, stop_s, .. } = entered;
                // The planner is down to a lower feed within the stop from twice the programmed one.
                (self.former).take_if(|former| tick > former.1 + (2.0 * stop_s * tick_hz) as u64);
                let planned = match config.scanner {
                    Some(_) => self.scanned[1].max(100),
                    None => self.planned.max(self.former.map_or(0, |former| former.0)),
                };
                (kind, stop_s, planned)
            }
        };
        self.scanned[1] = self.scanned[0];
        let last = self.spans.back().map(|last| (last.kind, last.planned));
        if last != Some((kind, planned)) {
            // A table that brakes leaves no margin, so the rate must fall before a rapid ends. After
            // a wait, it changes while the machine is still slow.
            let moving = self.spans.back().filter(|last| last.kind != Kind::Wait);
            let braking_s = moving.map_or(0.0, |last| last.stop_s.max(stop_s / 2.0));
            self.spans.push_back(Span {
                start: tick,
                stop_s,
                heeded: tick.saturating_sub(((LOOK_AHEAD_S + braking_s) * tick_hz) as u64),
                kind,
                planned,
            });
        }
    }

    /// The board is at `tick`, and no command before `oldest` is left.
    pub fn pass(&mut self, tick: u64, oldest: u64) {
        while self.spans.get(1).is_some_and(|next| next.start < tick) {
            self.spans.pop_front();
        }
        while self
            .commands
            .pop_front_if(|it| it.serial < oldest)
            .is_some()
        {}
    }

    pub fn flushed(&mut self) {
        self.spans.clear();
        (self.former, self.newest, self.scanned) = (None, None, [0; 2]);
    }

    /// The least time that the planner's commands take beyond the table, which ends at `end_tick`.
    pub fn unplanned_s(&self, end_tick: u64, tick_hz: f64) -> f64 {
        let Some((first, last)) = self.commands.front().zip(self.commands.back()) else {
            return 0.0;
        };
        let factor = f64::from(self.planned.max(100)) / 100.0;
        let newest = self.newest.filter(|newest| newest.0.serial >= first.serial);
        let planned_s = newest.map_or(first.times_s[0], |(Entered { times_s, .. }, since)| {
            times_s[1].min(times_s[0] + end_tick.saturating_sub(since) as f64 / tick_hz * factor)
        });
        (last.times_s[1] - planned_s) / factor
    }

    /// The feed override that the running segment was planned with.
    pub fn running(&self) -> u8 {
        self.spans.front().map_or(100, |span| span.planned)
    }

    /// The rate of time that gives no more than the `wanted` speeds from `tick` on.
    pub fn rate(&self, tick: u64, wanted: Percent) -> u16 {
        let rate = |span: &Span| match span.kind {
            Kind::Feed => {
                u32::from(FULL_SPEED) * u32::from(wanted.feed) / u32::from(span.planned.max(100))
            }
            Kind::Rapid => u32::from(FULL_SPEED) * u32::from(wanted.rapid) / 100,
            Kind::Wait => FULL_SPEED.into(),
        };
        let mut spans = self.spans.iter();
        let near = spans
            .next()
            .into_iter()
            .chain(spans.take_while(|span| span.heeded <= tick));
        near.map(rate).fold(FULL_SPEED.into(), u32::min) as u16
    }
}

/// The coolants that the operator has switched, each until the program next changes it.
#[derive(Default)]
pub(super) struct CoolantSwitches {
    forced: Outputs,
    on: Outputs,
    /// The queued commands that switch a coolant, by serial number.
    commands: VecDeque<(u64, Outputs)>,
}

impl CoolantSwitches {
    pub fn enter(&mut self, serial: u64, action: &Action) {
        // M7 and M8 each switch one on, and M9 switches both off.
        let [mist, flood] = match *action {
            Action::Coolant { mist, flood } if mist || flood => [mist, flood],
            Action::Coolant { .. } | Action::End => [true; 2],
            _ => return,
        };
        let named = Outputs::NONE
            .with(Outputs::MIST, mist)
            .with(Outputs::FLOOD, flood);
        self.commands.push_back((serial, named));
    }

    /// The board has got to the command `running`.
    pub fn pass(&mut self, running: u64) {
        while let Some((_, named)) = self.commands.pop_front_if(|it| it.0 <= running) {
            self.forced = self.forced.with(named, false);
        }
    }

    /// Switches `coolant` over, while the table has `outputs` on.
    pub fn toggle(&mut self, coolant: Outputs, outputs: Outputs) {
        self.on = self
            .on
            .with(coolant, !self.apply(outputs).contains(coolant));
        self.forced = self.forced.with(coolant, true);
    }

    /// What is on, while the table has `outputs` on.
    pub fn apply(&self, outputs: Outputs) -> Outputs {
        let mut extension = Extension::default();
        self.state_in(&mut extension);
        extension.force(outputs)
    }

    pub fn state_in(&self, extension: &mut Extension) {
        (extension.forced, extension.forced_on) = (self.forced, self.on);
    }
}
