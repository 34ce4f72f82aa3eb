//! Collects what is wrong with a study, so that one run reports it all.

use std::fmt::Display;

use wsindy_model::{Error, ErrorKind, Result};

/// More than a person will read.
const MOST_SHOWN: usize = 40;

#[derive(Debug, Default)]
pub(crate) struct Mistakes(Vec<Error>);

impl Mistakes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Notes a mistake, and gives `None` in place of the value that it spoils.
    pub fn note<T>(&mut self, cause: impl Into<String>, remedy: impl Into<String>) -> Option<T> {
        self.keep(Err(Error::input(cause, remedy)))
    }

    /// The value, or `None` with its error noted once.
    pub fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(error) if !self.0.contains(&error) => self.0.push(error),
            Err(_) => {}
        }
        None
    }

    /// Notes an error, unless it is the user's request to stop.
    pub fn absorb(&mut self, error: Error) -> Result<()> {
        if error.kind() == ErrorKind::Interrupted {
            return Err(error);
        }
        self.keep::<()>(Err(error));
        Ok(())
    }

    pub fn into_error(self, origin: impl Display) -> Error {
        let error = match &self.0[..] {
            [one] => Error::input(one.cause(), one.remedy()),
            all => {
                let shown = all.iter().take(MOST_SHOWN).map(|error| format!("\n  - {error}"));
                Error::input(
                    format!(
                        "{} mistakes:{}\nNo trial has run",
                        all.len(),
                        shown.collect::<String>()
                    ),
                    "Correct them and run the command again",
                )
            }
        };
        error.about(origin)
    }
}
