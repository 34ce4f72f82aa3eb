//! The candidate terms of a fit, and its left sides.

use faer::Mat;
use wsindy_model::{
    Error, Names, Result, Term,
    expression::Expression,
    library::{MAX_TERMS, Recipe},
};
use wsindy_survey::{Redundancy, Surveyed};

use crate::{
    algebra::{Conditioning, Factored},
    blueprint::{Blueprint, Listed},
    flow,
    lower::{Symbols, curl_components, lower},
    options::FitOptions,
    penalty::term_penalties,
    scarcity,
};

const DEFAULT_DEGREE: u32 = 4;
const DEFAULT_DERIVATIVES: u32 = 4;
/// A default library is lowered to this size too: past it, no search is quick or reliable.
const MOST_DEFAULT_TERMS: f64 = 600.0;

/// The columns of the weak system.
#[derive(Clone, Debug)]
pub struct Library {
    /// The J candidate terms, and then the left side of each field.
    pub columns: Vec<Term>,
    /// For each field, the candidates of its equation as they were listed; `None` for a constant or a copy.
    pub candidates: Vec<Option<Vec<usize>>>,
    /// What the default terms were built from, if there are any.
    pub recipe: Option<Recipe>,
    pub symbols: Symbols,
    /// How each candidate was listed, if it has parameters or a penalty of its own.
    pub origins: Vec<Option<Listed>>,
    /// The fields of an incompressible velocity. Only the first has candidates, which are vectors.
    pub velocity: Vec<usize>,
    /// For each field, supports from which the selection starts too.
    pub seeds: Vec<Vec<Vec<usize>>>,
    pub notes: Vec<String>,
    /// Whether default terms were left out for lack of rows.
    pub is_cut_down: bool,
}

impl Library {
    /// The library of a blueprint at some `values` of its parameters. `most_rows` gives the rows
    /// that the data can provide for some derivative order on each axis.
    pub fn new(
        data: &Surveyed,
        (blueprint, values): (&Blueprint, &[f64]),
        options: &FitOptions,
        most_rows: impl Fn(&[u32]) -> usize,
    ) -> Result<Self> {
        let Blueprint { symbols, velocity, .. } = blueprint;
        let names = data.names;
        let mut this = Self::of_terms(names, Vec::new(), Vec::new());
        this.symbols = symbols.clone();
        this.velocity = velocity.clone();
        let is_redundant = |term: &Term| {
            let mut reasons = data.redundancies.iter().enumerate();
            !blueprint.is_stated
                && reasons
                    .any(|(v, why)| why.is_some() && !velocity.contains(&v) && term.involves(v))
        };
        let mut vectors = Vec::new();
        if blueprint.has_default {
            let has_scalars = velocity.len() < names.fields().len();
            let recipe;
            (recipe, this.is_cut_down) =
                self::recipe(data, options, has_scalars.then_some(most_rows), &mut this.notes);
            if has_scalars {
                this.columns = recipe.build(names)?;
                this.columns.retain(|term| {
                    !is_redundant(term) && blueprint.check_orders(&term.into()).is_ok()
                });
            }
            if !velocity.is_empty() {
                vectors = flow::default_vectors(symbols, velocity, &recipe);
            }
            this.recipe = Some(recipe);
        } else if options.degree.or(options.derivatives).is_some() || !options.trig.is_empty() {
            this.notes.push("--terms replaces the library, so --degree, --derivatives and --trig have no effect.".into());
        }
        let scalars = this.columns.len();
        this.origins = vec![None; scalars];
        for (field, listed) in blueprint.lists.iter().enumerate() {
            let is_velocity = velocity.first() == Some(&field);
            let mut list: Vec<_> = (0..if is_velocity { 0 } else { scalars }).collect();
            let defaults = vectors.iter().filter(|_| is_velocity).cloned();
            let defaults: Vec<_> = defaults.map(Listed::plain).collect();
            for listed in defaults.iter().chain(listed) {
                let term = symbols.scope().term(&symbols.at(&listed.expression, values))?.term;
                let is_idle = is_redundant(&term) || (is_velocity && this.is_gradient(&term)?);
                if !is_idle {
                    let place = this.place(term, listed);
                    list.extend(Some(place).filter(|place| !list.contains(place)));
                }
            }
            let column = |expression: &Expression| {
                let term = symbols.scope().term(&symbols.at(expression, values)).ok()?.term;
                list.iter().copied().find(|&j| term.sign_against(&this.columns[j]).is_some())
            };
            let support = |seed: &Vec<_>| seed.iter().filter_map(column).collect();
            let seeds = blueprint.seeds[field].iter().map(support).collect();
            this.seeds.push(seeds);
            let changes = matches!(data.redundancies[field], None | Some(Redundancy::Sum));
            let is_fitted =
                is_velocity || (!velocity.contains(&field) && (changes || blueprint.is_stated));
            this.candidates.push(is_fitted.then_some(list));
        }
        if this.columns.is_empty() || this.columns.len() > MAX_TERMS {
            return Err(Error::input(
                format!(
                    "--terms leaves {} terms without a constant or copied variable",
                    this.columns.len()
                ),
                format!("List from 1 to {MAX_TERMS} terms in the variables that change"),
            ));
        }
        for (field, &order) in blueprint.orders.iter().enumerate() {
            this.columns.push(left_side(symbols, velocity, field, order)?);
        }
        Ok(this)
    }

