use wsindy::Result;

use crate::terminal;

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(wsindy completions bash)")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args, mut interface: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut interface, "wsindy", &mut script);
    terminal::print(String::from_utf8_lossy(&script).trim_end())
}
