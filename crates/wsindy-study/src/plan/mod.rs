//! What all trials share: the clean data at each stride, and each method planned for that grid.

mod concentration;

use rayon::prelude::*;
use wsindy_fit::{Filter, FitOptions, Fitter, Method as Solver};
use wsindy_model::{Dataset, Error, Kind, Model, Result, Silent};

use self::concentration::Limits;
use crate::{
    file::{Design, Method, Mistakes},
    likeness::Likeness,
    solution::Solution,
};

pub(crate) struct Plan {
    /// One for each stride.
    pub grids: Vec<Grid>,
}

pub(crate) struct Grid {
    /// `None` at stride 1, which needs no copy.
    thinned: Option<Dataset>,
    pub methods: Vec<Planned>,
}

pub(crate) struct Planned {
    pub fitter: Fitter,
    pub cost: u64,
    pub limits: Option<Limits>,
    /// Whether the fit may estimate numbers inside terms.
    pub has_estimates: bool,
}

impl Grid {
    pub fn clean<'a>(&'a self, solution: &'a Solution) -> &'a Dataset {
        self.thinned.as_ref().unwrap_or(&solution.data)
    }
}

impl Plan {
    /// Plans every method at every stride. There is a plan only if there are no mistakes.
    pub fn new(design: &Design, solution: &Solution, mistakes: &mut Mistakes) -> Option<Self> {
        let thin =
            |&stride: &usize| (stride > 1).then(|| solution.data.subsample(stride)).transpose();
        let thinned =
            mistakes.keep(design.strides.par_iter().map(thin).collect::<Result<Vec<_>>>())?;
        let mut grids: Vec<_> =
            thinned.into_iter().map(|thinned| Grid { thinned, methods: vec![] }).collect();
        if design.ratios && !(solution.spread > 0.0 && solution.spread.is_finite()) {
            let cause =
                format!("noise_ratios scale the data's spread, which is {}", solution.spread);
            mistakes.note::<()>(cause, "Give sigmas instead");
        }
        if solution.truth.kind() == Kind::Map && design.strides != [1] {
            mistakes
                .note::<()>("a stride would skip steps of the map".to_owned(), "Set strides = [1]");
        }
        mistakes.keep(design.kinds.check_axes(solution.data.names().axes(), str::to_owned));
        mistakes.keep(design.kinds.check_spread(solution.spread, str::to_owned));
        for method in &design.methods {
            let place = format!("methods.{}", method.name);
            if solution.truth.statement.is_some() && method.options.equations.is_none() {
                mistakes.note::<()>(
                    format!("{place} states no model, and the system has [observe]"),
                    "Give it equations, which may be the system file's path",
                );
                continue;
            }
            let options =
                mistakes.keep(options_for(method, &solution.truth).map_err(|e| e.about(&place)));
            let Some(options) = options else { continue };
            let plan = |data| Planned::new(data, &options, design, solution);
            let attempts: Vec<_> = grids.par_iter().map(|g| plan(g.clean(solution))).collect();
            // A mistake that the fine grid shows too is the method's, and the others are a stride's.
            let general = match attempts.iter().all(|attempt| attempt.is_ok()) && !grids.is_empty()
            {
                true => vec![],
                false => plan(&solution.data).err().unwrap_or_default(),
            };
            for error in &general {
                mistakes.keep::<()>(Err(error.clone().about(&place)));
            }
            for ((grid, stride), attempt) in grids.iter_mut().zip(&design.strides).zip(attempts) {
                match attempt {
                    Ok(planned) => grid.methods.push(planned),
                    Err(errors) => {
                        let shape = grid.clean(solution).trajectories()[0].shape();
                        let shape: Vec<_> = shape.iter().map(usize::to_string).collect();
                        let left = format!("stride {stride} leaves {} points", shape.join(" x "));
                        for error in errors.into_iter().filter(|error| !general.contains(error)) {
                            mistakes.keep::<()>(Err(error.about(&place).about(&left)));
                        }
                    }
                }
            }
        }
        mistakes.is_empty().then_some(Self { grids })
    }
}

