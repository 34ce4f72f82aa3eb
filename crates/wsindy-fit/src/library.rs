//! The candidate terms of a fit, and its left sides.

use wsindy_model::{
    Error, Names, Result, Term,
    library::{MAX_TERMS, Recipe},
};

use crate::{
    FitOptions,
    data::{Redundancy, Surveyed},
};

const DEFAULT_DEGREE: u32 = 4;
const DEFAULT_DERIVATIVES: u32 = 4;
/// A default library is lowered to this size too: past it, no search is quick or reliable.
const MOST_DEFAULT_TERMS: f64 = 600.0;

/// The columns of the weak system.
#[derive(Clone, Debug)]
pub(crate) struct Library {
    /// The J candidate terms, and then the left side of each field.
    pub columns: Vec<Term>,
    /// For each field, the candidates of its equation as they were listed; `None` for a constant or a copy.
    pub candidates: Vec<Option<Vec<usize>>>,
    /// What the library was built from, unless its terms were listed.
    pub recipe: Option<Recipe>,
    pub notes: Vec<String>,
}

impl Library {
    /// `most_rows` gives the rows that the data can provide for some derivative order on each axis.
    pub(crate) fn new(
        data: &Surveyed,
        options: &FitOptions,
        most_rows: impl Fn(&[u32]) -> usize,
    ) -> Result<Self> {
        let (names, mut notes) = (data.names, Vec::new());
        let (lists, recipe) = match &options.terms {
            Some(text) => {
                (listed(names, text, options.time_order()).map_err(|e| e.about("--terms"))?, None)
            }
            None => {
                let recipe = recipe(names, options, most_rows, &mut notes);
                (vec![recipe.build(names)?], Some(recipe))
            }
        };
        if recipe.is_none()
            && (options.degree.or(options.derivatives).is_some() || !options.trig.is_empty())
        {
            notes.push("--terms replaces the library, so --degree, --derivatives and --trig have no effect.".into());
        }
        let redundant = |term: &Term| {
            data.redundancies
                .iter()
                .enumerate()
                .any(|(v, why)| why.is_some() && term.function.involves(v))
        };
        let mut columns: Vec<Term> = Vec::new();
        let mut place = |term: Term| {
            let known = if recipe.is_some() {
                None
            } else {
                columns.iter().position(|other| *other == term)
            };
            known.unwrap_or_else(|| {
                columns.push(term);
                columns.len() - 1
            })
        };
        let lists: Vec<Vec<_>> = lists
            .into_iter()
            .map(|list| list.into_iter().filter(|t| !redundant(t)).map(&mut place).collect())
            .collect();
        if columns.is_empty() || columns.len() > MAX_TERMS {
            return Err(Error::input(
                format!(
                    "--terms leaves {} terms without a constant or copied variable",
                    columns.len()
                ),
                format!("List from 1 to {MAX_TERMS} terms in the variables that change"),
            ));
        }
        let fields = 0..names.fields().len();
        columns.extend(
            fields.clone().map(|field| Term::time_derivative(names, field, options.time_order())),
        );
        let is_fitted =
            |field: usize| matches!(data.redundancies[field], None | Some(Redundancy::Sum));
        let candidates = fields.map(|f| is_fitted(f).then(|| lists[f % lists.len()].clone()));
        Ok(Self { columns, candidates: candidates.collect(), recipe, notes })
    }

    /// The given terms as candidates of every equation, before `left_sides`.
    pub(crate) fn of_terms(terms: Vec<Term>, left_sides: Vec<Term>) -> Self {
        let candidates = vec![Some((0..terms.len()).collect()); left_sides.len()];
        Self { columns: [terms, left_sides].concat(), candidates, recipe: None, notes: Vec::new() }
    }

    /// The J candidate terms.
    pub(crate) fn terms(&self) -> &[Term] {
        &self.columns[..self.columns.len() - self.candidates.len()]
    }

    /// The column of a field's left side.
    pub(crate) fn left_side(&self, field: usize) -> usize {
        self.terms().len() + field
    }

    /// The fields that get a fit of their own, with their candidates in rising order.
    pub(crate) fn equations(&self) -> impl Iterator<Item = (usize, Vec<usize>)> {
        self.candidates.iter().enumerate().filter_map(|(field, list)| {
            let mut list = list.clone()?;
            list.sort_unstable();
            Some((field, list))
        })
    }

    /// The highest derivative order on each axis.
    pub(crate) fn orders(&self) -> Vec<u32> {
        let highest =
            |axis: usize| self.columns.iter().map(|term| term.derivative[axis]).max().unwrap_or(0);
        (0..self.columns[0].derivative.len()).map(highest).collect()
    }
}

/// One list for all equations, or one for each.
fn listed(names: &Names, text: &str, time_order: u32) -> Result<Vec<Vec<Term>>> {
    let mut quoted = false;
    let parts = text.split(|c| {
        quoted ^= c == '`';
        c == '|' && !quoted
    });
    let lists = parts.map(|part| names.parse_terms(part)).collect::<Result<Vec<_>>>()?;
    if ![1, names.fields().len()].contains(&lists.len()) {
        return Err(Error::input(
            format!("there are {} lists, and the fields are {:?}", lists.len(), names.fields()),
            "Give one list, or one for each field, split by |",
        ));
    }
    for term in lists.iter().flatten() {
        let of_field = (0..names.fields().len()).any(|field| term.function.involves(field));
        if of_field && term.time_order() >= time_order {
            return Err(Error::input(
                format!("{} has the left side's order in time, or more", names.term_text(term)),
                "Leave it out, or raise --time-order",
            ));
        }
    }
    Ok(lists)
}

/// The options' recipe. Defaults are lowered, the higher first, until rows are twice the terms.
fn recipe(
    names: &Names,
    options: &FitOptions,
    most_rows: impl Fn(&[u32]) -> usize,
    notes: &mut Vec<String>,
) -> Recipe {
    let space = names.space_dimensions();
    let full = Recipe {
        degree: options.degree.unwrap_or(DEFAULT_DEGREE),
        derivatives: if space == 0 {
            0
        } else {
            options.derivatives.unwrap_or(DEFAULT_DERIVATIVES)
        },
        trig: options.trig.clone(),
        time_order: options.time_order(),
    };
    let (mut recipe, mut reason) = (full.clone(), "");
    loop {
        let rows = most_rows(&[vec![recipe.derivatives; space], vec![recipe.time_order]].concat());
        let size = recipe.size(names);
        let degree = if options.degree.is_none() { recipe.degree } else { 0 };
        let derivatives = if options.derivatives.is_none() { recipe.derivatives } else { 0 };
        let too_few_rows = 2.0 * size > rows as f64;
        if degree.max(derivatives) <= if too_few_rows { 1 } else { 2 }
            || !(too_few_rows || size > MOST_DEFAULT_TERMS)
        {
            break;
        }
        reason = if too_few_rows {
            "the data has too few points for more"
        } else {
            "it would be very large"
        };
        // With no rows at all, an axis is too short for the derivatives, whatever the degree.
        if degree > derivatives && (rows > 0 || derivatives <= 1) {
            recipe.degree -= 1;
        } else {
            recipe.derivatives -= 1;
        }
    }
    if recipe != full {
        let derivatives = if space == 0 {
            String::new()
        } else {
            format!(" and derivatives {}", recipe.derivatives)
        };
        notes.push(format!(
            "The default library was lowered to degree {}{derivatives}, because {reason}.",
            recipe.degree
        ));
    }
    recipe
}
