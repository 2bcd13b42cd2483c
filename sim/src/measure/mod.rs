//! Where the tool or the spot is at each moment, and all that is measured from that.

mod gauge;
mod length;
mod path;
mod piece;
mod pose;
mod stations;
mod timeline;

pub use gauge::Peaks;
pub use path::PathError;
pub(crate) use path::PathFollower;
pub use piece::{Marking, Stretch};
pub(crate) use pose::{AXIS_NAMES, Pose};
pub(crate) use timeline::{Happening, Timeline};

use crate::picture::Picture;
use crate::problem::Problems;
use crate::record::{BeamWatcher, Trace};
use crate::rig::Rig;
use gauge::Gauge;
use length::Odometer;

/// Everything that watches the pose.
pub(crate) struct Observers {
    clock_hz: f64,
    pub problems: Problems,
    pub path: Option<PathFollower>,
    pub picture: Option<Picture>,
    pub trace: Option<Trace>,
    /// The clock from which the trace covers all time, if it is not to cover only the tables.
    pub trace_from: Option<u64>,
    pub beam: Option<BeamWatcher>,
    odometer: Odometer,
    /// A scanner's jumps and run-ups are its own affair, so only its marks are held to the path.
    marks_only: bool,
    /// Each with its axis.
    axis_gauges: Vec<(usize, Gauge)>,
    axis_gauges_due_at: u64,
    mirror_gauges: Vec<Gauge>,
    /// When the first table started, and when the last one ended.
    started_at: Option<u64>,
    ended_at: Option<u64>,
    /// When the spot last moved or the light came on.
    still_since: u64,
    longest_still_clocks: u64,
}

impl Observers {
    pub fn new(rig: &Rig, frame_clocks: u64) -> Self {
        let clock_hz = rig.clock_hz();
        let axis_gauge = |(index, _)| {
            let axis: &crate::Axis = &rig.axes[index];
            let resolution = if rig.core_xy && index < 2 {
                rig.resolution_mm(2)
            } else {
                1.0 / axis.steps_per_unit
            };
            (
                index,
                Gauge::new(
                    AXIS_NAMES[index],
                    axis.start,
                    axis.limits,
                    resolution,
                    clock_hz,
                    1,
                ),
            )
        };
        let mirror_gauge = |(index, name): (usize, _)| {
            let (start, count_mm) = (
                rig.mirrors.spot([0.0; 3])[index],
                rig.conveyor.mm_per_count[index].abs(),
            );
            Gauge::new(
                name,
                start,
                rig.mirrors.limits,
                rig.code_mm() + count_mm,
                clock_hz,
                frame_clocks,
            )
        };
        let mirrors = ["mirror_x", "mirror_y"]
            .into_iter()
            .enumerate()
            .take(rig.design.mirrors());
        Self {
            clock_hz,
            problems: Problems::new(rig.design.clock_hz),
            path: None,
            picture: None,
            trace: None,
            trace_from: None,
            beam: None,
            odometer: Odometer::new(1.5 * rig.resolution_mm(2)),
            marks_only: rig.design.scanner.is_some() && rig.design.laser.is_some(),
            axis_gauges: rig.design.axes().map(axis_gauge).collect(),
            axis_gauges_due_at: 0,
            mirror_gauges: mirrors.map(mirror_gauge).collect(),
            started_at: None,
            ended_at: None,
            still_since: 0,
            longest_still_clocks: 0,
        }
    }

    /// The seconds from the first table's start to `clock`.
    #[inline]
    fn job_time_s(&self, clock: u64) -> f64 {
        self.started_at.map_or(0.0, |start| {
            clock.saturating_sub(start) as f64 / self.clock_hz
        })
    }

    /// The seconds from the first table's start to the last one's end, or to `now` if it runs.
    pub fn duration_s(&self, now: u64) -> f64 {
        self.job_time_s(self.ended_at.unwrap_or(now))
    }

    /// The board may end the steps at once between these clocks, as it is meant to.
    pub fn excuse_hard_stop(&mut self, clocks: [u64; 2]) {
        self.axis_gauges
            .iter_mut()
            .for_each(|(_, gauge)| gauge.excuse(clocks));
    }

    pub fn is_busy(&self) -> bool {
        self.started_at.is_some() && self.ended_at.is_none()
    }

    pub fn marked_mm(&self) -> f64 {
        self.odometer.total_mm()
    }

    pub fn longest_still_beam_s(&self) -> f64 {
        self.longest_still_clocks as f64 / self.clock_hz
    }

