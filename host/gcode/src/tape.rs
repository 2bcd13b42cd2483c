//! The lines of a job, with a memory for those that loops and calls will come back to.
//!
//! A line is recorded only while a loop or subroutine may need it, so a plain job of any length
//! takes no memory. Recorded lines keep the order of the file, and reading goes on from the input
//! when they run out.

use std::io::Read;

use crate::error::{Fault, Outcome};
use crate::interpreter::line_too_long;
use crate::syntax::Spot;
use crate::{ErrorKind, limits};
use stepgate_files::{LineError, Lines};

#[derive(Clone, Copy, Debug)]
struct Entry {
    start: u32,
    end: u32,
    number: u32,
}

#[derive(Debug)]
pub(crate) struct Tape<R> {
    lines: Lines<R>,
    text: Vec<u8>,
    entries: Vec<Entry>,
    /// The entry to read next. At the end of the entries, the input is next.
    pub next: usize,
    /// The current line's entry, if it is recorded.
    current: Option<Entry>,
    /// Whether the current line was read from the entries.
    replayed: bool,
}

impl<R: Read> Tape<R> {
    pub fn new(input: R) -> Self {
        Self {
            lines: Lines::new(input, limits::LINE_BYTES),
            text: Vec::new(),
            entries: Vec::new(),
            next: 0,
            current: None,
            replayed: false,
        }
    }

    #[inline]
    pub fn line(&self) -> &[u8] {
        match self.current {
            Some(entry) => &self.text[entry.start as usize..entry.end as usize],
            None => self.lines.current(),
        }
    }

    #[inline]
    pub fn number(&self) -> u32 {
        self.current
            .map_or(self.lines.number(), |entry| entry.number)
    }

    #[inline]
    pub fn replayed(&self) -> bool {
        self.replayed
    }

    /// The input, if the current line came straight from it and the next will too.
    #[inline]
    pub fn input(&mut self) -> Option<&mut Lines<R>> {
        (self.current.is_none() && self.next == self.entries.len()).then_some(&mut self.lines)
    }

    /// Steps to the next line, if there is one.
    #[inline]
    pub fn advance(&mut self) -> Outcome<bool> {
        self.current = self.entries.get(self.next).copied();
        self.replayed = self.current.is_some();
        if self.replayed {
            self.next += 1;
            return Ok(true);
        }
        self.lines.advance().map_err(|error| match error {
            LineError::TooLong => line_too_long(),
            LineError::Io(error) => {
                let message = format!("cannot read the job: {error}");
                Fault::new(
                    ErrorKind::Io,
                    Spot::LINE,
                    message,
                    "check the file and its drive",
                )
            }
        })
    }

    /// Records the current line, unless it is recorded already. Returns its place.
    pub fn record(&mut self) -> Outcome<usize> {
        if self.current.is_none() {
            if self.text.len() + size_of_val(&self.entries[..]) > limits::TAPE_BYTES {
                let mebibytes = limits::TAPE_BYTES >> 20;
                let message = format!("loops and subroutines hold over {mebibytes} MiB of text");
                let help = "look for a missing end, or define subroutines before they are called";
                return Err(Fault::new(ErrorKind::Limit, Spot::LINE, message, help));
            }
            let start = self.text.len() as u32;
            self.text.extend_from_slice(self.lines.current());
            let entry = Entry {
                start,
                end: self.text.len() as u32,
                number: self.lines.number(),
            };
            self.entries.push(entry);
            (self.current, self.next) = (Some(entry), self.entries.len());
        }
        Ok(self.next - 1)
    }

    /// Goes back to a recorded line and makes it the current one.
    pub fn rewind_to(&mut self, place: usize) {
        (self.current, self.next) = (Some(self.entries[place]), place + 1);
    }

    /// Forgets all but the first `keep` lines, if none of the rest is still to be read.
    #[inline]
    pub fn forget_after(&mut self, keep: usize) {
        if self.entries.len() > keep && self.next == self.entries.len() {
            self.text.truncate(self.entries[keep].start as usize);
            self.entries.truncate(keep);
            (self.current, self.next) = (None, keep);
        }
    }
}
