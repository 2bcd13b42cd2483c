//! Parallel lines across a region.

use super::{check_size, check_spacing};
use crate::Result;
use crate::geometry::{Bounds, Path, Point, Region};

/// Lines `spacing` apart at `degrees` from the X axis, row after row and there and back.
pub fn hatch(region: &Region, spacing: f64, degrees: f64) -> Result<Vec<Path>> {
    let lines = Lines::across(region, spacing, degrees)?;
    Ok(lines.there_and_back(lines.rows()).collect())
}

/// The part of one row that lies inside the region, in the lines' own frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub row: u32,
    pub from: f64,
    pub to: f64,
}

/// A region cut into rows. In its own frame the rows run along X.
pub(super) struct Lines {
    /// Sorted by row, then along the row.
    pub spans: Vec<Span>,
    /// How many rows there are, empty ones included.
    pub count: u32,
    /// The Y of row zero.
    pub first_row: f64,
    direction: Point,
    spacing: f64,
}

impl Lines {
    pub fn across(region: &Region, spacing: f64, degrees: f64) -> Result<Self> {
        check_spacing(spacing)?;
        let direction = Point::direction(degrees.to_radians());
        let back = Point::new(direction.x, -direction.y);
        let edges = || {
            region
                .loops()
                .flat_map(Path::edges)
                .map(|(a, b)| (a.turned(back), b.turned(back)))
        };
        let bounds = Bounds::of(edges().map(|(a, _)| a));
        let crossings = edges().map(|(a, b)| (a.y - b.y).abs()).sum::<f64>() / spacing;
        check_size(
            crossings.max(2.0 * bounds.size().y / spacing) / 2.0,
            spacing,
        )?;

        // Centred, so that the outer rows are at most half a spacing from the edge.
        let rows = (bounds.size().y / spacing - 1e-3).ceil().max(1.0);
        let first_row = bounds.centre().y - (rows - 1.0) * spacing / 2.0;
        // Both edges at a vertex round it alike, so every row has an even number of crossings.
        let row_above = |y: f64| ((y - first_row) / spacing).ceil().clamp(0.0, rows) as u32;
        let mut crossings = Vec::with_capacity(crossings as usize + 2);
        for (a, b) in edges() {
            for row in row_above(a.y.min(b.y))..row_above(a.y.max(b.y)) {
                let share = (first_row + f64::from(row) * spacing - a.y) / (b.y - a.y);
                crossings.push((row, a.lerp(b, share.clamp(0.0, 1.0)).x));
            }
        }
        crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let spans = crossings
            .chunks_exact(2)
            .map(|pair| Span {
                row: pair[0].0,
                from: pair[0].1,
                to: pair[1].1,
            })
            .filter(|span| span.to - span.from > 1e-6)
            .collect();
        Ok(Self {
            spans,
            count: rows as u32,
            direction,
            first_row,
            spacing,
        })
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Span]> {
        self.spans.chunk_by(|a, b| a.row == b.row)
    }

    /// Marks `rows` in the order given, every other one backwards.
    pub fn there_and_back<'a>(
        &'a self,
        rows: impl Iterator<Item = &'a [Span]> + 'a,
    ) -> impl Iterator<Item = Path> + 'a {
        rows.enumerate().flat_map(move |(turn, row)| {
            let backwards = turn % 2 == 1;
            (0..row.len()).map(move |i| {
                self.path(
                    row[if backwards { row.len() - 1 - i } else { i }],
                    backwards,
                )
            })
        })
    }

    pub fn path(&self, span: Span, backwards: bool) -> Path {
        let y = self.first_row + f64::from(span.row) * self.spacing;
        let [from, to] = [span.from, span.to].map(|x| Point::new(x, y).turned(self.direction));
        if backwards {
            Path::line(to, from)
        } else {
            Path::line(from, to)
        }
    }
}
