//! Books each moment of a planned job to what it was spent on.
//!
//! At a share `s` of the programmed speed, `s` of the time is cutting or rapid travel and the rest
//! is lost. A loss on a short line is that line's fault. Any other goes to what the machine was
//! slowing down for, or is speeding up from: a stop or a change of feed, or else a corner.

use std::collections::VecDeque;

use serde::Serialize;
use stepgate_gcode::{AXES, Action, Beam, Command, Feed, Move, Shape};
use stepgate_machine::Machine;
use stepgate_motion::{Cause, Limits, Omission, Slowdown, Surface};
use stepgate_protocol::{Ending, Segment};

use crate::picture::{Passage, Programmed};

const WORST_LINES: usize = 5;

/// Seconds, which add up to the job's time.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Breakdown {
    cutting_s: f64,
    rapids_s: f64,
    dwells_s: f64,
    corners_s: f64,
    acceleration_s: f64,
    short_segments_s: f64,
    speed_limits_s: f64,
}

impl Breakdown {
    /// Each use of time: its name, its seconds, and whether it is a loss.
    pub fn uses(&self) -> [(&'static str, f64, bool); 7] {
        [
            ("cutting", self.cutting_s, false),
            ("rapids", self.rapids_s, false),
            ("dwells", self.dwells_s, false),
            ("corners", self.corners_s, true),
            ("acceleration", self.acceleration_s, true),
            ("short segments", self.short_segments_s, true),
            ("speed limits", self.speed_limits_s, true),
        ]
    }
}

/// The time that one line of the job loses against its programmed speed.
#[derive(Clone, Copy, Serialize)]
pub struct LineLoss {
    /// The line's number.
    pub line: u32,
    /// The seconds.
    pub lost_s: f64,
}

/// What a move asks for. Speeds are in all six axes.
#[derive(Clone, Copy)]
struct Goal {
    serial: u32,
    line: u32,
    is_rapid: bool,
    /// The programmed speed, which for a rapid is the machine's highest.
    feed: f64,
    /// As much of that as the machine's speed limits allow.
    top: f64,
    /// It is over before the machine could reach that speed from rest.
    is_short: bool,
    /// It is a scanner's mark.
    marks: bool,
}

impl Goal {
    fn programmed(self) -> Programmed {
        let Self { feed, is_rapid, .. } = self;
        Programmed { feed, is_rapid }
    }
}

pub(super) struct TimeBudget {
    axes: [Limits; AXES],
    path: Limits,
    surface: Surface,
    has_scanner: bool,
    serial: u32,
    /// The move under way, and those that the planner holds.
    goals: VecDeque<Goal>,
    /// Time lost while slowing down, for a cause that is yet to be seen.
    slowing_s: f64,
    /// The last low in the speed was at a corner.
    after_corner: bool,
    present: LineLoss,
    pub breakdown: Breakdown,
    /// The worst first.
    pub worst: Vec<LineLoss>,
}

impl TimeBudget {
    pub fn new(machine: &Machine) -> Self {
        let config = machine.motion_config();
        let mut axes = config
            .job_axes()
            .map(|axis| axis.map_or(Limits::NONE, |axis| axis.limits));
        let mut path = config.path;
        if let Some(galvo) = &machine.galvo {
            axes[..2].fill(Limits::new(galvo.max_velocity, galvo.max_acceleration));
            path = Limits::NONE;
        }
        Self {
            axes,
            path,
            surface: config.surface,
            has_scanner: machine.galvo.is_some(),
            serial: 0,
            goals: VecDeque::new(),
            slowing_s: 0.0,
            after_corner: false,
            present: LineLoss {
                line: 0,
                lost_s: 0.0,
            },
            breakdown: Breakdown::default(),
            worst: Vec::new(),
        }
    }

    /// Notes a command, and gives the serial number by which segments will name it.
    pub fn expect(&mut self, command: &Command) -> u32 {
        self.serial = self.serial.saturating_add(1);
        if let Action::Move(motion) | Action::Probe { motion, .. } = &command.action {
            let goal = self.goal(motion, command.line);
            self.goals.push_back(goal);
        }
        self.serial
    }

    fn goal(&self, motion: &Move, line: u32) -> Goal {
        let linear = motion.length();
        let length = linear.hypot(motion.rotary_length());
        // The most of a quantity along the move that keeps each axis, and the path, in its limit.
        let most = |limit: fn(&Limits) -> f64| {
            let at = |fraction: f64| {
                let slope = motion.derivative_at(fraction);
                let size = slope.iter().map(|part| part * part).sum::<f64>().sqrt();
                let of_axes = slope
                    .iter()
                    .zip(&self.axes)
                    .map(|(part, axis)| limit(axis) * size / part.abs());
                of_axes.fold(limit(&self.path) * length / linear, f64::min)
            };
            let parts = if motion.shape == Shape::Line { 1 } else { 7 };
            (0..parts)
                .map(|part| at((f64::from(part) + 0.5) / f64::from(parts)))
                .fold(0.0, f64::max)
        };
        let highest = most(|limits| limits.velocity);
        let feed = match motion.feed {
            Feed::Rapid => highest,
            Feed::PerSecond(feed) => feed * length / self.surface.fed_length(motion),
            Feed::Duration(seconds) => length / seconds,
        };
        let (top, is_rapid) = (feed.min(highest), motion.feed == Feed::Rapid);
        let run_up = top * top / (2.0 * most(|limits| limits.acceleration));
        let is_short = motion.shape == Shape::Line && !is_rapid && length < run_up;
        Goal {
            serial: self.serial,
            line,
            is_rapid,
            feed,
            top,
            is_short,
            marks: self.has_scanner && motion.beam != Beam::Off,
        }
    }

