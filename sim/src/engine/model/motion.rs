//! The queue, the time base and the sequencer: turns segments into crossings and outputs.

use super::axis::Cause;
use super::haste::Haste;
use super::lag::MirrorLanes;
use super::lane::Lane;
use super::latch::Latched;
use super::outputs::Blocks;
use super::span::{FULL, Span};
use super::timeline::Timeline;
use std::collections::VecDeque;
use stepgate_protocol::{
    Channel, Design, Extension, Margin, Outputs, Queued, Segment, TICK_CLOCKS,
};

const TICK: u64 = TICK_CLOCKS as u64;

/// Clocks from the tick that loads a segment until its margin counts.
const TO_MARGIN: u64 = 63;

/// What the supervisor asks of the engine through a span of clocks.
#[derive(Clone, Copy)]
pub struct Demands {
    pub rate: u16,
    pub waiting: bool,
    pub horizon: u32,
    /// The rate is changing, so the supervisor must see each new margin.
    pub ramping: bool,
}

/// The sequencer's state as the other blocks see it.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub now: u32,
    /// Words read up to the last tick.
    pub consumed: u16,
}

pub struct Motion {
    lanes: [Lane; Channel::COUNT],
    pub mirrors: MirrorLanes,
    pub margin: Timeline<Margin>,
    /// Ticks since reset, idle ones included.
    ticks: u64,
    haste: Haste,
    channels: Vec<Channel>,
    /// The trigger channel is a level: the period of a free-running clock.
    runs_free: bool,
    /// The spindle channel keeps its level at rest, which it does not as a pulse width.
    has_spindle: bool,
    queue: VecDeque<Queued>,
    share: u64,
    index: u64,
    remaining: u16,
    computing: bool,
    running: bool,
    pub idle: bool,
    read: u16,
    progress: Progress,
    /// The clock after the last tick, and the progress before it.
    after_tick: (u64, Progress),
    underrun_at: Option<u64>,
    coming: Option<Latched>,
    due: Option<Latched>,
    live: Latched,
    headings: [bool; 6],
    ring: Box<[u8; Segment::PIXEL_BUFFER]>,
    ring_end: usize,
    pixel: usize,
}

impl Motion {
    pub fn new(design: &Design) -> Self {
        let lane = |channel: Channel| match channel {
            Channel::Power | Channel::Trigger | Channel::Pixel | Channel::Spindle => {
                Lane::new(0, true)
            }
            _ => Lane::new(1 << 17, false),
        };
        let mut channels: Vec<_> = design
            .axes()
            .map(|(axis, _)| Channel::MOTORS[axis])
            .collect();
        if let Some(laser) = design.laser {
            channels.extend([Channel::Power, Channel::Pixel]);
            channels.extend(laser.pulses.map(|_| Channel::Trigger));
        }
        let (options, has_spindle) = (design.options(), design.spindle_pwm_hz.is_some());
        channels.extend((has_spindle || options.optical_width_ns > 0).then_some(Channel::Spindle));
        Self {
            lanes: Channel::ALL.map(lane),
            mirrors: MirrorLanes::new(design),
            margin: Timeline::default(),
            ticks: 0,
            haste: Haste::new(design),
            channels,
            runs_free: options.clock_period_clocks > 0,
            has_spindle,
            queue: VecDeque::new(),
            share: 0,
            index: 0,
            remaining: 0,
            computing: false,
            running: false,
            idle: true,
            read: 0,
            progress: Progress::default(),
            after_tick: (0, Progress::default()),
            underrun_at: None,
            coming: None,
            due: None,
            live: Latched::default(),
            headings: [false; 6],
            ring: Box::new([0; Segment::PIXEL_BUFFER]),
            ring_end: 0,
            pixel: 0,
        }
    }

    #[inline(always)]
    fn is_level(&self, channel: Channel) -> bool {
        matches!(channel, Channel::Power | Channel::Spindle)
            || channel == Channel::Trigger && self.runs_free
    }

    pub fn append(&mut self, mut payload: &[u8]) {
        self.queue
            .extend(std::iter::from_fn(|| Queued::decode(&mut payload).ok()));
    }

