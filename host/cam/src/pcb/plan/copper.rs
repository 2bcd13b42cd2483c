//! Work on the surface: isolation, clearing, and openings in the solder mask.

use super::{Operation, Planner, Tool, Work};
use crate::Result;
use crate::geometry::{Path, Region};
use crate::order::short_travel;
use crate::pcb::head::Worker;
use crate::pcb::{CHORD_MM, Step, gaps, islands};
use crate::sla::{rings, spiral};

/// Grows `area` by `distance` as a round tool would, or shrinks it.
pub(super) fn grown(area: &Region, distance: f64) -> Region {
    islands::grown(area, distance, CHORD_MM)
}

/// How a surface is cut.
#[derive(Clone, Copy)]
struct Engraver {
    tool: Tool,
    width: f64,
    depth: f64,
    speed: f64,
    repeats: u32,
}

impl Planner<'_> {
    fn engraver(&self, step: Step) -> Engraver {
        let on_mask = step == Step::Mask;
        match self.settings.head.worker(step) {
            Worker::Spindle(spindle) => {
                let depth = if on_mask {
                    spindle.mask_depth
                } else {
                    spindle.depth
                };
                Engraver {
                    tool: Tool::Bit(spindle.bit),
                    width: spindle.width_at(depth),
                    depth,
                    speed: spindle.feed,
                    repeats: 1,
                }
            }
            Worker::Laser(laser) => {
                let (share, repeats) = if on_mask {
                    (laser.mask_power, 1)
                } else {
                    (1.0, laser.repeats)
                };
                Engraver {
                    tool: Tool::Beam(share),
                    width: laser.spot,
                    depth: 0.0,
                    speed: laser.speed,
                    repeats,
                }
            }
        }
    }

    fn engrave(&mut self, step: Step, engraver: Engraver, paths: Vec<Path>) {
        let paths = short_travel(paths, self.position());
        let works = paths
            .iter()
            .map(|path| Work::along(path, engraver.depth, engraver.repeats))
            .collect();
        self.add(Operation::new(
            step,
            engraver.tool,
            engraver.width,
            engraver.speed,
            works,
        ));
    }

    /// The distance between the lines of a tool this wide that clear an area.
    pub(super) fn line_pitch(&self, width: f64) -> f64 {
        // With less overlap, nearly every corner would leave a speck that needs its own visit.
        width * (1.0 - self.settings.overlap).min(0.7)
    }

    /// Paths that take a tool's middle over all of `centres`, one for each connected part.
    pub(super) fn covering(&self, width: f64, centres: &Region) -> Result<Vec<Path>> {
        let (pitch, cover) = (self.line_pitch(width), rings::Cover::All(width / 2.0));
        let stroke = |shape| {
            rings::rings(shape, pitch, cover).map(|rings| spiral::join(shape, &rings, pitch))
        };
        centres.shapes.iter().map(stroke).collect()
    }

    fn pocket(&mut self, step: Step, engraver: Engraver, centres: &Region) -> Result<()> {
        let paths = self.covering(engraver.width, centres)?;
        self.engrave(step, engraver, paths);
        Ok(())
    }

    /// How far from the copper the middle of an isolation pass runs, counted from zero.
    fn pass_offset(&self, pass: u32) -> f64 {
        self.engraver(Step::Isolate).width * (0.5 + f64::from(pass) * (1.0 - self.settings.overlap))
    }

    pub(super) fn isolate(&mut self) {
        let engraver = self.engraver(Step::Isolate);
        let (copper, to_design) = (&self.face.copper, self.face.to_job.inverse());
        self.face.gaps = gaps::narrower_than(engraver.width, copper, |at| to_design.point(at));
        let passes: Vec<Region> = (0..self.settings.passes)
            .map(|pass| grown(copper, self.pass_offset(pass)))
            .collect();
        self.engrave(
            Step::Isolate,
            engraver,
            passes.iter().flat_map(Region::loops).cloned().collect(),
        );
    }

    /// Removes what isolation leaves: with the end mill where that fits, and else with the bit.
    pub(super) fn clear(&mut self) -> Result<()> {
        let fine = self.engraver(Step::Clear);
        let (copper, board) = (&self.face.copper, &self.face.substrate);
        // Only the bit's first pass shapes the copper. The cost grows with the number of vertices,
        // so all else is drawn coarsely, well within the margins that it keeps.
        let tolerance = (fine.width / 20.0).max(CHORD_MM);
        let rough = rings::tidied(copper.clone(), tolerance);
        let about = |area: &Region, distance| islands::grown(area, distance, tolerance);
        let mut open = board.clone();
        let mut coarse = None;
        if let Worker::Spindle(spindle) = self.settings.head.worker(Step::Clear)
            && spindle.cutter > 2.0 * fine.width
        {
            // The end mill keeps to the isolation cut's middle, so the bit alone shapes the copper.
            let reach = board.difference(&about(&rough, (spindle.cutter + fine.width) / 2.0));
            open = open.difference(&about(&reach, spindle.cutter / 2.0 - fine.width / 8.0));
            let cutter = Engraver {
                tool: Tool::Cutter(spindle.cutter),
                width: spindle.cutter,
                ..fine
            };
            coarse = Some((cutter, reach));
        }
        // What lies wholly under the isolation passes is gone already.
        let isolated = self.pass_offset(self.settings.passes - 1) + 0.3 * fine.width;
        let left = open.difference(&about(&rough, isolated));
        if !left.is_empty() {
            let near = about(&left, fine.width / 2.0).intersection(&open);
            let centres = near.difference(&grown(copper, self.pass_offset(0)));
            self.pocket(Step::Clear, fine, &centres)?;
        }
        coarse.map_or(Ok(()), |(engraver, reach)| {
            self.pocket(Step::Clear, engraver, &reach)
        })
    }

    pub(super) fn open_mask(&mut self, openings: &Region) -> Result<()> {
        let engraver = self.engraver(Step::Mask);
        let (mut centres, mut too_small) = (Region::default(), Vec::new());
        for opening in &openings.shapes {
            let mut inside = grown(&opening.clone().into(), -engraver.width / 2.0);
            too_small.extend(inside.is_empty().then(|| opening.outer.bounds().centre()));
            centres.shapes.append(&mut inside.shapes);
        }
        self.warn_at(
            "mask openings narrower than the tool stay closed",
            &too_small,
        );
        self.pocket(Step::Mask, engraver, &centres)
    }
}
