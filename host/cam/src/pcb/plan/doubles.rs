//! Holes that a board's files give more than once.

use std::collections::HashMap;

use crate::pcb::excellon::Hole;

/// Keeps the widest of the holes in one place. EasyEDA, for one, lists its vias in two files.
pub(super) fn without_doubles(holes: Vec<Hole>) -> Vec<Hole> {
    let mut kept: Vec<Hole> = Vec::new();
    let mut index_at = HashMap::new();
    for hole in holes {
        let place: Vec<_> = hole
            .path
            .points
            .iter()
            .map(|at| [at.x, at.y].map(|value| (value * 1e3).round() as i64))
            .collect();
        let index = *index_at.entry(place).or_insert(kept.len());
        match kept.get_mut(index) {
            Some(same) => same.diameter = same.diameter.max(hole.diameter),
            None => kept.push(hole),
        }
    }
    kept
}
