//! The boundaries with which XCLIP hides part of an inserted block.

use super::records::Record;
use crate::drawing::{Notes, check_reach};
use crate::error::Result;
use crate::geometry::{Affine, Bounds, FillRule, Path, Point, Region};
use std::collections::HashMap;

/// The records of the OBJECTS section, by their handles in capitals.
pub(super) struct Objects<'a>(HashMap<String, Record<'a>>);

impl<'a> Objects<'a> {
    pub fn new(records: impl Iterator<Item = Record<'a>>) -> Self {
        let entry = |record: Record<'a>| Some((record.text(5)?.to_uppercase(), record));
        Self(records.filter_map(entry).collect())
    }

    fn get(&self, handle: &str) -> Option<Record<'a>> {
        self.0.get(&handle.to_uppercase()).copied()
    }

    fn entry(&self, dictionary: Record<'a>, name: &str) -> Option<Record<'a>> {
        let entry = dictionary.split(3).find(|entry| entry.kind() == name)?;
        self.get(entry.text(350).or(entry.text(360))?)
    }

    /// What shows of an INSERT's block, if it is clipped. `to_mm` places the block.
    pub fn window(
        &self,
        insert: Record<'a>,
        to_mm: Affine,
        notes: &mut Notes,
    ) -> Result<Option<Region>> {
        let Some(handle) = insert.text(360) else {
            return Ok(None);
        };
        let Some(extension) = self.get(handle) else {
            notes.add("an INSERT refers to data that the file lacks; if that clips it, it is marked whole");
            return Ok(None);
        };
        let filter = (self.entry(extension, "ACAD_FILTER"))
            .and_then(|filters| self.entry(filters, "SPATIAL"))
            .filter(|filter| filter.number_or(71, 1.0) != 0.0);
        let Some(filter) = filter else {
            return Ok(None);
        };
        let mut boundary = match filter.points(10)[..] {
            [corner, opposite] => Path::rectangle(Bounds::of([corner, opposite])),
            ref points => Path::closed(points.to_vec()),
        };
        // Two matrices of three rows end the record. The first undoes the INSERT as it stood when
        // it was clipped, and the second leads into the boundary's own coordinates.
        let numbers: Vec<f64> = filter.all(40).map(|pair| pair.number).collect();
        let Some(matrices) = numbers
            .last_chunk::<24>()
            .filter(|_| boundary.points.len() > 2)
        else {
            notes.add("a block whose clipping boundary is damaged is marked whole");
            return Ok(None);
        };
        let [to_block, to_boundary] = [0, 12].map(|start| {
            let column = |i: usize| Point::new(matrices[start + i], matrices[start + 4 + i]);
            Affine::new(column(0), column(1), column(3))
        });
        let place = to_boundary.inverse().then(to_block).then(to_mm);
        boundary.transform(|point| place.point(point));
        check_reach(&boundary)?;
        if filter.text(360).is_some() || filter.text(290) == Some("1") {
            notes.add("a block's clipping boundary may be inverted; check the preview");
        }
        if filter.integer(72) != 0 || filter.integer(73) != 0 {
            notes.add("a block's front and back clipping planes are ignored");
        }
        Ok(Some(Region::from_loops([&boundary], FillRule::EvenOdd)))
    }
}
