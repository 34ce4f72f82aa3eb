//! The command line. Each command parses, calls the library and prints.

#[cfg(target_os = "linux")]
mod allocator;
mod commands;
mod log;
mod options;
mod progress;
#[cfg(target_os = "linux")]
mod shortage;
mod terminal;

use std::{panic, process::ExitCode, sync::Mutex};

use clap::{CommandFactory, Parser};
use wsindy::{Error, ErrorKind, Result};

/// Finds differential equations from noisy data by weak-form sparse regression (WSINDy)
#[derive(Parser)]
#[command(name = "wsindy", version, propagate_version = true)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,

    /// Worker threads [default: the CPUs that this process may use, at most SLURM_CPUS_PER_TASK]
    #[arg(long, global = true, value_name = "N", display_order = 900, help_heading = None)]
    threads: Option<usize>,
}

fn main() -> ExitCode {
    let Cli { command, threads } = Cli::parse();
    match without_panics(|| start_pool(threads).and_then(|()| command.run(Cli::command))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::note(format_args!("error: {error}"));
            ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
        }
    }
}

/// Starts the pool that all parallel work shares.
fn start_pool(asked: Option<usize>) -> Result<()> {
    let threads = wsindy::threads(asked)?;
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().map_err(|error| {
        Error::failure(format!("{threads} threads cannot start: {error}"), "Give fewer --threads")
    })
}

/// Reports a panic as a failure. One that the library catches, from another's parser on a damaged
/// file, is already an error and prints nothing here.
fn without_panics(run: impl FnOnce() -> Result<()>) -> Result<()> {
    static LATEST: Mutex<String> = Mutex::new(String::new());
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        panic::set_hook(Box::new(|details| {
            if let Ok(mut latest) = LATEST.lock() {
                *latest = details.to_string().replace('\n', " ");
            }
        }));
    }
    #[cfg(target_os = "linux")]
    shortage::watch();
    panic::catch_unwind(panic::AssertUnwindSafe(run)).unwrap_or_else(|_| {
        let details = LATEST.lock().map(|latest| latest.clone()).unwrap_or_default();
        Err(Error::failure(
            format!("a bug in wsindy stopped the work: {details}"),
            "Please report it, with the command that you ran",
        ))
    })
}