    /// The progress that shows on `clock`, the one to be run next. It lags a tick by two clocks.
    pub fn progress(&self, clock: u64) -> Progress {
        if self.just_ticked(clock) {
            self.after_tick.1
        } else {
            self.progress
        }
    }

    /// Whether a motor may be asked for steps faster than it gives them.
    pub fn is_hurried(&self) -> bool {
        self.ticks < self.haste.ends
    }

    pub fn just_ticked(&self, clock: u64) -> bool {
        clock == self.after_tick.0
    }

    pub fn underrun(&self, clock: u64) -> bool {
        self.underrun_at == Some(clock)
    }

    /// Whether the gate is on in the clock to be run next, which may be that of a change.
    pub fn gate_on(&self, rate: u16) -> bool {
        let advances = self.share + u64::from(rate) >= FULL;
        self.due
            .filter(|latched| advances && latched.delay == self.index)
            .unwrap_or(self.live)
            .laser
            .gate
    }

    /// Drop the last `words` of the queue.
    pub fn retract(&mut self, mut words: usize) {
        while let Some(last) = self.queue.pop_back_if(|last| last.words() <= words) {
            words -= last.words();
        }
    }

    /// The flush pulse on `clock`.
    pub fn flush(&mut self, clock: u64, settings: &Extension, blocks: &mut Blocks) {
        let carried = blocks.mirrors.flush(clock, self.mirrors.positions());
        self.mirrors.flush(carried, settings.lag_ticks);
        let (spindle, outputs) = (self.lanes[Channel::Spindle.index()], self.live.outputs);
        self.lanes.iter_mut().for_each(Lane::flush);
        self.queue.clear();
        (self.remaining, self.read, self.progress) = (0, 0, Progress::default());
        (self.computing, self.running, self.idle) = (false, false, true);
        (self.coming, self.due, self.live) = (None, None, Latched::default());
        if settings.keep_outputs {
            self.live.outputs = outputs
                .with(Outputs::SHUTTER, false)
                .with(Outputs::TRACK, false);
        }
        if settings.keep_outputs && self.has_spindle {
            let lane = &mut self.lanes[Channel::Spindle.index()];
            (lane.coming, lane.movement) = (spindle.coming, spindle.movement);
        } else {
            blocks.level(Channel::Spindle, clock + 1, 0);
        }
        blocks.latch(clock + 1, &self.live);
        blocks.running(clock + 1, false);
        blocks.level(Channel::Power, clock + 1, 0);
        blocks.flush(clock);
    }

    /// Run the clocks from `from` to `to`, or stop after a tick that the supervisor must see.
    /// Returns the first clock not run.
    pub fn run(&mut self, from: u64, mut to: u64, demands: Demands, blocks: &mut Blocks) -> u64 {
        let span = Span {
            from,
            share: self.share,
            rate: demands.rate.into(),
        };
        let advances = (span.share + span.rate * (to - from)) / FULL;
        let mut done = 0;
        while done < advances {
            let ticks = self
                .plain_ticks(demands.waiting, demands.horizon)
                .min((advances - done) / TICK);
            if ticks > 0 {
                self.cruise(span, done, ticks, blocks);
                done += ticks * TICK;
                continue;
            }
            let count = (advances - done).min(TICK - self.index);
            self.advance(span, done, count, blocks);
            done += count;
            if self.index == TICK && self.tick(span.clock_of(done), demands, blocks) {
                to = span.clock_of(done) + 1;
                break;
            }
        }
        self.share = (span.share + span.rate * (to - from)) % FULL;
        to
    }

    /// How many whole ticks are ahead in which the sequencer decides nothing new.
    fn plain_ticks(&self, waiting: bool, horizon: u32) -> u64 {
        if self.index != 0 || self.due.is_some() || self.coming.is_some() {
            0
        } else if self.idle {
            let spindle = &self.lanes[Channel::Spindle.index()];
            if (waiting || self.queue.is_empty()) && spindle.movement == spindle.coming {
                u64::MAX
            } else {
                0
            }
        } else {
            let before_horizon = horizon.wrapping_sub(self.progress.now).wrapping_sub(1);
            u64::from(self.remaining.saturating_sub(1)).min(before_horizon.into())
        }
    }

