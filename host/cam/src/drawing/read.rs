//! Reading a drawing in either format, and choosing from it.

use super::rules::Selector;
use super::{Drawing, MOST_BYTES, ReadOptions, dxf, encoding, svg};
use crate::error::{Error, Result, positive};

impl Drawing {
    /// Reads an SVG or a DXF file, which it tells apart by their content.
    pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        positive("the tolerance", options.tolerance)?;
        positive("the scale", options.scale)?;
        if bytes.len() > MOST_BYTES {
            return Err(Error::TooLarge(format!(
                "a drawing must be under {} MiB",
                MOST_BYTES >> 20
            )));
        }

        let mut drawing = Self {
            gap: options.gap,
            ..Self::default()
        };
        let ascii = dxf::binary::to_ascii(bytes)?;
        let text = encoding::decode(ascii.as_deref().unwrap_or(bytes), &mut drawing.notes)?;
        if text.trim_start().starts_with('<') {
            svg::read(text.trim_start(), options, &mut drawing)?;
        } else {
            dxf::read(&text, options, &mut drawing)?;
        }
        if drawing.items.is_empty() {
            return Err(drawing.refusal("has nothing to mark"));
        }
        Ok(drawing)
    }

    /// Keeps only what one of `selectors` picks. Each must pick something. White paint stays as
    /// well, since it hides what lies under it, but is not traced.
    pub fn keep(&mut self, selectors: &[Selector]) -> Result<()> {
        selectors
            .iter()
            .try_for_each(|selector| selector.check(self))?;
        self.items.retain_mut(|item| {
            match selectors.iter().find(|selector| selector.picks(item)) {
                Some(selector) => item.caveat = selector.caveat(item),
                None if item.erases() => (item.is_traced, item.stroke_area) = (false, 0.0),
                None => return false,
            }
            true
        });
        Ok(())
    }
}
