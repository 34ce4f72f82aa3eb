//! Reads a study file key by key, and goes on past each mistake.

use std::{
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use serde::de::DeserializeOwned;
use toml::{Table, Value};
use wsindy_fit::{FitOptions, with_system};
use wsindy_io::{ReadOptions, read_text};
use wsindy_model::{Error, Model, NoiseLaw, Result};
use wsindy_sim::{Conditions, NoiseKinds, System};

use super::{
    Mistakes,
    study::{DIRECTORY_FORMAT, Design, MAX_TRIALS, Method, STUDY_FORMAT, Source, Study},
};

const KEYS: &str = "format, title, system, initial, grid, inputs, data, truth, read, strides, \
                    sigmas, noise_ratios, \
                    noise, correlation, proportional, outliers, outlier_size, trials, seed, \
                    concentration, methods";
const CONDITIONS: [&str; 3] = ["initial", "grid", "inputs"];
/// The most strides, noise levels or methods.
const MAX_LIST: usize = 200;
const LARGEST: u64 = i64::MAX as u64;

/// What can be read of a study. Mistakes leave defaults or shorter lists, and leave no study only
/// where its source is unknown.
pub(crate) fn parse(text: &str, path: &Path, mistakes: &mut Mistakes) -> Result<Option<Study>> {
    let table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
        let line = before.matches('\n').count();
        let shown: String = text.lines().nth(line).unwrap_or("").chars().take(80).collect();
        Error::input(
            format!("line {}, {shown:?}, is not TOML: {}", line + 1, error.message()),
            "Correct it; `wsindy study quick --print` shows a study file to start from",
        )
    })?;
    let mut file = File {
        table,
        folder: path.parent().unwrap_or(Path::new("")),
        mistakes,
        velocity: Vec::new(),
    };
    file.version("format", STUDY_FORMAT)?;
    let resolved = file.version("directory_format", DIRECTORY_FORMAT)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let title = file.take::<String>("title", "Give text in quotes");
    let title = title.filter(|title| !title.trim().is_empty()).unwrap_or(stem);
    let (source, design) = (file.source(), file.design());
    for key in file.table.keys() {
        file.mistakes.note::<()>(format!("the key {key:?} is unknown"), format!("Use {KEYS}"));
    }
    let origin = path.display().to_string();
    Ok(source.map(|source| Study { origin, title, source, design, resolved }))
}

/// Each key is removed as it is read, so that the unknown ones remain.
struct File<'a> {
    table: Table,
    folder: &'a Path,
    mistakes: &'a mut Mistakes,
    /// The truth's incompressible velocity, which each method gets unless it names one.
    velocity: Vec<String>,
}

