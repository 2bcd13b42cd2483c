//! The words of one line, evaluated and sorted by letter and group.

use super::codes::{GROUPS, Group};
use super::{Key, Spot, whole};
use crate::error::{Fault, Outcome};
use crate::{AXES, ErrorKind};

pub(crate) const AXIS_LETTERS: [u8; AXES] = *b"XYZABC";

const fn bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

const AXIS_BITS: u32 = bit(b'X') | bit(b'Y') | bit(b'Z') | bit(b'A') | bit(b'B') | bit(b'C');

/// A G number times ten, or an M number.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Code {
    pub number: u16,
    pub spot: Spot,
}

/// One line's words. Taking a word marks it as used, so that the rest can be reported.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    present: u32,
    used: u32,
    /// Letters without a number.
    bare: u32,
    groups: u32,
    values: [f64; 26],
    spots: [Spot; 26],
    codes: [Code; GROUPS],
    /// Another machine's M-code, which may own some of the words.
    pub vendor: Option<Code>,
    /// They take effect once the whole line is read.
    pub assignments: Vec<(Key<Vec<u8>>, f64, Spot)>,
}

impl Block {
    #[inline]
    pub(super) fn clear(&mut self) {
        (self.present, self.used, self.bare, self.groups) = (0, 0, 0, 0);
        self.vendor = None;
        self.assignments.clear();
    }

    #[inline]
    pub(super) fn set(&mut self, letter: u8, value: f64, spot: Spot) {
        self.present |= bit(letter);
        self.values[usize::from(letter - b'A')] = value;
        self.spots[usize::from(letter - b'A')] = spot;
    }

    pub(super) fn set_bare(&mut self, letter: u8, spot: Spot) {
        self.bare |= bit(letter);
        self.spots[usize::from(letter - b'A')] = spot;
    }

    #[inline]
    pub(super) fn set_code(&mut self, group: Group, code: Code) {
        self.groups |= 1 << group as u32;
        self.codes[group as usize] = code;
    }

    #[inline]
    pub fn code(&self, group: Group) -> Option<Code> {
        (self.groups & 1 << group as u32 != 0).then(|| self.codes[group as usize])
    }

    #[inline]
    pub fn number(&self, group: Group) -> Option<u16> {
        self.code(group).map(|code| code.number)
    }

    /// Whether any code is outside these groups.
    #[inline]
    pub fn has_codes_beyond(&self, groups: &[Group]) -> bool {
        let allowed = groups
            .iter()
            .fold(0, |mask, &group| mask | 1 << group as u32);
        self.groups & !allowed != 0
    }

    pub fn is_empty(&self) -> bool {
        self.present | self.groups == 0
    }

    /// A word's value, used or not.
    #[inline]
    pub fn peek(&self, letter: u8) -> Option<f64> {
        (self.present & bit(letter) != 0).then(|| self.values[usize::from(letter - b'A')])
    }

    /// Whether the word is there and no code has used it yet.
    #[inline]
    pub fn has(&self, letter: u8) -> bool {
        self.present & !self.used & bit(letter) != 0
    }

    #[inline]
    pub fn has_axes(&self) -> bool {
        self.present & !self.used & AXIS_BITS != 0
    }

    #[inline]
    pub fn take(&mut self, letter: u8) -> Option<f64> {
        let value = self
            .has(letter)
            .then(|| self.values[usize::from(letter - b'A')]);
        self.used |= bit(letter);
        value
    }

    pub fn take_bare(&mut self, letter: u8) -> bool {
        let was_bare = self.bare & bit(letter) != 0;
        self.bare &= !bit(letter);
        was_bare
    }

    pub fn is_bare(&self, letter: u8) -> bool {
        self.bare & bit(letter) != 0
    }

    #[inline]
    pub fn take_not_negative(&mut self, letter: u8) -> Outcome<Option<f64>> {
        match self.take(letter) {
            Some(value) if value < 0.0 => {
                let message = format!("{} is negative", char::from(letter));
                Err(self.fault(ErrorKind::Negative, letter, message, "leave out the sign"))
            }
            value => Ok(value),
        }
    }

    pub fn take_whole(&mut self, letter: u8, most: u32) -> Outcome<Option<u32>> {
        let Some(value) = self.take_not_negative(letter)? else {
            return Ok(None);
        };
        let kind = match whole(value) {
            Some(number) if number <= most => return Ok(Some(number)),
            Some(_) => ErrorKind::OutOfRange,
            None => ErrorKind::NotWhole,
        };
        let name = char::from(letter);
        let message = format!("{name} must be a whole number up to {most} here, not {value}");
        Err(self.fault(kind, letter, message, "correct the number"))
    }

    /// The first letter that no code has used.
    #[inline]
    pub fn unused(&self) -> Option<u8> {
        let left = self.present & !self.used | self.bare;
        (left != 0).then(|| b'A' + left.trailing_zeros() as u8)
    }

    pub fn spot(&self, letter: u8) -> Spot {
        match (self.present | self.bare) & bit(letter) {
            0 => Spot::LINE,
            _ => self.spots[usize::from(letter - b'A')],
        }
    }

    /// Where a group's code is, or the whole line if it is in force from an earlier one.
    pub fn code_spot(&self, group: Group) -> Spot {
        self.code(group).map_or(Spot::LINE, |code| code.spot)
    }

    /// A fault that points at a word.
    pub fn fault(
        &self,
        kind: ErrorKind,
        letter: u8,
        message: impl Into<std::borrow::Cow<'static, str>>,
        help: &'static str,
    ) -> Fault {
        Fault::new(kind, self.spot(letter), message, help)
    }

    /// The fault of a code that lacks a word.
    pub fn missing(&self, group: Group, message: &'static str) -> Fault {
        let spot = self.code_spot(group);
        Fault::new(ErrorKind::MissingWord, spot, message, "add it to this line")
    }
}
