//! Draws, flashes and regions: the graphics state of a Gerber file.

use std::mem;
use std::rc::Rc;

use super::aperture::{Aperture, round_stroke, swept};
use super::image::Image;
use crate::geometry::{Affine, FillRule, Path, Point, Region};

/// Turns pen movements into an image.
pub(super) struct Plotter {
    pub image: Image,
    pub at: Point,
    pub dark: bool,
    pub aperture: Option<Rc<Aperture>>,
    /// What LM, LR and LS do to the aperture.
    pub aperture_map: Affine,
    pub in_region: bool,
    /// The line or contour being drawn. Joined draws are widened in one go, which is far cheaper.
    trace: Vec<Point>,
}

impl Plotter {
    pub fn new() -> Self {
        Self {
            image: Image::default(),
            at: Point::default(),
            dark: true,
            aperture: None,
            aperture_map: Affine::IDENTITY,
            in_region: false,
            trace: Vec::new(),
        }
    }

    pub fn draw_through(&mut self, points: Vec<Point>) {
        if self.trace.is_empty() {
            self.trace.push(self.at);
        }
        self.at = points.last().copied().unwrap_or(self.at);
        self.trace.extend(points);
    }

    pub fn move_to(&mut self, to: Point) -> Result<(), String> {
        if self.in_region || to != self.at {
            self.lift()?;
        }
        self.at = to;
        Ok(())
    }

    pub fn flash(&mut self, at: Point) -> Result<(), String> {
        self.lift()?;
        self.at = at;
        let aperture = self.aperture()?;
        self.image.flashes.push((at, aperture.round));
        self.image.stamp(
            &aperture.image,
            self.aperture_map.then(Affine::shift(at)),
            self.dark,
        )
    }

    /// Finishes the trace. It must be called before any change of state.
    pub fn lift(&mut self) -> Result<(), String> {
        let mut points = mem::take(&mut self.trace);
        points.dedup();
        if points.is_empty() {
            return Ok(());
        }
        let line = if self.in_region {
            Path::closed(points)
        } else {
            Path::open(points)
        };
        let (area, width) = if self.in_region {
            (Region::from_loops([&line], FillRule::NonZero), 0.0)
        } else {
            self.widen(&line)?
        };
        self.image.paint(self.dark, area.loops().cloned())?;
        if self.dark {
            self.image.lines.push((line, width));
        }
        Ok(())
    }

    fn widen(&self, line: &Path) -> Result<(Region, f64), String> {
        let aperture = self.aperture()?;
        if let Some(diameter) = aperture.round {
            let width = diameter * self.aperture_map.x.length();
            return Ok((round_stroke(line, width), width));
        }
        let corners: Vec<Point> = aperture
            .image
            .vertices()
            .map(|corner| self.aperture_map.point(corner))
            .collect();
        let edges = line.edges().chain([(line.start(), line.start())]);
        let hulls: Vec<Path> = edges.map(|(from, to)| swept(&corners, from, to)).collect();
        Ok((Region::from_loops(&hulls, FillRule::NonZero), 0.0))
    }

    fn aperture(&self) -> Result<Rc<Aperture>, String> {
        self.aperture
            .clone()
            .ok_or_else(|| "something is drawn before an aperture is selected".into())
    }
}
