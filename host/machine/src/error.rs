//! What is wrong with a machine file, and where.

/// A machine file that cannot be used. The message names the file, the line and the key.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {message}")]
pub struct Error {
    place: String,
    message: String,
}

impl Error {
    pub(super) fn new(place: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            place: place.into(),
            message: message.into(),
        }
    }
}

/// A fault at a dotted key. The loader finds the line or the `--set` that it came from.
#[derive(Debug, thiserror::Error)]
#[error("{key}{}{message}", if key.is_empty() { "" } else { ": " })]
pub(crate) struct KeyError {
    pub key: String,
    pub message: String,
}

impl KeyError {
    pub fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            message: message.into(),
        }
    }
}

/// Fails at `key` unless `rule` holds.
pub(crate) fn require(
    rule: bool,
    key: impl Into<String>,
    message: impl Into<String>,
) -> Result<(), KeyError> {
    if rule {
        Ok(())
    } else {
        Err(KeyError::new(key, message))
    }
}

/// The candidate that needs the fewest edits to become `word`, unless even that one is far off.
pub(super) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let likeness = |candidate: &str| {
        // A shortened name, such as `max_accel`, is many edits away and still plainly meant.
        let shortened = word.len() > 2
            && candidate.len() > 2
            && (candidate.starts_with(&word) || word.starts_with(candidate));
        strsim::normalized_damerau_levenshtein(&word, candidate) + if shortened { 0.3 } else { 0.0 }
    };
    candidates
        .into_iter()
        .filter(|candidate| likeness(candidate) > 0.6)
        .min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
}

/// Puts serde's complaint about a value in the words of someone who edits the file.
pub(super) fn reword(complaint: &str) -> String {
    let quoted: Vec<&str> = complaint.split('`').skip(1).step_by(2).collect();
    match quoted[..] {
        [word, ref known @ ..] if complaint.starts_with("unknown field") => {
            match nearest(word, known.iter().copied()) {
                Some(key) => format!("unknown key; did you mean `{key}`?"),
                None if known.is_empty() => "unknown key".to_owned(),
                None => format!("unknown key; the keys here are: {}", known.join(", ")),
            }
        }
        [word, ref known @ ..] if complaint.starts_with("unknown variant") => {
            format!("`{word}` is not one of: {}", known.join(", "))
        }
        [key] if complaint.starts_with("missing field") => format!("needs the key `{key}`"),
        _ => match complaint.split_once(", expected ") {
            Some((found, wanted)) if found.starts_with("invalid") => mismatch(found, wanted),
            _ => complaint.to_owned(),
        },
    }
}

fn mismatch(found: &str, wanted: &str) -> String {
    let found = found.split_once(": ").map_or(found, |(_, found)| found);
    let wanted = match wanted {
        "f64" => "a number",
        "u8" => "a whole number from 0 to 255",
        "u16" | "u32" | "u64" | "usize" => "a whole number, zero or more",
        "a boolean" => "true or false",
        "a sequence" => "a list in square brackets",
        "a string" | "string only" | "path string" => "a word in quotes",
        _ if wanted.starts_with("struct ") => "a [section]",
        _ => wanted,
    };
    let hint = if wanted == "a number" && has_decimal_comma(found) {
        DECIMAL_COMMA
    } else {
        ""
    };
    let found = match found {
        "sequence" => "a list",
        "map" => "a section",
        "unit variant" => "that",
        _ => found
            .trim_start_matches("floating point ")
            .trim_start_matches("integer "),
    };
    format!("must be {wanted}, not {}{hint}", found.replace('`', ""))
}

pub(super) const DECIMAL_COMMA: &str = "; a decimal comma is not read, write a point";

pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit())
}
