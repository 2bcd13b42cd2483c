//! Sends a laser's moves through the search for rasters, and its segments past the pixels' feeder.

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Move, Position};
use stepgate_protocol::Segment;

use super::Steppers;
use crate::Config;
use crate::raster::{Feeder, Finder, Found, MOST_PIXELS_A_TICK, PixelRun, RunTag};

pub(super) struct Rasters {
    finder: Finder,
    found: Vec<Found>,
    /// Where the last move that the finder took ends, while it may hold some.
    pub position: Option<Position>,
    runs: u64,
    /// The most pixels a second.
    top_rate: f64,
    feeder: Feeder,
    pub segments: VecDeque<Segment>,
}

impl Rasters {
    pub fn new(config: &Config) -> Self {
        // Half the queue holds the pixels of half a hold ramp, at six to a word.
        let by_queue = 3.0 * f64::from(config.design.queue_words)
            / f64::from(config.hold_ramp().reserve_ticks());
        Self {
            finder: Finder::new(config.raster_in_use(), config.tolerance),
            found: Vec::new(),
            position: None,
            runs: 0,
            top_rate: by_queue.min(MOST_PIXELS_A_TICK) * config.design.tick_hz(),
            feeder: Feeder::default(),
            segments: VecDeque::new(),
        }
    }

    /// The tag of the next run, and the highest speed for it.
    pub fn start(&mut self, run: Arc<PixelRun>) -> (RunTag, f64) {
        self.runs += 1;
        let (serial, pitch) = (self.runs, run.pitch);
        self.feeder.expect(run);
        (RunTag { serial, pitch }, pitch * self.top_rate)
    }

    /// The segment, or the first of its parts.
    #[inline]
    pub fn feed(&mut self, segment: Segment) -> Option<Segment> {
        if !segment.laser.raster {
            return Some(segment);
        }
        self.feeder.push(segment, &mut self.segments);
        self.segments.pop_front()
    }
}

impl Steppers {
    /// Take a checked move that may be part of a raster.
    pub(super) fn scan(&mut self, motion: &Move, line: u32) {
        if self.laser.is_none() {
            return self.travel(motion, None, self.is_adjustable, line);
        }
        let rasters = &mut self.rasters;
        rasters.position = Some(motion.end);
        rasters
            .finder
            .push(line, motion, &mut |found| rasters.found.push(found));
        self.travel_found();
    }

    /// Take all the moves that the finder holds.
    pub(super) fn end_scan(&mut self) {
        let rasters = &mut self.rasters;
        if let Some(position) = rasters.position.take() {
            rasters.finder.flush(&mut |found| rasters.found.push(found));
            self.travel_found();
            self.position = position;
        }
    }

    fn travel_found(&mut self) {
        let mut found = std::mem::take(&mut self.rasters.found);
        for (line, motion, run) in found.drain(..) {
            self.travel(&motion, run, self.is_adjustable, line);
        }
        self.rasters.found = found;
    }
}
