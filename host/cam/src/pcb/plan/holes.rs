//! Holes and slots: drilled, milled, or pierced by a laser.

use std::collections::BTreeMap;

use super::pulses::{PERCUSSION_SPOTS, Piercing};
use super::work::{by_nearness, depths};
use super::{Operation, Planner, Tool, Work};
use crate::Result;
use crate::geometry::{Path, Point, Region};
use crate::pcb::excellon::Hole;
use crate::pcb::head::Worker;
use crate::pcb::{CHORD_MM, Laser, Spindle, Step};

/// How much smaller or larger than its hole a drill may be without a warning.
const DRILL_FIT_MM: f64 = 0.1;

impl Planner<'_> {
    pub(super) fn make_holes(&mut self, holes: Vec<Hole>) -> Result<()> {
        match self.settings.head.worker(Step::Drill) {
            _ if holes.is_empty() => {}
            Worker::Spindle(spindle) => self.drill(&holes, spindle),
            Worker::Laser(laser) => self.pierce(&holes, laser)?,
        }
        Ok(())
    }

    fn drill(&mut self, holes: &[Hole], spindle: &Spindle) {
        let depth = self.settings.thickness + spindle.breakthrough;
        let mut by_drill: BTreeMap<u64, Vec<Work>> = BTreeMap::new();
        let (mut milled, mut misfits) = (Vec::new(), Vec::new());
        for hole in holes {
            let drill = nearest_drill(hole.diameter, &spindle.drills);
            let fits = (drill - hole.diameter).abs() <= DRILL_FIT_MM + 1e-9;
            let prefers_mill = hole.is_slot() || hole.diameter > spindle.largest_drill || !fits;
            if prefers_mill && hole.diameter > spindle.cutter - 0.01 {
                let rounds = depths(depth, spindle.step_down);
                let work = |path: &Path| {
                    if path.closed {
                        helix(path, &rounds)
                    } else {
                        Work::rounds(path, &rounds)
                    }
                };
                milled.extend(wall_paths(hole, spindle.cutter).iter().map(work));
            } else {
                misfits.extend((!fits).then(|| hole.path.start()));
                // Positive floats sort as their bits do.
                by_drill
                    .entry(drill.to_bits())
                    .or_default()
                    .push(Work::Cut(nibbles(&hole.path, drill, depth)));
            }
        }
        self.warn_at(
            &format!("no drill is within {DRILL_FIT_MM} mm of these holes, so the nearest is used"),
            &misfits,
        );
        for (drill, works) in by_drill {
            let drill = f64::from_bits(drill);
            // A slot's holes keep their order, and each is drilled on its own.
            let hits = |work: Work| {
                work.path()
                    .points
                    .into_iter()
                    .map(|at| Work::Cut(vec![(at, depth)]))
            };
            let works = by_nearness(works, self.position())
                .into_iter()
                .flat_map(hits)
                .collect();
            self.add(Operation::new(
                Step::Drill,
                Tool::Drill(drill),
                drill,
                spindle.plunge,
                works,
            ));
        }
        let works = by_nearness(milled, self.position());
        self.add(Operation::new(
            Step::Drill,
            Tool::Cutter(spindle.cutter),
            spindle.cutter,
            spindle.cutter_feed,
            works,
        ));
    }

    fn pierce(&mut self, holes: &[Hole], laser: &Laser) -> Result<()> {
        let Piercing {
            fluence,
            pulses,
            turns,
        } = laser.piercing(self.settings.thickness)?;
        let shielding = laser.material.shielding;
        if fluence > shielding {
            self.warnings.push(format!(
                "the fluence is {fluence:.1} J/cm², but plasma shields the hole above {shielding}; pulses are counted at that"
            ));
        }
        let too_small: Vec<Point> = holes
            .iter()
            .filter(|hole| hole.diameter < laser.spot)
            .map(|hole| hole.path.start())
            .collect();
        self.warn_at("holes narrower than the spot come out too wide", &too_small);
        let mut works = Vec::new();
        for hole in holes {
            if !hole.is_slot() && hole.diameter <= PERCUSSION_SPOTS * laser.spot {
                works.push(Work::Pulses(hole.path.start(), pulses));
            } else {
                works.extend(
                    wall_paths(hole, laser.spot)
                        .iter()
                        .map(|path| Work::along(path, 0.0, turns)),
                );
            }
        }
        let in_place = works
            .iter()
            .filter(|work| matches!(work, Work::Pulses(..)))
            .count();
        let note = format!(
            "{fluence:.1} J/cm2: {in_place} by percussion with {pulses} pulses, {} trepanned in {turns} turns",
            holes.len() - in_place
        );
        let works = by_nearness(works, self.position());
        self.add(Operation {
            note: Some(note),
            ..Operation::new(Step::Drill, Tool::Beam(1.0), laser.spot, laser.speed, works)
        });
        Ok(())
    }
}

/// Of two drills that are equally near, the larger: a pin fits a hole that is too wide.
fn nearest_drill(diameter: f64, drills: &[f64]) -> f64 {
    let misfit = |drill: &f64| (drill - diameter - 1e-6).abs();
    let at_hand = drills
        .iter()
        .copied()
        .min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
    at_hand.unwrap_or((diameter * 20.0).round().max(1.0) / 20.0)
}

/// Where a tool of `width` must go to shape the wall of `hole`.
fn wall_paths(hole: &Hole, width: f64) -> Vec<Path> {
    let spare = hole.diameter - width;
    if spare < 0.01 {
        vec![hole.path.clone()]
    } else {
        Region::stroke(&hole.path, spare, CHORD_MM)
            .loops()
            .cloned()
            .collect()
    }
}

/// Sinks evenly along a loop by one of `depths` each turn, and ends with a level turn.
fn helix(ring: &Path, depths: &[f64]) -> Work {
    let mut points = vec![(ring.start(), 0.0)];
    let length = ring.length();
    for &target in depths.iter().chain(depths.last()) {
        let (start, mut along) = (points[points.len() - 1].1, 0.0);
        for (from, to) in ring.edges() {
            along += from.distance(to);
            points.push((to, start + (target - start) * along / length));
        }
    }
    Work::Cut(points)
}

/// The holes that make a slot: first ones that do not touch, then those between them, so that
/// the drill always meets the same on both sides and does not wander.
fn nibbles(path: &Path, drill: f64, depth: f64) -> Vec<(Point, f64)> {
    let mut points = vec![path.start()];
    for (from, to) in path.edges() {
        let count = 2.0 * (from.distance(to) / drill).ceil().max(1.0);
        points.extend((1..=count as u32).map(|index| from.lerp(to, f64::from(index) / count)));
    }
    let every_other = |first| points.iter().skip(first).step_by(2);
    every_other(0)
        .chain(every_other(1))
        .map(|&at| (at, depth))
        .collect()
}
