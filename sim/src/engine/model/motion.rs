//! The queue, the time base and the sequencer: turns segments into crossings and cues.

use super::axis::Cause;
use super::lane::{Lane, UNIT_BITS};
use super::outputs::Blocks;
use std::collections::VecDeque;
use stepgate_protocol::{Channel, Design, FULL_SPEED, LaserState, Outputs, Segment, TICK_CLOCKS};

const TICK: u64 = TICK_CLOCKS as u64;
const FULL: u64 = FULL_SPEED as u64;

/// What takes over at one clock of a segment's first tick.
#[derive(Clone, Copy, Default)]
pub struct Cue {
    delay: u64,
    pub laser: LaserState,
    pub outputs: Outputs,
    first_pixel: usize,
}

/// Clocks through which the rate stays the same. Advances count from 1 within it.
#[derive(Clone, Copy)]
struct Span {
    from: u64,
    share: u64,
    rate: u64,
}

impl Span {
    #[inline(always)]
    fn clock_of(self, advance: u64) -> u64 {
        let clocks = if self.rate == FULL {
            advance
        } else {
            (advance * FULL - self.share).div_ceil(self.rate)
        };
        self.from + clocks - 1
    }
}

/// The sequencer's state as the other blocks see it.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub now: u32,
    /// Words read up to the last tick.
    pub consumed: u16,
}

pub struct Motion {
    pub lanes: [Lane; Channel::COUNT],
    channels: Vec<Channel>,
    queue: VecDeque<Segment>,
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
    coming: Option<Cue>,
    due: Option<Cue>,
    live: Cue,
    headings: [bool; 6],
    ring: Box<[u8; Segment::PIXEL_BUFFER]>,
    ring_end: usize,
    pixel: usize,
}

impl Motion {
    pub fn new(design: &Design) -> Self {
        let wide = design
            .scanner
            .is_some_and(|scanner| scanner.bus.code_bits() == 18);
        let lane = |channel: Channel| match channel {
            Channel::MirrorX | Channel::MirrorY | Channel::Focus => {
                Lane::new(i64::from(wide) << 13, false)
            }
            Channel::Power | Channel::Trigger | Channel::Pixel | Channel::Spindle => {
                Lane::new(0, true)
            }
            _ => Lane::new(1 << 17, false),
        };
        let mut channels: Vec<_> = design
            .axes()
            .map(|(axis, _)| Channel::MOTORS[axis])
            .collect();
        channels.extend(&Channel::MIRRORS[..design.mirrors()]);
        if let Some(laser) = design.laser {
            channels.extend([Channel::Power, Channel::Pixel]);
            channels.extend(laser.pulses.map(|_| Channel::Trigger));
        }
        channels.extend(design.spindle_pwm_hz.map(|_| Channel::Spindle));
        Self {
            lanes: Channel::ALL.map(lane),
            channels,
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
            live: Cue::default(),
            headings: [false; 6],
            ring: Box::new([0; Segment::PIXEL_BUFFER]),
            ring_end: 0,
            pixel: 0,
        }
    }

    pub fn append(&mut self, mut payload: &[u8]) {
        self.queue
            .extend(std::iter::from_fn(|| Segment::decode(&mut payload).ok()));
    }

    /// The progress that shows on `clock`, the one to be run next. It lags a tick by two clocks.
    pub fn progress(&self, clock: u64) -> Progress {
        if self.just_ticked(clock) {
            self.after_tick.1
        } else {
            self.progress
        }
    }

    pub fn just_ticked(&self, clock: u64) -> bool {
        clock == self.after_tick.0
    }

    pub fn underrun(&self, clock: u64) -> bool {
        self.underrun_at == Some(clock)
    }

    /// Whether the gate is on in the clock to be run next, which may be that of a cue.
    pub fn gate_on(&self, rate: u16) -> bool {
        let advances = self.share + u64::from(rate) >= FULL;
        self.due
            .filter(|cue| advances && cue.delay == self.index)
            .unwrap_or(self.live)
            .laser
            .gate
    }

    /// The flush pulse on `clock`.
    pub fn flush(&mut self, clock: u64, blocks: &mut Blocks) {
        let positions = Channel::MIRRORS.map(|channel| self.lanes[channel.index()].position);
        let carried = blocks.mirrors.flush(clock, positions).into_iter().flatten();
        for (channel, units) in Channel::MIRRORS.into_iter().zip(carried) {
            self.lanes[channel.index()].position = units << UNIT_BITS;
        }
        self.lanes.iter_mut().for_each(Lane::flush);
        self.queue.clear();
        (self.remaining, self.read, self.progress) = (0, 0, Progress::default());
        (self.computing, self.running, self.idle) = (false, false, true);
        (self.coming, self.due, self.live) = (None, None, Cue::default());
        blocks.cue(clock + 1, &self.live);
        blocks.running(clock + 1, false);
        blocks.level(Channel::Power, clock + 1, 0);
        blocks.level(Channel::Spindle, clock + 1, 0);
    }

