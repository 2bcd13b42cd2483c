//! Why a job is refused, and where.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use crate::spot::Spot;

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input could not be read.
    Io,
    /// Text that is no word.
    Syntax,
    /// A missing or malformed number.
    BadNumber,
    /// A line whose checksum is wrong.
    Checksum,
    /// Another language, such as Heidenhain's or Siemens's.
    Foreign,
    /// A code or word that this interpreter does not have.
    Unsupported,
    /// Two codes of one modal group, or codes that cannot go together.
    ModalConflict,
    /// Two codes that both want the axis words.
    AxisConflict,
    /// The same letter twice.
    RepeatedWord,
    /// A cut with no feed.
    NoFeed,
    /// A fraction where a whole number belongs.
    NotWhole,
    /// A value below zero where none may be.
    Negative,
    /// A value outside its range.
    OutOfRange,
    /// A code that needs axis words and has none.
    NoAxisWords,
    /// A code without another word that it needs.
    MissingWord,
    /// A word that no code on its line uses.
    UnusedWord,
    /// A work coordinate system that does not exist.
    CoordinateSystem,
    /// G53 with a motion other than G0 or G1.
    MachineCoordinates,
    /// An end point that the move cannot have.
    BadTarget,
    /// An arc whose radius cannot reach its end.
    ArcRadius,
    /// An arc with neither centre nor radius.
    ArcCentre,
    /// Cutter compensation cannot follow the path.
    Compensation,
    /// An expression without a finite value, or an unknown parameter.
    Expression,
    /// O-words that do not fit together.
    Flow,
    /// A line longer than the limit.
    LineTooLong,
    /// One of the other stated limits.
    Limit,
    /// Something harmless that strict reading refuses.
    Strict,
    /// A jog with words that jogs cannot have.
    BadJog,
    /// The job has reached an `(ABORT, …)` comment.
    Aborted,
}

impl ErrorKind {
    /// The nearest of grbl 1.1's `error:` numbers.
    pub fn grbl_code(self) -> u8 {
        match self {
            Self::Syntax | Self::Checksum | Self::Foreign | Self::Io => 1,
            Self::BadNumber | Self::Expression | Self::OutOfRange => 2,
            Self::Negative => 4,
            Self::LineTooLong => 11,
            Self::BadJog => 16,
            Self::Unsupported | Self::Flow | Self::Limit | Self::Strict | Self::Aborted => 20,
            Self::ModalConflict => 21,
            Self::NoFeed => 22,
            Self::NotWhole => 23,
            Self::AxisConflict => 24,
            Self::RepeatedWord => 25,
            Self::NoAxisWords => 26,
            Self::MissingWord => 28,
            Self::CoordinateSystem => 29,
            Self::MachineCoordinates => 30,
            Self::BadTarget | Self::Compensation => 33,
            Self::ArcRadius => 34,
            Self::ArcCentre => 35,
            Self::UnusedWord => 36,
        }
    }
}

/// An error before it knows its line.
#[derive(Debug)]
pub(crate) struct Fault {
    pub kind: ErrorKind,
    pub spot: Spot,
    pub message: Cow<'static, str>,
    pub help: &'static str,
}

pub(crate) type Outcome<T = ()> = Result<T, Fault>;

impl Fault {
    #[cold]
    pub fn new(
        kind: ErrorKind,
        spot: Spot,
        message: impl Into<Cow<'static, str>>,
        help: &'static str,
    ) -> Self {
        Self {
            kind,
            spot,
            message: message.into(),
            help,
        }
    }

    /// The error for these bytes of the text of its line.
    #[cold]
    pub fn at(self, line: u32, text: &[u8], span: Range<usize>) -> Error {
        let [before, offending, after] =
            [&text[..span.start], &text[span.clone()], &text[span.end..]].map(printable);
        let column = before.chars().count() + 1;
        let hidden = column.saturating_sub(SHOWN_CHARACTERS);
        let shorten = |text: String| text.chars().take(SHOWN_CHARACTERS).collect();
        Error(Box::new(Details {
            kind: self.kind,
            file: None,
            line,
            column: column as u32,
            before: before.chars().skip(hidden).collect(),
            offending: shorten(offending),
            after: shorten(after),
            message: self.message,
            help: self.help,
        }))
    }
}

/// How much of a line is shown before, in and after the offending text.
const SHOWN_CHARACTERS: usize = 60;

/// Keeps a file's control characters away from the terminal.
pub(crate) fn printable(bytes: &[u8]) -> String {
    let visible = |c: char| match c {
        '\t' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    String::from_utf8_lossy(bytes)
        .chars()
        .map(visible)
        .collect()
}

/// A refused line. It displays as place, cause, the line with a mark under the offending text,
/// and what to do.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    line: u32,
    column: u32,
    before: String,
    offending: String,
    after: String,
    message: Cow<'static, str>,
    help: &'static str,
}

impl Error {
    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line, from 1.
    pub fn line(&self) -> u32 {
        self.0.line
    }

    /// The character at which the offending text starts, from 1.
    pub fn column(&self) -> u32 {
        self.0.column
    }

    /// The offending text.
    pub fn text(&self) -> &str {
        &self.0.offending
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it, in one line.
    pub fn help(&self) -> &str {
        self.0.help
    }

    pub(crate) fn in_file(mut self, file: Option<String>) -> Self {
        self.0.file = file;
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            line,
            column,
            before,
            offending,
            after,
            ..
        } = &*self.0;
        match &self.0.file {
            Some(file) => write!(f, "{file}:{line}:{column}: ")?,
            None => write!(f, "line {line}, column {column}: ")?,
        }
        writeln!(f, "{}", self.0.message)?;
        if !(before.is_empty() && offending.is_empty()) {
            let gutter = " ".repeat(line.to_string().len());
            let indent = " ".repeat(before.chars().count());
            let marks = "^".repeat(offending.chars().count().max(1));
            writeln!(f, "  {line} | {before}{offending}{}", after.trim_end())?;
            writeln!(f, "  {gutter} | {indent}{marks}")?;
        }
        write!(f, "  help: {}", self.0.help)
    }
}

impl std::error::Error for Error {}
