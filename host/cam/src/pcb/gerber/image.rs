//! What a Gerber file draws: dark and clear areas, in order.

use crate::geometry::{Affine, FillRule, Path, Point, Region};

/// Refuses step-and-repeat or nested blocks that would fill the memory.
const MOST_VERTICES: usize = 10_000_000;

/// A drawing: a whole file, a block in it, or one aperture.
#[derive(Clone, Debug, Default)]
pub(in crate::pcb) struct Image {
    levels: Vec<Level>,
    vertices: usize,
    /// The centre line and width of all that was drawn, and each region's edge with no width.
    pub lines: Vec<(Path, f64)>,
    /// Where apertures were flashed, with the diameter of those that are circles.
    pub flashes: Vec<(Point, Option<f64>)>,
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
        self.lines.extend(
            block
                .lines
                .iter()
                .map(|(line, width)| (to.path(line), *width)),
        );
        self.flashes.extend(
            block
                .flashes
                .iter()
                .map(|&(at, diameter)| (to.point(at), diameter)),
        );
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
}

/// Halving keeps the cost near linear when a file changes polarity thousands of times.
fn dark_after(levels: &[Level]) -> Region {
    let union = |dark: bool, levels: &[Level]| {
        let loops = levels
            .iter()
            .filter(|level| level.dark == dark)
            .flat_map(|level| &level.loops);
        Region::from_loops(loops, FillRule::NonZero)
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
