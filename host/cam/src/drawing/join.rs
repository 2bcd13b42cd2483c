//! Makes whole outlines of the loose pieces that drawings hold.

use super::Notes;
use crate::geometry::{Path, Point};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::collections::HashSet;

/// Joins open paths whose ends are within `gap`, and keeps one of any that are drawn twice.
pub(super) fn outlines(paths: Vec<Path>, gap: f64, notes: &mut Notes) -> Vec<Path> {
    let (mut whole, mut open): (Vec<_>, Vec<_>) = distinct(paths, notes)
        .into_iter()
        .partition(|path| path.closed);
    let ends = |index: usize, path: &Path| {
        [path.start(), path.end()].map(|end| GeomWithData::new(<[f64; 2]>::from(end), index))
    };
    let mut loose = RTree::bulk_load(
        open.iter()
            .enumerate()
            .flat_map(|(index, path)| ends(index, path))
            .collect(),
    );
    for first in 0..open.len() {
        let mut chain = std::mem::take(&mut open[first]);
        if chain.points.is_empty() {
            continue;
        }
        for end in ends(first, &chain) {
            loose.remove(&end);
        }
        // From each end in turn, which leaves the first piece's direction as it was drawn.
        for _ in 0..2 {
            while !chain.closed {
                let tip = chain.end();
                let next = loose
                    .nearest_neighbor(&tip.into())
                    .map(|end| (end.data, tip.distance(Point::from(*end.geom()))));
                let next = next.filter(|&(_, distance)| distance <= gap);
                let round = tip.distance(chain.start());
                if chain.points.len() > 3 && round <= next.map_or(gap, |(_, distance)| distance) {
                    chain.points.pop();
                    chain.closed = true;
                } else if let Some((index, _)) = next {
                    let mut piece = std::mem::take(&mut open[index]);
                    for end in ends(index, &piece) {
                        loose.remove(&end);
                    }
                    if tip.distance(piece.end()) < tip.distance(piece.start()) {
                        piece.reverse();
                    }
                    chain.points.extend(&piece.points[1..]);
                } else {
                    break;
                }
            }
            chain.reverse();
        }
        whole.push(chain);
    }
    distinct(whole, notes)
}

fn distinct(mut paths: Vec<Path>, notes: &mut Notes) -> Vec<Path> {
    let mut seen = HashSet::new();
    paths.retain(|path| {
        let micrometres = |point: &Point| [point.x, point.y].map(|mm| (mm * 1000.0).round() as i32);
        let mut forwards: Vec<_> = path.points.iter().map(micrometres).collect();
        if path.closed {
            let lowest = (0..forwards.len())
                .min_by_key(|&i| forwards[i])
                .unwrap_or(0);
            forwards.rotate_left(lowest);
            forwards.push(forwards[0]);
        }
        let backwards = forwards.iter().rev().copied().collect();
        let new = seen.insert(forwards.min(backwards));
        if !new {
            notes.add("a line that is drawn twice is marked once");
        }
        new
    });
    paths
}
