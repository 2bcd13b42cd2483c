//! What a job does, found by interpreting it without planning: lengths, extents, tools, and where
//! it leaves the machine's travel.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use stepgate_gcode::{Action, Beam, Bounds, Command, Feed, Move, Pause, PixelLine};

use stepgate_machine::{AXIS_NAMES, Machine};
use stepgate_motion::Surface;

use super::travel::Travel;

/// The totals of the commands seen so far.
#[derive(Clone, Debug, Default)]
pub struct JobStatistics {
    /// How many moves there are.
    pub moves: u64,
    /// The length of moves at the programmed feed: in XYZ, and around work of a known diameter.
    pub feed_mm: f64,
    /// The XYZ length of rapids.
    pub rapid_mm: f64,
    /// The part of `feed_mm` with the beam on.
    pub marked_mm: f64,
    /// The length of probing moves, if none is cut short.
    pub probe_mm: f64,
    /// The length of rigid tapping, in and out, which runs at the spindle's pace and not at F.
    pub tap_mm: f64,
    /// The time of all dwells.
    pub dwell_s: f64,
    /// How often the job waits for the operator, tool changes included.
    pub pauses: u64,
    /// The tools that M6 asks for.
    pub tools: BTreeSet<u32>,
    /// The box around every move, from the machine's first position on.
    pub extents: Option<Bounds>,
    /// The box around the marks of a laser, or else around the moves at the programmed feed.
    pub work_extents: Option<Bounds>,
    /// At most one entry for each end of each axis.
    pub outside_travel: Vec<Overtravel>,
    travel: Travel,
    surface: Surface,
    laser: bool,
    tapping: bool,
}

/// One end of one axis that a job goes beyond.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Overtravel {
    /// The axis's name in the machine file.
    pub axis: &'static str,
    /// The end of its travel.
    pub limit: f64,
    /// The first line that goes beyond it.
    pub line: u32,
    /// The coordinate that is furthest out.
    pub furthest: f64,
    /// The line that goes there.
    pub furthest_line: u32,
    #[serde(skip)]
    lacking: bool,
}

impl fmt::Display for Overtravel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (axis, line) = (self.axis.to_uppercase(), self.line);
        if self.lacking {
            return write!(
                f,
                "line {line} moves {axis}, and the machine has no such axis"
            );
        }
        let Self {
            limit, furthest, ..
        } = self;
        write!(
            f,
            "line {line} takes {axis} beyond {limit}, as far as {furthest:.3}"
        )?;
        if self.furthest_line != line {
            write!(f, " on line {}", self.furthest_line)?;
        }
        Ok(())
    }
}

impl JobStatistics {
    /// Empty totals for a job on this machine.
    pub fn new(machine: &Machine) -> Self {
        Self {
            travel: Travel::new(machine),
            surface: machine.surface(),
            laser: machine.active_laser().is_some(),
            ..Self::default()
        }
    }

    /// Counts one command.
    #[inline]
    pub fn add(&mut self, command: &Command) {
        match &command.action {
            Action::Move(motion) => self.add_move(motion, command.line),
            Action::Probe { motion, .. } => {
                self.probe_mm += motion.length();
                self.cover(motion, command.line);
            }
            Action::Dwell { seconds, .. } => self.dwell_s += seconds,
            Action::Pause(pause) => {
                self.pauses += 1;
                if let Pause::Tool(tool @ 1..) = pause {
                    self.tools.insert(*tool);
                }
            }
            Action::Tapping(tapping) => self.tapping = *tapping,
            _ => {}
        }
    }

    /// Counts the moves of a raster's line.
    pub fn add_pixels(&mut self, pixels: &PixelLine) {
        let moves = self.moves + pixels.pixels.len() as u64;
        let is_inside = self.travel.contains(&pixels.whole.bounds());
        let add = |(line, motion)| self.add_move(&motion, line);
        match is_inside {
            true => pixels.dashes().for_each(add),
            false => pixels.moves().for_each(add),
        }
        self.moves = moves;
    }

    /// Fails if the job leaves the machine's travel, and says where.
    pub fn within_travel(&self, job_name: &str) -> anyhow::Result<()> {
        let places = self
            .outside_travel
            .iter()
            .map(|place| format!("\n  {place}"));
        anyhow::ensure!(
            self.outside_travel.is_empty(),
            "{job_name} leaves the machine's travel{}\n  \
             help: set the work zero (`check` and `sim` take it from --offsets), \
             check the job's units, or choose another --machine",
            places.collect::<String>()
        );
        Ok(())
    }

    #[inline]
    fn add_move(&mut self, motion: &Move, line: u32) {
        let (length, bounds) = (self.surface.length(motion), self.cover(motion, line));
        let (rapid, marks) = (motion.feed == Feed::Rapid, motion.beam != Beam::Off);
        match (rapid, self.tapping) {
            (true, _) => self.rapid_mm += length,
            (_, true) => self.tap_mm += length,
            _ => self.feed_mm += length,
        }
        if marks {
            self.marked_mm += length;
        }
        if marks || !rapid && !self.laser {
            self.work_extents.get_or_insert(bounds).merge(&bounds);
        }
    }

    #[inline(always)]
    fn cover(&mut self, motion: &Move, line: u32) -> Bounds {
        let bounds = motion.bounds();
        self.moves += 1;
        self.extents.get_or_insert(bounds).merge(&bounds);
        if !self.travel.contains(&bounds) {
            self.note_overtravels(motion, line);
        }
        bounds
    }

    #[cold]
    fn note_overtravels(&mut self, motion: &Move, line: u32) {
        for excess in self.travel.excesses(motion) {
            let (axis, limit, furthest) = (AXIS_NAMES[excess.axis], excess.limit, excess.furthest);
            let mut places = self.outside_travel.iter_mut();
            match places.find(|place| place.axis == axis && place.limit == limit) {
                Some(place) if (furthest - limit).abs() > (place.furthest - limit).abs() => {
                    (place.furthest, place.furthest_line) = (furthest, line);
                }
                Some(_) => {}
                None => self.outside_travel.push(Overtravel {
                    axis,
                    limit,
                    line,
                    furthest,
                    furthest_line: line,
                    lacking: excess.is_lacking(),
                }),
            }
        }
    }
}