    /// The given terms as candidates of every equation, before `left_sides`.
    pub fn of_terms(names: &Names, terms: Vec<Term>, left_sides: Vec<Term>) -> Self {
        Self {
            candidates: vec![Some((0..terms.len()).collect()); left_sides.len()],
            origins: vec![None; terms.len()],
            seeds: vec![Vec::new(); left_sides.len()],
            columns: [terms, left_sides].concat(),
            recipe: None,
            symbols: Symbols::new(names, []),
            velocity: Vec::new(),
            notes: Vec::new(),
            is_cut_down: false,
        }
    }

    fn place(&mut self, term: Term, listed: &Listed) -> usize {
        let known = self.columns.iter().position(|other| term.sign_against(other).is_some());
        known.unwrap_or_else(|| {
            let is_special =
                listed.penalty.is_some() || self.symbols.has_parameter(&listed.expression);
            self.origins.push(is_special.then(|| listed.clone()));
            self.columns.push(term);
            self.columns.len() - 1
        })
    }

    /// Whether a vector has no curl, so that the pressure hides it. A note then says so.
    fn is_gradient(&mut self, term: &Term) -> Result<bool> {
        for component in 0..curl_components(self.velocity.len()) {
            if self.symbols.is_vector(&term.into())
                && !lower(&self.symbols, &term.into(), component)?.is_empty()
            {
                return Ok(false);
            }
        }
        let text = self.symbols.text(term);
        self.notes
            .push(format!("{text} is a gradient, which the pressure takes up, so it is left out."));
        Ok(true)
    }

    /// How many times the rows are repeated: once for each component of a vector's curl.
    pub(crate) fn components(&self) -> usize {
        let is_vector =
            |term: &Term| term.function().is_none() && self.symbols.is_vector(&term.into());
        match self.columns.iter().any(is_vector) {
            true => curl_components(self.symbols.names.space_dimensions()),
            false => 1,
        }
    }

    /// How many rows of a column hold what one would alone. The three components of a curl have
    /// no divergence, and so hold two; a scalar's are the same thrice.
    fn repetition(&self, column: usize) -> f64 {
        match self.velocity.len() {
            3 if self.symbols.is_vector(&(&self.columns[column]).into()) => 1.5,
            3 => 3.0,
            _ => 1.0,
        }
    }

    /// What each term must add to twice the log-likelihood to be selected. A parameter costs as
    /// much as a weight does.
    pub fn penalties(&self, rows: f64) -> Vec<f64> {
        let own = |j: usize| self.origins[j].as_ref().and_then(|listed| listed.penalty);
        let ranked = (0..self.terms().len()).filter(|&j| own(j).is_none());
        let ranked: Vec<_> = ranked.map(|j| self.columns[j].clone()).collect();
        let mut usual = term_penalties(&ranked, rows).into_iter();
        let penalty = |j: usize| {
            let form = own(j).map(|penalty| rows.ln() + penalty).or_else(|| usual.next());
            (form.expect("it was ranked") + self.parameters(j) as f64 * rows.ln())
                * self.repetition(j)
        };
        (0..self.terms().len()).map(penalty).collect()
    }

    /// The factor that repeated rows put on the standard errors of a field's equation.
    pub fn error_factor(&self, field: usize) -> f64 {
        self.repetition(self.left_side(field)).sqrt()
    }

    /// Whether a wide search brought a candidate.
    pub fn is_proposed(&self, column: usize) -> bool {
        self.origins[column].as_ref().is_some_and(|listed| listed.penalty.is_some())
    }

    /// The number of parameters that a column was listed with.
    pub fn parameters(&self, column: usize) -> usize {
        let origin = self.origins.get(column).into_iter().flatten();
        origin.flat_map(|listed| self.symbols.parameters_of(&listed.expression)).count()
    }

