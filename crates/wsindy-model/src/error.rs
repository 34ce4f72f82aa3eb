//! One error type for all crates, which cannot be built without a cause and a remedy.

use std::fmt::Display;

/// A result whose error says what to do.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose move it is after an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// Wrong usage or input. The command line exits with 2.
    Input,
    /// The input was sound but the work failed, as on a full disk. The command line exits with 1.
    Failure,
    /// The user asked the work to stop.
    Interrupted,
}

/// What went wrong, and how to put it right.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}. {remedy}.")]
pub struct Error {
    kind: ErrorKind,
    cause: String,
    remedy: String,
    is_infeasible: bool,
}

impl Error {
    /// Wrong usage or input. Neither part ends in a full stop; the remedy starts with a capital.
    pub fn input(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, ..Self::failure(cause, remedy) }
    }

    /// Input that is sound, but that does not allow one way of fitting it: the rows are too few, or a
    /// term is undefined on them. A caller with another way asks [`feasible`].
    pub fn infeasible(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { is_infeasible: true, ..Self::input(cause, remedy) }
    }

    /// A failure on sound input.
    pub fn failure(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        let (cause, remedy) = (cause.into(), remedy.into());
        Self { kind: ErrorKind::Failure, cause, remedy, is_infeasible: false }
    }

    /// A stop at the user's request.
    pub fn interrupted() -> Self {
        let remedy = "Run the same command again to finish";
        Self { kind: ErrorKind::Interrupted, ..Self::failure("interrupted", remedy) }
    }

    /// Names the file or option that the error is about.
    #[must_use]
    pub fn about(mut self, subject: impl Display) -> Self {
        self.cause = format!("{subject}: {}", self.cause);
        self
    }

    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

/// The result of an attempt, or `None` if it was [infeasible](Error::infeasible).
pub fn feasible<T>(attempt: Result<T>) -> Result<Option<T>> {
    match attempt {
        Err(error) if error.is_infeasible => Ok(None),
        other => other.map(Some),
    }
}
