//! The record of every value that a fit used.

use serde_json::{Map, Value, json};
use wsindy_weak::{Convolution, Filter, TestFunction};

use crate::{design::Design, library::Library, options::FitOptions};

/// The options that hold terms or equations as text, if they are given.
pub fn written_settings(options: &FitOptions) -> impl Iterator<Item = (String, Value)> {
    let texts = [
        ("terms", &options.terms),
        ("add_terms", &options.add_terms),
        ("parameters", &options.parameters),
        ("equations", &options.equations),
    ];
    texts.into_iter().filter_map(|(key, text)| Some((key.into(), json!(text.as_ref()?))))
}

/// The options with their chosen values, under the options' names, and what follows from them.
/// With several trajectories, the per-axis values are those of the one with the most rows.
pub fn settings_record(
    options: &FitOptions,
    library: &Library,
    design: &Design,
    ways: &[Convolution],
    filter_width: usize,
) -> Map<String, Value> {
    let main = design.main_piece();
    let axes = || main.layout.iter().zip(&main.stencils);
    let support = |(windows, steps): (&wsindy_weak::Windows, &usize)| {
        2.0 * windows.half_width as f64 / *steps as f64
    };
    let mut settings = Map::new();
    let mut put = |key: &str, value: Value| drop(settings.insert(key.into(), value));
    put("method", json!(options.method));
    match &library.recipe {
        Some(recipe) => {
            put("degree", json!(recipe.degree));
            put("derivatives", json!(recipe.derivatives));
            put("trig", json!(recipe.trig));
        }
        None => put("terms", json!(options.terms)),
    }
    written_settings(options).for_each(|(key, text)| put(&key, text));
    if !options.incompressible.is_empty() {
        put("incompressible", json!(options.incompressible));
    }
    if options.wide {
        put("wide", json!(true));
    }
    put("time_order", json!(options.time_order()));
    put("keep_all", json!(options.keep_all));
    put("library_size", json!(library.terms().len()));
    put("test_function", json!(options.test_function()));
    if options.test_function() == TestFunction::Polynomial {
        put("power", axes().map(|(windows, _)| windows.power).collect());
    }
    put("support", main.layout.iter().zip(&main.steps).map(support).collect());
    put("half_width", axes().map(|(windows, _)| windows.half_width).collect());
    put("queries", axes().map(|(_, stencils)| stencils.rows()).collect());
    put("m", json!(design.m() as u64));
    put("rows", json!(design.rows()));
    put("trajectories", json!(design.pieces.len() / design.components));
    put("convolution", json!(ways));
    put("filter", json!(options.filter));
    if options.filter != Filter::None {
        put("filter_width", json!(filter_width));
    }
    put("noise", json!(options.noise()));
    settings
}