    pub fn has_parameter(&self, column: usize) -> bool {
        self.parameters(column) > 0
    }

    /// The fields whose equations may hold a column.
    pub fn fields_with(&self, column: usize) -> Vec<usize> {
        let holds =
            |&field: &usize| self.candidates[field].iter().any(|list| list.contains(&column));
        (0..self.candidates.len()).filter(holds).collect()
    }

    /// The J candidate terms.
    pub fn terms(&self) -> &[Term] {
        &self.columns[..self.columns.len() - self.candidates.len()]
    }

    /// The candidates before the first that a wide search brought.
    pub fn listed(&self) -> &[Term] {
        &self.terms()[..(0..self.terms().len()).take_while(|&j| !self.is_proposed(j)).count()]
    }

    /// That of the listed terms' columns in `z`. Proposals are alike by design.
    pub fn conditioning(&self, z: &Mat<f64>) -> Conditioning {
        let listed = self.listed().len();
        Conditioning::new(&Factored::of(z.subcols(0, listed + 1)), listed)
    }

    /// The column of a field's left side.
    pub fn left_side(&self, field: usize) -> usize {
        self.terms().len() + field
    }

    /// The fields that get a fit of their own, with their candidates in rising order.
    pub fn equations(&self) -> impl Iterator<Item = (usize, Vec<usize>)> {
        self.candidates.iter().enumerate().filter_map(|(field, list)| {
            let mut list = list.clone()?;
            list.sort_unstable();
            Some((field, list))
        })
    }

    /// The highest derivative order on each axis, inner derivatives and the curl included.
    pub fn orders(&self) -> Vec<u32> {
        let dimensions = self.symbols.names.space_dimensions();
        let order = |term: &Term, axis: usize| match term.function() {
            Some(_) => term.derivative[axis],
            None => {
                let expression = Expression::from(term);
                let curl = axis < dimensions && self.symbols.is_vector(&expression);
                expression.order(axis, &|_| true) + u32::from(curl)
            }
        };
        let highest = |axis: usize| self.columns.iter().map(|t| order(t, axis)).max().unwrap_or(0);
        (0..=dimensions).map(highest).collect()
    }
}

/// A field's derivative of this order in time; or the velocity's, if the field is a part of it.
pub fn left_side(symbols: &Symbols, velocity: &[usize], field: usize, order: u32) -> Result<Term> {
    let rate = |field: usize| Term::time_derivative(&symbols.names, field, order);
    if !velocity.contains(&field) {
        return Ok(rate(field));
    }
    let vector = symbols.vector(velocity.iter().map(|&field| Expression::from(&rate(field))));
    Ok(symbols.scope().term(&vector)?.term)
}

/// The options' recipe. Given the rows, defaults are lowered, the higher first, until those are
/// twice the terms. Also whether the rows lowered it.
fn recipe(
    data: &Surveyed,
    options: &FitOptions,
    most_rows: Option<impl Fn(&[u32]) -> usize>,
    notes: &mut Vec<String>,
) -> (Recipe, bool) {
    let (names, space) = (data.names, data.names.space_dimensions());
    let orders =
        |recipe: &Recipe| [vec![recipe.derivatives; space], vec![recipe.time_order]].concat();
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
    let (mut recipe, mut lacks_rows) = (full.clone(), false);
    while let Some(most_rows) = &most_rows {
        let rows = most_rows(&orders(&recipe));
        let size = recipe.size(names);
        let degree = if options.degree.is_none() { recipe.degree } else { 0 };
        let derivatives = if options.derivatives.is_none() { recipe.derivatives } else { 0 };
        let too_few_rows = 2.0 * size > rows as f64;
        if degree.max(derivatives) <= if too_few_rows { 1 } else { 2 }
            || !(too_few_rows || size > MOST_DEFAULT_TERMS)
        {
            break;
        }
        lacks_rows = too_few_rows;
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
        let rows = [
            most_rows.map_or(0, |most_rows| most_rows(&orders(&full))),
            2 * full.size(names) as usize,
        ];
        let reason = match scarcity::shortage(data, &orders(&full), rows) {
            _ if !lacks_rows => "it would be very large".into(),
            Some([count, needed]) => {
                format!("all of it needs about {needed} scattered points, and there are {count}")
            }
            None => "the data has too few points for more".into(),
        };
        notes.push(format!(
            "The default library was lowered to degree {}{derivatives}, because {reason}.",
            recipe.degree
        ));
    }
    (recipe, lacks_rows)
}
