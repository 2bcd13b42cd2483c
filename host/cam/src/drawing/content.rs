//! A drawing as it has been read.

use super::area;
use super::item::Item;
use super::notes::Notes;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Path, Point, Region};

pub(super) const MOST_POINTS: usize = 10_000_000;

/// A kilometre. Anything farther from the origin is a mistake of units or a damaged number.
const FARTHEST_MM: f64 = 1e6;

/// A drawing's objects as polylines, in the order in which they were drawn.
#[derive(Clone, Debug, Default)]
pub struct Drawing {
    pub(super) items: Vec<Item>,
    pub(super) notes: Notes,
    pub(super) points: usize,
    pub(super) gap: f64,
}

impl Drawing {
    /// Says that the drawing `lacks` something, with every note as a possible cause.
    pub(crate) fn refusal(&self, lacks: &str) -> Error {
        let causes: String = self
            .notes()
            .iter()
            .map(|note| format!("\n  {note}"))
            .collect();
        Error::Empty(format!("the drawing {lacks}{causes}"))
    }

    /// What could not be converted, and what had to be assumed.
    pub fn notes(&self) -> Vec<String> {
        self.notes.lines()
    }

    /// The smallest rectangle around everything.
    pub fn bounds(&self) -> Bounds {
        self.paths()
            .fold(Bounds::EMPTY, |all, path| all.union(path.bounds()))
    }

    /// Every line and outline, as drawn.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let traced = self.items.iter().filter(|item| item.is_traced);
        traced.flat_map(|item| &item.paths)
    }

    /// The area to fill: whatever is painted, and the inside of closed outlines.
    pub fn region(&mut self) -> Region {
        let items: Vec<&Item> = self.items.iter().collect();
        area::to_fill(&items, self.gap, &mut self.notes)
    }

    /// Adds what shows of `item` through a clipping `window`.
    pub(super) fn push_through(&mut self, mut item: Item, window: Option<&Region>) -> Result<()> {
        if let Some(window) = window {
            self.spend(window.loops().map(|edge| edge.points.len()).sum())?;
            item.paths.iter().try_for_each(check_reach)?;
            if item.trim(window) {
                self.notes
                    .add("an object is trimmed by a clip path or a mask");
                if item.paths.is_empty() {
                    return Ok(());
                }
            }
        }
        self.push(item)
    }

    pub(super) fn push(&mut self, mut item: Item) -> Result<()> {
        for path in &mut item.paths {
            check_reach(path)?;
            self.spend(path.points.len())?;
            path.points.dedup_by(|a, b| a.distance(*b) < 1e-6);
            if path.points.len() > 2
                && path.start().distance(path.points[path.points.len() - 1]) < 1e-6
            {
                path.points.pop();
                path.closed = true;
            }
            path.closed &= path.points.len() > 2;
        }
        item.paths.retain(|path| path.points.len() > 1);
        if item.paths.is_empty() {
            self.notes.add("not converted: an object of no length");
        } else {
            self.items.push(item);
        }
        Ok(())
    }

    /// Counts work against the limit, so that a small file cannot ask for endless work.
    pub(super) fn spend(&mut self, points: usize) -> Result<()> {
        self.points = self.points.saturating_add(points);
        if self.points > MOST_POINTS {
            return Err(Error::TooLarge(format!(
                "the drawing expands to more than {} million points",
                MOST_POINTS / 1_000_000
            )));
        }
        Ok(())
    }
}

pub(super) fn check_reach(path: &Path) -> Result<()> {
    let near = |point: &Point| point.x.abs() < FARTHEST_MM && point.y.abs() < FARTHEST_MM;
    if let Some(point) = path.points.iter().find(|point| !near(point)) {
        return Err(Error::TooLarge(format!(
            "the drawing reaches X {:e} Y {:e} mm, more than a kilometre from its origin; check its units",
            point.x, point.y
        )));
    }
    Ok(())
}
