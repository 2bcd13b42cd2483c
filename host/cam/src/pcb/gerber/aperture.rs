//! Standard apertures and aperture macros as areas.

use std::cell::Cell;
use std::collections::HashMap;
use std::f64::consts::TAU;
use std::rc::Rc;

use super::expression::{Variables, evaluate};
use super::image::Image;
use crate::geometry::{Affine, Bounds, FillRule, Path, Point, Region};
use crate::pcb::CHORD_MM;
use crate::pcb::fault::excerpt;
use crate::pcb::words::within_reach;

/// Each macro's statements by its name.
pub(super) type Macros = HashMap<String, Vec<String>>;

/// A shape to flash or to draw with, in millimetres about its own origin.
#[derive(Clone, Debug)]
pub(super) struct Aperture {
    pub image: Rc<Image>,
    pub kind: Kind,
    /// What had to be interpreted in its definition.
    pub doubt: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// With its diameter.
    Circle(f64),
    /// Any other standard shape.
    Convex,
    Macro,
    /// A drawing with lines and flashes of its own.
    Block,
}

impl Aperture {
    /// Reads what follows the D code of an AD command, such as `R,1.2X0.6`.
    pub(super) fn define(text: &str, macros: &Macros, unit_mm: f64) -> Result<Self, String> {
        let (name, values) = text.split_once(',').unwrap_or((text, ""));
        let number = |text: &str| {
            let value = text
                .trim()
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite());
            value.ok_or_else(|| format!("{} in an aperture is not a number", excerpt(text)))
        };
        let values: Vec<f64> = values
            .split(['X', 'x'])
            .filter(|text| !text.trim().is_empty())
            .map(number)
            .collect::<Result<_, _>>()?;
        let shapes = Shapes {
            unit_mm,
            doubt: Cell::new(None),
        };
        let (area, kind) = match (macros.get(name.trim()), name.trim(), &values[..]) {
            (Some(statements), ..) => (shapes.run_macro(statements, &values)?, Kind::Macro),
            (_, "C", [size, ..]) => (shapes.standard("C", &values)?, Kind::Circle(size * unit_mm)),
            (_, name, _) => (shapes.standard(name, &values)?, Kind::Convex),
        };
        Ok(Self {
            image: Rc::new(Image::of(&area)?),
            kind,
            doubt: shapes.doubt.get(),
        })
    }
}

/// Makes areas in millimetres from sizes in the file's unit.
struct Shapes {
    unit_mm: f64,
    doubt: Cell<Option<&'static str>>,
}

impl Shapes {
    fn standard(&self, name: &str, values: &[f64]) -> Result<Region, String> {
        let origin = Point::default();
        let (solid, hole) = match (name, values) {
            ("C", [diameter, hole @ ..]) => (self.disc(origin, *diameter)?, hole),
            ("R", [width, height, hole @ ..]) => (self.rectangle(origin, *width, *height)?, hole),
            ("O", [width, height, hole @ ..]) => {
                let diameter = width.min(*height);
                let end = Point::new(self.mm(width - diameter)?, self.mm(height - diameter)?) * 0.5;
                (
                    round_stroke(&Path::line(end * -1.0, end), self.mm(diameter)?),
                    hole,
                )
            }
            ("P", [diameter, corners, rest @ ..]) => {
                let (degrees, hole) = rest.split_first().unwrap_or((&0.0, &[]));
                (
                    turned(&self.regular(origin, *diameter, *corners)?, *degrees),
                    hole,
                )
            }
            ("C" | "R" | "O" | "P", _) => return Err(format!("the {name} aperture lacks a size")),
            _ => {
                return Err(format!(
                    "the aperture macro {} is not defined",
                    excerpt(name)
                ));
            }
        };
        self.doubt_if(
            values[0] < 0.0 || hole.len() > 2,
            "an aperture has a negative size or too many values, so its shape may be wrong",
        );
        Ok(match hole {
            [] => solid,
            [diameter] => solid.difference(&self.disc(origin, *diameter)?),
            [width, height, ..] => solid.difference(&self.rectangle(origin, *width, *height)?),
        })
    }

