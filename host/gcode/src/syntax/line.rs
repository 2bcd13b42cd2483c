//! Squeezing a line into its code, and finding the way back.

use std::ops::Range;

use super::Spot;
use stepgate_files::CTRL_Z;

/// Each byte in upper case, with a space for all that is skipped and `(` for a comment's start.
const SQUEEZED: [u8; 256] = {
    let mut table = [0; 256];
    let mut index = 0;
    while index < table.len() {
        table[index] = match index as u8 {
            b'\t' | b'\x0c' | CTRL_Z => b' ',
            b';' => b'(',
            byte => byte.to_ascii_uppercase(),
        };
        index += 1;
    }
    table
};

/// The comments that do something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tag {
    Msg,
    Debug,
    Abort,
}

/// A squeezed line. Its buffer is used again for the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Line {
    pub code: Vec<u8>,
    /// Where the text of the last tagged comment is.
    pub message: Option<(Range<usize>, Tag)>,
    /// Whether a comment is nested or not closed.
    pub odd_comment: bool,
}

impl Line {
    #[inline]
    pub fn squeeze(&mut self, text: &[u8]) {
        (self.message, self.odd_comment) = (None, false);
        // Most lines have no comment, and go through a loop with no branch to mispredict.
        self.code.resize(text.len(), 0);
        let (code, mut length) = (&mut self.code[..], 0);
        for &byte in text {
            let squeezed = SQUEEZED[usize::from(byte)];
            if squeezed == b'(' {
                return self.squeeze_around_comments(text);
            }
            code[length] = squeezed;
            length += usize::from(squeezed != b' ');
        }
        self.code.truncate(length);
    }

    fn squeeze_around_comments(&mut self, text: &[u8]) {
        self.code.clear();
        scan(
            text,
            |_, byte| self.code.push(byte),
            |inside, odd| {
                self.odd_comment |= odd;
                if let Some(message) = message(text, inside) {
                    self.message = Some(message);
                }
            },
        );
    }
}

/// Reports each byte of code with its place, and each comment in parentheses.
#[inline]
fn scan(text: &[u8], mut code: impl FnMut(usize, u8), mut comment: impl FnMut(Range<usize>, bool)) {
    let mut at = 0;
    let mut may_nest = true;
    while let Some(&byte) = text.get(at) {
        match SQUEEZED[usize::from(byte)] {
            b' ' => {}
            b'(' if byte == b';' => return,
            b'(' => {
                let (end, odd) = comment_end(text, at + 1, &mut may_nest);
                comment(at + 1..end, odd);
                at = end;
            }
            squeezed => code(at, squeezed),
        }
        at += 1;
    }
}

/// A comment ends where its parentheses balance, else at the first `)`, else with the line.
/// After one that never balances the search is not made again, which would take quadratic time.
fn comment_end(text: &[u8], start: usize, may_nest: &mut bool) -> (usize, bool) {
    let mut first_close = None;
    let mut depth = 1;
    for at in memchr::memchr2_iter(b'(', b')', &text[start..]).map(|at| start + at) {
        if text[at] == b'(' {
            depth += 1;
            continue;
        }
        depth -= 1;
        if depth == 0 || !*may_nest {
            return (at, first_close.is_some());
        }
        first_close.get_or_insert(at);
    }
    *may_nest = false;
    (first_close.unwrap_or(text.len()), true)
}

fn message(text: &[u8], comment: Range<usize>) -> Option<(Range<usize>, Tag)> {
    let comma = comment.start + memchr::memchr(b',', &text[comment.clone()])?;
    let word = text[comment.start..comma].trim_ascii();
    let tags = [
        ("msg", Tag::Msg),
        ("debug", Tag::Debug),
        ("abort", Tag::Abort),
    ];
    let (_, tag) = tags
        .into_iter()
        .find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()))?;
    Some((comma + 1..comment.end, tag))
}

/// The bytes of `text` that hold the word, name or character at `spot`.
pub(crate) fn span(text: &[u8], spot: Spot) -> Range<usize> {
    let (mut places, mut code) = (Vec::new(), Vec::new());
    let keep = |at, byte| {
        places.push(at);
        code.push(byte);
    };
    scan(text, keep, |_, _| {});
    let (Some(&first), Some(&last)) = (places.first(), places.last()) else {
        return 0..text.len();
    };
    let Some(start) = code.len().checked_sub(spot.0 as usize) else {
        return first..last + 1;
    };
    if start == code.len() {
        return last + 1..last + 1;
    }
    let run = |from: usize, belongs: &dyn Fn(usize) -> bool| {
        (from..code.len())
            .find(|&i| !belongs(i))
            .unwrap_or(code.len())
    };
    let joined = |i: usize| places[i] == places[i - 1] + 1;
    let name_end = run(start + 1, &|i| {
        joined(i) && (code[i].is_ascii_alphabetic() || !code[i].is_ascii())
    });
    let end = match code.get(name_end) {
        Some(b'<') => (run(name_end, &|i| code[i] != b'>') + 1).min(code.len()),
        _ => run(name_end, &|i| b"0123456789.,+-".contains(&code[i])),
    };
    places[start]..places[end - 1] + 1
}
