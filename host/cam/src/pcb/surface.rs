//! The height of a warped board: measured beforehand, or probed by the job itself.

use std::fmt::Write;

use super::fault::{Fault, listed};
use super::heights::read_points;
use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, Point};
use crate::writer::Number;
use stepgate_files::decode_text;

/// A probing job keeps its heights in the parameters from this one up to 5000.
pub(super) const FIRST_PARAMETER: usize = 1001;
const MOST_PROBES: usize = 4000;
/// A parabola soon goes astray beyond its points.
const MARGIN_MM: f64 = 2.5;

/// What is known about the height of the board's surface.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Surface {
    /// It is at Z0.
    Flat,
    /// The job probes a grid whose points are at most this far apart.
    Probed(f64),
    /// It was measured.
    Measured(HeightMap),
}

/// Heights on a grid, in the job's coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct HeightMap {
    /// The grid lines across X and across Y, ascending.
    lines: [Vec<f64>; 2],
    /// Row by row. Empty if the job is to probe them.
    heights: Vec<f64>,
}

impl HeightMap {
    /// Reads one `x, y, z` for each line, in any order, after any heading. A heading decides the
    /// columns' order and units. With `zero`, heights count from the surface at that place, where
    /// Z0 is set. `name` is for messages.
    pub fn read(name: &str, bytes: &[u8], zero: Option<Point>) -> Result<Self> {
        let read = || {
            let mut map = Self::of(&read_points(&decode_text(bytes))?)?;
            map.check_unit()?;
            map.count_from(zero)?;
            Ok(map)
        };
        read().map_err(|fault: Fault| fault.in_file(name))
    }

    /// The lowest and the highest point.
    fn range(&self) -> [f64; 2] {
        let heights = || self.heights.iter().copied();
        [f64::min, f64::max].map(|pick| heights().reduce(pick).unwrap_or(0.0))
    }

    fn bounds(&self) -> Bounds {
        let [xs, ys] = &self.lines;
        Bounds::of([
            Point::new(xs[0], ys[0]),
            Point::new(xs[xs.len() - 1], ys[ys.len() - 1]),
        ])
    }

    /// How far the nearest height is from Z0.
    fn offset(&self) -> f64 {
        let [low, high] = self.range();
        0f64.clamp(low, high)
    }

    fn check_unit(&self) -> std::result::Result<(), Fault> {
        let [low, high] = self.range();
        // Far more than the 0.75 % of bow and twist that a finished board may have.
        let most = 1.0 + 0.01 * self.bounds().size().length();
        let is_whole = self.heights.iter().all(|height| height.fract() == 0.0);
        if high - low > most || is_whole && high > low {
            return Err(Fault::whole_file(format!(
                "the heights run from {low} to {high}, which no board does in millimetres; give their unit in a heading, as in `x,y,z (um)`"
            )));
        }
        Ok(())
    }

    fn count_from(&mut self, zero: Option<Point>) -> std::result::Result<(), Fault> {
        /// Z0 is on the copper, so some point of the map must be about as high.
        const MOST_OFFSET_MM: f64 = 0.5;
        if let Some(zero) = zero {
            if !self.bounds().grown(MARGIN_MM).contains(zero) {
                return Err(Fault::whole_file("--height-zero lies outside the map"));
            }
            let level = self.height(zero);
            self.heights.iter_mut().for_each(|height| *height -= level);
        } else if self.offset().abs() > MOST_OFFSET_MM {
            let [low, high] = self.range();
            return Err(Fault::whole_file(format!(
                "the heights run from {low} to {high} mm, so they do not count from Z0 on the copper; name the place where you set Z0 with --height-zero X,Y, and the map is made relative to it"
            )));
        }
        Ok(())
    }