    /// Books a part of a segment, and gives what its move asks for, unless it is a wait.
    pub fn enter(
        &mut self,
        segment: &Segment,
        passage: &Passage,
        is_last: bool,
    ) -> Option<Programmed> {
        while self
            .goals
            .get(1)
            .is_some_and(|next| next.serial <= segment.line)
        {
            self.goals.pop_front();
        }
        let (speed, seconds) = (passage.mean_speed(), passage.seconds);
        let goal = self
            .goals
            .front()
            .copied()
            .filter(|goal| speed > 1e-6 * goal.top);
        match goal {
            None => self.breakdown.dwells_s += seconds,
            // A scanner runs up to a mark and out of it with the beam off.
            Some(goal) if goal.marks && !segment.laser.gate => {
                self.breakdown.acceleration_s += seconds;
                self.blame(goal.line, seconds);
            }
            Some(goal) => {
                let [useful, possible] =
                    [goal.feed, goal.top].map(|most| seconds * speed.min(goal.top) / most);
                self.work(&goal, useful);
                self.breakdown.speed_limits_s += possible - useful;
                self.lose(&goal, passage, seconds - possible);
                self.blame(goal.line, seconds - useful);
            }
        }
        if goal.is_none() || (is_last && segment.ending != Ending::Moving) {
            self.bottom_out(false);
        }
        goal.map(Goal::programmed)
    }

    /// Books time that the table leaves out, and gives what its move asks for, unless it is a wait.
    pub fn enter_omitted(&mut self, omission: &Omission) -> Option<Programmed> {
        let Omission {
            line,
            seconds,
            speed,
        } = *omission;
        let index = self.goals.partition_point(|goal| goal.serial < line);
        let Some(&goal) = self.goals.get(index).filter(|_| speed > 0.0) else {
            self.breakdown.dwells_s += seconds;
            return None;
        };
        // Over a long time, rounding in the speed would pass for a loss.
        let share = Some(speed / goal.feed).filter(|&share| share < 0.9999);
        let useful = seconds * share.unwrap_or(1.0);
        self.work(&goal, useful);
        self.breakdown.speed_limits_s += seconds - useful;
        self.blame(goal.line, seconds - useful);
        Some(goal.programmed())
    }

    fn work(&mut self, goal: &Goal, seconds: f64) {
        match goal.is_rapid {
            true => self.breakdown.rapids_s += seconds,
            false => self.breakdown.cutting_s += seconds,
        }
    }

    fn lose(&mut self, goal: &Goal, passage: &Passage, seconds: f64) {
        let [first, _, last] = passage.speeds;
        let is_slowing = last < first * (1.0 - 1e-6);
        if !is_slowing && self.slowing_s > 0.0 {
            self.bottom_out(first < 0.99 * goal.top && first > 1e-3 * goal.top);
        }
        let is_steady = !is_slowing && last < first * (1.0 + 1e-3);
        let breakdown = &mut self.breakdown;
        *match () {
            () if goal.is_short => &mut breakdown.short_segments_s,
            () if is_slowing => &mut self.slowing_s,
            () if self.after_corner || is_steady => &mut breakdown.corners_s,
            () => &mut breakdown.acceleration_s,
        } += seconds;
    }

    /// Books what a scanner's stage, link or pulse rate has cost, which looked like slow corners.
    pub fn held_back(&mut self, slowdowns: &[Slowdown]) {
        let others = slowdowns.iter().filter(|one| one.cause != Cause::Limits);
        let lost_s = others.map(|one| one.lost_s).sum::<f64>();
        let moved_s = lost_s.min(self.breakdown.corners_s);
        self.breakdown.corners_s -= moved_s;
        self.breakdown.speed_limits_s += moved_s;
    }

    /// The speed has stopped falling.
    fn bottom_out(&mut self, at_corner: bool) {
        self.after_corner = at_corner;
        let breakdown = &mut self.breakdown;
        let cause = if at_corner {
            &mut breakdown.corners_s
        } else {
            &mut breakdown.acceleration_s
        };
        *cause += std::mem::take(&mut self.slowing_s);
    }

    fn blame(&mut self, line: u32, lost_s: f64) {
        if line != self.present.line {
            self.rank();
            self.present = LineLoss { line, lost_s: 0.0 };
        }
        self.present.lost_s += lost_s;
    }

    fn rank(&mut self) {
        let present = self.present;
        match self
            .worst
            .iter_mut()
            .find(|worst| worst.line == present.line)
        {
            Some(again) => again.lost_s += present.lost_s,
            None if present.lost_s > 1e-6 => self.worst.push(present),
            None => return,
        }
        self.worst.sort_by(|a, b| b.lost_s.total_cmp(&a.lost_s));
        self.worst.truncate(WORST_LINES);
    }

    /// Books what is still open at the job's end.
    pub fn close(&mut self) {
        self.bottom_out(false);
        self.blame(0, 0.0);
    }
}
