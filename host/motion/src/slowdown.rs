//! Where a job runs below its programmed speed, and why.

use std::fmt;
use std::ops::RangeInclusive;

/// A loss of less than 2 % is not worth a word.
const NOTICEABLE: f64 = 0.98;
/// The most ranges of lines that are kept, and the most that a message names.
const KEPT_RANGES: usize = 1000;
const NAMED_RANGES: usize = 6;

/// What holds the beam back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The stage cannot carry the field along fast enough.
    Stage,
    /// The laser cannot fire fast enough.
    PulseRate,
    /// The table would be too dense for the link or for the board's queue.
    Link,
    /// The feed is above the highest speed of the mirrors or of an axis.
    Limits,
    /// The laser's parallel port cannot latch the pixels' powers fast enough.
    PowerPort,
}

/// All the lines that lost speed for one cause.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slowdown {
    /// Why.
    pub cause: Cause,
    /// How many lines.
    pub line_count: u64,
    /// The first thousand ranges of them. A range may span the jumps between its marks.
    pub lines: Vec<RangeInclusive<u32>>,
    /// The lowest share of the programmed speed.
    pub slowest: f64,
    /// The time that those lines lost.
    pub lost_s: f64,
    last_line: u32,
}

impl fmt::Display for Slowdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (why, remedy) = match self.cause {
            Cause::Stage => (
                "the stage cannot keep up",
                "cut the work into clusters that fit the usable field",
            ),
            Cause::PulseRate => (
                "the laser's pulse rate is at its limit",
                "lower the feed, or widen the pitch",
            ),
            Cause::Link => (
                "the job is too dense for the link or the queue",
                "use fewer and longer moves, or a faster link",
            ),
            Cause::PowerPort => (
                "the pixels come faster than the laser's port latches its power",
                "lower the feed, widen the pixels, or shorten laser.latch_time",
            ),
            Cause::Limits => ("the feed is above the top speed", "lower the feed"),
        };
        let plural = if self.line_count == 1 { "" } else { "s" };
        write!(f, "{why} on {} line{plural} (", self.line_count)?;
        for (index, range) in self.lines.iter().take(NAMED_RANGES).enumerate() {
            write!(f, "{}{}", if index > 0 { ", " } else { "" }, range.start())?;
            if range.end() > range.start() {
                write!(f, "-{}", range.end())?;
            }
        }
        let more = if self.lines.len() > NAMED_RANGES {
            ", ..."
        } else {
            ""
        };
        write!(
            f,
            "{more}): the {} drops to {:.0} % of its programmed speed, which costs {:.3} s; {remedy}",
            if self.cause == Cause::Link {
                "motion"
            } else {
                "beam"
            },
            self.slowest * 100.0,
            self.lost_s
        )
    }
}

/// Collects [`Slowdown`]s.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slowdowns(pub Vec<Slowdown>);

impl Slowdowns {
    /// Note that `line` ran at `share` of its speed for `seconds`.
    pub fn note(&mut self, cause: Cause, line: u32, share: f64, seconds: f64) {
        // A jump and a change of power may lie between two marks.
        const NEAR: u32 = 4;
        if share >= NOTICEABLE || share.is_nan() {
            return;
        }
        let index = self.0.iter().position(|entry| entry.cause == cause);
        let index = index.unwrap_or_else(|| {
            self.0.push(Slowdown {
                cause,
                line_count: 1,
                lines: vec![line..=line],
                slowest: 1.0,
                lost_s: 0.0,
                last_line: line,
            });
            self.0.len() - 1
        });
        let entry = &mut self.0[index];
        entry.slowest = entry.slowest.min(share);
        entry.lost_s += seconds * (1.0 - share);
        if line == entry.last_line {
            return;
        }
        (entry.line_count, entry.last_line) = (entry.line_count + 1, line);
        let room = entry.lines.len() < KEPT_RANGES;
        match entry.lines.last_mut() {
            Some(range) if line.wrapping_sub(*range.end()) <= NEAR => {
                *range = *range.start()..=line
            }
            _ if room => entry.lines.push(line..=line),
            _ => {}
        }
    }
}
