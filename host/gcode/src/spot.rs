//! Where in a line a fault lies.

/// A place in a line, as the bytes of code from there to the end. A parser knows that much for
/// free; the column is worked out only for an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Spot(pub u32);

impl Spot {
    /// The line as a whole.
    pub const LINE: Self = Self(u32::MAX);

    pub fn precedes(self, other: Self) -> bool {
        self.0 > other.0
    }

    #[inline]
    pub fn of(rest: &[u8]) -> Self {
        Self(rest.len() as u32)
    }
}
