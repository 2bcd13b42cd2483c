//! SVG and DXF drawings at true size, and jobs that cut, score or fill them.
//!
//! ```
//! use stepgate_cam::drawing::{Drawing, ReadOptions};
//!
//! let svg = r#"<svg xmlns="http://www.w3.org/2000/svg" width="2in" height="1in" viewBox="0 0 2 1">
//!                <rect width="1" height="1"/></svg>"#;
//! let drawing = Drawing::read(svg.as_bytes(), &ReadOptions::default())?;
//! assert!((drawing.bounds().size().x - 25.4).abs() < 1e-4);
//! # Ok::<(), stepgate_cam::Error>(())
//! ```

mod area;
mod curves;
mod dxf;
mod encoding;
mod fonts;
mod item;
mod job;
#[cfg(test)]
mod job_tests;
mod join;
mod kerf;
mod milling;
mod rules;
mod svg;

pub use job::{Group, Job};
pub use milling::{Milling, Profile};
pub use rules::{Mode, Rule, Selector, Settings};

use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, Path, Point, Region};
use item::{Caveat, Inside, Item};
use std::collections::BTreeMap;

/// The largest drawing file.
pub const MOST_BYTES: usize = 128 << 20;
const MOST_POINTS: usize = 10_000_000;
/// A kilometre. Anything farther from the origin is a mistake of units or a damaged number.
const FARTHEST_MM: f64 = 1e6;

/// How to read a drawing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// How far a chord may stray from its curve.
    pub tolerance: f64,
    /// Ends that are closer than this belong to one path.
    pub gap: f64,
    /// SVG pixels in an inch, if not what the file's author program uses.
    pub dpi: Option<f64>,
    /// The millimetres in a DXF unit, if not what the file says.
    pub unit_mm: Option<f64>,
    /// A factor on the true size.
    pub scale: f64,
    /// Whether `scale` was chosen to give a size, so that the file's own units do not matter.
    pub is_fitted: bool,
    /// TrueType or OpenType files. The first stands in for any font that is missing.
    pub fonts: Vec<Vec<u8>>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            tolerance: 0.005,
            gap: 0.01,
            dpi: None,
            unit_mm: None,
            scale: 1.0,
            is_fitted: false,
            fonts: Vec::new(),
        }
    }
}

/// Red, green and blue.
type Colour = [u8; 3];

/// What the user should know, and how often it came up.
#[derive(Clone, Debug, Default)]
struct Notes(BTreeMap<String, usize>);

impl Notes {
    fn add(&mut self, note: impl Into<String>) {
        const MOST: usize = 100;
        let note = note.into();
        let fits = self.0.len() < MOST || self.0.contains_key(&note);
        *self
            .0
            .entry(if fits {
                note
            } else {
                "there is more to note".into()
            })
            .or_default() += 1;
    }

    fn extend(&mut self, more: Self) {
        for (note, count) in more.0 {
            *self.0.entry(note).or_default() += count;
        }
    }

    fn lines(&self) -> Vec<String> {
        let line = |(note, &count): (&String, &usize)| {
            if count > 1 {
                format!("{note} ({count} times)")
            } else {
                note.clone()
            }
        };
        self.0.iter().map(line).collect()
    }
}

/// Text from a file, made short and harmless enough for a message.
fn quoted(text: &str) -> String {
    let short: String = text.chars().take(40).collect();
    format!(
        "{short:?}{}",
        if short.len() < text.len() { "…" } else { "" }
    )
}

/// A drawing's objects as polylines, in the order in which they were drawn.
#[derive(Clone, Debug, Default)]
pub struct Drawing {
    items: Vec<Item>,
    notes: Notes,
    points: usize,
    gap: f64,
}

impl Drawing {
    /// Reads an SVG or a DXF file, which it tells apart by their content.
    pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        positive("the tolerance", options.tolerance)?;
        positive("the scale", options.scale)?;
        if bytes.len() > MOST_BYTES {
            return Err(Error::TooLarge(format!(
                "a drawing must be under {} MiB",
                MOST_BYTES >> 20
            )));
        }

        let mut drawing = Self {
            gap: options.gap,
            ..Self::default()
        };
        let ascii = dxf::binary::to_ascii(bytes)?;
        let text = encoding::decode(ascii.as_deref().unwrap_or(bytes), &mut drawing.notes)?;
        if text.trim_start().starts_with('<') {
            svg::read(text.trim_start(), options, &mut drawing)?;
        } else {
            dxf::read(&text, options, &mut drawing)?;
        }
        if drawing.items.is_empty() {
            return Err(drawing.refusal("has nothing to mark"));
        }
        Ok(drawing)
    }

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

    /// Keeps only what one of `selectors` picks. Each must pick something. White paint stays as
    /// well, since it hides what lies under it, but is not traced.
    pub fn keep(&mut self, selectors: &[Selector]) -> Result<()> {
        selectors
            .iter()
            .try_for_each(|selector| selector.check(self))?;
        self.items.retain_mut(|item| {
            match selectors.iter().find(|selector| selector.picks(item)) {
                Some(selector) => item.caveat = selector.caveat(item),
                None if item.erases() => (item.is_traced, item.stroke_area) = (false, 0.0),
                None => return false,
            }
            true
        });
        Ok(())
    }

    /// The area to fill: whatever is painted, and the inside of closed outlines.
    pub fn region(&mut self) -> Region {
        let items: Vec<&Item> = self.items.iter().collect();
        area::to_fill(&items, self.gap, &mut self.notes)
    }

    /// Adds what shows of `item` through a clipping `window`.
    fn push_through(&mut self, mut item: Item, window: Option<&Region>) -> Result<()> {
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

    fn push(&mut self, mut item: Item) -> Result<()> {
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
    fn spend(&mut self, points: usize) -> Result<()> {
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

fn check_reach(path: &Path) -> Result<()> {
    let near = |point: &Point| point.x.abs() < FARTHEST_MM && point.y.abs() < FARTHEST_MM;
    if let Some(point) = path.points.iter().find(|point| !near(point)) {
        return Err(Error::TooLarge(format!(
            "the drawing reaches X {:e} Y {:e} mm, more than a kilometre from its origin; check its units",
            point.x, point.y
        )));
    }
    Ok(())
}
