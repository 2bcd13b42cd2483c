//! A raster's shades or a 3D job's depth, on a grid of bounded size.

use std::fmt::Write;

use serde_json::{Value, json};

/// The most cells along a side. When the job outgrows them, cells become twice as large.
const SIDE: i64 = 640;
const FINEST_MM: f64 = 0.05;

/// A job whose power or depth changes less often is better shown as lines.
const LEAST_CHANGES: u64 = 200;

/// Gaps of up to so many cells lie between two passes, and are closed.
const MOST_GAP: usize = 4;

/// After so many samples each stroke gets few, which bounds the time.
const MOST_SAMPLES: u64 = 50_000_000;

#[derive(Clone, Copy, Default)]
struct Cell {
    length: f32,
    /// The sum of power times length, or the lowest Z.
    value: f32,
}

pub(super) struct Relief {
    pub is_depth: bool,
    pitch: f64,
    /// A cell's place is its column and row modulo `SIDE`, so that the grid can grow either way.
    cells: Vec<Cell>,
    /// The lowest and the highest column and row.
    bounds: [[i64; 2]; 2],
    samples: u64,
    changes: u64,
    last: f64,
}

const NOWHERE: [[i64; 2]; 2] = [[i64::MAX; 2], [i64::MIN; 2]];

fn place([column, row]: [i64; 2]) -> usize {
    (row.rem_euclid(SIDE) * SIDE + column.rem_euclid(SIDE)) as usize
}

impl Relief {
    pub fn new(is_depth: bool) -> Self {
        Self {
            is_depth,
            pitch: FINEST_MM,
            cells: vec![Cell::default(); (SIDE * SIDE) as usize],
            bounds: NOWHERE,
            samples: 0,
            changes: 0,
            last: 0.0,
        }
    }

    /// A straight stroke between two points of X, Y, and the power or Z.
    pub fn add(&mut self, from: [f64; 3], to: [f64; 3]) {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        if !(length > 0.0 && length < 1e7) {
            return;
        }
        self.changes += u64::from(std::mem::replace(&mut self.last, to[2]) != to[2]);
        self.cover(from);
        self.cover(to);
        let most = match self.samples < MOST_SAMPLES {
            true => f64::MAX,
            false => 4.0,
        };
        let count = (1.5 * length / self.pitch).ceil().min(most);
        self.samples += count as u64;
        for sample in 0..count as u32 {
            let share = (f64::from(sample) + 0.5) / count;
            let at = [0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis]));
            let length = (length / count) as f32;
            let value = at[2] as f32 * if self.is_depth { 1.0 } else { length };
            self.merge(self.cell_at(at), Cell { length, value });
        }
    }

    fn cell_at(&self, [x, y, _]: [f64; 3]) -> [i64; 2] {
        [x, y].map(|value| (value / self.pitch).floor().clamp(-1e15, 1e15) as i64)
    }

    fn merge(&mut self, at: [i64; 2], new: Cell) {
        let cell = &mut self.cells[place(at)];
        cell.value = match self.is_depth {
            true if cell.length == 0.0 => new.value,
            true => cell.value.min(new.value),
            false => cell.value + new.value,
        };
        cell.length += new.length;
    }

    /// Makes the grid reach a point.
    fn cover(&mut self, point: [f64; 3]) {
        loop {
            let (at, [low, high]) = (self.cell_at(point), self.bounds);
            let least = [0, 1].map(|axis| low[axis].min(at[axis]));
            let most = [0, 1].map(|axis| high[axis].max(at[axis]));
            if (0..2).all(|axis| most[axis] - least[axis] < SIDE) {
                self.bounds = [least, most];
                return;
            }
            let empty = vec![Cell::default(); self.cells.len()];
            let fine = std::mem::replace(&mut self.cells, empty);
            for row in low[1]..=high[1] {
                for column in low[0]..=high[0] {
                    let cell = fine[place([column, row])];
                    if cell.length > 0.0 {
                        self.merge([column >> 1, row >> 1], cell);
                    }
                }
            }
            self.pitch *= 2.0;
            self.bounds = self.bounds.map(|corner| corner.map(|index| index >> 1));
        }
    }

    /// The grid from its top left corner, if it says more than lines would.
    pub fn picture(&self) -> Option<Value> {
        if self.changes < LEAST_CHANGES {
            return None;
        }
        let [low, high] = self.bounds;
        let columns = (high[0] - low[0] + 1) as usize;
        let rows = (low[1]..=high[1]).rev();
        let cells = rows.flat_map(|row| (low[0]..=high[0]).map(move |column| [column, row]));
        let value = |at| {
            let Cell { length, value } = self.cells[place(at)];
            (length > 0.0).then(|| if self.is_depth { value } else { value / length })
        };
        let mut values: Vec<_> = cells.map(value).collect();
        let count = values.len();
        (0..columns).for_each(|column| close_gaps(&mut values, (column..count).step_by(columns)));
        for start in (0..count).step_by(columns) {
            close_gaps(&mut values, start..start + columns);
        }
        let known = || values.iter().flatten().copied();
        let least = known().fold(if self.is_depth { f32::MAX } else { 0.0 }, f32::min);
        let most = known().fold(least, f32::max);
        let mut text = String::with_capacity(2 * count);
        for value in &values {
            let level = |value| 1.5 + 254.0 * (value - least) / (most - least).max(1e-9);
            let _ = write!(text, "{:02x}", value.map_or(0.0, level) as u8);
        }
        Some(json!({
            "kind": if self.is_depth { "depth" } else { "power" },
            "corner": [low[0] as f64 * self.pitch, (high[1] + 1) as f64 * self.pitch],
            "pitch": self.pitch,
            "columns": columns,
            "range": [least, most],
            "cells": text,
        }))
    }
}

/// Fills the short gaps along one row or column with the value before them.
fn close_gaps(values: &mut [Option<f32>], line: impl Iterator<Item = usize>) {
    let (mut before, mut gap) = (None, Vec::new());
    for index in line {
        if values[index].is_none() {
            gap.push(index);
            continue;
        }
        if gap.len() <= MOST_GAP {
            gap.iter().for_each(|&empty| values[empty] = before);
        }
        gap.clear();
        before = values[index];
    }
}
