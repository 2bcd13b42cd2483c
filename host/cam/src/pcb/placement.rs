//! Where the board lies on the machine.

use std::str::FromStr;

use super::Side;
use crate::error::{Error, Result};
use crate::geometry::{Affine, Bounds, Point};

/// A board stretches by far less than this share. More is a wrong measurement.
const MOST_STRETCH: f64 = 0.01;
/// Nor does a fiducial miss the fit by this much.
const MOST_MISFIT_MM: f64 = 0.2;

/// Where the board lies. The bottom side is first turned over from left to right.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Placement {
    /// With its lower left corner here.
    Corner(Point),
    /// With its middle here.
    Centre(Point),
    /// Where its files have it.
    Design,
    /// So that two or more marks are where they were measured.
    Fiducials(Vec<Fiducial>),
}

/// A mark on the board. As text it is `X,Y=X,Y`, the design's place first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fiducial {
    /// Its place in the Gerber files, which are never mirrored.
    pub design: Point,
    /// Its place on the machine, in work coordinates.
    pub measured: Point,
}

impl FromStr for Fiducial {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let point = |text: &str| {
            let (x, y) = text.split_once(',')?;
            Some(Point::new(x.trim().parse().ok()?, y.trim().parse().ok()?))
                .filter(|point| point.length() < 1e5)
        };
        let both = text.split_once('=').and_then(|(design, measured)| {
            Some(Self {
                design: point(design)?,
                measured: point(measured)?,
            })
        });
        both.ok_or_else(|| {
            "expected the place in the design and the measured one, as in 1.5,2=101.48,52.1".into()
        })
    }
}

impl Placement {
    /// What looks wrong with the marks of a board within `bounds`, though they fit.
    pub(super) fn warnings(&self, bounds: Bounds) -> Option<String> {
        /// Pins and a panel's rails lie within this distance of the board.
        const RAIL_MM: f64 = 10.0;
        let Self::Fiducials(marks) = self else {
            return None;
        };
        let places: Vec<Point> = marks.iter().map(|mark| mark.design).collect();
        // Marks that are written the wrong way round fit just as well.
        if let Some(Point { x, y }) = places
            .iter()
            .find(|&&at| !bounds.grown(RAIL_MM).contains(at))
        {
            return Some(format!(
                "the fiducial at X{x} Y{y} is not on the board; left of `=` is the place in the Gerber files"
            ));
        }
        let lever = bounds.size().length() / Bounds::of(places).size().length();
        (lever > 10.0).then(|| {
            format!("the fiducials lie so close together that an error in them is {lever:.0} times as large across the board")
        })
    }

    /// The map from the files' coordinates to the job's, and the worst misfit of a fiducial.
    pub(super) fn map(&self, bounds: Bounds, side: Side) -> Result<(Affine, Option<f64>)> {
        let turn_over = match side {
            Side::Top => Affine::IDENTITY,
            Side::Bottom => Affine::scale(-1.0, 1.0)
                .then(Affine::shift(Point::new(2.0 * bounds.centre().x, 0.0))),
        };
        let shift = match self {
            Self::Corner(corner) => *corner - bounds.min,
            Self::Centre(centre) => *centre - bounds.centre(),
            Self::Design => Point::default(),
            Self::Fiducials(marks) => {
                let pairs: Vec<_> = marks
                    .iter()
                    .map(|mark| (turn_over.point(mark.design), mark.measured))
                    .collect();
                let (fit, misfit) = fit(&pairs)?;
                return Ok((turn_over.then(fit), Some(misfit)));
            }
        };
        Ok((turn_over.then(Affine::shift(shift)), None))
    }
}

