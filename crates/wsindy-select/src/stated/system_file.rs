//! A stated model from a system file.

use wsindy_model::{
    Result,
    lists::{assignment, items},
};
use wsindy_sim::StatedOptions;
use wsindy_system::FitOptions;

/// The options with the model in the `text` of a system file. An entry that they give replaces the file's of that name.
pub fn with_system(options: &FitOptions, text: &str) -> Result<FitOptions> {
    let file = StatedOptions::parse(text)?;
    let name = |item: &str| assignment(item).map_or(item.to_owned(), |(name, _)| name);
    let merged = |own: &Option<String>, given: &Option<String>| {
        let [own, given] =
            [own, given].map(|text| Vec::from_iter(items(text.as_deref().unwrap_or_default())));
        let kept = own.iter().filter(|item| given.iter().all(|other| name(other) != name(item)));
        Some(Vec::from_iter(kept.chain(&given).copied()).join("; ")).filter(|text| !text.is_empty())
    };
    let mut options = FitOptions {
        equations: Some(file.equations),
        parameters: merged(&file.parameters, &options.parameters),
        initial: merged(&file.initial, &options.initial),
        observe: merged(&file.observe, &options.observe),
        ..options.clone()
    };
    if options.incompressible.is_empty() {
        options.incompressible =
            file.incompressible.iter().flat_map(|text| items(text)).map(str::to_owned).collect();
    }
    Ok(options)
}
