//! Bytes of a text file to text, however an editor saved it.

use std::borrow::Cow;

/// Decodes UTF-8, or UTF-16 with a byte-order mark, and ends every line with a line feed.
///
/// Bytes of a legacy code page become U+FFFD: the formats read here have them only in names.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest
            .chunks_exact(2)
            .map(|pair| unit([pair[0], pair[1]]))
            .collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest),
    };
    if text.contains('\r') && !text.trim_end().contains('\n') {
        Cow::Owned(text.replace('\r', "\n"))
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn marks_and_old_line_ends_are_removed() {
        for bytes in [
            &b"\xef\xbb\xbfa\nb"[..],
            b"\xff\xfea\0\n\0b\0",
            b"\xfe\xff\0a\0\n\0b",
            b"a\rb",
        ] {
            assert_eq!(decode(bytes), "a\nb");
        }
    }
}
