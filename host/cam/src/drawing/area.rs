//! The area that objects cover, when each is painted over those before it.

use super::{Caveat, Inside, Item, Notes, join};
use crate::geometry::{FillRule, Region};

/// The share of a fill's area that strokes may add in a viewer before that is worth a warning.
const NEGLIGIBLE_STROKES: f64 = 0.01;

/// What is painted, and the inside of bare outlines by even and odd.
pub(super) fn to_fill(items: &[&Item], gap: f64, notes: &mut Notes) -> Region {
    // Editors fill new shapes with white. Where nothing is painted, only their strokes are meant.
    let has_paint = (items.iter()).any(|item| matches!(item.inside, Inside::Painted(_)));
    let is_bare = |item: &&Item| {
        item.inside == Inside::Bare
            || !has_paint && item.erases() && item.is_traced && item.stroke_area > 0.0
    };
    let (bare, areas): (Vec<&Item>, Vec<&Item>) = items.iter().copied().partition(is_bare);
    let pieces = bare.iter().flat_map(|item| item.paths.iter().cloned());
    let (closed, open): (Vec<_>, Vec<_>) =
        (join::outlines(pieces.collect(), gap, notes).into_iter()).partition(|path| path.closed);
    for _ in open {
        notes.add("not filled: an outline that is open; --gap closes wider gaps");
    }
    let mut region = painted(&areas);
    if !closed.is_empty() {
        let inside = Region::from_loops(&closed, FillRule::EvenOdd);
        region = if region.is_empty() {
            inside
        } else {
            region.union(&inside)
        };
        if bare.iter().any(|item| item.stroke_area > 0.0) {
            notes.add(Caveat::Unpainted.warning());
        }
    }
    for caveat in areas.iter().filter_map(|item| item.caveat) {
        notes.add(caveat.warning());
    }
    if areas.iter().map(|item| item.stroke_area).sum::<f64>() > NEGLIGIBLE_STROKES * region.area() {
        notes.add(
            "a fill ends in the middle of its stroke; convert strokes to paths to fill their width",
        );
    }
    region
}

/// What is painted and not erased afterwards.
pub(super) fn painted(items: &[&Item]) -> Region {
    let areas: Vec<&Item> = (items.iter().copied())
        .filter(|item| item.inside.rule().is_some())
        .collect();
    let coats: Vec<&[&Item]> = areas.chunk_by(|a, b| a.erases() == b.erases()).collect();
    compose(&coats).0
}

/// What a series of coats leaves painted, and all that it erases from whatever lies below.
///
/// It works in halves, since a drawing may change between dark and white thousands of times.
fn compose(coats: &[&[&Item]]) -> (Region, Region) {
    match coats {
        [] => Default::default(),
        [coat] => {
            let area = |item: &&Item| Some(Region::from_loops(&item.paths, item.inside.rule()?));
            let mut areas: Vec<Region> = coat.iter().filter_map(area).collect();
            let all = match areas.len() {
                1 => areas.remove(0),
                _ => Region::union_of(&areas),
            };
            match coat[0].erases() {
                true => (Region::default(), all),
                false => (all, Region::default()),
            }
        }
        _ => {
            let (below, above) = coats.split_at(coats.len() / 2);
            let (below, above) = (compose(below), compose(above));
            let unite = |one: Region, other: Region| match (one.is_empty(), other.is_empty()) {
                (true, _) => other,
                (_, true) => one,
                _ => one.union(&other),
            };
            let left = match above.1.is_empty() || below.0.is_empty() {
                true => below.0,
                false => below.0.difference(&above.1),
            };
            (unite(left, above.0), unite(below.1, above.1))
        }
    }
}
