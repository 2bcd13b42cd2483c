//! Bytes to lines of text, whatever editor or system saved them.

use std::io::{self, Read};

/// Decodes a whole text file: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or else
/// Windows-1252.
///
/// Every line ends in `\n`. No-break and other typographic spaces become plain ones, a typographic
/// minus becomes `-`, and Ctrl-Z disappears. Other legacy code pages keep their ASCII, so only
/// comments and names come out with wrong letters.
pub fn decode_text(bytes: &[u8]) -> String {
    let mut lines = Lines::new(bytes, usize::MAX);
    let mut text = String::with_capacity(bytes.len() + 1);
    // A slice cannot fail to be read, and no line is too long.
    while let Ok(true) = lines.advance() {
        let line = String::from_utf8_lossy(lines.current());
        text.extend(line.chars().filter(|&c| c != CTRL_Z as char));
        text.push('\n');
    }
    text
}

pub(crate) const CTRL_Z: u8 = 0x1a;
const CHUNK_BYTES: usize = 32 << 10;

/// Windows-1252 from 0x80 to 0x9f. The rest of it is Latin-1.
const WINDOWS_1252: [char; 32] = [
    '€', '?', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '?', 'Ž', '?', '?', '‘', '’',
    '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '?', 'ž', 'Ÿ',
];

