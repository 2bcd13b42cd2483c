//! From a file's lines to blocks.

use std::io::{Read, Write};

use anyhow::{Context, Result, anyhow, bail};
use stepgate_files::{CTRL_Z, LineError, Lines};

use super::block::Translator;

const LONGEST_LINE: usize = 1 << 16;
/// How far into a file its first block may lie.
const OPENING_LINES: u32 = 100;

/// A line's words in capitals, without its number and its comment, and whether `/` marks it.
fn words(line: &[u8]) -> (String, bool) {
    let text = String::from_utf8_lossy(line).to_ascii_uppercase();
    let code = text.split([';', char::from(CTRL_Z)]).next().unwrap_or("");
    let start = code.find(|c: char| !c.is_ascii_digit() && !c.is_whitespace() && c != '/');
    let (label, rest) = code.split_at(start.unwrap_or(code.len()));
    // A star opens a heading of the program's outline.
    let rest = if rest.starts_with('*') { "" } else { rest };
    let rest = rest.trim_end().trim_end_matches('~');
    (rest.to_owned(), label.contains('/'))
}

/// Whether the first block of `input` is a Heidenhain program's opening, or a straight move.
pub fn recognises(input: impl Read) -> bool {
    let mut lines = Lines::new(input, LONGEST_LINE);
    while lines.number() < OPENING_LINES && matches!(lines.advance(), Ok(true)) {
        let (text, _) = words(lines.current());
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            ["BEGIN", "PGM", ..] => return true,
            ["L", word, ..] => return word.starts_with(char::is_alphabetic),
            _ => return false,
        }
    }
    false
}

/// Writes one line of G-code for each line of `input`, so that line numbers stay. Returns warnings.
///
/// A block that could change the time and is not understood is an error, which starts with `name`.
pub fn translate(
    name: &str,
    input: impl Read,
    block_delete: bool,
    output: &mut impl Write,
) -> Result<Vec<String>> {
    let (mut lines, mut translator) = (Lines::new(input, LONGEST_LINE), Translator::default());
    let mut in_comment = false;
    loop {
        match lines.advance() {
            Ok(true) => {}
            Ok(false) => return Ok(translator.warnings()),
            Err(LineError::Io(error)) => return Err(error).context(format!("cannot read {name}")),
            Err(LineError::TooLong) => bail!("{name} has a line of over {LONGEST_LINE} bytes"),
        }
        let (line, (text, is_optional)) = (lines.number(), words(lines.current()));
        let is_skipped = in_comment || is_optional && block_delete;
        // A tilde carries a comment on into the next line.
        let goes_on = lines.current().trim_ascii_end().ends_with(b"~");
        in_comment = goes_on && (in_comment || text.is_empty());
        let gcode = match is_skipped {
            true => String::new(),
            false => (translator.block(&text, line))
                .map_err(|error| anyhow!("{name}:{line}: {error}"))?,
        };
        writeln!(output, "{gcode}")?;
    }
}
