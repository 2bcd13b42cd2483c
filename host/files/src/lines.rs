//! Bytes to lines of text, whatever editor or system saved them.

use std::io::{self, Read};

use crate::encoding::{CTRL_Z, Transcoder, narrow};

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

const CHUNK_BYTES: usize = 32 << 10;

/// Replaces `plain` by the UTF-8 of `line` with its typography undone.
pub fn normalise(line: &[u8], plain: &mut String) {
    plain.clear();
    let (text, is_legacy) = narrow(line, || None);
    plain.extend(text.chars().filter_map(|c| match c {
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{feff}' | '\u{200b}' => None,
        '\u{2212}' => Some('-'),
        // The five gaps of Windows-1252 decode as control characters.
        '\u{80}'..'\u{a0}' if is_legacy => Some('?'),
        other => Some(other),
    }));
}

/// Why there is no next line.
#[derive(Debug)]
pub enum LineError {
    /// The stream failed.
    Io(io::Error),
    /// The line is longer than the limit.
    TooLong,
}

/// Splits a stream into lines of UTF-8, holding one chunk and one line at a time.
#[derive(Debug)]
pub struct Lines<R> {
    input: R,
    max_line_bytes: usize,
    encoding: Option<Transcoder>,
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
    /// Reads `input` in the encodings of [`decode_text`].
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

    /// The current line, without its end.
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

    /// Passes `count` whole lines, which are the `bytes` [`ahead`](Self::ahead) with their ends.
    pub fn pass(&mut self, bytes: usize, count: u32) {
        self.unread += bytes;
        (self.plain, self.line) = (None, self.unread..self.unread);
        self.number = self.number.saturating_add(count);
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
            self.encoding = Some(Transcoder::detect(&self.raw));
        }
        if let Some(encoding) = &mut self.encoding {
            encoding.transcode(&mut self.raw, self.ended, &mut self.buffer);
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
