//! Tells a record's columns apart: states, inputs, columns computed from others, and columns with no law.

use tracing::debug;
use wsindy_model::{
    ColumnRole, Dataset, Equation, ErrorKind, Kind, Model, Progress, Result, Role, Verdict,
    expression::Expression, feasible,
};
use wsindy_survey::{Nature, natures};
use wsindy_system::{FitOptions, Method};

use crate::{
    fitter::fit,
    kinds::{are_all_coarse, is_good_map},
};

/// As [`fit`], for data whose fields are only the columns of a file. Those that are no states become inputs,
/// or are left out. Options that write terms or equations keep every column as it is.
pub fn fit_columns(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let is_written =
        [&options.terms, &options.add_terms, &options.equations].iter().any(|text| text.is_some());
    let (fields, variables) = (data.names().fields().len(), data.names().variables().len());
    let is_open = options.method == Method::Robust
        && !is_written
        && !options.keep_all
        && options.kind.unwrap_or_default() == Kind::Ode
        && fields > 1
        && [0, 1, fields, variables].contains(&options.sigma.len());
    options.check()?;
    let natures = (is_open && !data.is_scattered())
        .then(|| natures(data))
        .flatten()
        .filter(|all| all.contains(&Nature::Smooth));
    let Some(natures) = natures else { return fit(data, options, progress) };
    if natures.iter().any(|nature| *nature != Nature::Smooth)
        && options.kind.is_none()
        && are_all_coarse(data)
    {
        debug!("Trying a map of all columns: none has a smooth path");
        let as_a_map = FitOptions { kind: Some(Kind::Map), ..options.clone() };
        match fit(data, &as_a_map, progress) {
            Ok(map) if is_good_map(&map) => return Ok(map),
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
    let role = |(variable, nature): (usize, &Nature)| {
        let (role, reason) = match nature {
            Nature::Smooth => (Role::State, String::new()),
            Nature::Constant => (Role::NoLaw, "it is constant".into()),
            Nature::Counter => (Role::NoLaw, "it counts the rows".into()),
            Nature::Idle => (Role::NoLaw, "it is only noise or drift".into()),
            Nature::Stepped => (
                Role::Input,
                "it keeps a level between steps, as a switch or a setting does".into(),
            ),
            Nature::Driving => (Role::Input, "it has no smooth path of its own".into()),
            Nature::Derived(sources) => {
                let sources: Vec<_> =
                    sources.iter().map(|&source| data.names().variable_text(source)).collect();
                (Role::Derived, format!("it was computed from {}", sources.join(" and ")))
            }
        };
        ColumnRole { name: data.names().fields()[variable].clone(), role, reason }
    };
    let mut cast =
        Cast { data, options, progress, roles: natures.iter().enumerate().map(role).collect() };
    let mut model = cast.fit()?;
    // A column with no law spoils the others' paths, so each step away from one is fitted anew.
    loop {
        let next = Cast { roles: cast.revised(&model), ..cast };
        if next.roles == cast.roles {
            break;
        }
        debug!("Trying again: a column has no law, or drives nothing");
        let Some(again) =
            feasible(next.fit())?.filter(|again| !again.equations.iter().all(is_lawless))
        else {
            break;
        };
        (cast, model) = (next, again);
    }
    let notes = cast.roles.iter().filter(|column| column.role != Role::State).map(
        |ColumnRole { name, role, reason }| {
            let outcome = if *role == Role::Input { "is taken as an input" } else { "is left out" };
            format!("{name} {outcome}: {reason}. --fields gives it an equation.")
        },
    );
    model.warnings.splice(0..0, notes);
    Ok(Model { roles: cast.roles, ..model })
}

/// A role for each field of some data.
struct Cast<'a> {
    data: &'a Dataset,
    options: &'a FitOptions,
    progress: &'a dyn Progress,
    roles: Vec<ColumnRole>,
}

fn is_lawless(equation: &Equation) -> bool {
    equation
        .diagnostics
        .iter()
        .any(|found| matches!(found.verdict, Verdict::Poor | Verdict::NoSignal))
}

impl Cast<'_> {
    fn fit(&self) -> Result<Model> {
        let having = |role: Role| {
            Vec::from_iter((0..self.roles.len()).filter(|&v| self.roles[v].role == role))
        };
        let (fields, mut inputs) = (having(Role::State), having(Role::Input));
        if fields.len() == self.roles.len() {
            return fit(self.data, self.options, self.progress);
        }
        inputs.extend(self.roles.len()..self.data.names().variables().len());
        let mut options = self.options.clone();
        if options.sigma.len() > 1 {
            options.sigma = fields.iter().map(|&field| self.options.sigma[field]).collect();
        }
        fit(&self.data.with_roles(&fields, &inputs)?, &options, self.progress)
    }

    /// The roles that a model of this cast shows. A state with no law is an input if another's law holds it.
    fn revised(&self, model: &Model) -> Vec<ColumnRole> {
        let (lawful, mut roles) = (
            Vec::from_iter(model.equations.iter().filter(|equation| !is_lawless(equation))),
            self.roles.clone(),
        );
        for (variable, name) in
            model.names.variables().iter().enumerate().filter(|_| !lawful.is_empty())
        {
            let Some(column) = roles.iter_mut().find(|column| column.name == *name) else {
                continue;
            };
            let mut terms = lawful.iter().flat_map(|equation| &equation.terms);
            let drives = terms
                .any(|part| Expression::from(&part.term).mentions(&|symbol| symbol == variable));
            (column.role, column.reason) =
                match (model.equations.get(variable).map(is_lawless), drives) {
                    (Some(true), true) => (Role::Input, "no law was found for it".into()),
                    (Some(true), false) => {
                        (Role::NoLaw, "no law was found for it, and it drives nothing".into())
                    }
                    (None, false) => {
                        (Role::NoLaw, format!("{}, and drives nothing", column.reason))
                    }
                    _ => continue,
                };
        }
        roles
    }
}
