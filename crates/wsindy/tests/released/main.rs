//! Uses all of the `wsindy` crate of version 0.1.0. Frozen: see docs/architecture.md.
//!
//! Types are written out, so that a change to one fails to compile.

// Nothing may force an edit here, not even a new lint.
#![allow(deprecated, clippy::all)]

use std::path::{Path, PathBuf};

/// Each type has all these traits.
macro_rules! implements {
    ($($kind:ty),+ => $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

/// The value has these public fields, of these types.
macro_rules! fields {
    ($value:expr => $($name:ident: $kind:ty),+ $(,)?) => {
        $(let _: $kind = Clone::clone(&$value.$name);)+
    };
}

/// The enum has these variants, under these names in text and in JSON.
macro_rules! choices {
    ($kind:ident: $($variant:ident = $name:literal),+) => {
        implements!($kind => Copy + Eq + std::fmt::Debug + Send + Sync);
        let names: &'static [&'static str] = $kind::NAMES;
        $(
            assert!(names.contains(&$name));
            assert_eq!($kind::$variant.to_string(), $name);
            assert_eq!($name.parse::<$kind>(), wsindy::Result::Ok($kind::$variant));
            assert_eq!(serde_json::json!($kind::$variant), $name);
            assert_eq!(serde_json::from_value::<$kind>($name.into()).unwrap(), $kind::$variant);
        )+
    };
}

mod files;
mod fitting;
mod simulation;
mod studies;
mod vocabulary;

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures")
}

/// A file that version 0.1.0 wrote or read.
fn old(name: &str) -> PathBuf {
    fixtures().join("released").join(name)
}

fn old_data(name: &str) -> wsindy::Dataset {
    wsindy::io::read(&[old(name)], &Default::default()).unwrap().dataset
}

/// The first equation has this term, with this coefficient to 10%.
#[track_caller]
fn finds(model: &wsindy::Model, term: &str, value: f64) {
    let term = &model.names.parse_terms(term).unwrap()[0];
    assert!((model.equations[0].coefficient(term) / value - 1.0).abs() < 0.1, "{model}");
}
