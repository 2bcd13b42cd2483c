//! Why a job could not be made.

/// The result of anything in this crate that can refuse its input.
pub type Result<T> = std::result::Result<T, Error>;

/// A refusal, worded for the user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or settings contradict each other.
    #[error("{0}")]
    Setting(String),
    /// The input is not what its format requires.
    #[error("{0}")]
    Damaged(String),
    /// The input, or the job that it would make, is beyond a limit.
    #[error("{0}")]
    TooLarge(String),
    /// There is nothing to mark.
    #[error("{0}")]
    Empty(String),
    /// A rule is misspelt, or two options contradict each other whatever the input.
    #[error("{0}")]
    Usage(String),
    /// The job could not be written.
    #[error(transparent)]
    Write(#[from] std::io::Error),
}

/// Passes on a finite value above zero, and refuses any other by `name`.
pub(crate) fn positive(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::Setting(format!(
            "{name} must be above zero, not {value}"
        )))
    }
}

/// Passes on a finite value of zero or more, and refuses any other by `name`.
pub(crate) fn not_negative(name: &str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::Setting(format!(
            "{name} must be zero or more, not {value}"
        )))
    }
}
