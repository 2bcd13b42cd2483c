//! Holding a queued table back until a part is there.

use crate::Design;

/// When a table that has not begun may begin. Only a design with a start gate knows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum StartOn {
    /// As soon as the horizon lets it.
    #[default]
    Horizon,
    /// Not yet.
    Nothing,
    /// When the start input rises.
    Edge,
    /// When the low 16 bits of the conveyor's count have this value.
    Count(u16),
}

impl StartOn {
    /// Its two bits in the option word.
    pub fn mode(self) -> u16 {
        match self {
            Self::Horizon => 0,
            Self::Nothing => 1,
            Self::Edge => 2,
            Self::Count(_) => 3,
        }
    }

    pub(crate) fn decode(mode: u16, count: u16) -> Self {
        [Self::Horizon, Self::Nothing, Self::Edge, Self::Count(count)][usize::from(mode & 3)]
    }
}

/// What the start gate adds to the status. The conveyor's counts wrap after [`Self::COUNT_BITS`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StartStatus {
    /// How often the start input has risen. It wraps.
    pub edges: u8,
    /// What the frames wait for has come.
    pub released: bool,
    /// The conveyor's count now.
    pub count: u32,
    /// Its count at the last rise of the start input.
    pub count_at_edge: u32,
    /// Its count when the mirrors last began to follow it.
    pub count_at_origin: u32,
}

impl StartStatus {
    /// The width of the conveyor's counter.
    pub const COUNT_BITS: u32 = 24;

    /// Its words in the status of `design`.
    pub fn words(design: &Design) -> usize {
        usize::from(design.has_start_gate()) + 6 * usize::from(design.has_conveyor())
    }

    /// The signed way from one of the conveyor's counts to another.
    pub fn travel(from: u32, to: u32) -> i32 {
        let spare = u32::BITS - Self::COUNT_BITS;
        (to.wrapping_sub(from) << spare).cast_signed() >> spare
    }

    pub(crate) fn decode(design: &Design, mut word: impl FnMut() -> u16) -> Self {
        let mut words = [0; 7];
        words[..Self::words(design)].fill_with(&mut word);
        let count = |at: usize| u32::from(words[at]) << 16 | u32::from(words[at + 1]);
        Self {
            edges: words[0] as u8,
            released: words[0] >> 8 & 1 == 1,
            count: count(1),
            count_at_edge: count(3),
            count_at_origin: count(5),
        }
    }

    pub(crate) fn encode(&self, design: &Design, bytes: &mut Vec<u8>) {
        let counts = [self.count, self.count_at_edge, self.count_at_origin];
        let all = [self.released.into(), self.edges].into_iter();
        let all = all.chain(counts.into_iter().flat_map(u32::to_be_bytes));
        bytes.extend(all.take(2 * Self::words(design)));
    }
}
