//! The linear system `G w = b`.

use ndarray::Array2;

use crate::{Names, Term};

/// G and b in the data's own units, with what their rows and columns mean.
#[derive(Clone, Debug)]
pub struct WeakSystem {
    /// The names that the terms refer to.
    pub names: Names,
    /// The library: one term for each column of G.
    pub terms: Vec<Term>,
    /// G, K × J.
    pub g: Array2<f64>,
    /// b, K × fields.
    pub b: Array2<f64>,
    /// The centre of each row's test function, K × axes. Within a trajectory, rows run over the
    /// product of the axes' centres with time fastest, less the windows that meet missing data.
    pub centres: Array2<f64>,
    /// The trajectory of each row.
    pub trajectory: Vec<usize>,
    /// Every value used, chosen ones included.
    pub settings: serde_json::Map<String, serde_json::Value>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl WeakSystem {
    /// A system with no settings or warnings yet.
    pub fn new(
        names: Names,
        terms: Vec<Term>,
        [g, b, centres]: [Array2<f64>; 3],
        trajectory: Vec<usize>,
    ) -> Self {
        let (settings, warnings) = Default::default();
        Self { names, terms, g, b, centres, trajectory, settings, warnings }
    }
}
