//! Options whose terms or equations hold a delay, a map or process noise.

use wsindy_model::{
    Dataset, Declared, Error, Kind, Lag, Model, Names, Progress, Result, Statement, Written,
    expression::{Expression, Node, Scope},
    lists::{items, left_side},
};
use wsindy_shooting::Posed;
use wsindy_survey::{MINOR, ROUNDS, Surveyed};
use wsindy_system::{FitOptions, Method, split, written_settings};

use super::delayed::{selected, with_delays};
use crate::{
    lags::Past,
    ode::{Delays, Depth, fit_written, likely_lags},
};

/// A fit of other data with other options.
type Fit<'a> = &'a dyn Fn(&Dataset, &FitOptions) -> Result<Model>;

/// The formulas of some options. Their variables are the data's, and then the hidden states.
struct Formulas<'a> {
    options: &'a FitOptions,
    variables: Vec<String>,
    axes: &'a [String],
    declared: Vec<Declared>,
    parameters: Vec<String>,
    equations: Vec<Written>,
    /// For `--terms` and for `--add-terms`, each list.
    terms: [Vec<Vec<Expression>>; 2],
}

impl<'a> Formulas<'a> {
    /// `None` if a text cannot be read, which the plain fit reports.
    fn new(data: &'a Dataset, options: &'a FitOptions) -> Option<Self> {
        let (mut variables, texts) = (
            data.names().variables().to_vec(),
            Vec::from_iter(items(options.equations.as_deref().unwrap_or_default())),
        );
        let constants = data.trajectories()[0].constants().iter().map(|(name, _)| name.clone());
        for name in texts.iter().filter_map(|text| Some(left_side(text)?.0)).chain(constants) {
            variables.extend((!variables.contains(&name)).then_some(name));
        }
        let declared = options.declared(data.names()).ok()?;
        let parameters: Vec<_> = declared.iter().map(|each| each.name.clone()).collect();
        let scope = Scope::new(&variables, data.names().axes()).with_parameters(&parameters);
        let equations = texts
            .iter()
            .map(|text| scope.written(text, variables.len()).ok())
            .collect::<Option<_>>()?;
        let list = |part: &str| {
            if part.trim().is_empty() { Some(Vec::new()) } else { scope.expressions(part).ok() }
        };
        let [terms, added] = [&options.terms, &options.add_terms].map(|text| {
            text.iter().flat_map(|text| split(text, &['|'])).map(list).collect::<Option<Vec<_>>>()
        });
        Some(Self {
            options,
            variables,
            axes: data.names().axes(),
            declared,
            parameters,
            equations,
            terms: [terms?, added?],
        })
    }

    /// The kind of the equations, unless they are plain ODEs.
    fn kind(&self) -> Option<Kind> {
        self.equations.iter().find_map(|each| {
            (each.time_order == 0).then_some(Kind::Map).or(each.noise.as_ref().map(|_| Kind::Sde))
        })
    }

    /// Each delayed variable, with its delay.
    fn delays(&self) -> Vec<(usize, Expression)> {
        let mut all = Vec::new();
        self.equations
            .iter()
            .map(|each| &each.right)
            .chain(self.terms.iter().flatten().flatten())
            .for_each(|formula| formula.collect_delays(&mut all));
        all
    }

