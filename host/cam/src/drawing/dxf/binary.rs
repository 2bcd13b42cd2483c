//! Binary DXF, which holds the same pairs as the ASCII form.

use crate::error::{Error, Result};

const SENTINEL: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";

/// The ASCII form of a binary DXF, in its own code page, or nothing for any other file.
pub(in crate::drawing) fn to_ascii(bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let Some(rest) = bytes.strip_prefix(SENTINEL) else {
        return Ok(None);
    };
    let mut reader = Reader {
        rest,
        // The first code is 0, in one byte up to R12 and in two since.
        wide_codes: rest.starts_with(&[0, 0]),
    };
    let mut text = Vec::new();
    while let Some((code, value)) = reader.pair() {
        text.extend(format!("{code}\n").bytes());
        text.extend(value.iter().filter(|&&byte| byte != b'\n'));
        text.push(b'\n');
        if code == 0 && value == b"EOF" {
            return Ok(Some(text));
        }
    }
    Err(Error::Damaged(
        "the binary DXF ends without its EOF record, so it is damaged or has been cut short".into(),
    ))
}

struct Reader<'a> {
    rest: &'a [u8],
    wide_codes: bool,
}

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.rest.split_off(..N)?.try_into().ok()
    }

    fn code(&mut self) -> Option<u16> {
        const WIDE_CODE_FOLLOWS: u8 = 255;
        if !self.wide_codes {
            let [code] = self.take()?;
            if code != WIDE_CODE_FOLLOWS {
                return Some(code.into());
            }
        }
        self.take().map(u16::from_le_bytes)
    }

    /// A group code and its value as text. The code decides how the value is stored.
    fn pair(&mut self) -> Option<(u16, Vec<u8>)> {
        let code = self.code()?;
        let value = match code {
            10..=59 | 110..=149 | 210..=239 | 460..=469 | 1010..=1059 => {
                format!("{:?}", f64::from_le_bytes(self.take()?))
            }
            60..=79 | 170..=179 | 270..=289 | 370..=389 | 400..=409 | 1060..=1070 => {
                i16::from_le_bytes(self.take()?).to_string()
            }
            90..=99 | 420..=429 | 440..=459 | 1071 => i32::from_le_bytes(self.take()?).to_string(),
            160..=169 => i64::from_le_bytes(self.take()?).to_string(),
            290..=299 => u8::from_le_bytes(self.take()?).to_string(),
            // Thumbnails and other programs' data, which nothing here reads.
            310..=319 | 1004 => {
                let [length] = self.take()?;
                self.rest.split_off(..usize::from(length))?;
                String::new()
            }
            _ => {
                let length = self.rest.iter().position(|&byte| byte == 0)?;
                return Some((code, self.rest.split_off(..=length)?[..length].to_vec()));
            }
        };
        Some((code, value.into_bytes()))
    }
}
