//! How quickly the rate of time may change while a segment runs.

use crate::segment::{Segment, SegmentError, layout};

/// The least time between two notches of the rate, for each band of rates, as codes of eight bits.
///
/// An axis accelerates at r²·a + r′·v, where r is the rate and v and a are the table's. What the
/// table leaves of the axis's limit therefore depends on r, and is greater the lower r is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Margin(pub [u8; Self::BANDS]);

impl Margin {
    /// The bands of a falling rate, and then those of a rising one.
    pub const BANDS: usize = 8;

    /// The edges of the bands of a falling rate. They are narrow near full speed, where a table
    /// that works at its limit leaves little.
    pub const FALLING: [u16; 6] = [0, 2560, 3328, 3840, 4032, 4096];

    /// The edges of the bands of a rising rate.
    pub const RISING: [u16; 4] = [0, 2048, 3584, 4096];

    /// The first band of a rising rate.
    pub const FIRST_RISING: usize = Self::FALLING.len() - 1;

    /// The band that a rate is in.
    pub fn band(rate: u16, rising: bool) -> usize {
        let (first, edges) = match rising {
            true => (Self::FIRST_RISING, &Self::RISING[..]),
            false => (0, &Self::FALLING[..]),
        };
        let inner = &edges[1..edges.len() - 1];
        first + inner.iter().filter(|&&edge| rate >= edge).count()
    }

    /// The clocks between two notches that a code stands for: four bits of exponent, then four of
    /// mantissa.
    pub const fn notch_clocks(code: u8) -> u32 {
        (16 + (code & 15) as u32) << (code >> 4)
    }

    /// The quickest code that takes at least `clocks`, or else the slowest there is.
    #[inline]
    pub fn code(clocks: f32) -> u8 {
        // A float has the same form, with more bits.
        const DROPPED: u32 = f32::MANTISSA_DIGITS - 1 - 4;
        let above_least = clocks.max(16.0).to_bits() - 16_f32.to_bits();
        above_least.div_ceil(1 << DROPPED).min(u8::MAX.into()) as u8
    }

    /// In each band, the slower of the two.
    #[must_use]
    #[inline]
    pub fn tightest(self, other: Self) -> Self {
        Self(std::array::from_fn(|band| self.0[band].max(other.0[band])))
    }
}

/// A segment as the queue holds it. One without a margin keeps that of the segment before.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Queued {
    pub segment: Segment,
    pub margin: Option<Margin>,
}

impl Queued {
    /// Its size in words of eight bytes.
    pub fn words(&self) -> usize {
        self.segment.words() + usize::from(self.margin.is_some())
    }

    /// Append the words of `segment` and `margin` to `bytes`.
    pub fn encode(segment: &Segment, margin: Option<Margin>, bytes: &mut Vec<u8>) {
        let header = bytes.len();
        segment.encode(bytes);
        if let Some(margin) = margin {
            bytes[header + 7 - layout::MARGIN / 8] |= 1 << (layout::MARGIN % 8);
            bytes.extend(margin.0);
        }
    }

    /// Take one off the front of `bytes`.
    pub fn decode(bytes: &mut &[u8]) -> Result<Self, SegmentError> {
        let (segment, has_margin) = Segment::decode_marked(bytes)?;
        let mut margin = None;
        if has_margin {
            let (codes, rest) = bytes.split_first_chunk().ok_or(SegmentError::Truncated)?;
            (margin, *bytes) = (Some(Margin(*codes)), rest);
        }
        Ok(Self { segment, margin })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::tests::random_segment;

    #[test]
    fn a_code_is_the_quickest_that_is_slow_enough() {
        for code in 0..u8::MAX {
            let clocks = Margin::notch_clocks(code) as f32;
            assert_eq!(Margin::code(clocks), code);
            assert_eq!(Margin::code(clocks + 0.25), code + 1);
        }
        assert_eq!([0.0, f32::INFINITY].map(Margin::code), [0, u8::MAX]);
    }

    #[test]
    fn a_margin_survives_the_wire_and_is_no_part_of_a_stored_segment() {
        let queued = Queued {
            segment: random_segment(&mut fastrand::Rng::with_seed(6)),
            margin: Some(Margin([1, 2, 3, 4, 5, 6, 7, 8])),
        };
        let mut bytes = Vec::new();
        Queued::encode(&queued.segment, queued.margin, &mut bytes);
        assert_eq!(bytes.len(), queued.words() * 8);
        assert_eq!(Queued::decode(&mut &bytes[..]), Ok(queued));
        let stored = Segment::decode(&mut &bytes[..]);
        assert_eq!(stored, Err(SegmentError::BadHeader));
    }
}
