//! Bytes to characters: UTF-8, UTF-16 or UTF-32 with or without a mark, or a legacy code page.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Old systems end a file with this byte.
pub const CTRL_Z: u8 = 0x1a;

/// Decodes a whole file, as Windows-1252 if it is not Unicode.
///
/// The byte-order mark goes, and a carriage return that ends a line alone becomes a line feed.
/// Every other character stays as it is.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    decode_declared(bytes, |_| None).0
}

/// As [`decode`], for a format that can name its code page. If the file is not Unicode, `declared`
/// gets its start and may find a label there, such as `shift_jis`.
///
/// The flag is set if Windows-1252 had to be assumed.
pub fn decode_declared(
    bytes: &[u8],
    declared: impl FnOnce(&str) -> Option<String>,
) -> (Cow<'_, str>, bool) {
    const HEAD_BYTES: usize = 4096;
    let (mut text, assumed) = match Transcoder::detect(bytes) {
        Transcoder::Bytes => narrow(bytes, || {
            let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD_BYTES)]);
            Encoding::for_label(declared(&head)?.as_bytes())
                .filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible())
        }),
        mut wide => {
            let mut utf8 = Vec::new();
            wide.transcode(&mut bytes.to_vec(), true, &mut utf8);
            (narrow(&utf8, || None).0.into_owned().into(), false)
        }
    };
    let is_alone = |at: usize| text.as_bytes().get(at + 1) != Some(&b'\n');
    if memchr::memchr_iter(b'\r', text.as_bytes()).any(is_alone) {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    (text, assumed)
}

/// UTF-8 if the bytes are that, or else `code_page`, or else Windows-1252 with the flag set.
pub(crate) fn narrow(
    bytes: &[u8],
    code_page: impl FnOnce() -> Option<&'static Encoding>,
) -> (Cow<'_, str>, bool) {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    if let Ok(text) = str::from_utf8(bytes) {
        return (text.into(), false);
    }
    let named = code_page();
    let encoding = named.unwrap_or(WINDOWS_1252);
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    (text, named.is_none())
}

/// Turns a stream of wide characters into UTF-8, and passes any other on.
pub(crate) enum Transcoder {
    /// UTF-8 or a code page.
    Bytes,
    Utf16(Decoder),
    /// `encoding_rs` has no UTF-32.
    Utf32(fn([u8; 4]) -> u32),
}

impl fmt::Debug for Transcoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bytes => "bytes",
            Self::Utf16(decoder) => decoder.encoding().name(),
            Self::Utf32(_) => "UTF-32",
        })
    }
}

impl Transcoder {
    /// Needs four bytes. Without a mark, the zero bytes of the first ASCII character tell.
    pub fn detect(start: &[u8]) -> Self {
        let utf16 = |order: &'static Encoding| Self::Utf16(order.new_decoder_with_bom_removal());
        match start {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => Self::Utf32(u32::from_le_bytes),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => Self::Utf32(u32::from_be_bytes),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(UTF_16BE),
            _ => Self::Bytes,
        }
    }

    /// Moves the whole code units of `raw` to `out`. `last` says that no more will come.
    pub fn transcode(&mut self, raw: &mut Vec<u8>, last: bool, out: &mut Vec<u8>) {
        let mut text = String::new();
        let whole = match self {
            Self::Bytes => return out.append(raw),
            Self::Utf16(decoder) => {
                let whole = raw.len() / 2 * 2;
                text.reserve(decoder.max_utf8_buffer_length(whole).unwrap_or(0));
                // There is room for all of it, and what is malformed becomes U+FFFD.
                let _ = decoder.decode_to_string(&raw[..whole], &mut text, last);
                whole
            }
            Self::Utf32(value) => {
                let units = raw.as_chunks().0;
                let characters = units.iter().map(|&unit| char::from_u32(value(unit)));
                text.extend(characters.map(|found| found.unwrap_or(char::REPLACEMENT_CHARACTER)));
                4 * units.len()
            }
        };
        raw.drain(..whole);
        // Half a character at the end: a digit may be lost, so it must not go unseen.
        if last && raw.iter().any(|&byte| byte != 0 && byte != CTRL_Z) {
            text.push(char::REPLACEMENT_CHARACTER);
        }
        out.extend_from_slice(text.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_and_old_line_ends_are_removed() {
        for bytes in [
            &b"\xef\xbb\xbf\xc2\xb5\nb"[..],
            b"\xff\xfe\xb5\0\n\0b\0",
            b"\xfe\xff\0\xb5\0\n\0b",
            b"\xff\xfe\0\0\xb5\0\0\0\n\0\0\0b\0\0\0",
            b"\xb5\rb",
        ] {
            assert_eq!(decode(bytes), "µ\nb");
        }
    }

    #[test]
    fn half_a_character_shows() {
        assert_eq!(decode(b"X\x001\x002"), "X1\u{fffd}");
    }

    #[test]
    fn a_declared_code_page_is_used_and_a_guess_is_flagged() {
        let read = |label: &str| decode_declared(b"a\xe4", |_| Some(label.into()));
        assert_eq!(read("windows-1251"), ("aд".into(), false));
        assert_eq!(read("utf-8"), ("aä".into(), true));
    }
}
