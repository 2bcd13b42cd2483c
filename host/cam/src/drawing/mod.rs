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

mod curves;
mod dxf;
mod encoding;
mod fonts;
mod job;
mod join;
mod rules;
mod svg;

pub use job::{Group, Job};
pub use rules::{Mode, Rule, Selector, Settings};

use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, FillRule, Path, Point, Region};
use std::collections::BTreeMap;
use std::sync::Arc;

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
            fonts: Vec::new(),
        }
    }
}

/// Red, green and blue.
type Colour = [u8; 3];

/// What a drawn object does to the area inside it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Inside {
    Bare,
    Painted(FillRule),
    /// Painted white, which hides what was drawn before.
    Erased(FillRule),
}

/// One drawn object.
#[derive(Clone, Debug)]
struct Item {
    paths: Vec<Path>,
    /// From the outermost layer to the innermost.
    layers: Arc<[String]>,
    colour: Colour,
    inside: Inside,
}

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
            let causes = drawing
                .notes()
                .into_iter()
                .map(|note| format!("\n  {note}"));
            return Err(Error::Empty(format!(
                "the drawing has nothing to mark{}",
                causes.collect::<String>()
            )));
        }
        Ok(drawing)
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
        self.items.iter().flat_map(|item| &item.paths)
    }

    /// Keeps only what one of `selectors` picks. Each must pick something.
    pub fn keep(&mut self, selectors: &[Selector]) -> Result<()> {
        selectors
            .iter()
            .try_for_each(|selector| selector.check(self))?;
        self.items
            .retain(|item| selectors.iter().any(|selector| selector.picks(item)));
        Ok(())
    }

    /// The area to fill: whatever is painted, and the inside of closed outlines.
    pub fn region(&mut self) -> Region {
        join::region(
            &self.items.iter().collect::<Vec<_>>(),
            self.gap,
            &mut self.notes,
        )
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