    /// What may spoil the depth of cut, worded for the user.
    pub(super) fn warnings(&self) -> Vec<String> {
        /// No board is steeper, but a probe that met a chip or a hole gives such a step.
        const STEEPEST: f64 = 0.1;
        let mut warnings = Vec::new();
        if self.offset().abs() > 0.1 {
            warnings.push(format!(
                "no point of the height map is within {:.2} mm of Z0; if it was probed from another zero, use --height-zero X,Y",
                self.offset().abs()
            ));
        }
        let [xs, ys] = &self.lines;
        let place = |index: usize| Point::new(xs[index % xs.len()], ys[index / xs.len()]);
        let mut pairs = (0..self.heights.len()).flat_map(|a| [[a, a + 1], [a, a + xs.len()]]);
        let step = pairs.find(|&[a, b]| {
            b < self.heights.len()
                && (self.heights[a] - self.heights[b]).abs()
                    > STEEPEST * place(a).distance(place(b))
        });
        warnings.extend(step.map(|[a, b]| {
            format!(
                "the height map has a step of {:.2} mm between {}; a point may be wrongly measured",
                (self.heights[a] - self.heights[b]).abs(),
                listed(&[place(a), place(b)]).replace(", ", " and ")
            )
        }));
        warnings
    }

    fn of(points: &[[f64; 3]]) -> std::result::Result<Self, Fault> {
        /// Probing stops within a step or two of the grid.
        const SAME_LINE_MM: f64 = 0.05;
        let lines = [0, 1].map(|axis| {
            let mut values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            values.sort_by(f64::total_cmp);
            values.dedup_by(|later, first| *later - *first < SAME_LINE_MM);
            values
        });
        let [columns, rows] = [lines[0].len(), lines[1].len()];
        if columns < 2 || rows < 2 || columns * rows != points.len() {
            return Err(Fault::whole_file(format!(
                "a height map is a full grid of at least 2 x 2 points, but these {} lie in {columns} columns and {rows} rows",
                points.len()
            )));
        }
        let mut heights = vec![None; points.len()];
        for point in points {
            let [column, row] =
                [0, 1].map(|axis| lines[axis].partition_point(|&line| line <= point[axis]) - 1);
            if heights[row * columns + column].replace(point[2]).is_some() {
                return Err(Fault::whole_file(format!(
                    "the point X{} Y{} is given twice",
                    point[0], point[1]
                )));
            }
        }
        Ok(Self {
            lines,
            heights: heights.into_iter().flatten().collect(),
        })
    }

    /// Each grid point's index and place, there and back along the rows.
    pub(super) fn points_to_probe(&self) -> Vec<(usize, Point)> {
        let [xs, ys] = &self.lines;
        let point = |count: usize| {
            let (row, step) = (count / xs.len(), count % xs.len());
            let column = if row % 2 == 0 {
                step
            } else {
                xs.len() - 1 - step
            };
            (row * xs.len() + column, Point::new(xs[column], ys[row]))
        };
        (self.heights.len()..xs.len() * ys.len())
            .map(point)
            .collect()
    }

    /// The index and the weight of each grid point that the height at a place depends on.
    fn terms(&self, at: Point) -> Vec<(usize, f64)> {
        let (columns, across) = (self.lines[0].len(), &weights(&self.lines[0], at.x));
        let in_row = |(row, up): (usize, f64)| {
            (across.iter()).map(move |(column, weight)| (row * columns + column, up * weight))
        };
        let rows = weights(&self.lines[1], at.y);
        rows.into_iter().flat_map(in_row).collect()
    }

    fn height(&self, at: Point) -> f64 {
        let terms = self.terms(at).into_iter();
        terms
            .map(|(index, weight)| weight * self.heights[index])
            .sum()
    }

    /// The G-code value of `base` plus `scale` times the height at a point.
    pub(super) fn value(&self, at: Point, base: f64, scale: f64) -> String {
        if !self.heights.is_empty() {
            return Number::from(base + scale * self.height(at)).to_string();
        }
        let mut text = format!("[{}", Number::from(base));
        // Rounding is carried on, so that a board that is merely high or low is followed exactly.
        let mut carried = 0.0;
        for (index, weight) in self.terms(at) {
            let weight = scale * weight;
            let rounded = ((weight + carried) * 1e4).round() / 1e4;
            carried += weight - rounded;
            if rounded != 0.0 {
                let sign = if rounded < 0.0 { '-' } else { '+' };
                let _ = write!(
                    text,
                    "{sign}{}*#{}",
                    Number::from(rounded.abs()),
                    FIRST_PARAMETER + index
                );
            }
        }
        text + "]"
    }
}