/// Replaces `plain` by the UTF-8 of `line` with its typography undone.
pub(crate) fn normalise(line: &[u8], plain: &mut String) {
    plain.clear();
    let mut push = |c| match c {
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => plain.push(' '),
        '\u{feff}' | '\u{200b}' => {}
        '\u{2212}' => plain.push('-'),
        other => plain.push(other),
    };
    match std::str::from_utf8(line) {
        Ok(text) => text.chars().for_each(push),
        Err(_) => {
            let line = line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line);
            for &byte in line {
                push(match byte {
                    0x80..=0x9f => WINDOWS_1252[usize::from(byte - 0x80)],
                    _ => char::from(byte),
                });
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Encoding {
    /// UTF-8 or a code page: each line decides for itself.
    Bytes,
    Wide {
        unit_bytes: usize,
        big_endian: bool,
    },
}

impl Encoding {
    /// Without a mark, the zero bytes of the first ASCII characters tell.
    fn detect(start: &[u8]) -> Self {
        let (unit_bytes, big_endian) = match start {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => (2, true),
            _ => return Self::Bytes,
        };
        Self::Wide {
            unit_bytes,
            big_endian,
        }
    }
}

/// Moves the whole characters of `wide` to `out`, as UTF-8.
fn transcode(wide: &mut Vec<u8>, unit_bytes: usize, big_endian: bool, out: &mut Vec<u8>) {
    let unit = |at: usize| {
        let bytes = wide.get(at..at + unit_bytes)?.iter();
        let shift_in = |value, &byte| value << 8 | u32::from(byte);
        Some(match big_endian {
            true => bytes.fold(0, shift_in),
            false => bytes.rev().fold(0, shift_in),
        })
    };
    let mut at = 0;
    while let Some(mut code) = unit(at) {
        if (0xd800..0xdc00).contains(&code) {
            let Some(low) = unit(at + unit_bytes) else {
                break;
            };
            if (0xdc00..0xe000).contains(&low) {
                code = 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00);
                at += unit_bytes;
            }
        }
        at += unit_bytes;
        let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
        out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
    wide.drain(..at);
}

#[derive(Debug)]
pub(crate) enum LineError {
    Io(io::Error),
    TooLong,
}

/// Splits a stream into lines of UTF-8, holding one chunk and one line at a time.
#[derive(Debug)]
pub(crate) struct Lines<R> {
    input: R,
    max_line_bytes: usize,
    encoding: Option<Encoding>,
    /// Read but not yet decoded.
    raw: Vec<u8>,
    buffer: Vec<u8>,
    unread: usize,
    line: std::ops::Range<usize>,
    /// The current line, if it is not ASCII.
    plain: Option<String>,
    after_cr: bool,
    ended: bool,
    number: u32,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R, max_line_bytes: usize) -> Self {
        Self {
            input,
            max_line_bytes,
            encoding: None,
            raw: Vec::new(),
            buffer: Vec::new(),
            unread: 0,
            line: 0..0,
            plain: None,
            after_cr: false,
            ended: false,
            number: 0,
        }
    }

    pub fn current(&self) -> &[u8] {
        match &self.plain {
            Some(plain) => plain.as_bytes(),
            None => &self.buffer[self.line.clone()],
        }
    }

    /// The number of the current line, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// What has been read beyond the current line. It may end in the middle of a line.
    #[inline]
    pub fn ahead(&mut self) -> &[u8] {
        if self.after_cr && self.unread < self.buffer.len() {
            self.after_cr = false;
            self.unread += usize::from(self.buffer[self.unread] == b'\n');
        }
        &self.buffer[self.unread..]
    }

    /// Makes the `length` bytes [`ahead`](Self::ahead) the current line as they are, and passes
    /// its end, which the last line may lack.
    #[inline]
    pub fn step(&mut self, length: usize) {
        self.plain = None;
        self.line = self.unread..self.unread + length;
        self.after_cr = self.buffer.get(self.line.end) == Some(&b'\r');
        self.unread = (self.line.end + 1).min(self.buffer.len());
        self.number = self.number.saturating_add(1);
    }

    /// Steps to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool, LineError> {
        self.plain = None;
        let mut searched = 0;
        let length = loop {
            self.ahead();
            let rest = &self.buffer[self.unread..];
            if let Some(at) = memchr::memchr2(b'\n', b'\r', &rest[searched..]) {
                break searched + at;
            }
            searched = rest.len();
            if searched > self.max_line_bytes {
                break searched;
            }
            if self.ended {
                // Old systems and serial transfers pad the end of a file.
                match rest.iter().rposition(|&byte| byte != 0 && byte != CTRL_Z) {
                    Some(last) => break last + 1,
                    None => return Ok(false),
                }
            }
            self.refill().map_err(LineError::Io)?;
        };
        self.step(length);
        if length > self.max_line_bytes {
            return Err(LineError::TooLong);
        }
        let line = &self.buffer[self.line.clone()];
        if !line.is_ascii() {
            normalise(line, self.plain.insert(String::new()));
        }
        Ok(true)
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.unread);
        (self.unread, self.line) = (0, 0..0);
        let held = self.raw.len();
        self.raw.resize(held + CHUNK_BYTES, 0);
        let read = self.input.read(&mut self.raw[held..]);
        self.raw.truncate(held + read.as_ref().map_or(0, |&n| n));
        match read {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            other => self.ended = other? == 0,
        }
        if self.encoding.is_none() && (self.raw.len() >= 4 || self.ended) {
            self.encoding = Some(Encoding::detect(&self.raw));
        }
        match self.encoding {
            None => {}
            Some(Encoding::Bytes) => self.buffer.append(&mut self.raw),
            Some(Encoding::Wide {
                unit_bytes,
                big_endian,
            }) => {
                transcode(&mut self.raw, unit_bytes, big_endian, &mut self.buffer);
                // Half a character at the end: a digit may be lost, so it must not go unseen.
                if self.ended && self.raw.iter().any(|&byte| byte != 0 && byte != CTRL_Z) {
                    self.buffer.extend_from_slice("\u{fffd}".as_bytes());
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "G1 X1 (größer 𝄞)\n\nM2\n";

    /// Gives one byte at a time, so that every boundary falls between two reads.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            for line_end in ["\n", "\r", "\r\n"] {
                let text = format!("{mark}{}\x1a", TEXT.replace('\n', line_end));
                let points = || text.chars().map(u32::from);
                let forms: [Vec<u8>; 5] = [
                    text.clone().into_bytes(),
                    text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    points().flat_map(u32::to_le_bytes).collect(),
                    points().flat_map(u32::to_be_bytes).collect(),
                ];
                for bytes in forms {
                    assert_eq!(decode_text(&bytes), TEXT);
                    let mut lines = Lines::new(Trickle(&bytes), 100);
                    for expected in TEXT.lines() {
                        assert!(lines.advance().unwrap());
                        assert_eq!(lines.current(), expected.as_bytes());
                    }
                    assert!(!lines.advance().unwrap());
                }
            }
        }
    }

    #[test]
    fn a_code_page_and_typography_are_undone() {
        assert_eq!(decode_text(b"a\xa0=\xa01 # 5\x80 \xb5m"), "a = 1 # 5€ µm\n");
        assert_eq!(decode_text("X\u{2212}1\u{202f}Y2".as_bytes()), "X-1 Y2\n");
    }

    #[test]
    fn an_endless_line_is_refused() {
        let mut lines = Lines::new(io::repeat(b'x'), 1000);
        assert!(matches!(lines.advance(), Err(LineError::TooLong)));
    }
}
