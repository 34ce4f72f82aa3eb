//! The forms of a search, and their columns at each start.

use faer::Mat;
use rayon::prelude::*;
use wsindy_estimate::Unknown;
use wsindy_model::expression::Expression;

use crate::pilot::{Column, Pilot};

/// A candidate term.
#[derive(Clone, Debug)]
pub struct Form {
    pub expression: Expression,
    pub unknowns: Vec<Unknown>,
    /// The values at which it is tried. A form without unknowns has one start, which is empty.
    pub starts: Vec<Vec<f64>>,
    /// What it must add to twice the log-likelihood.
    pub penalty: f64,
    /// What it must add besides, to replace an equation of the library that noise explains.
    pub surcharge: f64,
    /// Forms of one family have the same unknowns, and differ by a factor. A model may hold such
    /// a form twice.
    pub family: Option<usize>,
    /// Its column in the library, if it has one.
    pub listed: Option<usize>,
    /// The fields whose equations may hold it.
    pub fields: Vec<usize>,
}

impl Form {
    /// 0 for the library's terms without parameters, 1 for other such terms, and 2 for the rest.
    pub(super) fn tier(&self) -> usize {
        if self.unknowns.is_empty() { usize::from(self.listed.is_none()) } else { 2 }
    }

    /// The value of every parameter, given those of its unknowns.
    pub fn parameters(&self, values: &[f64]) -> Vec<f64> {
        let count = self.unknowns.iter().map(|unknown| unknown.parameter + 1).max().unwrap_or(0);
        let mut all = vec![0.0; count];
        self.unknowns
            .iter()
            .zip(values)
            .for_each(|(unknown, &value)| all[unknown.parameter] = value);
        all
    }
}

/// Forms, with their columns at each start.
pub struct Dictionary<'a> {
    /// By tier.
    pub forms: Vec<Form>,
    pub(super) trials: Vec<Option<Column<'a>>>,
    /// The form and the start of each column.
    pub(super) atoms: Vec<(usize, usize)>,
    pub(super) columns: Mat<f64>,
}

impl<'a> Dictionary<'a> {
    /// The library's terms without parameters, and `more`.
    pub fn new(pilot: &'a dyn Pilot, more: Vec<Form>) -> Self {
        let library = pilot.library();
        let listed = |(j, &penalty): (usize, &f64)| Form {
            expression: (&library.columns[j]).into(),
            unknowns: Vec::new(),
            starts: vec![Vec::new()],
            penalty,
            surcharge: 0.0,
            family: None,
            listed: Some(j),
            fields: library.fields_with(j),
        };
        let known =
            pilot.penalties().iter().enumerate().filter(|(j, _)| !library.has_parameter(*j));
        let mut forms: Vec<_> = known.map(listed).chain(more).collect();
        forms.sort_by_key(Form::tier);
        let trial = |form: &Form| (form.tier() > 0).then(|| pilot.column(&form.expression))?;
        let trials: Vec<_> = forms.par_iter().map(trial).collect();
        let starts =
            |(f, form): (usize, &Form)| (0..form.starts.len()).map(move |start| (f, start));
        let atoms: Vec<_> = forms.iter().enumerate().flat_map(starts).collect();

        // A column that is undefined stays zero, and is never chosen.
        let mut columns = Mat::zeros(pilot.rows(), atoms.len());
        let outs: Vec<_> = columns.col_iter_mut().collect();
        outs.into_par_iter().zip(&atoms).for_each(|(mut out, &(f, start))| {
            let form = &forms[f];
            let found = match &trials[f] {
                Some(column) => column(&form.parameters(&form.starts[start])),
                None => form.listed.and_then(|j| pilot.listed(j)),
            };
            found.into_iter().for_each(|column| out.copy_from(column));
        });
        Self { forms, trials, atoms, columns }
    }
}

/// Every choice of one value from each list, or `most` of them that are spread evenly. The first
/// holds the first of each.
pub fn combinations(lists: &[Vec<f64>], most: usize) -> Vec<Vec<f64>> {
    let count = lists.iter().fold(1, |count: usize, list| count.saturating_mul(list.len()));
    let exact = |mut i: usize| {
        let pick = |list: &Vec<f64>| {
            let place = i % list.len();
            i /= list.len();
            list[place]
        };
        lists.iter().map(pick).collect()
    };
    // Roberts's sequence: multiples of the powers of the root of x^(d + 1) = x + 1.
    let root = (0..30).fold(1.0_f64, |x, _| (x + 1.0).powf(1.0 / (lists.len() + 1) as f64));
    let spread = |i: usize| {
        let pick = |(d, list): (usize, &Vec<f64>)| {
            list[((i as f64 / root.powi(d as i32 + 1)).fract() * list.len() as f64) as usize]
        };
        lists.iter().enumerate().map(pick).collect()
    };
    if count <= most { (0..count).map(exact).collect() } else { (0..most).map(spread).collect() }
}