    /// The options with some `more` inputs after the variables, and a `replacement` for each delayed variable, which is
    /// given its place among them.
    fn rewritten(
        &self,
        more: &[String],
        replacement: &dyn Fn(usize) -> Expression,
    ) -> Result<FitOptions> {
        let (names, delays) = (Names::new(&self.variables, more, self.axes)?, self.delays());
        let scope = Scope::from(&names).with_parameters(&self.parameters);
        let place = |variable: usize, delay: Expression| {
            replacement(
                delays
                    .iter()
                    .position(|other| *other == (variable, delay.clone()))
                    .expect("it was collected"),
            )
        };
        let plain = |formula: &Expression| {
            formula.without_delays([self.variables.len(), more.len()], &place)
        };
        let equation = |each: &Written| {
            Written {
                right: plain(&each.right),
                noise: each.noise.as_ref().map(plain),
                ..each.clone()
            }
            .text(&names, scope)
        };
        let list = |list: &Vec<Expression>| {
            Vec::from_iter(list.iter().map(|term| plain(term).text(scope))).join(", ")
        };
        let [terms, add_terms] = self.terms.each_ref().map(|lists| {
            (!lists.is_empty()).then(|| Vec::from_iter(lists.iter().map(list)).join(" | "))
        });
        let equations = self
            .options
            .equations
            .as_ref()
            .map(|_| Vec::from_iter(self.equations.iter().map(equation)).join("; "));
        Ok(FitOptions { equations, terms, add_terms, ..self.options.clone() })
    }

    /// The parameter that a delay is, unless it is a number.
    fn parameter(&self, delay: &Expression) -> Result<Option<&Declared>> {
        match delay.node() {
            _ if delay.constant().is_some() => Ok(None),
            Node::Symbol(symbol) => {
                Ok(self.declared.get(symbol - self.variables.len() - self.axes.len()))
            }
            _ => Err(Error::input(
                "a delay is neither a number nor one parameter",
                "Write it like x(t - 1.5) or x(t - tau)",
            )),
        }
    }
}

/// Whether the options state a delay, a map or process noise, so that no weak system of the data alone stands for them.
pub(crate) fn states_a_kind(data: &Dataset, options: &FitOptions) -> bool {
    options.kind.is_some_and(|kind| kind != Kind::Ode)
        || Formulas::new(data, options)
            .is_some_and(|formulas| formulas.kind().is_some() || !formulas.delays().is_empty())
}

/// The model, unless the options hold none of these. `plain` fits options that hold none.
pub(crate) fn fit_written_kind(
    data: &Dataset,
    options: &FitOptions,
    plain: Fit,
    progress: &dyn Progress,
) -> Result<Option<Model>> {
    let Some(formulas) = Formulas::new(data, options) else { return Ok(None) };

    let (kind, is_stated) =
        (formulas.kind().or(options.kind).unwrap_or_default(), options.equations.is_some());
    let refuse = |cause: &str, remedy: &str| Err(Error::input(cause, remedy));
    if options.kind.is_some_and(|given| given != kind) {
        return refuse(
            &format!("--equations is of the kind {kind}, and --kind says another"),
            "Leave --kind out",
        );
    }
    if formulas.delays().is_empty() && !(is_stated && kind != Kind::Ode) {
        return Ok(None);
    }
    if data.names().space_dimensions() > 0 {
        return refuse(
            "delays, maps and process noise are for data with no axis in space",
            "Leave them out",
        );
    }
    if kind != Kind::Ode && !formulas.delays().is_empty() {
        return refuse(
            "a delay cannot be fitted in a map or beside process noise",
            "Give the earlier values as a column of their own, with --inputs",
        );
    }
    let variables = data.names().variables().len();
    let is_measured = options.solved_only().is_none()
        && formulas.equations.iter().all(|each| {
            each.field < variables
                && !each
                    .right
                    .mentions(&|symbol| (variables..formulas.variables.len()).contains(&symbol))
        });
    if !is_measured && kind != Kind::Ode {
        return refuse(
            "hidden states, --initial, --observe and ranges are not for a map or for process noise",
            "Give a column for each field, and leave those out",
        );
    }
    let fields = Vec::from_iter(std::collections::BTreeSet::from_iter(
        formulas.equations.iter().map(|each| each.field),
    ));
    if fields.len() < formulas.equations.len() {
        return refuse(
            "--equations: a field has two equations",
            "Give one equation for each field",
        );
    }
    let is_used = |&v: &usize| {
        !fields.contains(&v)
            && formulas.equations.iter().any(|each| each.right.mentions(&|symbol| symbol == v))
    };
    let narrowed = (is_stated && is_measured)
        .then(|| data.with_roles(&fields, &Vec::from_iter((0..variables).filter(is_used))))
        .transpose()?;
    let data = narrowed.as_ref().unwrap_or(data);
    let formulas = Formulas::new(data, options).expect("the texts use only what is kept");
    let surveyed = Surveyed::new(
        data,
        &FitOptions {
            keep_outliers: options.keep_outliers || kind == Kind::Map,
            ..options.clone()
        },
        progress,
    )?;
    let mut model = match kind {
        Kind::Ode => delayed(&formulas, (data, &surveyed), is_measured, plain, progress)?,
        _ => fit_written(kind, &surveyed, options, None, progress)?,
    };
    model.settings.extend(written_settings(options));
    Ok(Some(model))
}

