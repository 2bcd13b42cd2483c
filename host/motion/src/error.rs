//! Why a job cannot be planned.

/// A command or a configuration that the planner refuses. A refused command changes nothing.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The configuration makes no sense.
    #[error("the machine cannot be planned for: {0}")]
    Config(String),
    /// A move needs an axis that is not there.
    #[error("the machine has no {axis} axis")]
    NoSuchAxis {
        /// The job's line.
        line: u32,
        /// The axis's letter.
        axis: char,
    },
    /// A number is outside what the machine or the board can do.
    #[error("{what}")]
    OutOfRange {
        /// The job's line.
        line: u32,
        /// The number and its range, in words.
        what: String,
    },
    /// The machine lacks what the command needs.
    #[error("{what}")]
    Unsupported {
        /// The job's line.
        line: u32,
        /// What is missing, in words.
        what: String,
    },
}

impl Error {
    /// The line of the job at fault. The message leaves it out, so that a caller can add the file.
    pub fn line(&self) -> Option<u32> {
        match self {
            Self::Config(_) => None,
            Self::NoSuchAxis { line, .. }
            | Self::OutOfRange { line, .. }
            | Self::Unsupported { line, .. } => Some(*line),
        }
    }
}
