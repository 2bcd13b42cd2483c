//! Draws, flashes and regions: the graphics state of a Gerber file.

use std::mem;
use std::rc::Rc;

use super::aperture::{Aperture, Kind, round_stroke, swept};
use super::image::{Flash, Image};
use crate::geometry::{Affine, Bounds, FillRule, Path, Point, Region};

/// Turns pen movements into an image.
pub(super) struct Plotter {
    pub image: Image,
    pub at: Point,
    pub dark: bool,
    pub aperture: Option<Rc<Aperture>>,
    /// What LM, LR and LS do to the aperture.
    pub aperture_map: Affine,
    pub in_region: bool,
    /// What had to be interpreted since this was last emptied.
    pub doubts: Vec<&'static str>,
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
            doubts: Vec::new(),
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
        let map = self.aperture_map.then(Affine::shift(at));
        if self.dark && aperture.kind != Kind::Block {
            let round = match aperture.kind {
                Kind::Circle(diameter) => Some(diameter),
                _ => None,
            };
            let shape = aperture.image.clone();
            self.image.flashes.push(Flash { shape, round, map });
        }
        self.image.stamp(&aperture.image, map, self.dark)
    }

    /// Finishes the trace. It must be called before any change of state.
    pub fn lift(&mut self) -> Result<(), String> {
        let mut points = mem::take(&mut self.trace);
        points.dedup();
        if points.is_empty() {
            return Ok(());
        }
        let (area, lines) = if self.in_region {
            // The area's own loops, since the contour may reach its holes by cut-ins.
            let area = Region::from_loops([&Path::closed(points)], FillRule::NonZero);
            let edges = area.loops().map(|edge| (edge.clone(), 0.0)).collect();
            (area, edges)
        } else {
            let line = Path::open(points);
            let (area, width) = self.widen(&line)?;
            (area, vec![(line, width)])
        };
        self.image.paint(self.dark, area.loops().cloned())?;
        if self.dark {
            self.image.lines.extend(lines);
        }
        Ok(())
    }

    /// What the aperture covers along `line`, and its narrower side.
    fn widen(&mut self, line: &Path) -> Result<(Region, f64), String> {
        let aperture = self.aperture()?;
        match aperture.kind {
            Kind::Circle(diameter) => {
                let width = diameter * self.aperture_map.stretch();
                return Ok((round_stroke(line, width), width));
            }
            Kind::Convex => {}
            Kind::Macro | Kind::Block => self
                .doubts
                .push("a line is drawn with a macro or a block, whose convex hull is used"),
        }
        let corners: Vec<Point> = aperture
            .image
            .vertices()
            .map(|corner| self.aperture_map.point(corner))
            .collect();
        let edges = line.edges().chain([(line.start(), line.start())]);
        let hulls: Vec<Path> = edges.map(|(from, to)| swept(&corners, from, to)).collect();
        let size = Bounds::of(corners).size();
        Ok((
            Region::from_loops(&hulls, FillRule::NonZero),
            size.x.min(size.y),
        ))
    }

    fn aperture(&self) -> Result<Rc<Aperture>, String> {
        self.aperture
            .clone()
            .ok_or_else(|| "something is drawn before an aperture is selected".into())
    }
}