impl File<'_> {
    fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    fn take<T: DeserializeOwned>(&mut self, key: &str, remedy: &str) -> Option<T> {
        let value = self.table.remove(key)?;
        let read = value.clone().try_into().ok();
        read.or_else(|| self.mistakes.note(format!("{key} is {value}"), remedy))
    }

    fn whole_number(&mut self, key: &str, range: RangeInclusive<u64>) -> Option<u64> {
        let value = self.table.remove(key)?;
        whole(&value).filter(|number| range.contains(number)).or_else(|| {
            let remedy = format!("Give a whole number from {} to {}", range.start(), range.end());
            self.mistakes.note(format!("{key} is {value}"), remedy)
        })
    }

    /// Whether the file gives this version number.
    fn version(&mut self, key: &str, newest: u32) -> Result<bool> {
        match self.table.get(key).and_then(whole) {
            Some(version) if version > newest.into() => Err(Error::input(
                format!("{key} is {version}, and this wsindy reads up to {newest}"),
                "Upgrade wsindy",
            )),
            _ => Ok(self.whole_number(key, 1..=newest.into()).is_some()),
        }
    }

    /// The sound values of a list, each once. A lone value is a list of one.
    fn list<T: PartialEq>(
        &mut self,
        key: &str,
        remedy: &str,
        read: impl Fn(&Value) -> Option<T>,
    ) -> Vec<T> {
        let fault = |what: &str| Err(Error::input(format!("{key} {what}"), remedy));
        let values = match self.table.remove(key) {
            None => fault("is missing"),
            Some(Value::Array(list)) if list.is_empty() => fault("is empty"),
            Some(Value::Array(list)) if list.len() > MAX_LIST => {
                fault(&format!("holds {} values, and the limit is {MAX_LIST}", list.len()))
            }
            Some(Value::Array(list)) => Ok(list),
            Some(one) => Ok(vec![one]),
        };
        let mut items = Vec::new();
        for value in self.mistakes.keep(values).unwrap_or_default() {
            items.extend(match read(&value) {
                None => self.mistakes.note(format!("{key} holds {value}"), remedy),
                Some(item) if items.contains(&item) => {
                    self.mistakes.note(format!("{key} holds {value} twice"), "Give it once")
                }
                item => item,
            });
        }
        items
    }

    /// A path from the study file's folder, or failing that from the working folder.
    fn locate(&self, name: &str) -> PathBuf {
        let beside = self.folder.join(name);
        if !beside.exists() && Path::new(name).exists() { name.into() } else { beside }
    }

    fn source(&mut self) -> Option<Source> {
        let remedy = "Give either system, or data and truth";
        let system = self.table.remove("system");
        if system.is_none() && self.has("data") {
            return self.data();
        }
        for key in ["data", "truth", "read"] {
            if self.table.remove(key).is_some() && system.is_some() {
                self.mistakes.note::<()>(format!("both system and {key} are given"), remedy);
            }
        }
        let conditions = self.conditions()?;
        let is_changed = conditions != Conditions::default();
        let (built_in, system) = match system {
            Some(Value::String(name)) => match System::built_in(&name) {
                Some(system) => ((!is_changed).then_some(name), system.with(&conditions)),
                None => (None, self.system_file(&name, &conditions)),
            },
            Some(Value::Table(table)) => {
                let system = System::parse_with(&table.to_string(), &conditions);
                (None, system.map_err(|error| error.about("system")))
            }
            Some(other) => {
                return self.mistakes.note(format!("system is {other}"), "Give a name in quotes");
            }
            None => return self.mistakes.note("neither system nor data is given", remedy),
        };
        // Here the options are keys.
        let as_keys = |text: &str| {
            CONDITIONS.iter().fold(text.to_owned(), |text, key| {
                let text = text.replace(&format!("--{key} \""), &format!("{key} = \""));
                text.replace(&format!("--{key}"), key)
            })
        };
        let system = system.map_err(|e| Error::input(as_keys(e.cause()), as_keys(e.remedy())));
        let system = Box::new(self.mistakes.keep(system)?);
        self.note_velocity(system.model());
        Some(Source::System { built_in, system })
    }

    fn note_velocity(&mut self, truth: &Model) {
        let fields = truth.incompressible.iter().map(|&field| &truth.names.fields()[field]);
        self.velocity = fields.cloned().collect();
    }

    fn conditions(&mut self) -> Option<Conditions> {
        let given: Table =
            CONDITIONS.iter().filter_map(|key| self.table.remove_entry(*key)).collect();
        self.mistakes.keep(given.try_into().map_err(|error: toml::de::Error| {
            Error::input(
                format!("initial, grid or inputs cannot be read: {}", error.message()),
                "Write them like initial = \"u=0,v=2\" and grid = \"t=0:3:31\"",
            )
        }))
    }

    /// The equations in full precision, if `truth` is the name of a system or of a model file.
    fn named_truth(&mut self, truth: &[String]) -> Option<Result<Vec<String>>> {
        let [name] = truth else { return None };
        let path = self.locate(name);
        let model = match System::built_in(name) {
            Some(system) => Ok(system.model().clone()),
            None if name.contains('=') || !path.is_file() => return None,
            None => read_text(&path).and_then(|text| match text.trim_start().starts_with('{') {
                true => Model::from_json(&text),
                false => System::parse(&text).map(|system| system.model().clone()),
            }),
        };
        model.iter().for_each(|model| self.note_velocity(model));
        Some(model.map(|model| model.exact_equations()).map_err(|e| e.about(path.display())))
    }

    fn system_file(&self, name: &str, conditions: &Conditions) -> Result<System> {
        let path = self.locate(name);
        if !path.exists() {
            let names: Vec<_> = System::built_in_names().collect();
            return Err(Error::input(
                format!("the system {name:?} is neither built in nor a file"),
                format!("Give a system or model file, or one of {}", names.join(", ")),
            ));
        }
        System::parse_with(&read_text(&path)?, conditions)
            .map_err(|error| error.about(path.display()))
    }

    fn data(&mut self) -> Option<Source> {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let names = self.list("data", "Give the clean data's path in quotes", text);
        let truth = self.list("truth", "Give the true equations, as in [\"u_t = -2 u\"]", text);
        let truth = match self.named_truth(&truth) {
            Some(named) => self.mistakes.keep(named).unwrap_or_default(),
            None => truth,
        };
        let table = self.take("read", "Give fit's data options under [read]").unwrap_or_default();
        let options = Box::new(self.options("read", table, ReadOptions::check));
        let paths: Vec<_> = names.iter().map(|name| self.locate(name)).collect();
        (!paths.is_empty() && !truth.is_empty()).then_some(Source::Data { paths, options, truth })
    }

    fn design(&mut self) -> Design {
        let stride = |value: &Value| whole(value).filter(|&s| s > 0)?.try_into().ok();
        let mut strides =
            self.list("strides", "Give whole numbers from 1, as in [4, 2, 1]", stride);
        strides.sort_unstable();

        // Correlation needs noise to act on, which outliers alone do not give.
        let needs_no_level =
            self.has("proportional") || self.has("outliers") && !self.has("correlation");
        if needs_no_level && !self.has("noise_ratios") {
            self.table.entry("sigmas").or_insert(0.into());
        }
        let level =
            |value: &Value| number(value).filter(|x| x.is_finite() && *x >= 0.0).map(f64::abs);
        if self.has("sigmas") && self.table.remove("noise_ratios").is_some() {
            self.mistakes.note::<()>("both sigmas and noise_ratios are given", "Keep one of them");
        }
        let ratios = self.has("noise_ratios");
        let remedy = "Give sigmas or noise_ratios as finite numbers from 0, as in [0.01, 0.1]";
        let mut levels = self.list(if ratios { "noise_ratios" } else { "sigmas" }, remedy, level);
        levels.sort_by(f64::total_cmp);

        let noise = self
            .take("noise", "Give \"gaussian\", \"uniform\" or \"lognormal\"")
            .unwrap_or_default();
        if noise == NoiseLaw::Lognormal && (ratios || self.has("proportional")) {
            self.mistakes.note::<()>(
                "log-normal noise is a share of each value already",
                "Give that share in sigmas, and no noise_ratios or proportional",
            );
        }
        let kinds = self.noise_kinds();
        let mut concentration = self.take("concentration", "Give true or false").unwrap_or(false);
        // The limit depends on the law of each sample, which correlation leaves as it is.
        if concentration && (kinds.proportional.is_some() || kinds.outliers.is_some()) {
            self.mistakes.note::<()>(
                "concentration measures from a limit that does not hold with proportional noise or outliers",
                "Leave out concentration, or both proportional and outliers",
            );
            concentration = false;
        }
        Design {
            strides,
            levels,
            ratios,
            noise,
            kinds,
            trials: self.whole_number("trials", 1..=MAX_TRIALS).unwrap_or(200),
            seed: self.whole_number("seed", 0..=LARGEST).unwrap_or(1),
            concentration,
            methods: self.methods(noise),
        }
    }

    fn noise_kinds(&mut self) -> NoiseKinds {
        let given = NoiseKinds {
            correlation: self.correlation().unwrap_or_default(),
            proportional: self.take("proportional", "Give one number, as in 0.05 for 5%"),
            outliers: self.take("outliers", "Give one number, as in 0.01 for 1%"),
            outlier_size: self.take("outlier_size", "Give one number, as in 5"),
        };
        for mistake in given.mistakes(str::to_owned) {
            self.mistakes.keep::<()>(Err(mistake));
        }
        given.resolved()
    }

    /// Unlike a [`list`](Self::list), it may repeat a value.
    fn correlation(&mut self) -> Option<Vec<f64>> {
        let value = self.table.remove("correlation")?;
        let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        values.iter().map(number).collect::<Option<_>>().or_else(|| {
            let remedy = "Give one number for time, or a list with one for each axis";
            self.mistakes.note(format!("correlation is {value}"), remedy)
        })
    }

    fn methods(&mut self, noise: NoiseLaw) -> Vec<Method> {
        let remedy = "Give each method a table of fit's options, headed as in [methods.raw]";
        let tables = match self.table.remove("methods") {
            Some(Value::Table(tables)) if (1..=MAX_LIST).contains(&tables.len()) => Some(tables),
            Some(Value::Table(tables)) => self.mistakes.note(
                format!("methods holds {} tables, and may hold 1 to {MAX_LIST}", tables.len()),
                remedy,
            ),
            Some(other) => self.mistakes.note(format!("methods is {other}"), remedy),
            None => self.mistakes.note("methods is missing", remedy),
        };
        let method = |(name, value): (String, Value)| match value {
            _ if name.is_empty() || name.contains(char::is_control) => {
                self.mistakes.note(format!("a method is named {name:?}"), "Give a printable name")
            }
            Value::Table(mut table) => {
                // Only a stated model can take log-normal noise for what it is.
                let law = if noise == NoiseLaw::Lognormal && !table.contains_key("equations") {
                    NoiseLaw::Gaussian
                } else {
                    noise
                };
                table.entry("noise").or_insert(law.to_string().into());
                if !self.velocity.is_empty() {
                    table.entry("incompressible").or_insert(self.velocity.clone().into());
                }
                let mut options: FitOptions =
                    self.options(&format!("methods.{name}"), table, FitOptions::check);
                if let Some(path) = options.system_file().map(|file| self.locate(file)) {
                    let whole = read_text(&path).and_then(|text| {
                        with_system(&options, &text).map_err(|error| error.about(path.display()))
                    });
                    options = self.mistakes.keep(whole)?;
                }
                Some(Method { name, options })
            }
            other => self.mistakes.note(format!("methods.{name} is {other}"), remedy),
        };
        tables.into_iter().flatten().filter_map(method).collect()
    }

    /// The options in a table, less each key that cannot be read or that fails `check`.
    fn options<T>(&mut self, place: &str, mut table: Table, check: fn(&T) -> Result<()>) -> T
    where
        T: DeserializeOwned + Default,
    {
        let read = |table: &Table| {
            table.clone().try_into::<T>().map_err(|error| {
                Error::input(error.message(), "Use the options of `wsindy fit` without the dashes")
            })
        };
        let checked = |table: &Table| read(table).and_then(|value| check(&value).map(|()| value));
        if let Ok(options) = checked(&table) {
            return options;
        }
        // Some keys are sound only beside others, so add them for as long as any can be added.
        let mut sound = Table::new();
        let with = |sound: &Table, key: &str, value: &Value| {
            sound.clone().into_iter().chain([(key.to_owned(), value.clone())]).collect::<Table>()
        };
        loop {
            let fits =
                |(key, value): &(&String, &Value)| checked(&with(&sound, key, value)).is_ok();
            let Some((key, _)) = table.iter().find(fits) else { break };
            sound.extend(table.remove_entry(&key.clone()));
        }
        for (key, value) in &table {
            let result = checked(&with(&sound, key, value));
            self.mistakes.keep(result.map_err(|error| error.about(format!("{place}.{key}"))));
        }
        read(&sound).unwrap_or_default()
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|n| n as f64))
}

/// A number that is whole and not negative, even if it is written as `200.0` or `1e6`.
fn whole(value: &Value) -> Option<u64> {
    match *value {
        Value::Integer(number) => number.try_into().ok(),
        Value::Float(x) => (x.fract() == 0.0 && (0.0..9e15).contains(&x)).then_some(x as u64),
        _ => None,
    }
}
