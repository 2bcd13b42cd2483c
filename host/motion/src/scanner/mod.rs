//! The planner of a machine with a scanner. `docs/scanning.md` describes what it does.
//!
//! Commands are regrouped here, as they come: into fields for step-and-scan, and into
//! pixel runs. [`pipeline`] then does the planning, as segments are asked for.

mod abridge;
mod beam;
mod config;
mod piece;
mod pipeline;
mod reach;
mod setup;
mod smoothing;
mod stage;
mod table;

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Beam, Move, PixelLine, Position, Shape};
use stepgate_protocol::{Ending, Outputs, Segment};

pub use config::{BeltPlan, ScannerConfig, StageMode};
pub(crate) use setup::Setup;

use crate::dispatch::{Core, Pulses};
use crate::milestone::{Milestone, SortedProgress};
use crate::outputs::Switches;
use crate::process::ProcessSettings;
use crate::raster::{Finder, Found};
use crate::slowdown::Slowdown;
use crate::{Config, Error, Overrides, Start};
use pipeline::{Pipeline, Task};
use stage::{Tiles, jump, skip};

/// How long mirrors without any lag get to take up a conveyor's speed.
const CATCH_UP_S: f64 = 200e-6;

pub(crate) struct Scanner {
    setup: Arc<Setup>,
    /// As the commands so far leave them.
    position: Position,
    settings: ProcessSettings,
    switches: Switches,
    tiles: Option<Tiles>,
    finder: Finder,
    pipeline: Pipeline,
    /// Segments that were planned ahead of being asked for.
    ready: VecDeque<Segment>,
    pulled_ticks: u64,
    /// How much of the next batch is done already.
    pub skipped: Option<SortedProgress>,
}

impl Core for Scanner {
    #[inline]
    fn travel(&mut self, motion: &Move, line: u32) {
        self.track_conveyor(line);
        if motion.start != self.position {
            self.take(&jump(self.position, motion.start), line);
        }
        self.take(motion, line);
    }

    fn travel_pixels(&mut self, pixels: &PixelLine) {
        if self.tiles.is_some() {
            return (pixels.moves()).for_each(|(line, motion)| self.travel(&motion, line));
        }
        self.track_conveyor(pixels.line);
        self.position = pixels.whole.end;
        (self.finder).push_pixels(pixels, &mut |found| self.pipeline.push_move(found));
    }

    fn probe(&mut self, motion: &Move, line: u32) {
        self.track_conveyor(line);
        self.position = motion.end;
        self.order(line, Task::Probe(*motion));
    }

    fn dwell(&mut self, seconds: f64, beam: Beam, line: u32) {
        if beam != Beam::Off {
            self.track_conveyor(line);
        }
        self.order(line, Task::Dwell(seconds, beam));
    }

    fn fire(&mut self, pulses: Pulses, line: u32) {
        self.track_conveyor(line);
        self.order(line, Task::Fire(pulses));
    }

    fn switch(&mut self, mut switches: Switches, wait_s: Option<f64>, line: u32) {
        switches.set(
            Outputs::TRACK,
            self.switches.outputs.contains(Outputs::TRACK),
        );
        self.switches = switches;
        self.order(line, Task::Switch(switches));
        if let Some(seconds) = wait_s {
            self.dwell(seconds, Beam::Off, line);
        }
    }

    fn change_settings(&mut self, settings: ProcessSettings, line: u32) {
        let lasting = |settings: &ProcessSettings| (settings.wobble, settings.laser_delays_s());
        // These act on past a mark's end, so they change only at rest.
        if lasting(&settings) != lasting(&self.settings) {
            self.rest(Ending::Rest, line);
        }
        self.order(line, Task::Settings(settings));
        self.settings = settings;
        self.finder.heed(&settings);
    }

    fn allow_overrides(&mut self, allowed: bool, line: u32) {
        self.order(line, Task::Adjustable(allowed));
    }

    fn rest(&mut self, ending: Ending, line: u32) {
        self.order(line, Task::Rest(ending));
    }

    fn end_job(&mut self) {
        self.switches.set(Outputs::TRACK, false);
    }
}

impl Scanner {
    pub fn new(config: &Config, setup: Arc<Setup>, start: &Start) -> Self {
        let settings = ProcessSettings::of(config);
        let mut finder = Finder::new(config.raster_in_use(), config.tolerance);
        finder.heed(&settings);
        Self {
            position: setup.start_position(),
            settings,
            switches: Switches::default(),
            tiles: match setup.scanner.stage {
                StageMode::StepAndScan { overlap } if setup.has_stage() => {
                    Some(Tiles::new(overlap))
                }
                _ => None,
            },
            finder,

            pipeline: Pipeline::new(
                setup.clone(),
                settings,
                setup.start,
                &start.units,
                config.abridged,
            ),
            ready: VecDeque::new(),
            pulled_ticks: 0,
            skipped: None,
            setup,
        }
    }

    pub fn omissions(&mut self) -> Option<&mut Vec<crate::Omission>> {
        Some(&mut self.pipeline.abridger.as_mut()?.omissions)
    }

    pub fn set_overrides(&mut self, overrides: Overrides) {
        self.pipeline.overrides = overrides;
    }

    pub fn slowdowns(&self) -> Vec<Slowdown> {
        self.pipeline.slowdowns()
    }