/// Least squares: shift, turn and one scale for marks along a line, and else any linear map.
fn fit(pairs: &[(Point, Point)]) -> Result<(Affine, f64)> {
    let refuse = |cause: String| Err(Error::Setting(cause));
    let mean = |pick: fn(&(Point, Point)) -> Point| {
        pairs
            .iter()
            .map(pick)
            .fold(Point::default(), |sum, point| sum + point)
            * (1.0 / pairs.len() as f64)
    };
    let (from, to) = (mean(|pair| pair.0), mean(|pair| pair.1));
    // The sum of the outer products of `pick` and the design's places, about their means.
    let moments = |pick: &dyn Fn(&(Point, Point)) -> Point| {
        let add = |sum: Affine, pair: &(Point, Point)| {
            let (design, [x, y]) = (pair.0 - from, sum.axes());
            let (x, y) = (x + pick(pair) * design.x, y + pick(pair) * design.y);
            Affine::new(x, y, Point::default())
        };
        pairs.iter().fold(Affine::scale(0.0, 0.0), add)
    };
    let (spread, cross) = (moments(&|pair| pair.0 - from), moments(&|pair| pair.1 - to));
    let size = spread.axes()[0].x + spread.axes()[1].y;
    if pairs.len() < 2 || size < 0.5 {
        return refuse("alignment needs two fiducials or more, at least 1 mm apart".into());
    }
    let linear = if spread.determinant() > 0.005 * size * size {
        spread.inverse().then(cross)
    } else {
        let [x, y] = cross.axes();
        Affine::turn(Point::new(x.x + y.y, x.y - y.x) * (1.0 / size))
    };
    if linear.determinant() < 0.0 {
        return refuse(
            "the fiducials are a mirror image of the design; check their order, and --side".into(),
        );
    }
    let [x, y] = linear.axes();
    let diagonals = [x + y, x - y].map(|diagonal| diagonal * 0.5f64.sqrt());
    let stretch = [x, y]
        .iter()
        .chain(&diagonals)
        .map(|image| (image.length() - 1.0).abs())
        .fold(0.0, f64::max);
    if stretch > MOST_STRETCH {
        return refuse(format!(
            "the fiducials would change the board's size by {:.1} %; check the measurements",
            stretch * 100.0
        ));
    }
    let map = Affine::shift(from * -1.0)
        .then(linear)
        .then(Affine::shift(to));
    let misfit = pairs
        .iter()
        .map(|pair| map.point(pair.0).distance(pair.1))
        .fold(0.0, f64::max);
    if misfit > MOST_MISFIT_MM {
        return refuse(format!(
            "the fiducials contradict each other by {misfit:.2} mm; check the measurements"
        ));
    }
    Ok((map, misfit))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MARKS: [Point; 4] = [
        Point::new(2.0, 3.0),
        Point::new(48.0, 27.0),
        Point::new(2.0, 27.0),
        Point::new(48.0, 3.0),
    ];

    fn fitted(count: usize, truth: Affine, side: Side) -> Result<Affine> {
        let marks = MARKS[..count].iter().map(|&design| Fiducial {
            design,
            measured: truth.point(design),
        });
        Placement::Fiducials(marks.collect())
            .map(Bounds::of(MARKS), side)
            .map(|found| found.0)
    }

    #[test]
    fn fiducials_recover_the_true_map() {
        let laid =
            Affine::turn(Point::direction(0.6) * 1.001).then(Affine::shift(Point::new(80.0, -9.0)));
        let stretched = Affine::scale(1.004, 0.997).then(laid);
        let turned_over = Affine::scale(1.0, -1.0).then(laid);
        for (count, truth, side) in [
            (2, laid, Side::Top),
            (3, stretched, Side::Top),
            (4, stretched, Side::Top),
            (2, turned_over, Side::Bottom),
        ] {
            let probe = Point::new(40.0, -15.0);
            assert!(
                fitted(count, truth, side)
                    .unwrap()
                    .point(probe)
                    .distance(truth.point(probe))
                    < 1e-9
            );
        }
    }

    #[test]
    fn marks_that_are_swapped_or_close_together_are_named() {
        let warning = |marks: [&str; 2]| {
            Placement::Fiducials(marks.map(|mark| mark.parse().unwrap()).into())
                .warnings(Bounds::of(MARKS))
        };
        assert_eq!(warning(["2,3=102,3", "48,27=148,27"]), None);
        assert!(
            warning(["102,3=2,3", "148,27=48,27"])
                .unwrap()
                .contains("not on the board")
        );
        assert!(
            warning(["2,3=102,3", "4,3=104,3"])
                .unwrap()
                .contains("26 times")
        );
    }

    #[test]
    fn wrong_measurements_are_refused() {
        let refusal = |count, truth| fitted(count, truth, Side::Top).unwrap_err().to_string();
        assert!(refusal(1, Affine::IDENTITY).contains("two fiducials"));
        assert!(refusal(2, Affine::scale(1.05, 1.05)).contains("5.0 %"));
        assert!(refusal(3, Affine::scale(-1.0, 1.0)).contains("mirror"));
    }
}