/// The weights of a parabola through the three nearest grid lines (Lagrange). A bowed board is
/// close to a parabola, which straight lines between the same points would miss by far more.
fn weights(lines: &[f64], at: f64) -> Vec<(usize, f64)> {
    let nearest = (0..lines.len())
        .min_by(|&a, &b| (lines[a] - at).abs().total_cmp(&(lines[b] - at).abs()))
        .unwrap_or(0);
    let first = nearest.saturating_sub(1).min(lines.len().saturating_sub(3));
    let used = first..lines.len().min(first + 3);
    let weight = |own: usize| {
        used.clone()
            .filter(|&other| other != own)
            .map(|other| (at - lines[other]) / (lines[own] - lines[other]))
            .product()
    };
    used.clone().map(|own| (own, weight(own))).collect()
}

impl Surface {
    /// The map for a board within `bounds`, or `None` if it is flat. Moves between cuts are
    /// `clearance` above the surface where they start.
    pub(super) fn map(&self, bounds: Bounds, clearance: f64) -> Result<Option<HeightMap>> {
        let spans = [[bounds.min.x, bounds.max.x], [bounds.min.y, bounds.max.y]];
        match self {
            Self::Flat => Ok(None),
            Self::Measured(map) => {
                let [lowest, highest] = map.range();
                if highest - lowest >= clearance {
                    return Err(Error::Setting(format!(
                        "the heights differ by {:.2} mm, so moves at a --travel-height of {clearance} mm would scrape the board",
                        highest - lowest
                    )));
                }
                let Bounds { min, max } = map.bounds();
                let ([left, low], [right, high]) = ([min.x, min.y], [max.x, max.y]);
                let covered = map.bounds().grown(MARGIN_MM);
                if covered.contains(bounds.min) && covered.contains(bounds.max) {
                    return Ok(Some(map.clone()));
                }
                Err(Error::Setting(format!(
                    "the height map covers X{left} to {right} and Y{low} to {high}, but the board lies at X{:.1} to {:.1} and Y{:.1} to {:.1}",
                    spans[0][0], spans[0][1], spans[1][0], spans[1][1]
                )))
            }
            Self::Probed(spacing) => {
                positive("the probing distance", *spacing)?;
                let cells = spans.map(|[from, to]| ((to - from) / spacing).ceil().max(2.0));
                if (cells[0] + 1.0) * (cells[1] + 1.0) > MOST_PROBES as f64 {
                    return Err(Error::TooLarge(format!(
                        "probing every {spacing} mm would take more than {MOST_PROBES} points"
                    )));
                }
                let lines = [0, 1].map(|axis| {
                    let [from, to] = spans[axis];
                    (0..=cells[axis] as u32)
                        .map(|line| from + (to - from).max(1.0) * f64::from(line) / cells[axis])
                        .collect()
                });
                Ok(Some(HeightMap {
                    lines,
                    heights: Vec::new(),
                }))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<HeightMap> {
        HeightMap::read("map.csv", text.as_bytes(), None)
    }

    fn refusal(text: &str) -> String {
        read(text).unwrap_err().to_string()
    }

    #[test]
    fn a_bowed_and_twisted_board_is_followed_exactly() {
        let height = |x: f64, y: f64| 0.001 * x * x - 0.002 * x * y + 0.01 * y;
        let rows = [0.0, 7.0, 20.0, 30.0].map(|x| {
            [20.0, 0.0, 10.0].map(|y| format!("{x};{y};{}\r\n", height(x, y)).replace('.', ","))
        });
        let map = read(&format!("x;y;z\n{}", rows.concat().concat())).unwrap();
        for (x, y) in [(0.0, 0.0), (3.0, 18.0), (14.0, 5.0), (31.0, -1.0)] {
            assert_eq!(
                map.value(Point::new(x, y), -0.05, 1.0),
                Number::from(height(x, y) - 0.05).to_string()
            );
        }
    }

    #[test]
    fn a_map_with_a_point_missing_or_mistyped_is_refused() {
        assert!(refusal("0,0,0\n1,0,0\n0,1,0\n").contains("full grid"));
        assert!(refusal("0,0,0\n1,0,0\n0,1,0\n0,1,0\n").contains("twice"));
        assert!(refusal("0,0,0\n1,0,o\n").starts_with("map.csv:2: "));
        assert!(refusal("x,y,z\nNaN,0,0\n1,0,0\n").starts_with("map.csv:2: "));
    }

    #[test]
    fn a_heading_decides_the_order_and_the_units_of_the_columns() {
        let microns = "0,0,0\n25.4,0,127\n0,12.7,254\n25.4,12.7,-25.4\n";
        for text in [
            "Board 3\n0 0 0\n25.4 0 0.127\n0 12.7 0.254\n25.4 12.7 -0.0254\n",
            "n,Y (mm),X (mm),height\n1,0,0,0\n2,0,25.4,.127\n3,12.7,0,.254\n4,12.7,25.4,-.0254\n",
            "# z x y\n0 0 0\n.127 25.4 0\n.254 0 12.7\n-.0254 25.4 12.7\n",
            "x [in];y [in];z_mil\n0;0;0\n1;0;5\n0;0,5;10\n1;0,5;-1\n",
            &format!("x,y,z (um)\n{microns}"),
            &format!("X,Y,Height in \u{b5}m\n{microns}"),
            &format!("x,y,z\nmm,mm,microns\n{microns}"),
        ] {
            let map = read(text).unwrap();
            assert!(
                map.bounds().max.distance(Point::new(25.4, 12.7)) < 1e-9,
                "{text}"
            );
            approx::assert_relative_eq!(
                map.heights[..],
                [0.0, 0.127, 0.254, -0.0254][..],
                epsilon = 1e-9
            );
        }
    }

    #[test]
    fn what_could_be_another_unit_or_column_is_refused() {
        let rows = "0,0,0\n9,0,.01\n0,9,.02\n9,9,.01\n";
        for (text, cause) in [
            ("0,0,11\n9,0,36\n0,9,-26\n9,9,-1\n".into(), "their unit"),
            ("0,0,0\n9,0,1\n0,9,1\n9,9,0\n".into(), "their unit"),
            (format!("# all heights in inches\n{rows}"), "`inches`"),
            (format!("x,y,z (steps)\n{rows}"), "`steps`"),
            (format!("y,x,depth\n{rows}"), "no column"),
            ("x,y,z1,z2\n0,0,0,1\n".into(), "several columns"),
            (
                "0,0,0,05\n9,0,0,01\n0,9,0,02\n9,9,0,01\n".into(),
                "more than three",
            ),
        ] {
            assert!(refusal(&text).contains(cause), "{text}: {}", refusal(&text));
        }
    }

    #[test]
    fn machine_heights_are_refused_or_made_relative() {
        let text = "0,0,-25.1\n10,0,-25.0\n0,10,-25.1\n10,10,-25.0\n";
        assert!(refusal(text).contains("--height-zero"));
        let map = HeightMap::read("map.csv", text.as_bytes(), Some(Point::new(5.0, 2.0))).unwrap();
        assert_eq!(map.value(Point::new(10.0, 0.0), 0.0, 1.0), "0.05");
        assert!(map.warnings().is_empty());
        let odd = read("0,0,.2\n5,0,.2\n0,5,.2\n5,5,.9\n").unwrap().warnings();
        assert!(
            odd[0].contains("0.20 mm of Z0") && odd[1].contains("step of 0.70"),
            "{odd:?}"
        );
    }
}
