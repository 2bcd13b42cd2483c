//! The height of a warped board: measured beforehand, or probed by the job itself.

use std::fmt::Write;

use super::fault::{Fault, excerpt};
use crate::error::{Error, Result, positive};
use crate::geometry::{Bounds, Point};
use crate::writer::Number;
use stepgate_files::decode;

/// A probing job keeps its heights in the parameters from this one up to 5000.
pub(super) const FIRST_PARAMETER: usize = 1001;
const MOST_PROBES: usize = 4000;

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
    /// Reads one `x, y, z` for each line, in any order, after any heading. A heading that names
    /// the columns decides their order. `name` is for messages.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        read_points(&decode(bytes))
            .and_then(|points| Self::of(&points))
            .map_err(|fault| fault.in_file(name))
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

    /// The G-code value of `base` plus `scale` times the height at a point.
    pub(super) fn value(&self, at: Point, base: f64, scale: f64) -> String {
        let columns = self.lines[0].len();
        let across = weights(&self.lines[0], at.x);
        let terms = weights(&self.lines[1], at.y)
            .into_iter()
            .flat_map(|(row, up)| {
                across
                    .iter()
                    .map(move |(column, weight)| (row * columns + column, scale * up * weight))
            });
        if !self.heights.is_empty() {
            return Number::from(
                base + terms
                    .map(|(index, weight)| weight * self.heights[index])
                    .sum::<f64>(),
            )
            .to_string();
        }
        let mut text = format!("[{}", Number::from(base));
        // Rounding is carried on, so that a board that is merely high or low is followed exactly.
        let mut carried = 0.0;
        for (index, weight) in terms {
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

fn read_points(text: &str) -> std::result::Result<Vec<[f64; 3]>, Fault> {
    let (mut points, mut columns) = (Vec::new(), [0, 1, 2]);
    for (number, line) in (1..).zip(text.lines()) {
        // A spreadsheet that separates with semicolons or tabs may write decimal commas.
        let line = if line.contains([';', '\t']) {
            line.replace(',', ".")
        } else {
            line.into()
        };
        let fields: Vec<&str> = line
            .split([',', ';', '"', ' ', '\t'])
            .filter(|field| !field.is_empty())
            .collect();
        let value = |index: usize| {
            fields
                .get(index)?
                .parse::<f64>()
                .ok()
                .filter(|value| value.abs() < 1e5)
        };
        let is_heading = points.is_empty() && (0..3).filter_map(value).count() < 2;
        match columns.map(value) {
            [Some(x), Some(y), Some(z)] => points.push([x, y, z]),
            _ if is_heading && value(0).is_none() => {
                columns = named_columns(&line).unwrap_or(columns);
            }
            _ if fields.first().is_none_or(|first| first.starts_with('#')) => {}
            _ => {
                return Err(Fault::at(
                    number,
                    format!("expected X, Y and Z in millimetres, not {}", excerpt(&line)),
                ));
            }
        }
    }
    Ok(points)
}

/// Where X, Y and Z are in a heading such as `n,Y (mm),X (mm),height`.
fn named_columns(heading: &str) -> Option<[usize; 3]> {
    let heading = heading.trim_start_matches(['#', ' ']).to_lowercase();
    let mut names: Vec<&str> = heading.split([',', ';', '\t']).collect();
    if names.len() == 1 {
        names = heading.split_whitespace().take(3).collect();
    }
    let column = |words: &[&str]| {
        names.iter().position(|name| {
            let mut parts = name.split(|letter: char| !letter.is_alphabetic());
            parts.any(|part| words.contains(&part))
        })
    };
    let [x, y, z] = [column(&["x"])?, column(&["y"])?, column(&["z", "height"])?];
    // A title that merely mentions the axes is no row of names.
    (x != y && y != z && x != z).then_some([x, y, z])
}

impl Surface {
    /// The map for a board within `bounds`, or `None` if it is flat.
    pub(super) fn map(&self, bounds: Bounds) -> Result<Option<HeightMap>> {
        /// A parabola soon goes astray beyond its points.
        const MARGIN_MM: f64 = 2.5;
        let spans = [[bounds.min.x, bounds.max.x], [bounds.min.y, bounds.max.y]];
        match self {
            Self::Flat => Ok(None),
            Self::Measured(map) => {
                let [[left, right], [low, high]] = map
                    .lines
                    .each_ref()
                    .map(|lines| [lines[0], lines[lines.len() - 1]]);
                let covered =
                    Bounds::of([Point::new(left, low), Point::new(right, high)]).grown(MARGIN_MM);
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

    #[test]
    fn a_bowed_and_twisted_board_is_followed_exactly() {
        let height = |x: f64, y: f64| 0.001 * x * x - 0.002 * x * y + 0.01 * y;
        let rows = [0.0, 7.0, 20.0, 30.0].map(|x| {
            [20.0, 0.0, 10.0].map(|y| format!("{x};{y};{}\r\n", height(x, y)).replace('.', ","))
        });
        let map = HeightMap::read(
            "map.csv",
            format!("x;y;z\n{}", rows.concat().concat()).as_bytes(),
        )
        .unwrap();
        for (x, y) in [(0.0, 0.0), (3.0, 18.0), (14.0, 5.0), (31.0, -1.0)] {
            assert_eq!(
                map.value(Point::new(x, y), -0.05, 1.0),
                Number::from(height(x, y) - 0.05).to_string()
            );
        }
    }

    #[test]
    fn a_map_with_a_point_missing_or_mistyped_is_refused() {
        let refusal = |text: &str| {
            HeightMap::read("map.csv", text.as_bytes())
                .unwrap_err()
                .to_string()
        };
        assert!(refusal("0,0,0\n1,0,0\n0,1,0\n").contains("full grid"));
        assert!(refusal("0,0,0\n1,0,0\n0,1,0\n0,1,0\n").contains("twice"));
        assert!(refusal("0,0,0\n1,0,o\n").starts_with("map.csv:2: "));
        assert!(refusal("x,y,z\nNaN,0,0\n1,0,0\n").starts_with("map.csv:2: "));
    }

    #[test]
    fn a_heading_decides_the_order_of_the_columns() {
        let read = |text: &str| HeightMap::read("map.csv", text.as_bytes()).unwrap();
        let plain = read("Board 3\n0 0 0.1\n9 0 0.2\n0 5 0.3\n9 5 0.4\n");
        for text in [
            "n,Y (mm),X (mm),height\n1,0,0,0.1\n2,0,9,0.2\n3,5,0,0.3\n4,5,9,0.4\n",
            "# z x y\n0.1 0 0\n0.2 9 0\n0.3 0 5\n0.4 9 5\n",
        ] {
            assert_eq!(read(text), plain, "{text}");
        }
    }
}
