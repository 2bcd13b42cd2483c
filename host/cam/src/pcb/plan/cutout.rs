//! Cuts the board out of its blank, and leaves tabs to hold it.

use super::copper::grown;
use super::work::depths;
use super::{Operation, Planner, Tool, Work};
use crate::error::{Error, Result};
use crate::geometry::{Path, Region, Shape};
use crate::order::short_travel;
use crate::pcb::Step;
use crate::pcb::head::Worker;

/// A stretch of a loop, and whether it crosses a tab.
type Piece = (Path, bool);

impl Planner<'_> {
    pub(super) fn cut_out(&mut self) -> Result<()> {
        let settings = self.settings;
        let (tool, width, speed) = match settings.head.worker(Step::Outline) {
            Worker::Spindle(spindle) => (
                Tool::Cutter(spindle.cutter),
                spindle.cutter,
                spindle.cutter_feed,
            ),
            Worker::Laser(laser) => (Tool::Beam(1.0), laser.spot, laser.speed),
        };
        let centres = grown(&self.face.substrate, width / 2.0);
        let mut inner = self.snug_cut_outs(width, &centres);
        // Cut-outs come first, while the board is still held all round.
        inner.extend(centres.shapes.iter().flat_map(|shape| shape.holes.clone()));
        let mut loops: Vec<Vec<Piece>> = short_travel(inner, self.position())
            .into_iter()
            .map(|ring| vec![(ring, false)])
            .collect();
        let from = loops
            .last()
            .map_or(self.position(), |pieces| pieces[0].0.end());
        for ring in short_travel(
            centres
                .shapes
                .into_iter()
                .map(|shape| shape.outer)
                .collect(),
            from,
        ) {
            loops.push(with_tabs(
                ring,
                settings.tabs.count,
                settings.tabs.width + width,
            )?);
        }
        let tabs = loops.iter().flatten().filter(|piece| piece.1);
        self.face.tabs = tabs.map(|tab| tab.0.bounds().centre()).collect();
        let works = match settings.head.worker(Step::Outline) {
            Worker::Spindle(spindle) => {
                let rounds = depths(settings.thickness + spindle.breakthrough, spindle.step_down);
                loops
                    .iter()
                    .map(|pieces| mill(pieces, &rounds, settings.thickness - settings.tabs.height))
                    .collect()
            }
            Worker::Laser(laser) => {
                let turns = laser.piercing(settings.thickness)?.turns;
                loops
                    .iter()
                    .flatten()
                    .filter(|piece| !piece.1)
                    .map(|piece| Work::along(&piece.0, 0.0, turns))
                    .collect()
            }
        };
        self.add(Operation::new(Step::Outline, tool, width, speed, works));
        Ok(())
    }

    /// The paths for cut-outs that are just as wide as the tool. Warns of those that are narrower,
    /// and of gaps that the tool's middle, on the edges of `centres`, cannot enter.
    fn snug_cut_outs(&mut self, width: f64, centres: &Region) -> Vec<Path> {
        /// A tool fits a slot that is narrower than itself by twice this much.
        const FIT_MM: f64 = 0.005;
        let (mut snug, mut skipped) = (Vec::new(), Vec::new());
        let mut settled = vec![self.face.substrate.clone()];
        for hole in (self.face.substrate.shapes.iter()).flat_map(|shape| &shape.holes) {
            let mut outer = hole.clone();
            outer.reverse();
            let area = Region::from(Shape {
                outer,
                holes: Vec::new(),
            });
            if grown(&area, -width / 2.0).is_empty() {
                let fitted = grown(&area, FIT_MM - width / 2.0);
                skipped.extend(fitted.is_empty().then(|| hole.bounds().centre()));
                snug.extend(fitted.loops().cloned());
                settled.push(area);
            }
        }
        self.warn_at(
            &format!("cut-outs narrower than the tool of {width} mm are not made"),
            &skipped,
        );
        // Every inside corner keeps a fillet, which is shorter than the tool is wide.
        let left = grown(centres, -width / 2.0 - FIT_MM).difference(&Region::union_of(&settled));
        let gaps = (left.shapes.iter().map(|shape| shape.outer.bounds()))
            .filter(|bounds| bounds.size().length() > 1.5 * width);
        self.warn_at(
            &format!(
                "notches and gaps between boards narrower than the tool of {width} mm are not cut"
            ),
            &gaps.map(|bounds| bounds.centre()).collect::<Vec<_>>(),
        );
        snug
    }
}

/// Goes round once at each of `rounds`, and no deeper than `over_tabs` across a tab.
fn mill(pieces: &[Piece], rounds: &[f64], over_tabs: f64) -> Work {
    let mut points = Vec::new();
    for &round in rounds {
        for (path, is_tab) in pieces {
            let depth = if *is_tab { round.min(over_tabs) } else { round };
            points.extend(
                path.edges()
                    .flat_map(|(from, to)| [(from, depth), (to, depth)]),
            );
        }
    }
    points.dedup();
    Work::Cut(points)
}

/// Splits a loop at `count` tabs, each `span` long. They are spread evenly, and then moved to
/// a straight edge near by, where they are easier to break and file off.
fn with_tabs(ring: Path, count: u32, span: f64) -> Result<Vec<Piece>> {
    if count == 0 {
        return Ok(vec![(ring, false)]);
    }
    let share = ring.length() / f64::from(count);
    if share < 2.0 * span {
        return Err(Error::Setting(format!(
            "{count} tabs do not fit on an outline of {:.1} mm; use fewer --tabs or a smaller --tab-width, or leave the outline out of --steps",
            ring.length()
        )));
    }
    let mut along = 0.0;
    let edges: Vec<_> = (ring.edges())
        .map(|(from, to)| {
            let start = along;
            along += from.distance(to);
            (start, along, from, to)
        })
        .collect();
    let mut cuts = vec![0.0];
    for even in (0..count).map(|tab| (f64::from(tab) + 0.5) * share) {
        let on_straights = edges
            .iter()
            .filter(|edge| edge.1 - edge.0 > 2.1 * span)
            .map(|edge| even.clamp(edge.0 + span, edge.1 - span));
        let nearest = on_straights.min_by(|a, b| (a - even).abs().total_cmp(&(b - even).abs()));
        let middle = nearest
            .filter(|moved| (moved - even).abs() < share / 2.0 - span)
            .unwrap_or(even);
        cuts.extend([middle - span / 2.0, middle + span / 2.0]);
    }
    cuts.push(along);
    let piece = |(index, ends): (usize, &[f64])| {
        let mut points = Vec::new();
        for &(start, end, from, to) in edges
            .iter()
            .filter(|edge| edge.1 > ends[0] && edge.0 < ends[1])
        {
            let at = |distance: f64| {
                if distance >= end {
                    to
                } else {
                    from.lerp(to, ((distance - start) / (end - start)).max(0.0))
                }
            };
            points.extend([at(ends[0]), at(ends[1])]);
        }
        points.dedup();
        (Path::open(points), index % 2 == 1)
    };
    Ok(cuts.windows(2).enumerate().map(piece).collect())
}