    /// Run plain ticks, one channel after the other.
    fn cruise(&mut self, span: Span, done: u64, ticks: u64, blocks: &mut Blocks) {
        if !self.idle {
            for at in 0..self.channels.len() {
                let channel = self.channels[at];
                // A copy lets the loops keep the lane in registers.
                let mut lane = self.lanes[channel.index()];
                let mut tick = 0;
                if lane.is_quick() && self.count(channel, &mut lane, span, [done, ticks], blocks) {
                    tick = ticks;
                }
                while tick < ticks && !lane.is_still() {
                    tick += match channel {
                        _ if self.is_level(channel) && lane.is_level() => break,
                        _ if self.is_level(channel) => 0,
                        _ => {
                            let sign = if self.headings.get(channel.index()) == Some(&false) {
                                -1
                            } else {
                                1
                            };
                            let leapt = lane.leap(ticks - tick, sign);
                            leapt
                                + lane.glide(ticks - tick - leapt, |lane| {
                                    lane.stays_in_unit() && lane.coming.wrapping_mul(sign) >= 0
                                })
                        }
                    };
                    if tick < ticks {
                        let start = done + tick * TICK;
                        self.spread(channel, &mut lane, span, start, TICK, blocks);
                        lane.turn();
                        self.announce(channel, &lane, || span.clock_of(start + TICK), blocks);
                        tick += 1;
                    }
                }
                self.lanes[channel.index()] = lane;
            }
            self.remaining -= ticks as u16;
        }
        self.ticks += ticks;
        let begun = if self.idle { 0 } else { ticks as u32 };
        let last = Progress {
            now: self.progress.now.wrapping_add(begun),
            consumed: self.read,
        };
        let consumed = if ticks == 1 {
            self.progress.consumed
        } else {
            self.read
        };
        self.after_tick = (
            span.clock_of(done + ticks * TICK) + 1,
            Progress {
                now: last.now.wrapping_sub(begun.min(1)),
                consumed,
            },
        );
        self.progress = last;
    }

    /// Run plain ticks of a channel that counts triggers or pixels. Returns whether it is one.
    #[inline(always)]
    fn count(
        &mut self,
        channel: Channel,
        lane: &mut Lane,
        span: Span,
        [done, ticks]: [u64; 2],
        blocks: &mut Blocks,
    ) -> bool {
        let clock = |after: u64| span.clock_of(done + after);
        match channel {
            Channel::Trigger if !self.runs_free => {
                lane.count(ticks, |after| blocks.trigger(clock(after)))
            }
            Channel::Pixel => lane.count(ticks, |after| {
                self.cross(Channel::Pixel, clock(after), true, blocks)
            }),
            _ => return false,
        }
        true
    }

    /// Advance within one tick.
    fn advance(&mut self, span: Span, done: u64, count: u64, blocks: &mut Blocks) {
        let first = self.index;
        self.index += count;
        let latched = self.due.take_if(|latched| latched.delay < first + count);
        for at in 0..self.channels.len() {
            let channel = self.channels[at];
            let mut lane = self.lanes[channel.index()];
            match latched {
                Some(latched)
                    if latched.laser.restart
                        && matches!(channel, Channel::Trigger | Channel::Pixel)
                        && !self.is_level(channel) =>
                {
                    let before = latched.delay - first;
                    self.spread(channel, &mut lane, span, done, before, blocks);
                    lane.restart();
                    if channel == Channel::Pixel {
                        self.pixel = latched.first_pixel.wrapping_sub(1);
                    }
                    self.cross(channel, span.clock_of(done + before + 1), true, blocks);
                    self.spread(
                        channel,
                        &mut lane,
                        span,
                        done + before + 1,
                        count - before - 1,
                        blocks,
                    );
                }
                _ => self.spread(channel, &mut lane, span, done, count, blocks),
            }
            self.lanes[channel.index()] = lane;
        }
        if let Some(latched) = latched {
            self.live = latched;
            blocks.latch(span.clock_of(done + latched.delay - first + 1), &latched);
        }
    }

    #[inline(always)]
    fn spread(
        &mut self,
        channel: Channel,
        lane: &mut Lane,
        span: Span,
        done: u64,
        count: u64,
        blocks: &mut Blocks,
    ) {
        if !self.is_level(channel) {
            lane.spread(count, |after, up| {
                self.cross(channel, span.clock_of(done + after), up, blocks)
            });
        }
    }

