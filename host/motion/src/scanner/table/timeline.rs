//! Merges the channels' changes, which come out of order, into segments.

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_protocol::{
    Channel, Curve, Ending, LaserState as LaserFlags, Outputs, Segment, TICK_CLOCKS,
};

use crate::raster::{Feeder, PixelRun};

#[derive(Clone, Copy)]
enum Change {
    Curve(Channel, Curve),
    Switch {
        delay_clocks: u8,
        laser: LaserFlags,
        outputs: Outputs,
    },
}

#[derive(Default)]
pub(super) struct Timeline {
    changes: Vec<(u64, Change)>,
    /// The tick of the last switch, and whether it starts a mark.
    last_switch: Option<(u64, bool)>,
    lines: VecDeque<(u64, u32)>,
    /// The segment that has started, and its first tick.
    open: Option<(u64, Segment)>,
    feeder: Feeder,
    pub segments: VecDeque<Segment>,
}

impl Timeline {
    pub fn curve(&mut self, tick: u64, channel: Channel, curve: Curve) {
        self.changes.push((tick, Change::Curve(channel, curve)));
    }

    /// Switch the laser and the outputs at the clock nearest to `time`, in ticks.
    pub fn switch(
        &mut self,
        time: f64,
        laser: LaserFlags,
        outputs: Outputs,
        run: Option<&Arc<PixelRun>>,
    ) {
        let (clocks, per_tick) = (nearest_clock(time), u64::from(TICK_CLOCKS));
        let (mut tick, mut delay_clocks) = (clocks / per_tick, (clocks % per_tick) as u8);
        // A tick has room for one switch. The later wins, but the start of a mark is never lost.
        if let Some((last, restart)) = self.last_switch {
            let free = last + u64::from(restart);
            if tick < free {
                (tick, delay_clocks) = (free, 0);
            }
        }
        self.last_switch = Some((tick, laser.restart));
        if let Some(run) = run.filter(|_| laser.restart) {
            self.feeder.expect(run.clone());
        }
        let change = Change::Switch {
            delay_clocks,
            laser,
            outputs,
        };
        self.changes.push((tick, change));
    }

    pub fn line(&mut self, tick: u64, line: u32) {
        if self.lines.back().is_none_or(|&(_, last)| last != line) {
            self.lines.push_back((tick, line));
        }
    }

    pub fn waiting(&self) -> usize {
        self.changes.len() + self.lines.len()
    }

    /// The first tick after every change so far.
    pub fn end_tick(&self) -> u64 {
        let last = self.changes.iter().map(|&(tick, _)| tick).max();
        last.map_or(0, |tick| tick + 1)
    }

    /// Make segments of the changes before `frontier`. No earlier one may come afterwards.
    pub fn release(&mut self, frontier: u64, is_prompt: bool) {
        let mut changes = std::mem::take(&mut self.changes);
        changes.sort_by_key(|&(tick, _)| tick);
        let count = changes.partition_point(|&(tick, _)| tick < frontier);
        for (tick, change) in changes.drain(..count) {
            let segment = self.cut(tick, Ending::Moving);
            match change {
                Change::Curve(channel, curve) => segment.set(channel, curve),
                Change::Switch {
                    delay_clocks,
                    laser,
                    outputs,
                } => {
                    segment.delay_clocks = delay_clocks;
                    (segment.laser, segment.outputs) = (laser, outputs);
                }
            }
        }
        self.changes = changes;
        let start = self.open.as_ref().map_or(0, |&(start, _)| start);
        if is_prompt && frontier > start {
            self.cut(frontier, Ending::Moving);
        } else if frontier > start + 2 * u64::from(u16::MAX) {
            self.cut(frontier - u64::from(u16::MAX), Ending::Moving);
        }
    }

    /// End the table at `tick`, which must lie after every change.
    pub fn finish(&mut self, tick: u64, ending: Ending) {
        self.release(tick, false);
        self.cut(tick, ending);
    }

    /// The segment that starts at `tick`, after ending those before it.
    fn cut(&mut self, tick: u64, ending: Ending) -> &mut Segment {
        let (start, open) = self.open.get_or_insert_with(|| (0, Segment::lasting(1)));
        debug_assert!(tick >= *start, "a change came too late");
        while tick > *start {
            while self.lines.get(1).is_some_and(|&(from, _)| from <= *start) {
                self.lines.pop_front();
            }
            let mut next = Segment::lasting(1);
            (next.laser, next.outputs) = (open.laser, open.outputs);
            next.laser.restart = false;
            let mut segment = std::mem::replace(open, next);
            segment.line = self.lines.front().map_or(0, |&(_, line)| line);
            segment.ticks = (tick - *start).min(u16::MAX.into()) as u16;
            *start += u64::from(segment.ticks);
            if *start == tick {
                segment.ending = ending;
            }
            self.feeder.push(segment, &mut self.segments);
        }
        open
    }
}

/// The clock nearest to a time in ticks.
pub(super) fn nearest_clock(time: f64) -> u64 {
    (time * f64::from(TICK_CLOCKS) + 0.5) as u64
}