    pub fn peaks(&self) -> Vec<Peaks> {
        let gauges = self
            .axis_gauges
            .iter()
            .map(|(_, gauge)| gauge)
            .chain(&self.mirror_gauges);
        gauges.map(|gauge| gauge.peaks.clone()).collect()
    }

    /// Time has passed, in which only the mirrors and the belt moved, and those evenly.
    #[inline]
    fn glide(&mut self, clocks: [u64; 2], from: &Pose, to: &Pose) {
        if self.axis_gauges_due_at < clocks[1] {
            self.sample_axes(clocks[1], from);
        }
        if from.emission.is_some() {
            self.longest_still_clocks = self.longest_still_clocks.max(clocks[1] - self.still_since);
        }
        if self.is_busy()
            && let Some(beam) = &mut self.beam
        {
            beam.glide((clocks[1] - clocks[0]) as f64 / self.clock_hz, from, to);
        }
        if self.trace.is_some() || self.picture.is_some() {
            let (times_s, busy) = (clocks.map(|clock| self.job_time_s(clock)), self.is_busy());
            let since =
                |start: u64| clocks.map(|it| it.saturating_sub(start) as f64 / self.clock_hz);
            let traced_s = self.trace_from.map(since).or(busy.then_some(times_s));
            if let Some((trace, times_s)) = self.trace.as_mut().zip(traced_s) {
                trace.glide(times_s, from, to);
            }
            self.picture
                .iter_mut()
                .for_each(|picture| picture.glide(times_s[1] - times_s[0], from, to));
        }
    }

    fn sample_axes(&mut self, before_clock: u64, pose: &Pose) {
        for (axis, gauge) in &mut self.axis_gauges {
            while gauge.due_at < before_clock {
                gauge.sample(gauge.due_at, pose.axes[*axis], &mut self.problems);
            }
        }
        self.axis_gauges_due_at = self
            .axis_gauges
            .iter()
            .map(|(_, gauge)| gauge.due_at)
            .min()
            .unwrap_or(u64::MAX);
    }

    /// The carriages have stepped.
    #[inline]
    fn carriages(&mut self, clock: u64, axes: &[f64; 6], [from, to]: [&[f64; 3]; 2]) {
        for (axis, gauge) in &mut self.axis_gauges {
            gauge.reach(clock, axes[*axis], &mut self.problems);
        }
        if let Some(picture) = &mut self.picture {
            picture.step(from, to);
        }
        self.still_since = clock;
    }

    /// A frame has placed the mirrors. `commanded` is where it asked for the spot, lag apart.
    #[inline]
    fn frame(&mut self, clock: u64, commanded: [f64; 3], moved: bool, pose: &Pose) {
        for (gauge, position) in self.mirror_gauges.iter_mut().zip(commanded) {
            gauge.reach(clock, position, &mut self.problems);
            if gauge.due_at <= clock {
                gauge.sample(clock, position, &mut self.problems);
            }
        }
        if moved {
            self.still_since = clock;
        }
        if self.picture.is_some() && self.is_busy() {
            let time_s = self.job_time_s(clock);
            self.picture
                .iter_mut()
                .for_each(|picture| picture.frame(time_s, pose));
        }
    }

    /// Measures the spot's place against the path, and adds to the marked length.
    #[inline]
    fn visit(&mut self, clock: u64, pose: &Pose) {
        let (spot, lit) = (pose.spot(), pose.emission.is_some());
        if lit {
            self.odometer.visit([spot[0], spot[1]]);
        }
        let Some(path) = &mut self.path else { return };
        if pose.gate {
            path.mark(spot);
        }
        if lit || !self.marks_only {
            path.visit(clock, spot, lit);
        }
    }

    fn gate(&mut self, pose: &Pose, open: bool) {
        if let Some(path) = &mut self.path {
            path.switch_gate(pose.spot(), open);
        }
    }

    /// An interlock or the host has cut the job short, so from here on the path is only measured.
    pub fn excuse_path(&mut self) {
        self.path.iter_mut().for_each(PathFollower::excuse);
    }

    /// Adds what was wrong with the path to the problems, at the end of the run.
    pub fn judge_path(&mut self, clock: u64) {
        let is_whole = !self.is_busy();
        if let Some(path) = &mut self.path {
            path.judge(clock, is_whole, &mut self.problems);
        }
    }

    /// The light comes on or goes off. `lit` is the pose with it on.
    fn switch_light(&mut self, clock: u64, lit: &Pose, on: bool) {
        self.visit(clock, lit);
        self.still_since = clock;
        if !on {
            self.odometer.lift();
        }
    }

    fn busy(&mut self, clock: u64, busy: bool) {
        self.started_at.get_or_insert(clock);
        self.ended_at = (!busy).then_some(clock);
    }
}
