//! Chooses among the layers that may hold a board's outline, and traces it.

mod graph;
mod nesting;
#[cfg(test)]
mod tests;
mod trace;

use super::fault::listed;
use super::gerber::{Flash, Image};
use super::roles::{Ground, Role};
use super::source::Source;
use crate::Result;
use crate::geometry::{Point, Region};
use trace::{Edges, Outline};

/// The area of the board, if some layer has a loop round its `pads`.
///
/// The layers that the user named are traced together. Otherwise the best-named layer that goes
/// round the pads is traced with all milling layers. Altium's keep-out layer, for one, has the
/// outline's extension but may hold anything.
pub(super) fn read(
    sources: &mut [Source<'_>],
    pads: &[Point],
    warnings: &mut Vec<String>,
) -> Result<Option<Region>> {
    let mut layers = Vec::new();
    for source in (sources.iter_mut()).filter(|source| source.role == Role::Outline) {
        let image = source.gerber(warnings)?.image;
        layers.push((source, image));
    }
    layers.sort_by_key(|layer| layer.0.ground);
    let trace = |chosen: &[usize]| {
        let images: Vec<&Image> = chosen.iter().map(|&index| &layers[index].1).collect();
        Outline::trace(&images, pads)
    };
    let with = |ground: Ground| -> Vec<usize> {
        (0..layers.len())
            .filter(|&index| layers[index].0.ground == ground)
            .collect()
    };
    let (named, milling) = (with(Ground::User), with(Ground::Milling));
    let edge =
        (named.len()..layers.len() - milling.len()).find(|&index| !trace(&[index]).area.is_empty());
    let mut choices = [named, edge.into_iter().chain(milling).collect()].into_iter();
    let found = choices.find_map(|chosen| {
        let outline = trace(&chosen);
        (!outline.area.is_empty()).then_some((chosen, outline))
    });
    let Some((chosen, outline)) = found else {
        let loose_ends: Vec<_> = (0..layers.len())
            .map(|index| trace(&[index]).loose_end)
            .collect();
        for ((source, _), loose_end) in layers.into_iter().zip(loose_ends) {
            let end = loose_end.map_or(String::new(), |Point { x, y }| {
                format!(" (a line at X{x:.3} Y{y:.3} leads nowhere)")
            });
            warnings.push(format!(
                "{} has no closed loop round the board{end}, so no outline is cut",
                source.name
            ));
            source.leave_out(Ground::OtherLayer);
        }
        return Ok(None);
    };
    let names: Vec<&str> = chosen.iter().map(|&index| layers[index].0.name).collect();
    let names = names.join(" and ");
    warnings.extend((outline.remarks.iter()).map(|remark| format!("{names}: {remark}")));
    let cut = Edges::new(outline.area.loops().cloned().collect());
    for (index, (source, image)) in layers.into_iter().enumerate() {
        if chosen.contains(&index) {
            continue;
        }
        let edges = image.lines.iter().flat_map(|line| line.0.edges());
        let uncut: Vec<Point> = (edges.filter_map(|(from, to)| cut.stray(from, to)))
            .chain(
                image
                    .flashes
                    .iter()
                    .map(Flash::at)
                    .filter(|&at| !cut.pass(at)),
            )
            .collect();
        if !uncut.is_empty() {
            warnings.push(format!(
                "{} draws more than the outline of {names}, and that is not cut: at {}; to cut both, name each with --layer FILE=outline",
                source.name,
                listed(&uncut)
            ));
        }
        source.leave_out(Ground::Superseded);
    }
    Ok(Some(outline.area))
}