fn delayed(
    formulas: &Formulas,
    (data, surveyed): (&Dataset, &Surveyed),
    is_measured: bool,
    plain: Fit,
    progress: &dyn Progress,
) -> Result<Model> {
    let (past, names, options) = (&Past::new(data, surveyed)?, data.names(), formulas.options);
    let mut delays = Delays { past, lags: Vec::new(), names: Vec::new(), depth: Depth::Stretches };
    for (variable, delay) in formulas.delays() {
        let is_state = variable >= names.variables().len()
            || formulas.equations.iter().any(|each| each.field == variable);
        if is_state && !is_measured {
            return Err(Error::input(
                format!("the state {} is delayed", formulas.variables[variable]),
                "With hidden states, --initial, --observe or ranges, delay only inputs",
            ));
        }
        let declared = formulas.parameter(&delay)?;
        let name = declared.map(|declared| declared.name.clone());
        let shared = delays
            .names
            .iter()
            .position(|other| name.is_some() && *other == name)
            .map(|place| delays.lags[place].delay);
        let scanned = |Declared { range: [low, high], .. }: &Declared| {
            // A field less its recent past imitates its own rate, so a clear peak further back comes first.
            let peaks = [false, true]
                .into_iter()
                .flat_map(|is_required| likely_lags(surveyed, past, &[variable], is_required));
            peaks.map(|lag| lag.delay.clamp(*low, *high)).next().expect("a required delay is given")
        };
        let delay = declared.map_or(delay.evaluate(&|_| f64::NAN), |declared| {
            shared.or(declared.start).unwrap_or_else(|| scanned(declared))
        });
        past.check(delay)?;
        delays.lags.push(Lag { variable, delay });
        delays.names.push(name);
    }
    if !is_measured {
        return with_hidden_states(formulas, delays, progress);
    }
    let inputs: Vec<_> =
        delays.lags.iter().map(|lag| lag.expression(names).text(names.into())).collect();
    let is_kept = |item: &&str| {
        !delays
            .names
            .iter()
            .flatten()
            .any(|name| item.split('=').next().map(str::trim) == Some(name))
    };
    let parameters = Some(
        Vec::from_iter(items(options.parameters.as_deref().unwrap_or_default()).filter(is_kept))
            .join(","),
    )
    .filter(|text| !text.is_empty());
    let options = &FitOptions {
        parameters,
        ..formulas
            .rewritten(&inputs, &|place| Expression::symbol(formulas.variables.len() + place))?
    };
    let found = match options.method {
        _ if options.equations.is_some() => {
            with_delays(&delays, options, progress, &|data, options| {
                fit_written(Kind::Ode, data, options, Some(&delays), progress).map(Some)
            })?
        }
        Method::Robust if !options.keep_all => selected(&delays, options, progress)?,
        _ => None,
    };
    match found {
        Some(model) => Ok(model),
        None if delays.names.iter().any(Option::is_some) => Err(Error::input(
            "a delay is estimated only by the path of the method robust, and none was solved",
            "Write it as a number, as in x(t - 1.5)",
        )),
        None => plain(
            &past.with_lags(&delays.lags, Lag::longest(&delays.lags))?,
            &FitOptions { kind: Some(Kind::Ode), ..options.clone() },
        )?
        .delayed(&delays.lags),
    }
}

