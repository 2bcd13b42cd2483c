//! Cutting paths where they cross grid lines.

use super::{Path, Point};

/// Closer than this to a grid line, a point is on it.
const ON_LINE_MM: f64 = 1e-7;

impl Path {
    /// The pieces between the ascending `lines` of the coordinate `along`, in the order of travel.
    pub(crate) fn cut(self, lines: &[f64], along: fn(Point) -> f64) -> Vec<Self> {
        let band_of =
            |a: Point, b: Point| lines.partition_point(|&line| line < along(a.lerp(b, 0.5)));
        let mut pieces: Vec<(usize, Vec<Point>)> = Vec::new();
        for (a, b) in self.edges() {
            let (from, to) = (along(a), along(b));
            let first = lines.partition_point(|&line| line <= from.min(to) + ON_LINE_MM);
            let count = lines[first..].partition_point(|&line| line < from.max(to) - ON_LINE_MM);
            let crossed =
                (0..count).map(|i| lines[first + if from < to { i } else { count - 1 - i }]);
            let mut start = a;
            for end in crossed
                .map(|line| a.lerp(b, (line - from) / (to - from)))
                .chain([b])
            {
                let band = band_of(start, end);
                match pieces.last_mut() {
                    Some((last, points)) if *last == band => points.push(end),
                    _ => pieces.push((band, vec![start, end])),
                }
                start = end;
            }
        }
        if pieces.len() < 2 {
            return vec![self];
        }
        // The start of a closed path is no place for a seam of its own.
        if self.closed && pieces[0].0 == pieces[pieces.len() - 1].0 {
            let last = pieces.len() - 1;
            let head = std::mem::take(&mut pieces[0].1);
            pieces[last].1.extend(&head[1..]);
            pieces.swap_remove(0);
        }
        pieces
            .into_iter()
            .map(|(_, points)| Self::open(points))
            .collect()
    }
}