    fn run_macro(&self, statements: &[String], arguments: &[f64]) -> Result<Region, String> {
        let mut variables: Variables = (1..).zip(arguments.iter().copied()).collect();
        let mut image = Image::default();
        for statement in statements.iter().filter(|statement| !is_comment(statement)) {
            let malformed = || {
                format!(
                    "cannot work out {} in an aperture macro",
                    excerpt(statement)
                )
            };
            if let Some((name, value)) = statement
                .strip_prefix('$')
                .and_then(|rest| rest.split_once('='))
            {
                let value = evaluate(value, &variables).ok_or_else(malformed)?;
                variables.insert(name.trim().parse().map_err(|_| malformed())?, value);
                continue;
            }
            let values = statement
                .trim_end_matches(',')
                .split(',')
                .map(|text| evaluate(text, &variables));
            let values: Vec<f64> = values.collect::<Option<_>>().ok_or_else(malformed)?;
            let (dark, area) = self.primitive(values[0] as u32, &values[1..])?;
            image.paint(dark, area.loops().cloned())?;
        }
        Ok(image.area())
    }

    /// A primitive's exposure and area. Its last value turns it about the macro's origin.
    fn primitive(&self, code: u32, values: &[f64]) -> Result<(bool, Region), String> {
        let at = |x: &f64, y: &f64| Point::new(*x, *y);
        let (exposure, area, rest) = match (code, values) {
            (1, [on, diameter, rest @ ..]) => match rest {
                [x, y, rest @ ..] => (on, self.disc(at(x, y), *diameter)?, rest),
                _ => (on, self.disc(Point::default(), *diameter)?, &[][..]),
            },
            (2 | 20, [on, width, x1, y1, x2, y2, rest @ ..]) => {
                let (from, to) = (at(x1, y1), at(x2, y2));
                let along = (to - from) * (0.5 * width / from.distance(to).max(1e-12));
                let side = Point::new(-along.y, along.x);
                (
                    on,
                    self.polygon([from - side, to - side, to + side, from + side])?,
                    rest,
                )
            }
            (21, [on, width, height, x, y, rest @ ..]) => {
                (on, self.rectangle(at(x, y), *width, *height)?, rest)
            }
            (22, [on, width, height, x, y, rest @ ..]) => (
                on,
                self.rectangle(at(x, y) + at(width, height) * 0.5, *width, *height)?,
                rest,
            ),
            (4, [on, count, rest @ ..]) if *count >= 0.0 && 2.0 * count <= rest.len() as f64 => {
                // The first vertex comes again at the end, unless the writer forgot it.
                let (pairs, rest) =
                    rest.split_at((2 * *count as usize + 2).min(rest.len() / 2 * 2));
                (
                    on,
                    self.polygon(pairs.chunks_exact(2).map(|pair| at(&pair[0], &pair[1])))?,
                    rest,
                )
            }
            (5, [on, corners, x, y, diameter, rest @ ..]) => {
                (on, self.regular(at(x, y), *diameter, *corners)?, rest)
            }
            (6, [x, y, outer, thickness, gap, rings, hair, length, rest @ ..]) => {
                let mut parts = vec![self.cross(at(x, y), *length, *hair)?];
                for ring in 0..(*rings as u32).min(100) {
                    let diameter = outer - 2.0 * f64::from(ring) * (thickness + gap);
                    parts.push(self.ring(at(x, y), diameter, diameter - 2.0 * thickness)?);
                }
                (&1.0, Region::union_of(&parts), rest)
            }
            (7, [x, y, outer, inner, gap, rest @ ..]) => {
                let gaps = self.cross(at(x, y), 2.0 * outer, *gap)?;
                (
                    &1.0,
                    self.ring(at(x, y), *outer, *inner)?.difference(&gaps),
                    rest,
                )
            }
            (1 | 2 | 4..=7 | 20..=22, _) => {
                return Err(format!("macro primitive {code} has too few values"));
            }
            _ => return Err(format!("there is no macro primitive {code}")),
        };
        self.doubt_if(
            *exposure != 0.0 && *exposure != 1.0,
            "an aperture macro has an exposure other than 0 or 1, which is taken as dark",
        );
        self.doubt_if(
            rest.iter().skip(1).any(|&value| value != 0.0),
            "a primitive of an aperture macro has too many values, so its shape may be wrong",
        );
        Ok((
            *exposure != 0.0,
            turned(&area, rest.first().copied().unwrap_or(0.0)),
        ))
    }

