//! Work on the surface: isolation, clearing, and openings in the solder mask.

use super::{Operation, Planner, Tool, Work};
use crate::Result;
use crate::geometry::{Corner, Path, Region};
use crate::order::short_travel;
use crate::pcb::{CHORD_MM, Head, Step, gaps};
use crate::sla::{rings, spiral};

/// Grows `area` by `distance` as a round tool would, or shrinks it.
pub(super) fn grown(area: &Region, distance: f64) -> Region {
    rings::tidied(
        area.offset(distance, Corner::Round(CHORD_MM)),
        CHORD_MM / 2.0,
    )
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
        match &self.settings.head {
            Head::Spindle(spindle) => {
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
            Head::Laser(laser) => {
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

    /// Takes the tool's middle over all of `centres`, in one cut for each connected part.
    fn pocket(&mut self, step: Step, engraver: Engraver, centres: &Region) -> Result<()> {
        // With less overlap, nearly every corner would leave a speck that needs its own visit.
        let pitch = engraver.width * (1.0 - self.settings.overlap).min(0.7);
        let cover = rings::Cover::All(engraver.width / 2.0);
        let stroke = |shape| {
            rings::rings(shape, pitch, cover).map(|rings| spiral::join(shape, &rings, pitch))
        };
        let paths = centres.shapes.iter().map(stroke).collect::<Result<_>>()?;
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
        let mut centres = board.difference(&grown(copper, self.pass_offset(0)));
        let mut coarse = None;
        if let Head::Spindle(spindle) = &self.settings.head
            && spindle.cutter > 2.0 * fine.width
        {
            // The end mill keeps to the isolation cut's middle, so the bit alone shapes the copper.
            let reach = board.difference(&grown(copper, (spindle.cutter + fine.width) / 2.0));
            centres = centres.difference(&grown(&reach, (spindle.cutter - fine.width / 2.0) / 2.0));
            coarse = Some((
                Engraver {
                    tool: Tool::Cutter(spindle.cutter),
                    width: spindle.cutter,
                    ..fine
                },
                reach,
            ));
        }
        // What lies wholly under the isolation passes is gone already.
        let left = centres.difference(&grown(
            copper,
            self.pass_offset(self.settings.passes - 1) + fine.width / 4.0,
        ));
        centres = centres.intersection(&grown(&left, fine.width / 2.0));
        self.pocket(Step::Clear, fine, &centres)?;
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
