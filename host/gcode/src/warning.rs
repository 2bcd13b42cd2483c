//! What passes although it is not standard, or deserves a second look.

use std::fmt;

use crate::ErrorKind;
use crate::error::{Fault, Outcome};
use crate::syntax::Spot;

/// The kinds of [`Warning`]. A job gets at most one of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarningKind {
    /// A word that no code on its line uses, such as K in an XY arc.
    UnusedWord,
    /// A letter without a number.
    BareLetter,
    /// A word or code given twice with one meaning.
    Repeated,
    /// A line meant for a sender or another controller: `$`, `?`, `%wait`.
    ControllerLine,
    /// F0 on a rapid.
    ZeroFeedOnRapid,
    /// An M-code of another machine.
    VendorCode,
    /// A G-code that cancels a mode which this interpreter never enters.
    HarmlessCode,
    /// A comment that is nested or not closed.
    Comment,
    /// The job has no M2, M30 or closing `%`.
    NoEnd,
    /// Axis words with no motion code in force.
    ImpliedMotion,
    /// Another controller's way of writing something, with one clear meaning.
    Dialect,
    /// An arc that rounding has made slightly impossible.
    RoundedArc,
    /// A cut at the machine's default feed. Strict reading accepts this and the kinds below.
    DefaultFeed,
    /// An S word above the machine's maximum.
    PowerLimited,
    /// A laser job that sets power and never switches the laser on, or the other way round.
    LaserNeverOn,
    /// Moves that follow the job's end, as when two files were joined.
    AfterEnd,
    /// A tool that is not in the table.
    UnknownTool,
    /// A dwell so long that milliseconds were probably meant.
    LongDwell,
    /// Rigid tapping, which runs without feedback from the spindle.
    RigidTap,
}

/// Something to tell the user about a job that runs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// What kind it is.
    pub kind: WarningKind,
    /// The first line that earned it.
    pub line: u32,
    /// What was found on that line.
    pub message: String,
    /// How often the kind has come up.
    pub count: u64,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)?;
        match self.count {
            1 => Ok(()),
            count => write!(f, " (and {} more of this kind)", count - 1),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings {
    pub strict: bool,
    /// The line being read.
    pub line: u32,
    pub list: Vec<Warning>,
}

impl Warnings {
    /// Lets something outside the standard pass, unless reading is strict.
    pub fn tolerate(
        &mut self,
        kind: WarningKind,
        spot: Spot,
        message: impl FnOnce() -> String,
    ) -> Outcome {
        if !self.strict {
            self.advise(kind, message);
            return Ok(());
        }
        // A message is a finding, then after a semicolon what is done about it.
        let mut finding = message();
        finding.truncate(finding.find(';').unwrap_or(finding.len()));
        let kind = match kind {
            WarningKind::UnusedWord => ErrorKind::UnusedWord,
            _ => ErrorKind::Strict,
        };
        let help = "this is not standard G-code: correct it, or leave out --strict";
        Err(Fault::new(kind, spot, finding, help))
    }

    /// Remarks on something that the standard allows.
    pub fn advise(&mut self, kind: WarningKind, message: impl FnOnce() -> String) {
        match self.list.iter_mut().find(|known| known.kind == kind) {
            Some(known) => known.count += 1,
            None => self.list.push(Warning {
                kind,
                line: self.line,
                message: message(),
                count: 1,
            }),
        }
    }
}
