//! From a drawing's bytes to its text.

use super::Notes;
use crate::error::{Error, Result};
use std::borrow::Cow;

/// Files that are taken for drawings, and what to do with each.
const OTHER_FORMATS: [(&[u8], &str); 12] = [
    (b"AC10", "this is a DWG file; save it as DXF"),
    (
        b"\x1f\x8b",
        "this file is compressed; unpack it with gunzip, or save it as plain SVG",
    ),
    (b"%PDF", "this is a PDF or Illustrator file; save it as SVG"),
    (b"%!PS", "this is a PostScript file; save it as SVG"),
    (
        b"PK\x03\x04",
        "this is a ZIP archive; unpack it, or export the drawing as SVG",
    ),
    (b"\x89PNG", A_PICTURE),
    (b"\xff\xd8", A_PICTURE),
    (b"BM", A_PICTURE),
    (b"GIF8", A_PICTURE),
    (b"RIFF", A_PICTURE),
    (b"II*\0", A_PICTURE),
    (b"MM\0*", A_PICTURE),
];
const A_PICTURE: &str = "this is a picture, not a drawing; use `cam image`";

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
    let (text, assumed) = stepgate_files::decode_declared(bytes, declared);
    if assumed {
        notes.add(
            "the file is not UTF-8 and names no other encoding, so its text is read as Windows-1252",
        );
    }
    Ok(text)
}

fn declared(head: &str) -> Option<String> {
    Some(match head.split_once("ANSI_") {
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
    })
}
