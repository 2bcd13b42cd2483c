//! A job's check, time and picture, for the machine as it stands now.

use anyhow::Context;
use serde::Deserialize;
use serde_json::{Value, json};
use stepgate_control::controller::Client;
use stepgate_control::job::Job;
use stepgate_gcode::{Action, Beam, Command, Config, Feed, Move, Position, Reader, Shape};

use super::relief::Relief;
use crate::machine::Machine;

/// Whether a job depends on where it starts shows in so many commands.
const OPENING_COMMANDS: usize = 10_000;

/// A phone draws this many points without effort.
const MOST_POINTS: usize = 40_000;

/// A faulty job still gets its picture up to the fault.
pub(super) fn preview(client: &Client, job: &Job) -> anyhow::Result<Value> {
    let (handle, mut picture) = (&client.handle, Picture::new(&client.handle.machine()));
    let checked = handle.check(job, |command, index| {
        picture.add(command, index);
        Ok(())
    })?;
    let totals = &checked.statistics;
    let empty = (!picture.acts).then(|| format!("{} has nothing to do", job.name()));
    let fault = checked.fault.as_ref().map(|fault| format!("{fault:#}"));
    let problem = fault.or(empty);
    Ok(json!({
        "name": job.name(),
        "time_s": checked.time_s().filter(|_| problem.is_none()),
        "problem": problem,
        "warnings": checked.warnings,
        "feed_mm": totals.feed_mm,
        "rapid_mm": totals.rapid_mm,
        "tools": totals.tools,
        "extents": totals.work_extents.map(|bounds| [bounds.min, bounds.max]),
        "path": picture.path(),
        "relief": picture.relief.picture(),
        "follows_position": follows_position(client, job),
    }))
}

/// Where and how a recorded job began.
#[derive(Deserialize)]
struct Outset {
    start: Position,
    system: usize,
    tool_offset: Position,
}

/// The picture of the running job, from the place where it began. Nothing is checked.
pub(super) fn as_started(client: &Client, job: &Job) -> anyhow::Result<Value> {
    let record = client.handle.store().map(|store| store.record());
    let record = (record.transpose()?.flatten()).filter(|record| record.job == job.name());
    let outset = Outset::deserialize(json!(record.context("that job has not been started")?))?;
    let mut picture = Picture::new(&client.handle.machine());
    for (index, command) in (0..).zip(commands(client, job, &outset)) {
        picture.add(&command, index);
    }
    Ok(json!({
        "name": job.name(),
        "path": picture.path(),
        "relief": picture.relief.picture(),
        "follows_position": follows_position(client, job),
    }))
}

/// Up to any fault.
fn commands(client: &Client, job: &Job, outset: &Outset) -> impl Iterator<Item = Command> + use<> {
    let machine = client.handle.machine();
    let mut interpreter = machine.interpreter(Config {
        start: outset.start,
        stored: client.offsets().0,
        ..machine.gcode_config()
    });
    interpreter.set_system(outset.system);
    interpreter.set_tool_offset(outset.tool_offset);
    Reader::continuing(job.reader(), interpreter).map_while(Result::ok)
}

/// Whether the job would work, or end a move, elsewhere if it began elsewhere.
fn follows_position(client: &Client, job: &Job) -> bool {
    let now = client.snapshot();
    let moves = |shift: f64| {
        let outset = Outset {
            start: now.position.map(|value| value + shift),
            system: now.modal.system,
            tool_offset: now.modal.tool_offset,
        };
        let opening = commands(client, job, &outset).take(OPENING_COMMANDS);
        let places = |motion: &Move| {
            let works = motion.feed != Feed::Rapid;
            let moves = |axis: usize| motion.start[axis] != motion.end[axis];
            let ends = (0..motion.end.len()).filter(|&axis| moves(axis) || works && axis < 2);
            let starts = (0..2).filter(|_| works).map(|axis| motion.start[axis]);
            Vec::from_iter(ends.map(|axis| motion.end[axis]).chain(starts))
        };
        Vec::from_iter(opening.filter_map(|command| command.action.motion().map(places)))
    };
    // Neither start is a round number, at which a move of the job might have no length.
    moves(0.012_345) != moves(0.543_21)
}

/// The job from above, as lines and as shades.
struct Picture {
    sketch: Sketch,
    relief: Relief,
    cuts: bool,
    /// Whether the job does anything at all.
    acts: bool,
}

impl Picture {
    fn new(machine: &Machine) -> Self {
        let cuts = machine.usable_spindle().is_some() || !machine.uses_laser();
        Self {
            sketch: Sketch::default(),
            relief: Relief::new(machine.active_laser().is_none()),
            cuts,
            acts: false,
        }
    }

    fn add(&mut self, command: &Command, index: u64) {
        self.acts |= command.line > 0 && command.action != Action::End;
        let Some(motion) = command.action.motion() else {
            return;
        };
        let feeds = motion.feed != Feed::Rapid;
        let works = motion.beam != Beam::Off || self.cuts && feeds;
        let chords = match motion.shape {
            Shape::Line => 1,
            Shape::Arc { sweep, .. } => (sweep.abs() * 10.0).clamp(1.0, 4000.0) as u32,
            Shape::Spline { .. } => 16,
        };
        let power = match motion.beam {
            Beam::Constant(power) | Beam::Dynamic(power) => power,
            Beam::Off => 0.0,
        };
        let mut before = None;
        for chord in 0..=chords {
            let [x, y, z, ..] = motion.point_at(f64::from(chord) / f64::from(chords));
            let here = [x, y, if self.relief.is_depth { z } else { power }];
            if let Some(before) = before.replace(here).filter(|_| feeds) {
                self.relief.add(before, here);
            }
            if chord > 0 || self.sketch.points.is_empty() {
                self.sketch.add([x, y], works, index);
            }
        }
    }

    fn path(&self) -> Value {
        let points = self.sketch.points.iter().map(|point| {
            let [x, y] = point.at.map(|value| (value * 1e3).round() / 1e3);
            json!([x, y, u8::from(point.works), point.command])
        });
        points.collect()
    }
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
    fn add(&mut self, at: [f64; 2], works: bool, command: u64) {
        self.push(Point { at, works, command });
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