    /// Run the clocks from `from` to `to`, or stop after a tick that the supervisor must see.
    /// Returns the first clock not run.
    pub fn run(
        &mut self,
        from: u64,
        mut to: u64,
        rate: u16,
        waiting: bool,
        horizon: u32,
        blocks: &mut Blocks,
    ) -> u64 {
        let span = Span {
            from,
            share: self.share,
            rate: rate.into(),
        };
        let advances = (span.share + span.rate * (to - from)) / FULL;
        let mut done = 0;
        while done < advances {
            let ticks = self
                .plain_ticks(waiting, horizon)
                .min((advances - done) / TICK);
            if ticks > 0 {
                self.cruise(span, done, ticks, blocks);
                done += ticks * TICK;
                continue;
            }
            let count = (advances - done).min(TICK - self.index);
            self.advance(span, done, count, blocks);
            done += count;
            if self.index == TICK && self.tick(span.clock_of(done), waiting, horizon, blocks) {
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
            if waiting || self.queue.is_empty() {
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
                while tick < ticks && !lane.is_still() {
                    tick += match channel {
                        Channel::Power | Channel::Spindle if lane.is_level() => break,
                        Channel::Power | Channel::Spindle => 0,
                        Channel::MirrorX | Channel::MirrorY | Channel::Focus => {
                            lane.glide(ticks - tick, |_| true)
                        }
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

    /// Advance within one tick.
    fn advance(&mut self, span: Span, done: u64, count: u64, blocks: &mut Blocks) {
        let first = self.index;
        self.index += count;
        let cue = self.due.take_if(|cue| cue.delay < first + count);
        for at in 0..self.channels.len() {
            let channel = self.channels[at];
            let mut lane = self.lanes[channel.index()];
            match cue {
                Some(cue)
                    if cue.laser.restart
                        && matches!(channel, Channel::Trigger | Channel::Pixel) =>
                {
                    let before = cue.delay - first;
                    self.spread(channel, &mut lane, span, done, before, blocks);
                    lane.restart();
                    if channel == Channel::Pixel {
                        self.pixel = cue.first_pixel.wrapping_sub(1);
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
        if let Some(cue) = cue {
            self.live = cue;
            blocks.cue(span.clock_of(done + cue.delay - first + 1), &cue);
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
        match channel {
            Channel::Power | Channel::Spindle => {}
            Channel::MirrorX | Channel::MirrorY | Channel::Focus => lane.slide(count),
            _ => lane.spread(count, |after, up| {
                self.cross(channel, span.clock_of(done + after), up, blocks)
            }),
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
        } else if matches!(channel, Channel::Power | Channel::Spindle) {
            blocks.level(channel, clock() + 1, (lane.movement >> 1) as u16);
        }
    }

    /// The tick on `clock`. Returns whether the supervisor will see a change.
    fn tick(&mut self, clock: u64, waiting: bool, horizon: u32, blocks: &mut Blocks) -> bool {
        self.index = 0;
        self.after_tick = (clock + 1, self.progress);
        self.progress.consumed = self.read;
        self.due = self.coming.take();
        if self.running != self.computing {
            self.running = self.computing;
            blocks.running(clock, self.running);
            if !self.running {
                self.live = Cue {
                    outputs: self.live.outputs.with(Outputs::SHUTTER, false),
                    ..Cue::default()
                };
                blocks.cue(clock + 1, &self.live);
            }
        }
        self.remaining = self.remaining.saturating_sub(1);
        if self.remaining == 0 && !waiting {
            match self.queue.pop_front() {
                Some(segment) => self.load(&segment),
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
                lane.coming *= i64::from(channel == Channel::Spindle);
            }
            self.announce(channel, &lane, || clock, blocks);
            self.lanes[channel.index()] = lane;
        }
        self.progress.now = self.progress.now.wrapping_add(self.computing.into());
        let was_idle = std::mem::replace(&mut self.idle, !self.computing && !self.running);
        was_idle != self.idle
            || self.underrun(clock + 1)
            || (self.computing && self.progress.now == horizon)
    }

    fn load(&mut self, segment: &Segment) {
        self.remaining = segment.ticks;
        self.read = self.read.wrapping_add(segment.words() as u16);
        for (channel, curve) in segment.curves() {
            self.lanes[channel.index()].curve = curve;
        }
        let (laser, outputs) = (segment.laser, segment.outputs);
        self.coming = Some(Cue {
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
