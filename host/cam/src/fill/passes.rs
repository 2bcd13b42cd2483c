//! A whole fill: its settings, and the paths of each pass.

use super::Fill;
use super::hatch::Lines;
use super::{
    IslandOrder, Strategy, check_total, chessboard, contour_parallel, hilbert, spiral_inward,
};
use crate::error::{Error, Result, not_negative};
use crate::fields::Clusters;
use crate::geometry::{Corner, Path, Point, Region};
use crate::order::short_travel;
use crate::writer::Pen;
use std::borrow::Cow;
use std::fmt;

impl fmt::Display for Fill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (passes, plural) = (self.passes, if self.passes == 1 { "" } else { "es" });
        write!(
            f,
            "{}, hatch {} mm, {passes} pass{plural}",
            self.strategy, self.spacing
        )?;
        (self.fields.iter())
            .try_for_each(|fields| write!(f, ", in fields of {:.1} mm", fields.size()))
    }
}

impl Fill {
    /// One pass along X with no outline. [`Strategy::Rotating`] turns by 90°, the others not.
    pub fn new(strategy: Strategy, spacing: f64) -> Self {
        Self {
            strategy,
            spacing,
            angle: 0.0,
            turn: if strategy == Strategy::Rotating {
                90.0
            } else {
                0.0
            },
            passes: 1,
            outline: false,
            outline_speed: None,
            outline_power: None,
            inset: None,
            seed: 0,
            island: None,
            island_order: IslandOrder::Scattered,
            fields: None,
        }
    }

    /// The paths of each pass over `region`, made one pass at a time.
    pub fn of<'a>(&'a self, region: &'a Region) -> impl Iterator<Item = Result<Vec<Path>>> + 'a {
        self.hatch_and_outline(region).map(|pass| {
            let [mut paths, outline] = pass?;
            paths.extend(outline);
            Ok(paths)
        })
    }

    /// The pens of the hatch and of the outline.
    pub fn pens(&self, hatch: Pen) -> [Pen; 2] {
        let outline = Pen {
            speed: self.outline_speed.unwrap_or(hatch.speed),
            power: self.outline_power.unwrap_or(hatch.power),
            ..hatch
        };
        [hatch, outline]
    }

    /// As [`of`](Self::of), with the outline of each pass apart from its hatch.
    pub fn hatch_and_outline<'a>(
        &'a self,
        region: &'a Region,
    ) -> impl Iterator<Item = Result<[Vec<Path>; 2]>> + 'a {
        let has_own_pen = self.outline_speed.or(self.outline_power).is_some();
        let inset = (self.inset).unwrap_or(if has_own_pen { self.spacing / 2.0 } else { 0.0 });
        let inside = match inset > 0.0 && inset < region.bounds().size().length() {
            true => Cow::Owned(region.offset(-inset, Corner::Round(inset / 50.0))),
            false if inset > 0.0 => Cow::Owned(Region::default()),
            false => Cow::Borrowed(region),
        };
        let (mut at, mut rings) = (region.bounds().min, None);
        (0..self.passes).map(move |pass| {
            not_negative("the inset", inset)?;
            if inside.is_empty() && !region.is_empty() && !self.outline {
                return Err(Error::Empty(format!(
                    "an inset of {inset} mm leaves nothing to fill"
                )));
            }
            let paths = match self.strategy {
                _ if inside.is_empty() => Vec::new(),
                Strategy::SpiralInward | Strategy::SpiralOutward | Strategy::Contour => {
                    self.tiled(self.rings(&inside, &mut rings)?, pass, at)?
                }
                _ => self.lines(&inside, pass, at)?,
            };
            at = paths.last().map_or(at, Path::end);
            let mut outline = Vec::new();
            if self.outline && !region.is_empty() {
                let edges = short_travel(region.loops().cloned().collect(), at);
                outline = self.tiled(edges, pass, at)?;
                at = outline.last().map_or(at, Path::end);
            }
            let vectors: usize = (paths.iter().chain(&outline))
                .map(|path| path.points.len() - usize::from(!path.closed))
                .sum();
            check_total(vectors.max(1) as f64 * f64::from(self.passes))?;
            Ok([paths, outline])
        })
    }

    /// Rings are slow to make and the same in every pass, so they are `kept`.
    fn rings(&self, region: &Region, kept: &mut Option<Vec<Path>>) -> Result<Vec<Path>> {
        if let Some(rings) = kept {
            return Ok(rings.clone());
        }
        let mut rings = match self.strategy {
            Strategy::Contour => contour_parallel(region, self.spacing)?,
            _ => spiral_inward(region, self.spacing)?,
        };
        if self.strategy == Strategy::SpiralOutward {
            rings.reverse();
            rings.iter_mut().for_each(Path::reverse);
        }
        *kept = (self.passes > 1).then(|| rings.clone());
        Ok(rings)
    }

    /// Works in a frame in which this pass's lines run along X.
    fn lines(&self, region: &Region, pass: u32, at: Point) -> Result<Vec<Path>> {
        let degrees = self.angle + self.turn * f64::from(pass);
        if !degrees.is_finite() {
            return Err(Error::Setting("the angles must be finite".into()));
        }
        let direction = Point::direction(degrees.to_radians());
        let back = Point::new(direction.x, -direction.y);
        let mut region = region.clone();
        region
            .loops_mut()
            .for_each(|edge| edge.transform(|point| point.turned(back)));
        let mut random = fastrand::Rng::with_seed(self.seed.wrapping_add(u64::from(pass) << 32));
        let fields = |clusters| self.fields.map(|fields| fields.turned(direction, clusters));

        let mut paths = match self.strategy {
            // Both stay in one neighbourhood for long, so the stage follows them as they are.
            Strategy::Hilbert => hilbert::curve(&region, self.spacing)?,
            Strategy::Chessboard => {
                chessboard::islands(&region, self, fields(Clusters::Tiles), pass, &mut random)?
            }
            _ => {
                let lines = Lines::across(&region, self.spacing, 0.0)?;
                let (paths, clusters) = match self.strategy {
                    Strategy::Unidirectional => {
                        let paths = lines.spans.iter().map(|&span| lines.path(span, false));
                        (paths.collect(), Clusters::Stripes { one_way: true })
                    }
                    Strategy::Random => {
                        let mut rows: Vec<_> = lines.rows().collect();
                        random.shuffle(&mut rows);
                        (
                            lines.there_and_back(rows.into_iter()).collect(),
                            Clusters::Tiles,
                        )
                    }
                    _ => (
                        lines.there_and_back(lines.rows()).collect(),
                        Clusters::Stripes { one_way: false },
                    ),
                };
                match fields(clusters) {
                    Some(fields) => fields.arrange(paths, clusters, pass, at.turned(back))?,
                    None => paths,
                }
            }
        };
        paths
            .iter_mut()
            .for_each(|path| path.transform(|point| point.turned(direction)));
        Ok(paths)
    }

    fn tiled(&self, paths: Vec<Path>, pass: u32, at: Point) -> Result<Vec<Path>> {
        match self.fields {
            Some(fields) => fields.arrange(paths, Clusters::Tiles, pass, at),
            None => Ok(paths),
        }
    }
}