/// A delayed input is linear in its delay near each estimate, which makes the delay a parameter like any other.
fn with_hidden_states(
    formulas: &Formulas,
    mut delays: Delays,
    progress: &dyn Progress,
) -> Result<Model> {
    let (count, first, past) = (delays.lags.len(), formulas.variables.len(), delays.past);
    let inputs: Vec<_> = (0..2 * count)
        .map(|place| {
            format!("{} {}", ["delayed input", "its slope"][place / count], place % count + 1)
        })
        .collect();
    let mut rounds = 0..2 * ROUNDS;
    loop {
        let (lags, names) = (delays.lags.clone(), &delays.names);
        let value = |place: usize, run: usize, time: f64| match lags[place % count] {
            lag if place < count => past.at(run, lag.variable, time - lag.delay),
            lag => past.slope(run, lag, time),
        };
        // Stated first values hold at the first time, before which an input is taken to have been level.
        let skipped = lags
            .iter()
            .map(|lag| lag.delay)
            .filter(|_| formulas.options.initial.is_none())
            .fold(0.0, f64::max);
        let data = past.extended(inputs.clone(), skipped, &value)?;
        let linear = |place: usize| {
            let parameter =
                formulas.parameters.iter().position(|name| Some(name) == names[place].as_ref());
            let change = parameter.map(|p| {
                Expression::sum([
                    Expression::symbol(first + 2 * count + 1 + p),
                    Expression::number(-lags[place].delay),
                ])
            });
            Expression::sum([Expression::symbol(first + place)].into_iter().chain(change.map(
                |change| Expression::product([change, Expression::symbol(first + count + place)]),
            )))
        };
        let options = formulas.rewritten(&inputs, &linear)?;
        let model = Posed::new(&data, &options)?.fit(&data, &options, None, progress)?;
        let mut is_settled = true;
        for (lag, name) in delays.lags.iter_mut().zip(names) {
            let Some(found) =
                model.parameters.iter().find(|found| Some(&found.name) == name.as_ref())
            else {
                continue;
            };
            is_settled &= (found.value - lag.delay).abs()
                < 2.0 * MINOR * found.std_error.unwrap_or(f64::INFINITY);
            lag.delay = found.value.clamp(lag.delay / 2.0, 2.0 * lag.delay);
        }
        if is_settled || rounds.next().is_none() {
            return as_stated(model, formulas, &inputs);
        }
    }
}

/// The model of such a fit, with the equations as they were written and without those further `inputs`.
fn as_stated(model: Model, formulas: &Formulas, inputs: &[String]) -> Result<Model> {
    let is_used = |&v: &usize| {
        formulas.equations.iter().all(|each| each.field != v)
            && formulas.equations.iter().any(|each| each.right.mentions(&|symbol| symbol == v))
    };
    let mut own: Vec<_> =
        model.names.inputs().iter().filter(|name| !inputs.contains(name)).cloned().collect();
    own.extend(Vec::from_iter(
        (0..formulas.variables.len())
            .filter(is_used)
            .map(|v| formulas.variables[v].clone())
            .filter(|name| !own.contains(name)),
    ));
    let names = Names::new(model.names.fields(), &own, formulas.axes)?;
    let equations = items(formulas.options.equations.as_deref().unwrap_or_default())
        .map(str::to_owned)
        .collect();
    let statement = Statement {
        equations,
        ..model.statement.clone().expect("it has hidden states or stated values")
    };
    let size = statement.parameters.len();
    let (written, covariance) = (
        statement.formulas(&names)?,
        faer::Mat::from_fn(size, size, |i, j| statement.covariance[i][j]),
    );
    let mut equations = wsindy_estimate::with_errors(
        &|values| written.equations(&names, values),
        &model.values()[..size],
        &covariance,
    )?;
    equations
        .iter_mut()
        .zip(&model.equations)
        .for_each(|(new, old)| new.diagnostics.clone_from(&old.diagnostics));
    let Model { names, equations, .. } = Model::new(names, equations)?;
    Ok(Model { names, equations, statement: Some(statement), ..model })
}
