//! Whether a study may go on in a directory that holds an earlier one.
//!
//! It may add trials, strides, noise levels and methods. All that is there must keep its meaning.

use toml::{Table, Value};

use crate::{
    file::{Source, Study, system_table},
    solution::Solution,
};

impl Study {
    /// How this study's source differs from the stored one's, as far as their files can tell.
    pub(super) fn source_differences(&self, stored: &Self) -> Vec<String> {
        match (&stored.source, &self.source) {
            (
                Source::System { system: a, built_in: x },
                Source::System { system: b, built_in: y },
            ) => {
                let [mut a, mut b] = [a, b].map(|system| system_table(system));
                for key in ["description", "format"] {
                    a.remove(key);
                    b.remove(key);
                }
                match (x, y) {
                    (Some(x), Some(y)) if x != y => vec![change("system", x, y)],
                    _ => table_differences("system.", &a, &b),
                }
            }
            (Source::Data { .. }, Source::Data { .. }) => vec![],
            (Source::Data { .. }, _) => vec![change("the source", "data", "a system")],
            (_, Source::Data { .. }) => vec![change("the source", "a system", "data")],
        }
    }

    /// How this study's settings differ from the stored one's, other than by additions.
    pub(super) fn design_differences(&self, stored: &Self) -> Vec<String> {
        let (old, new) = (&stored.design, &self.design);
        let settings = [
            ("seed", old.seed.to_string(), new.seed.to_string()),
            ("noise", old.noise.to_string(), new.noise.to_string()),
            ("concentration", old.concentration.to_string(), new.concentration.to_string()),
        ];
        let changed = settings.iter().filter(|(_, a, b)| a != b);
        let mut found: Vec<_> = changed.map(|(key, a, b)| change(key, a, b)).collect();
        found.extend(table_differences("", &old.kinds_table(), &new.kinds_table()));
        let strides = old.strides.iter().filter(|stride| !new.strides.contains(stride));
        found.extend(strides.map(|stride| dropped("strides", stride)));
        let key = |ratios| if ratios { "noise_ratios" } else { "sigmas" };
        if old.ratios == new.ratios {
            let levels = old.levels.iter().filter(|level| !new.levels.contains(level));
            found.extend(levels.map(|level| dropped(key(old.ratios), level)));
        } else {
            found.push(change("the list of noise levels", key(old.ratios), key(new.ratios)));
        }
        for method in &old.methods {
            match new.methods.iter().find(|other| other.name == method.name) {
                Some(other) => {
                    let place = format!("methods.{}.", method.name);
                    found.extend(table_differences(&place, &method.table(), &other.table()));
                }
                None => found.push(dropped("methods", &method.name)),
            }
        }
        found
    }
}

impl Solution {
    /// How these clean data and their equations differ from the stored ones.
    pub(super) fn differences(&self, stored: &Self) -> Vec<String> {
        if self.checksum != stored.checksum {
            vec!["data holds other names or values than the directory's copy".into()]
        } else if self.truth != stored.truth {
            let [a, b] = [stored, self].map(|s| format!("{:?}", s.truth.to_string()));
            vec![change("truth", &a, &b)]
        } else {
            vec![]
        }
    }
}

fn change(key: &str, there: &str, here: &str) -> String {
    format!("{key} is {there} there and {here} here")
}

fn dropped(key: &str, value: impl std::fmt::Display) -> String {
    format!("{key} includes {value} there and not here")
}

/// `prefix` is the path to the tables, with its last dot.
fn table_differences(prefix: &str, there: &Table, here: &Table) -> Vec<String> {
    let keys = there.keys().chain(here.keys().filter(|key| !there.contains_key(*key)));
    let shown = |value: Option<&Value>| value.map_or("not set".into(), Value::to_string);
    let differences = |key: &String| match (there.get(key), here.get(key)) {
        (a, b) if a == b => vec![],
        (Some(Value::Table(a)), Some(Value::Table(b))) => {
            table_differences(&format!("{prefix}{key}."), a, b)
        }
        (a, b) => vec![change(&format!("{prefix}{key}"), &shown(a), &shown(b))],
    };
    keys.flat_map(differences).collect()
}
