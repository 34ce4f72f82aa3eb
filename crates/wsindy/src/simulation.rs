//! Systems from names and files, and their solutions to files.

use std::path::Path;

use serde_json::{Value, json};
use wsindy_io::{FrameWriter, Output, Settings, read_text};
use wsindy_model::{Error, Model, Progress, Result};
use wsindy_sim::{Conditions, NoiseKinds, SimulateOptions, Simulated, System};

/// A built-in system by its name, or else a system file by its path.
pub fn load_system(name: impl AsRef<Path>) -> Result<System> {
    load_system_with(name, &Conditions::default())
}

/// A built-in system, a system file or a model file, under these conditions.
pub fn load_system_with(name: impl AsRef<Path>, conditions: &Conditions) -> Result<System> {
    let path = name.as_ref();
    if let Some(system) = path.to_str().and_then(System::built_in) {
        return system.with(conditions);
    }
    if !path.exists() {
        let names: Vec<_> = System::built_in_names().collect();
        return Err(Error::input(
            format!("{}: no such file or built-in system", path.display()),
            format!("Give a system or model file, or one of {}", names.join(", ")),
        ));
    }
    System::parse_with(&read_text(path)?, conditions).map_err(|error| error.about(path.display()))
}

/// A model from its JSON file.
pub fn load_model(path: impl AsRef<Path>) -> Result<Model> {
    let path = path.as_ref();
    Model::from_json(&read_text(path)?).map_err(|error| error.about(path.display()))
}

/// The equations of a built-in system, a system file or a model file, and the system if it is one.
pub fn load_equations(name: impl AsRef<Path>) -> Result<(Model, Option<System>)> {
    let path = name.as_ref();
    let is_built_in = System::built_in_names().any(|known| path == Path::new(known));
    let is_json = |text: String| text.trim_start().starts_with('{');
    if path.extension().is_some_and(|extension| extension == "json")
        || !is_built_in && read_text(path).is_ok_and(is_json)
    {
        return Ok((load_model(path)?, None));
    }
    load_system(path).map(|system| (system.model().clone(), Some(system)))
}

/// Simulates straight to a data file, in memory that does not grow with the number of frames.
///
/// The file records the options, the system file, and `name`, which errors mention too.
pub fn simulate_to_file(
    system: &System,
    name: &str,
    options: &SimulateOptions,
    output: &Output,
    progress: &dyn Progress,
) -> Result<Simulated> {
    let (names, axes) = (system.names(), system.sampled_axes(options)?);
    let held = FrameWriter::held_values(names, &axes);
    system.require_memory(options, held).map_err(|error| error.about(name))?;
    let mut writer = FrameWriter::create(output, names, &axes, &Settings::new())?;
    let mut written = Ok(());
    let simulated = system.stream(options, progress, &mut |frame| {
        let arrays: Vec<_> = frame.chunks(frame.len() / names.variables().len()).collect();
        written = writer.push(&arrays);
        written.clone()
    });
    written?;
    let simulated = simulated.map_err(|error| error.about(name))?;
    let settings = [
        ("system", json!(name)),
        ("equations", json!(system.model().to_string())),
        ("system_file", json!(system.text())),
        ("stride", json!(options.stride)),
        ("sigma", json!(simulated.sigma)),
        ("noise_ratio", json!(options.noise_ratio)),
        ("noise", json!(options.noise)),
        ("seed", json!(options.seed)),
        ("warnings", json!(simulated.warnings)),
    ];
    let mut settings: Settings =
        settings.into_iter().map(|(key, value)| (key.into(), value)).collect();
    if let Value::Object(kinds) = json!(NoiseKinds::from(options).resolved()) {
        settings.extend(kinds);
    }
    writer.record(&settings)?;
    writer.finish()?;
    Ok(simulated)
}
