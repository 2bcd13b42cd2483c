//! Sends a laser's moves through the search for rasters, and its segments past the pixels' feeder.

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Move, PixelLine};
use stepgate_protocol::Segment;

use crate::Config;
use crate::raster::{Feeder, Finder, Found, MOST_PIXELS_A_TICK, PixelRun, RunTag};
use crate::source::latched_pixel_rate;

pub(super) struct Rasters {
    pub finder: Finder,
    /// The moves that the finder has let go.
    pub found: VecDeque<Found>,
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
            found: VecDeque::new(),
            runs: 0,
            top_rate: (by_queue.min(MOST_PIXELS_A_TICK) * config.design.tick_hz())
                .min(latched_pixel_rate(&config.design)),
            feeder: Feeder::default(),
            segments: VecDeque::new(),
        }
    }

    /// Takes a move that may be part of a raster.
    #[inline]
    pub fn push(&mut self, motion: &Move, line: u32) {
        self.finder
            .push(line, motion, &mut |found| self.found.push_back(found));
    }

    pub fn push_pixels(&mut self, pixels: &PixelLine) {
        (self.finder).push_pixels(pixels, &mut |found| self.found.push_back(found));
    }

    /// Lets go of all the moves that are held.
    pub fn flush(&mut self) {
        self.finder.flush(&mut |found| self.found.push_back(found));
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