/// A method's options with the true equations' kind, and their order in time.
pub(crate) fn options_for(method: &Method, truth: &Model) -> Result<FitOptions> {
    let mut options = method.options.clone();
    if options.equations.is_some() {
        return Ok(options);
    }
    // The paper's methods may be studied on a path with process noise, but only as they are.
    if truth.kind() == Kind::Map || (truth.kind() == Kind::Sde && options.method == Solver::Robust)
    {
        options.kind.get_or_insert(truth.kind());
    }
    if truth.kind() == Kind::Map {
        return Ok(options);
    }
    let order = *options.time_order.get_or_insert(truth.equations[0].time_order);
    match truth.equations.iter().find(|equation| equation.time_order != order) {
        None => Ok(options),
        Some(equation) => Err(Error::input(
            format!("time_order is {order}, but the truth has {}", truth.equation_text(equation)),
            "Leave time_order out, and give all true equations one order in time",
        )),
    }
}

impl Planned {
    fn new(
        clean: &Dataset,
        options: &FitOptions,
        design: &Design,
        solution: &Solution,
    ) -> std::result::Result<Self, Vec<Error>> {
        let fitter = Fitter::new(clean, options).map_err(|error| vec![error])?;
        let truth = &solution.truth;
        let mut errors = Vec::new();
        let has_estimates = options.parameters.is_some() || options.searches_shapes();
        if options.equations.is_some() {
            let stated = fitter.estimate(clean, &Silent);
            errors.extend(stated.and_then(|stated| same_left_sides(&stated, truth)).err());
        }
        // Terms that hold estimates are known only after a fit, and a stated model may be wrong on purpose.
        let is_known =
            !has_estimates && options.equations.is_none() && !fitter.library().is_empty();
        // A flow's candidates are vectors, and a fit that keeps them all shows their components.
        let flow = (is_known && !options.incompressible.is_empty()).then(|| {
            let mut options = options.clone();
            options.keep_all = true;
            wsindy_fit::fit(clean, &options, &Silent)
        });
        for equation in truth.equations.iter().filter(|_| is_known) {
            let candidates = match &flow {
                Some(Ok(all)) if all.incompressible.contains(&equation.field) => {
                    all.equations[equation.field].terms.iter().map(|each| &each.term).collect()
                }
                Some(Err(_)) => continue,
                _ => fitter.candidates(equation.field),
            };
            let lacks =
                |term| candidates.iter().all(|other| Likeness::respelled(other, term).is_none());
            for weighted in equation.terms.iter().filter(|weighted| lacks(&weighted.term)) {
                let term = truth.names.term_text(&weighted.term);
                let field = truth.names.variable_text(equation.field);
                errors.push(Error::input(
                    format!("the library lacks {term}, a true term of the equation for {field}"),
                    "Set degree, derivatives, trig, terms or add_terms so that it holds that term",
                ));
            }
        }
        let limits = design.concentration.then(|| Limits::new(clean, options, design, solution));
        match limits.transpose() {
            Ok(limits) if errors.is_empty() => Ok(Self {
                cost: cost(clean, options, &fitter, limits.is_some()),
                fitter,
                limits,
                has_estimates,
            }),
            other => Err(errors.into_iter().chain(other.err()).collect()),
        }
    }
}

fn same_left_sides(stated: &Model, truth: &Model) -> Result<()> {
    let orders = |model: &Model| Vec::from_iter(model.equations.iter().map(|e| e.time_order));
    if stated.names == truth.names && orders(stated) == orders(truth) {
        return Ok(());
    }
    Err(Error::input(
        "equations has other left sides than the truth",
        "State an equation for every field, of the same order in time as the true one",
    ))
}

/// The rough time of one fit, in microseconds. Shards must agree on it, so it measures nothing.
fn cost(data: &Dataset, options: &FitOptions, fitter: &Fitter, assembled_twice: bool) -> u64 {
    let points: usize = data.trajectories().iter().map(|t| t.points()).sum();
    let library = fitter.library();
    let functions = library.iter().filter(|term| term.order() == 0).count().max(1);
    let (passes, setup, per_pair) = match (options.method, options.filter) {
        (Solver::Robust, _) => (10.0, 2e4, 10.0),
        (_, Filter::None) => (1.0, 1e3, 0.4),
        _ => (1.5, 1e3, 0.4),
    };
    let assembly = 1e-3 * (passes + f64::from(assembled_twice)) * (points * functions) as f64;
    let pairs = data.names().fields().len() * library.len().pow(2);
    (setup + assembly + per_pair * pairs as f64) as u64
}
