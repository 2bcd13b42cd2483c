//! One drawn object.

use crate::geometry::{Bounds, FillRule, Path, Region};
use std::sync::Arc;

/// What a drawn object does to the area inside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Inside {
    /// It is an outline with no paint, whose inside is filled on request.
    Bare,
    Painted(FillRule),
    /// Painted white, which hides what was drawn before.
    Erased(FillRule),
    /// It is only a line, even if it is closed.
    Untouched,
}

impl Inside {
    pub fn rule(self) -> Option<FillRule> {
        match self {
            Self::Painted(rule) | Self::Erased(rule) => Some(rule),
            Self::Bare | Self::Untouched => None,
        }
    }
}

/// How the fill of an object differs from what a viewer shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Caveat {
    Pale,
    NearlyWhite,
    Gradient,
    Translucent,
    GreyMask,
    Unpainted,
}

impl Caveat {
    pub fn warning(self) -> &'static str {
        match self {
            Self::Pale => "a pale colour is filled as fully as black; a rule for it can skip it",
            Self::NearlyWhite => "a nearly white fill counts as white, and is not marked",
            Self::Gradient => "a gradient is filled evenly; `cam image` marks shades",
            Self::Translucent => "a see-through fill counts as solid, or if it is faint as absent",
            Self::GreyMask => "a mask's greys count as black or white, whichever is nearer",
            Self::Unpainted => "an outline that has no fill is filled inside",
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub paths: Vec<Path>,
    /// From the outermost layer to the innermost.
    pub layers: Arc<[String]>,
    pub colour: Colour,
    pub inside: Inside,
    /// Whether its paths are lines to follow, and not only the edges of an area.
    pub is_traced: bool,
    /// Whether it is one of a pattern's shapes, repeated.
    pub is_in_pattern: bool,
    /// What a viewer paints for the width of its stroke, which a fill leaves out.
    pub stroke_area: f64,
    pub caveat: Option<Caveat>,
}

impl Item {
    /// A bare outline.
    pub fn new(paths: Vec<Path>, layers: Arc<[String]>, colour: Colour) -> Self {
        Self {
            paths,
            layers,
            colour,
            inside: Inside::Bare,
            is_traced: true,
            is_in_pattern: false,
            stroke_area: 0.0,
            caveat: None,
        }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(
            self.paths
                .iter()
                .flat_map(|path| path.points.iter().copied()),
        )
    }

    pub fn erases(&self) -> bool {
        matches!(self.inside, Inside::Erased(_))
    }

    /// Takes the edges of `area`, which enclose the same by either fill rule.
    pub fn set_area(&mut self, area: &Region) {
        self.paths = area.loops().cloned().collect();
    }

    /// Trims it to `window` and says whether anything went. What is wholly inside stays as it is.
    pub fn trim(&mut self, window: &Region) -> bool {
        const SLACK_MM: f64 = 1e-3;
        let frame = window.bounds();
        let is_rectangle = window.area() > frame.size().x * frame.size().y * (1.0 - 1e-9);
        let frame = frame.grown(SLACK_MM / 10.0);
        if is_rectangle && frame.union(self.bounds()) == frame {
            return false;
        }
        let length = |paths: &[Path]| paths.iter().map(Path::length).sum::<f64>();
        let lines = window.clip(&self.paths);
        let loses_lines = length(&lines) < length(&self.paths) - SLACK_MM;
        let Some(rule) = self.inside.rule() else {
            if loses_lines {
                self.paths = lines;
            }
            return loses_lines;
        };
        // A hole in the window can lie inside the area without touching its edge.
        let whole = Region::from_loops(&self.paths, rule);
        let visible = whole.intersection(window);
        let is_trimmed = loses_lines || whole.area() - visible.area() > SLACK_MM;
        if is_trimmed {
            self.set_area(&visible);
        }
        is_trimmed
    }
}

/// Red, green and blue.
pub(super) type Colour = [u8; 3];
