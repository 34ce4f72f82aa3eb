//! One file for each command. A command's help is the doc comment of its `Args`.

use wsindy::Result;

mod assemble;
mod fit;
mod inspect;

mod export;
mod predict;
mod simulate;
mod theory;

mod merge;
mod plot;
mod status;
mod study;
mod submit;

mod completions;

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one value for the whole run")]
pub enum Command {
    Fit(fit::Args),
    Inspect(inspect::Args),
    Assemble(assemble::Args),

    Simulate(simulate::Args),
    Predict(predict::Args),
    Export(export::Args),
    Theory(theory::Args),

    Study(study::Args),
    Status(status::Args),
    Merge(merge::Args),
    Plot(plot::Args),
    Submit(submit::Args),

    Completions(completions::Args),
}

impl Command {
    /// `interface` describes the whole command line, for completions.
    pub fn run(self, interface: fn() -> clap::Command) -> Result<()> {
        match self {
            Self::Fit(args) => fit::run(args),
            Self::Inspect(args) => inspect::run(args),
            Self::Assemble(args) => assemble::run(args),

            Self::Simulate(args) => simulate::run(args),
            Self::Predict(args) => predict::run(args),
            Self::Export(args) => export::run(args),
            Self::Theory(args) => theory::run(args),

            Self::Study(args) => study::run(args),
            Self::Status(args) => status::run(args),
            Self::Merge(args) => merge::run(args),
            Self::Plot(args) => plot::run(args),
            Self::Submit(args) => submit::run(args),

            Self::Completions(args) => completions::run(args, interface()),
        }
    }
}
