//! One file for each command. A command's help is the doc comment of its `Args`.

use wsindy::Result;

mod assemble;
mod fit;
mod inspect;

mod simulate;

mod completions;

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one value for the whole run")]
pub enum Command {
    Fit(fit::Args),
    Inspect(inspect::Args),
    Assemble(assemble::Args),

    Simulate(simulate::Args),

    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Fit(args) => fit::run(args),
            Self::Inspect(args) => inspect::run(args),
            Self::Assemble(args) => assemble::run(args),

            Self::Simulate(args) => simulate::run(args),

            Self::Completions(args) => completions::run(args),
        }
    }
}
