//! The lines that a grbl sender, the console's command box or a scenario can give.

use stepgate_machine::AXIS_NAMES;

use super::fault::Refusal;
use super::request::Request;

/// What a line asks for.
pub enum SenderLine {
    Request(Request),
    Query(Query),
}

/// A `$` line that only asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    Help,
    Settings,
    Offsets,
    Modes,
    Version,
    StartUpLines,
}

impl SenderLine {
    /// The most bytes in a line.
    pub const LONGEST: usize = 4096;

    /// Reads a line without its line break.
    pub fn parse(line: &[u8]) -> Self {
        match line.trim_ascii() {
            _ if line.len() > Self::LONGEST => refuse(Refusal::TOO_LONG, "the line is too long"),
            [] => Self::Request(Request::Answer(Ok(()))),
            [b'$', words @ ..] => system_line(words),
            _ => Self::Request(Request::Line(line.to_owned())),
        }
    }
}

fn refuse(code: u8, text: &str) -> SenderLine {
    SenderLine::Request(Request::Answer(Err(Refusal::new(code, text))))
}

fn system_line(words: &[u8]) -> SenderLine {
    let mut words = words.to_ascii_uppercase();
    words.retain(|byte| !byte.is_ascii_whitespace());
    let words = String::from_utf8_lossy(&words);
    if let Some(jog) = words.strip_prefix("J=") {
        return SenderLine::Request(Request::Jog(jog.into()));
    }
    let words = words.split(['(', ';']).next().unwrap_or_default();
    let query = match words {
        "" => Query::Help,
        "$" => Query::Settings,
        "#" => Query::Offsets,
        "G" => Query::Modes,
        "I" => Query::Version,
        "N" => Query::StartUpLines,
        _ => {
            let unknown = || refuse(Refusal::BAD_REQUEST, "unknown $ command; $ lists them");
            return system_request(words).map_or_else(unknown, SenderLine::Request);
        }
    };
    SenderLine::Query(query)
}

fn system_request(words: &str) -> Option<Request> {
    let axis = |letter: char| {
        let letter = letter.to_ascii_lowercase();
        AXIS_NAMES.iter().position(|name| name.starts_with(letter))
    };
    Some(match (words, words.strip_prefix('H')) {
        (_, Some(axes)) => Request::Home(axes.chars().map(axis).collect::<Option<_>>()?),
        ("X", _) => Request::Unlock,
        ("C", _) => Request::ToggleCheck,
        ("RST=#", _) => Request::ClearOffsets,
        ("RST=$", _) => Request::ClearSettings,
        _ => {
            let (number, value) = words.split_once('=')?;
            Request::SetNumbered(number.parse().ok()?, value.parse().ok()?)
        }
    })
}
