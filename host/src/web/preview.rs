//! A job's check, time and picture, for the machine as it stands now.

use serde_json::{Value, json};
use stepgate_gcode::{Action, Beam, Feed, Move, Shape};
use stepgate_protocol::TableReader;

use crate::cli::{Job, Progress};
use crate::control::Hub;
use stepgate_control::job::JobStatistics;
use stepgate_control::job::Program;

/// A phone draws this many points without effort.
const MOST_POINTS: usize = 40_000;

/// A faulty job still gets its picture up to the fault.
pub(super) fn preview(hub: &Hub, job: &Job) -> anyhow::Result<Value> {
    let machine = &hub.machine;
    let (mut survey, mut sketch) = (JobStatistics::new(machine), Sketch::default());
    let (mut ticks, mut warnings) = (0, Vec::new());
    let program = Program::new(machine, job.clone(), machine.gcode_config())?;
    let mut read = || {
        if program.is_table() {
            program.check(&Progress::hidden())?;
            for segment in TableReader::new(job.reader())? {
                ticks += u64::from(segment?.ticks);
            }
            return Ok(());
        }
        let (mut script, mut planner) = (hub.script(job)?, hub.planner()?);
        while let Some(command) = script.next()? {
            survey.add(&command);
            if let Action::Move(motion) | Action::Probe { motion, .. } = &command.action {
                let works = match machine.active_laser() {
                    Some(_) => motion.beam != Beam::Off,
                    None => motion.feed != Feed::Rapid,
                };
                sketch.add(motion, works, script.count - 1);
            }
            if survey.outside_travel.is_empty() {
                let place = |error| anyhow::anyhow!("{}:{}: {error}", job.name(), command.line);
                planner.push(&command).map_err(place)?;
                let segments = std::iter::from_fn(|| planner.pull());
                ticks += segments
                    .map(|segment| u64::from(segment.ticks))
                    .sum::<u64>();
            }
        }
        warnings.extend(
            script
                .interpreter()
                .warnings()
                .iter()
                .map(ToString::to_string),
        );
        survey.within_travel(job.name())
    };
    let problem = read().err().map(|error| format!("{error:#}"));
    let time_s = ticks as f64 / machine.design().tick_hz();
    let points = sketch.points.iter().map(|point| {
        let [x, y] = point.at.map(|value| (value * 1e3).round() / 1e3);
        json!([x, y, u8::from(point.works), point.command])
    });
    Ok(json!({
        "name": job.name(),
        "time_s": problem.is_none().then_some(time_s),
        "problem": problem,
        "warnings": warnings,
        "feed_mm": survey.feed_mm,
        "rapid_mm": survey.rapid_mm,
        "tools": survey.tools,
        "extents": survey.work_extents.map(|bounds| [bounds.min, bounds.max]),
        "path": points.collect::<Value>(),
    }))
}

#[derive(Clone, Copy)]
struct Point {
    at: [f64; 2],
    /// Whether the way here cuts or marks.
    works: bool,
    command: u64,
}

/// A polyline of bounded length: when it grows too long, its points must lie further apart.
#[derive(Default)]
struct Sketch {
    points: Vec<Point>,
    spacing: f64,
}

impl Sketch {
    fn add(&mut self, motion: &Move, works: bool, command: u64) {
        let chords = match motion.shape {
            Shape::Line => 1,
            Shape::Arc { sweep, .. } => (sweep.abs() * 10.0).clamp(1.0, 4000.0) as u32,
            Shape::Spline { .. } => 16,
        };
        for chord in u32::from(!self.points.is_empty())..=chords {
            let [x, y, ..] = motion.point_at(f64::from(chord) / f64::from(chords));
            self.push(Point {
                at: [x, y],
                works,
                command,
            });
        }
        while self.points.len() > MOST_POINTS {
            self.spacing = (self.spacing * 1.5).max(0.01);
            for point in std::mem::take(&mut self.points) {
                self.push(point);
            }
        }
    }

    fn push(&mut self, mut point: Point) {
        if let [.., before, last] = self.points[..] {
            let step = |a: Point, b: Point| [b.at[0] - a.at[0], b.at[1] - a.at[1]];
            let ([ux, uy], [vx, vy]) = (step(before, last), step(last, point));
            let straight = ux * vy == uy * vx && ux * vx + uy * vy >= 0.0;
            let short = ux.hypot(uy) < self.spacing;
            let alike = last.works == point.works;
            if alike && (short || straight) || short && vx.hypot(vy) < self.spacing {
                point.works |= last.works;
                self.points.pop();
            }
        }
        self.points.push(point);
    }
}