    #[inline]
    pub fn pull(&mut self) -> Option<Segment> {
        let segment = self.ready.pop_front().or_else(|| self.pipeline.pull())?;
        self.pulled_ticks += u64::from(segment.ticks);
        Some(segment)
    }

    pub fn serve_controller(&mut self, prompt: bool) {
        self.pipeline.serve_controller(prompt);
    }

    #[inline]
    pub fn take_milestone(&mut self) -> Option<(u64, Milestone)> {
        let (tick, milestone) = self.pipeline.take_milestone(self.pulled_ticks)?;
        Some((self.pulled_ticks - tick, milestone))
    }

    #[inline]
    fn take(&mut self, motion: &Move, line: u32) {
        self.position = motion.end;
        if motion.shape == Shape::Line && motion.start == motion.end {
            return;
        }
        if !self.add_to_tiles(motion, line) {
            self.finder
                .push(line, motion, &mut |found| self.pipeline.push_move(found));
        }
    }

    /// Whether step-and-scan takes the move, into this batch or else into a new one.
    fn add_to_tiles(&mut self, motion: &Move, line: u32) -> bool {
        let takes = |tiles: &mut Tiles| tiles.take(line, motion);
        self.tiles.as_mut().is_some_and(takes) || {
            self.flush_tiles();
            self.tiles.as_mut().is_some_and(takes)
        }
    }

    fn flush_tiles(&mut self) {
        let Some(tiles) = &mut self.tiles else { return };
        let lines = tiles.lines();
        let skipped = self.skipped.take_if(|_| lines.is_some());
        tiles.stagger = skipped.map_or(tiles.stagger, |skipped| skipped.stagger);
        let stagger = tiles.stagger;
        let mut placed = tiles.flush(&self.setup, &self.settings);
        let total = placed.len();
        if total == 0 {
            return;
        }
        // Other settings sort the marks otherwise, and then none is known to be done.
        let skipped = skipped.filter(|it| it.total == total && it.done < total);
        let done = skipped.map_or(0, |skipped| skipped.done);
        let first = skipped.map_or(0, |_| skip(&mut placed, done));
        // For each move, the earliest line among it and those after it.
        let mut earliest: Vec<u32> = placed.iter().map(|&(line, ..)| line).collect();
        for index in (1..total).rev() {
            earliest[index - 1] = earliest[index - 1].min(earliest[index]);
        }
        let (finder, pipeline) = (&mut self.finder, &mut self.pipeline);
        finder.flush(&mut |found| pipeline.push_move(found));
        let order = |pipeline: &mut Pipeline, index: usize, task| {
            let (line, done) = (placed[index].0, index.max(done));
            if let Some(lines) = lines {
                let progress = SortedProgress {
                    done,
                    total,
                    stagger,
                };
                pipeline.push(line, Task::Sorted(lines, progress));
            }
            pipeline.push(line, task);
        };
        // The finder may join moves, so it is given each one's index in place of its line.
        let travel = |pipeline: &mut Pipeline, (index, motion, pixels): Found| {
            order(pipeline, index as usize, Task::Move(motion, pixels));
        };
        for (index, &(_, motion, stage)) in placed.iter().enumerate().skip(first) {
            let Some(stage) = stage else {
                finder.push(index as u32, &motion, &mut |found| travel(pipeline, found));
                continue;
            };
            finder.flush(&mut |found| travel(pipeline, found));
            let next_field = (index + 1..total).find(|&later| placed[later].2.is_some());
            let postponed = next_field.map(|first| earliest[first]);
            order(pipeline, index, Task::Shift(motion, stage, postponed));
        }
        finder.flush(&mut |found| travel(pipeline, found));
    }

    /// Add a task after all the moves so far.
    fn order(&mut self, line: u32, task: Task) {
        self.flush_tiles();
        self.finder
            .flush(&mut |found| self.pipeline.push_move(found));
        self.pipeline.push(line, task);
    }

    /// A job is one part on the belt, so the mirrors follow it from its first move to its end.
    #[inline]
    pub fn track_conveyor(&mut self, line: u32) {
        let has_conveyor = self
            .setup
            .design
            .scanner
            .is_some_and(|s| s.conveyor.is_some());
        if has_conveyor && !self.switches.outputs.contains(Outputs::TRACK) {
            self.switches.set(Outputs::TRACK, true);
            self.order(line, Task::Switch(self.switches));
            // The mirrors catch up with the belt, and get ahead of it by their lag.
            let scanner = &self.setup.scanner;
            if scanner.belt.is_some() {
                let seconds = CATCH_UP_S + 5.0 * scanner.tracking_lag;
                self.order(line, Task::Dwell(seconds, Beam::Off));
            }
        }
    }

    /// Whether a part is in the field depends on time, so it takes planning to find out.
    #[inline]
    pub fn check_conveyor(&mut self) -> Result<(), Error> {
        if self.setup.scanner.conveyor_velocity == [0.0; 2] {
            return Ok(());
        }
        self.ready
            .extend(std::iter::from_fn(|| self.pipeline.pull()));
        self.pipeline.take_carried_off().map_or(Ok(()), |(line, seconds)| {
            let what = format!(
                "after {seconds:.3} s the conveyor has carried the spot out of the usable field; \
                 slow the belt, shorten the job or place it further upstream"
            );
            Err(Error::OutOfRange { line, what })
        })
    }
}

#[cfg(test)]
mod tests;
