//! The user's options for `sbatch`, which it reads as `getopt_long` does.

use wsindy_model::{Error, Result};

const OWN_OPTIONS: &str = "Use --shards, --max-running, --wait and --dry-run, before the --";

/// Options that no study survives: each one's name and letter, what it would do, and the remedy.
const REFUSED: [(&str, Option<char>, &str, &str); 8] = [
    ("array", Some('a'), "replace the array of shards", OWN_OPTIONS),
    ("wrap", None, "replace the scripts", "Leave it out"),
    ("wait", Some('W'), "hold the merge job back", OWN_OPTIONS),
    ("test-only", None, "submit nothing", OWN_OPTIONS),
    ("quiet", Some('Q'), "hide the array's id, which its merge job needs", "Leave it out"),
    ("help", Some('h'), "submit nothing", "Run `sbatch --help` itself"),
    ("usage", None, "submit nothing", "Run `sbatch --usage` itself"),
    ("version", Some('V'), "submit nothing", "Run `sbatch --version` itself"),
];

/// The other letters that take no value, so that one more may follow in the same word, as in `-vQ`.
const SWITCHES: [char; 4] = ['H', 'O', 's', 'v'];

/// Refuses what would undo the array or its merge job, however it is spelled.
pub(super) fn check(words: &[String]) -> Result<()> {
    let mut may_be_value = false;
    for word in words {
        let (name, letter) = match word.strip_prefix("--") {
            Some(long) => (long.split('=').next(), None),
            None => {
                let letters = word.strip_prefix('-').unwrap_or_default();
                (None, letters.trim_start_matches(SWITCHES).chars().next())
            }
        };
        if name == Some("") || !(word.starts_with('-') || may_be_value) {
            return Err(Error::input(
                format!("sbatch would take {word:?} for the script to run"),
                "Give only options after the --, as in --time=30",
            ));
        }
        // Any start of a name stands for it.
        let refused = REFUSED.iter().find(|(full, short, ..)| {
            name.is_some_and(|name| full.starts_with(name))
                || (letter.is_some() && letter == *short)
        });
        if let Some((_, _, harm, remedy)) = refused {
            return Err(Error::input(format!("the sbatch option {word} would {harm}"), *remedy));
        }
        may_be_value = word.starts_with('-') && !word.contains('=');
    }
    Ok(())
}
