//! From a drawing's bytes to its text.

use super::Notes;
use crate::error::{Error, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

/// Files that are taken for drawings, and what to do with each.
const OTHER_FORMATS: [(&[u8], &str); 6] = [
    (b"AC10", "this is a DWG file; save it as DXF"),
    (
        b"\x1f\x8b",
        "this file is compressed; unpack it with gunzip, or save it as plain SVG",
    ),
    (b"%PDF", "this is a PDF or Illustrator file; save it as SVG"),
    (b"%!PS", "this is a PostScript file; save it as SVG"),
    (
        b"\x89PNG",
        "this is a picture, not a drawing; use `cam image`",
    ),
    (
        b"\xff\xd8",
        "this is a picture, not a drawing; use `cam image`",
    ),
];

/// Goes by the byte-order mark, then valid UTF-8, then the code page that the file declares.
pub(super) fn decode<'a>(bytes: &'a [u8], notes: &mut Notes) -> Result<Cow<'a, str>> {
    if let Some((_, advice)) = OTHER_FORMATS
        .iter()
        .find(|(magic, _)| bytes.starts_with(magic))
    {
        return Err(Error::Damaged((*advice).into()));
    }
    if bytes.is_empty() {
        return Err(Error::Damaged("the file is empty".into()));
    }
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (_, [1..=255, 0, ..]) => UTF_16LE,
        (_, [0, 1..=255, ..]) => UTF_16BE,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => return Ok(text.into()),
            Err(_) => declared(&String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]))
                .unwrap_or_else(|| { notes.add("the file is not UTF-8 and names no other encoding, so its text is read as Windows-1252"); WINDOWS_1252 }),
        },
    };
    Ok(encoding.decode(bytes).0)
}

fn declared(head: &str) -> Option<&'static Encoding> {
    let label = match head.split_once("ANSI_") {
        Some((_, rest)) => match rest.split_whitespace().next()? {
            "932" => "shift_jis".into(),
            "936" => "gbk".into(),
            "949" => "euc-kr".into(),
            "950" => "big5".into(),
            page => format!("windows-{page}"),
        },
        None => head
            .split_once("encoding")?
            .1
            .split(['"', '\''])
            .nth(1)?
            .to_owned(),
    };
    Encoding::for_label(label.as_bytes())
        .filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible())
}
