//! A job's check, time and picture, for the machine as it stands now.

use serde_json::{Value, json};
use stepgate_control::controller::Handle;
use stepgate_control::job::Job;
use stepgate_gcode::{Beam, Feed, Move, Shape};

/// A phone draws this many points without effort.
const MOST_POINTS: usize = 40_000;

/// A faulty job still gets its picture up to the fault.
pub(super) fn preview(handle: &Handle, job: &Job) -> anyhow::Result<Value> {
    let (mut sketch, cuts) = (
        Sketch::default(),
        handle.machine().usable_spindle().is_some(),
    );
    let cuts = cuts || !handle.machine().uses_laser();
    let checked = handle.check(job, |command, index| {
        if let Some(motion) = command.action.motion() {
            let works = motion.beam != Beam::Off || cuts && motion.feed != Feed::Rapid;
            sketch.add(motion, works, index);
        }
        Ok(())
    })?;
    let totals = &checked.statistics;
    let points = sketch.points.iter().map(|point| {
        let [x, y] = point.at.map(|value| (value * 1e3).round() / 1e3);
        json!([x, y, u8::from(point.works), point.command])
    });
    Ok(json!({
        "name": job.name(),
        "time_s": checked.time_s(),
        "problem": checked.fault.as_ref().map(|fault| format!("{fault:#}")),
        "warnings": checked.warnings,
        "feed_mm": totals.feed_mm,
        "rapid_mm": totals.rapid_mm,
        "tools": totals.tools,
        "extents": totals.work_extents.map(|bounds| [bounds.min, bounds.max]),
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