    /// A crossing in the advance on `clock`.
    fn cross(&mut self, channel: Channel, clock: u64, up: bool, blocks: &mut Blocks) {
        match channel {
            Channel::Trigger => blocks.trigger(clock),
            Channel::Pixel => {
                self.pixel = self.pixel.wrapping_add(1) % Segment::PIXEL_BUFFER;
                blocks.pixel(clock, self.ring[self.pixel]);
            }
            _ => blocks.motor(channel.index(), clock + 2, Cause::Crossing { up }),
        }
    }

    /// Pass on what follows from the movement that a lane took up on the tick at `clock`.
    #[inline(always)]
    fn announce(
        &mut self,
        channel: Channel,
        lane: &Lane,
        clock: impl Fn() -> u64,
        blocks: &mut Blocks,
    ) {
        if let Some(heading) = self.headings.get_mut(channel.index()) {
            if lane.movement != 0 && (lane.movement > 0) != *heading {
                *heading = !*heading;
                blocks.motor(
                    channel.index(),
                    clock() + 3,
                    Cause::Heading { up: *heading },
                );
            }
        } else if self.is_level(channel) {
            blocks.level(channel, clock() + 1, (lane.movement >> 1) as u16);
        }
    }

    /// The tick on `clock`. Returns whether the supervisor will see a change.
    fn tick(&mut self, clock: u64, demands: Demands, blocks: &mut Blocks) -> bool {
        let was_hurried = self.is_hurried();
        self.ticks += 1;
        self.index = 0;
        self.after_tick = (clock + 1, self.progress);
        self.progress.consumed = self.read;
        self.due = self.coming.take();
        if self.running != self.computing {
            self.running = self.computing;
            blocks.running(clock, self.running);
            if !self.running {
                self.live = Latched {
                    outputs: self.live.outputs.with(Outputs::SHUTTER, false),
                    ..Latched::default()
                };
                blocks.latch(clock + 1, &self.live);
            }
        }
        self.remaining = self.remaining.saturating_sub(1);
        if self.remaining == 0 && !demands.waiting {
            match self.queue.pop_front() {
                Some(queued) => self.load(clock, &queued),
                None if self.computing => self.underrun_at = Some(clock + 1),
                None => {}
            }
        }
        self.computing = self.remaining > 0;
        for at in 0..self.channels.len() {
            let channel = self.channels[at];
            let mut lane = self.lanes[channel.index()];
            if self.computing {
                lane.turn();
            } else {
                lane.movement = lane.coming;
                lane.coming *= i64::from(channel == Channel::Spindle && self.has_spindle);
            }
            self.announce(channel, &lane, || clock, blocks);
            self.lanes[channel.index()] = lane;
        }
        self.progress.now = self.progress.now.wrapping_add(self.computing.into());
        let was_idle = std::mem::replace(&mut self.idle, !self.computing && !self.running);
        was_idle != self.idle
            || (self.is_hurried() && !was_hurried)
            || self.underrun(clock + 1)
            || (self.computing && self.progress.now == demands.horizon)
            || (demands.ramping && self.margin.next_change() == clock + TO_MARGIN)
    }

    fn load(&mut self, clock: u64, queued: &Queued) {
        let segment = &queued.segment;
        if let Some(margin) = queued.margin {
            self.margin.set(clock + TO_MARGIN, margin);
        }
        self.mirrors.load(self.ticks, segment);
        self.remaining = segment.ticks;
        self.read = self.read.wrapping_add(queued.words() as u16);
        for (channel, curve) in segment.curves() {
            self.lanes[channel.index()].curve = curve;
        }
        self.haste.load(&self.lanes, self.ticks, segment.ticks);
        let (laser, outputs) = (segment.laser, segment.outputs);
        self.coming = Some(Latched {
            delay: segment.delay_clocks.into(),
            laser,
            outputs,
            first_pixel: self.ring_end,
        });
        for &pixel in segment.pixels() {
            self.ring[self.ring_end] = pixel;
            self.ring_end = (self.ring_end + 1) % Segment::PIXEL_BUFFER;
        }
    }
}
