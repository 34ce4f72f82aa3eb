//! Results go to standard output, and all else to standard error. `println!` would panic on a
//! closed pipe, so commands print through here.

use std::{
    fmt::Display,
    io::{self, ErrorKind, Write},
    path::PathBuf,
};

use wsindy::{Error, Result};
use wsindy_io::Reading;

/// Prints a result and a line end. A reader that has left, such as `head`, is no error.
pub fn print(text: impl Display) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(format!("{text}\n").as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::failure(
            format!("standard output cannot be written: {error}"),
            "Check the free space where it goes",
        )),
        _ => Ok(()),
    }
}

/// Prints JSON as a result.
pub fn print_json(value: &serde_json::Value) -> Result<()> {
    print(format_args!("{value:#}"))
}

/// Prints a line on standard error.
pub fn note(text: impl Display) {
    // With standard error gone, there is nowhere left to complain.
    let _ = io::stderr().write_all(format!("{}\n", inert(&text.to_string())).as_bytes());
}

/// Prints a warning on standard error.
pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// From now on, prints each decision that the library traces on standard error.
pub fn note_decisions() {
    struct Notes;
    impl Write for Notes {
        fn write(&mut self, line: &[u8]) -> io::Result<usize> {
            note(String::from_utf8_lossy(line).trim_end());
            Ok(line.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let lines = tracing_subscriber::fmt().without_time().with_level(false).with_target(false);
    lines.with_max_level(tracing::Level::DEBUG).with_writer(|| Notes).init();
}

/// Escapes the control characters by which a name from a file could steer the terminal.
pub fn inert(text: &str) -> String {
    let escape = |c: char| match c {
        '\n' => c.to_string(),
        c if c.is_control() => c.escape_default().to_string(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// Runs work on a reading. If the data are at fault, the error names the files, and the reading
/// and its warnings come first, since they may be the reason.
pub fn about_reading<T>(
    files: &[PathBuf],
    reading: &Reading,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    work().map_err(|error| {
        note(reading);
        reading.warnings.iter().for_each(warn);
        match files {
            [file] => error.about(file.display()),
            [first, ..] => error.about(format!("{} and {} more", first.display(), files.len() - 1)),
            [] => error,
        }
    })
}
