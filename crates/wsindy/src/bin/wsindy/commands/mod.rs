//! One file for each command. A command's help is the doc comment of its `Args`.

use wsindy::Result;

mod inspect;

mod simulate;

mod completions;

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one value for the whole run")]
pub enum Command {
    Inspect(inspect::Args),

    Simulate(simulate::Args),

    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Inspect(args) => inspect::run(args),

            Self::Simulate(args) => simulate::run(args),

            Self::Completions(args) => completions::run(args),
        }
    }
}
