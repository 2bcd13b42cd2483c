//! Round work on the rotary axes, seen unrolled.

/// What the rotary axes carry. The default is nothing of a known size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Rotaries {
    /// How far a degree of A, of B and of C moves the spot along X and Y of the unrolled surface.
    pub mm_per_degree: [[f64; 2]; 3],
    /// If the head stands over the crest, the axis that goes round the work, and its radius.
    pub wrapped: Option<(usize, f64)>,
}

impl Rotaries {
    /// X, Y and Z on the unrolled work, with the carriages at `axes`.
    #[inline]
    pub(crate) fn unroll(&self, axes: &[f64; 6]) -> [f64; 3] {
        let mut place = [axes[0], axes[1], axes[2]];
        if let Some((around, _)) = self.wrapped {
            place[around] = 0.0;
        }
        for (degrees, [x, y]) in axes[3..].iter().zip(self.mm_per_degree) {
            (place[0], place[1]) = (place[0] + degrees * x, place[1] + degrees * y);
        }
        place
    }

    /// Where on the unrolled work a beam lands that comes down this far from the crest.
    #[inline]
    pub(crate) fn land(&self, mut deflection: [f64; 3]) -> [f64; 3] {
        if let Some((around, radius)) = self.wrapped {
            deflection[around] = radius * (deflection[around] / radius).clamp(-1.0, 1.0).asin();
        }
        deflection
    }
}
