//! Islands with crossed directions.

use super::{Fill, IslandOrder, check_size, check_spacing, hatch};
use crate::error::{Error, Result, positive};
use crate::fields::Fields;
use crate::geometry::{Path, Point, Region};
use std::collections::BTreeMap;

/// When each island of a block has its turn, top row first.
const SILVEIRA: [[u64; 4]; 4] = [
    [11, 7, 10, 6],
    [3, 15, 2, 14],
    [9, 5, 12, 8],
    [1, 13, 4, 16],
];

/// With `fields`, each block is finished before the next, so that the stage can rest on it.
pub(super) fn islands(
    region: &Region,
    fill: &Fill,
    fields: Option<Fields>,
    pass: u32,
    random: &mut fastrand::Rng,
) -> Result<Vec<Path>> {
    check_spacing(fill.spacing)?;
    let columns = borders(region, fill, fields, |point| point.x, pass)?;
    let rows = borders(region, fill, fields, |point| point.y, pass)?;
    let narrowest = (region.bounds().size().x / (columns.len() + 1) as f64).max(fill.spacing);
    check_size(region.area() / fill.spacing / narrowest, fill.spacing)?;

    let mut islands: BTreeMap<(usize, usize), Vec<Path>> = BTreeMap::new();
    for upright in [false, true] {
        for line in hatch(region, fill.spacing, if upright { 90.0 } else { 0.0 })? {
            let pieces = if upright {
                line.cut(&rows, |point| point.y)
            } else {
                line.cut(&columns, |point| point.x)
            };
            for piece in pieces {
                let middle = piece.bounds().centre();
                // The margin keeps a line that lies on a border in one island along all its length.
                let column = columns.partition_point(|&border| border < middle.x - 1e-7);
                let row = rows.partition_point(|&border| border < middle.y - 1e-7);
                if ((column + row) % 2 == 1) == upright {
                    islands.entry((column, row)).or_default().push(piece);
                }
            }
        }
    }
    let there_and_back = |column: usize, row: usize| {
        (row as u64) << 32
            | u64::from(if row.is_multiple_of(2) {
                column as u32
            } else {
                !(column as u32)
            })
    };
    let mut islands: Vec<_> = islands.into_iter().collect();
    islands.sort_by_cached_key(|&((column, row), _)| {
        let block = there_and_back(column / 4, row / 4);
        let turn = match fill.island_order {
            IslandOrder::Scattered => SILVEIRA[3 - row % 4][column % 4],
            IslandOrder::Rows => there_and_back(column, row),
            IslandOrder::Random => random.u64(..),
        };
        if fields.is_some() {
            (block, turn)
        } else {
            (turn, block)
        }
    });
    Ok(islands.into_iter().flat_map(|(_, paths)| paths).collect())
}

/// The borders between islands along one axis.
fn borders(
    region: &Region,
    fill: &Fill,
    fields: Option<Fields>,
    along: fn(Point) -> f64,
    pass: u32,
) -> Result<Vec<f64>> {
    let bounds = region.bounds();
    let (low, extent) = (along(bounds.min), along(bounds.size()));
    if let Some(island) = fill.island {
        if positive("the island", island)? < fill.spacing {
            return Err(Error::Setting(format!(
                "an island of {island} mm is smaller than the hatch"
            )));
        }
        let count = (extent / island.min(fields.map_or(island, Fields::size)) - 1e-6).ceil();
        check_size(count, fill.spacing)?;
        return Ok((1..count as u32)
            .map(|i| low + extent * f64::from(i) / count)
            .collect());
    }
    let mut blocks = vec![low];
    if let Some(fields) = fields {
        blocks.extend(fields.divide(bounds, along, pass)?.seams);
    }
    blocks.push(low + extent);
    let quarters = |block: &[f64]| {
        [0.0, 0.25, 0.5, 0.75].map(|share| block[0] + (block[1] - block[0]) * share)
    };
    Ok(blocks.windows(2).flat_map(quarters).skip(1).collect())
}
