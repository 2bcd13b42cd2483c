//! What a Gerber file draws: dark and clear areas, in order.

use std::rc::Rc;

use crate::geometry::{Affine, FillRule, Path, Point, Region};
use crate::pcb::islands;

/// Refuses step-and-repeat or nested blocks that would fill the memory.
const MOST_VERTICES: usize = 10_000_000;

/// A drawing: a whole file, a block in it, or one aperture.
#[derive(Clone, Debug, Default)]
pub(in crate::pcb) struct Image {
    levels: Vec<Level>,
    vertices: usize,
    /// The centre line and width of all that was drawn, and each region's edge with no width.
    pub lines: Vec<(Path, f64)>,
    /// The dark flashes.
    pub flashes: Vec<Flash>,
}

/// An aperture that was flashed.
#[derive(Clone, Debug)]
pub(in crate::pcb) struct Flash {
    pub(super) shape: Rc<Image>,
    /// The aperture's diameter, if it is a circle.
    pub(super) round: Option<f64>,
    pub(super) map: Affine,
}

impl Flash {
    pub fn at(&self) -> Point {
        self.map.point(Point::default())
    }

    /// Its diameter, if it is a circle.
    pub fn diameter(&self) -> Option<f64> {
        self.round.map(|diameter| diameter * self.map.stretch())
    }

    pub fn area(&self) -> Region {
        self.map.region(&self.shape.area())
    }
}

/// Loops of one polarity. Each object winds once round its area, so objects only ever add up.
#[derive(Clone, Debug)]
struct Level {
    dark: bool,
    loops: Vec<Path>,
}

impl Image {
    pub(super) fn of(area: &Region) -> Result<Self, String> {
        let mut image = Self::default();
        image.paint(true, area.loops().cloned())?;
        Ok(image)
    }

    pub(super) fn paint(
        &mut self,
        dark: bool,
        loops: impl IntoIterator<Item = Path>,
    ) -> Result<(), String> {
        let mut level = self
            .levels
            .pop_if(|last| last.dark == dark)
            .unwrap_or(Level {
                dark,
                loops: Vec::new(),
            });
        for edge in loops {
            self.vertices += edge.points.len();
            level.loops.push(edge);
        }
        self.levels.push(level);
        self.count(1)
    }

    /// Draws a copy of `block`. Unless `dark`, its polarities are swapped.
    pub(super) fn stamp(&mut self, block: &Self, to: Affine, dark: bool) -> Result<(), String> {
        for level in &block.levels {
            self.paint(
                level.dark == dark,
                level.loops.iter().map(|edge| to.path(edge)),
            )?;
        }
        if dark {
            let line = |(line, width): &(Path, f64)| (to.path(line), width * to.stretch());
            self.lines.extend(block.lines.iter().map(line));
            self.flashes.extend(block.flashes.iter().map(|flash| Flash {
                map: flash.map.then(to),
                ..flash.clone()
            }));
        }
        self.count(
            1 + block.flashes.len()
                + block
                    .lines
                    .iter()
                    .map(|line| line.0.points.len())
                    .sum::<usize>(),
        )
    }

    fn count(&mut self, vertices: usize) -> Result<(), String> {
        self.vertices += vertices;
        if self.vertices > MOST_VERTICES {
            return Err(format!(
                "the layer has more than {MOST_VERTICES} vertices; export one board, not a panel"
            ));
        }
        Ok(())
    }

    pub fn vertices(&self) -> impl Iterator<Item = Point> {
        self.levels
            .iter()
            .flat_map(|level| &level.loops)
            .flat_map(|edge| edge.points.iter().copied())
    }

    /// The area that ends up dark.
    pub fn area(&self) -> Region {
        dark_after(&self.levels)
    }

    /// The area that was painted clear and stays so.
    pub fn cleared(&self) -> Region {
        let clear = self.levels.iter().filter(|level| !level.dark);
        let clear = Region::from_loops(clear.flat_map(|level| &level.loops), FillRule::NonZero);
        if clear.is_empty() {
            return clear;
        }
        clear.difference(&self.area())
    }

    /// The middles of flashes, and of short draws and small regions, which make long pads.
    pub fn pad_centres(&self) -> impl Iterator<Item = Point> {
        let is_pad = |(line, width): &&(Path, f64)| {
            (line.closed || *width >= 0.6) && line.bounds().size().length() < 5.0
        };
        let drawn = self.lines.iter().filter(is_pad);
        (self.flashes.iter().map(Flash::at)).chain(drawn.map(|line| line.0.bounds().centre()))
    }
}

/// Halving keeps the cost near linear when a file changes polarity thousands of times.
fn dark_after(levels: &[Level]) -> Region {
    let union = |dark: bool, levels: &[Level]| {
        let loops = levels
            .iter()
            .filter(|level| level.dark == dark)
            .flat_map(|level| &level.loops);
        islands::union(loops)
    };
    if levels.len() < 2 {
        return union(true, levels);
    }
    let (early, late) = levels.split_at(levels.len() / 2);
    let kept = dark_after(early);
    let kept = if kept.is_empty() {
        kept
    } else {
        kept.difference(&union(false, late))
    };
    kept.union(&dark_after(late))
}