    fn doubt_if(&self, holds: bool, cause: &'static str) {
        if holds {
            self.doubt.set(Some(cause));
        }
    }

    fn mm(&self, length: f64) -> Result<f64, String> {
        within_reach(length * self.unit_mm)
    }

    fn point(&self, point: Point) -> Result<Point, String> {
        Ok(Point::new(self.mm(point.x)?, self.mm(point.y)?))
    }

    fn polygon(&self, corners: impl IntoIterator<Item = Point>) -> Result<Region, String> {
        let corners = corners
            .into_iter()
            .map(|corner| self.point(corner))
            .collect::<Result<_, _>>()?;
        Ok(Region::from_loops(
            [&Path::closed(corners)],
            FillRule::NonZero,
        ))
    }

    fn disc(&self, centre: Point, diameter: f64) -> Result<Region, String> {
        Ok(round_stroke(
            &Path::open(vec![self.point(centre)?]),
            self.mm(diameter)?,
        ))
    }

    fn ring(&self, centre: Point, outer: f64, inner: f64) -> Result<Region, String> {
        Ok(self
            .disc(centre, outer)?
            .difference(&self.disc(centre, inner)?))
    }

    fn rectangle(&self, centre: Point, width: f64, height: f64) -> Result<Region, String> {
        let half = Point::new(width, height) * 0.5;
        self.polygon(Path::rectangle(Bounds::of([centre - half, centre + half])).points)
    }

    fn cross(&self, centre: Point, length: f64, thickness: f64) -> Result<Region, String> {
        Ok(self
            .rectangle(centre, length, thickness)?
            .union(&self.rectangle(centre, thickness, length)?))
    }

    fn regular(&self, centre: Point, diameter: f64, corners: f64) -> Result<Region, String> {
        if !(3.0..=360.0).contains(&corners) {
            return Err(format!("a polygon aperture cannot have {corners} corners"));
        }
        let corner =
            |i| centre + Point::direction(TAU * f64::from(i) / corners.floor()) * (diameter / 2.0);
        self.polygon((0..corners as u32).map(corner))
    }
}

fn is_comment(statement: &str) -> bool {
    statement
        .strip_prefix('0')
        .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn turned(area: &Region, degrees: f64) -> Region {
    Affine::turn(Point::direction(degrees.to_radians())).region(area)
}

/// What a round aperture covers along `line`. One of no size covers nothing.
pub(super) fn round_stroke(line: &Path, diameter: f64) -> Region {
    if diameter < CHORD_MM {
        Region::default()
    } else {
        Region::stroke(line, diameter, CHORD_MM)
    }
}

/// What a convex aperture with these `corners` covers between two points (Andrew's hull).
pub(super) fn swept(corners: &[Point], from: Point, to: Point) -> Path {
    let mut points: Vec<Point> = corners
        .iter()
        .flat_map(|&corner| [corner + from, corner + to])
        .collect();
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut hull = Vec::new();
    for _lower_then_upper in 0..2 {
        let mut half: Vec<Point> = Vec::new();
        for &point in &points {
            while matches!(half[..], [.., a, b] if (b - a).cross(point - a) <= 0.0) {
                half.pop();
            }
            half.push(point);
        }
        half.pop();
        hull.append(&mut half);
        points.reverse();
    }
    Path::closed(hull)
}
