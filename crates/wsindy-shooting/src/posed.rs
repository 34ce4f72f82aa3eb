//! Reads a stated ODE against the data: its states, the columns that measure them, and the columns that drive them.

use ndarray::Array1;
use wsindy_model::{
    Dataset, Declared, Error, Formulas, Initial, Names, Observation, Result, Statement, Trajectory,
    expression::Scope,
    lists::{assignment, items, left_side},
};
use wsindy_system::FitOptions;

/// The most states. The work grows with their square, or their cube if the law is stiff.
const MOST_STATES: usize = 256;

/// A stated ODE, and its part of the data.
pub struct Posed {
    /// The states are the fields.
    pub names: Names,
    pub(crate) statement: Statement,
    pub(crate) formulas: Formulas,
    pub(crate) declared: Vec<Declared>,
    /// Whether the equations say all, since each state is a column and has no stated start.
    pub(crate) is_plain: bool,
}

impl Posed {
    /// `None` unless the data are an ODE's, and the options say more than a weak form can use.
    pub fn if_needed(data: &Dataset, options: &FitOptions) -> Result<Option<Self>> {
        let (names, equations) =
            (data.names(), items(options.equations.as_deref().unwrap_or_default()));
        let has_hidden =
            equations.filter_map(left_side).any(|(state, _)| !names.variables().contains(&state));
        match options.solved_only() {
            Some(option) if names.space_dimensions() > 0 => Err(Error::input(
                format!("{option} is for an ODE, and the data have axes in space"),
                "Leave it out: a PDE needs data for each of its fields",
            )),
            _ if names.space_dimensions() > 0 => Ok(None),
            None if !has_hidden => Ok(Self::new(data, options).ok().filter(|this| !this.is_plain)),
            _ => Self::new(data, options).map(Some),
        }
    }

    /// Checks the options against the data.
    pub fn new(data: &Dataset, options: &FitOptions) -> Result<Self> {
        let mut equations: Vec<_> =
            items(options.equations.as_deref().unwrap_or_default()).map(str::to_owned).collect();
        let mut states = states(&equations).map_err(|error| error.about("--equations"))?;
        // Where each state is a column, they keep the data's order.
        let place =
            |state: &String| data.names().variables().iter().position(|column| column == state);
        if states.iter().all(|state| place(state).is_some()) && options.solved_only().is_none() {
            let mut both: Vec<_> = states.into_iter().zip(equations).collect();
            both.sort_by_key(|(state, _)| place(state));
            (states, equations) = both.into_iter().unzip();
        }
        let initial = pairs("--initial", &options.initial)?
            .into_iter()
            .map(|(state, expression)| Initial { state, expression })
            .collect();
        let mut observed = pairs("--observe", &options.observe)?;
        let (columns, axes) = (data.names().variables(), data.names().axes());
        for (place, (column, _)) in observed.iter().enumerate() {
            let fault = match columns.contains(column) {
                false => "is not a column of the data",
                true if observed[..place].iter().any(|(other, _)| other == column) => {
                    "is given twice"
                }
                true => continue,
            };
            return Err(Error::input(
                format!("--observe: {column:?} {fault}"),
                format!(
                    "Write COLUMN = FORMULA once for each of {columns:?} that measures the model"
                ),
            ));
        }
        for (state, name) in states.iter().enumerate().filter(|(_, name)| columns.contains(name)) {
            if observed.iter().all(|(column, _)| column != name) {
                observed.push((name.clone(), Scope::new(&states, axes).symbol_text(state)));
            }
        }
        if observed.is_empty() {
            return Err(Error::input(
                format!(
                    "no column measures the model: its states are {states:?}, and the columns are {columns:?}"
                ),
                "Call a state as its column is called, or say what a column is, as in --observe \"C = A/V\"",
            ));
        }
        let constants = data.trajectories()[0]
            .constants()
            .iter()
            .map(|(name, _)| name)
            .filter(|name| !columns.contains(name));
        let is_free = |name: &&String| {
            !states.contains(name)
                && !axes.contains(name)
                && observed.iter().all(|(column, _)| column != *name)
        };
        let offered = Names::new(
            &states,
            &Vec::from_iter(columns.iter().chain(constants).filter(is_free).cloned()),
            axes,
        )?;
        let declared = options.declared(&offered)?;
        let observe = observed
            .into_iter()
            .map(|(column, expression)| Observation {
                column,
                expression,
                ..Observation::default()
            })
            .collect();
        let parameters = declared.iter().map(|each| each.name.clone()).collect();
        let statement =
            Statement { equations, parameters, initial, observe, ..Statement::default() };
        let all = statement.formulas(&offered)?;
        let is_used =
            |symbol: usize| all.all().any(|formula| formula.mentions(&|other| other == symbol));
        if let Some(unused) =
            (0..declared.len()).find(|p| !is_used(Scope::from(&offered).varying() + p))
        {
            return Err(Error::input(
                format!("--parameters: {:?} is unused", declared[unused].name),
                "Write it in --equations, --initial or --observe, or leave it out",
            ));
        }
        if all.states.len() > MOST_STATES {
            return Err(too_many());
        }
        let inputs = (states.len()..offered.variables().len())
            .filter(|&v| is_used(v))
            .map(|v| offered.variables()[v].clone());
        let names = Names::new(&states, &Vec::from_iter(inputs), axes)?;
        let is_plain = options.solved_only().is_none()
            && names.variables().iter().all(|name| columns.contains(name));
        Ok(Self { formulas: statement.formulas(&names)?, names, statement, declared, is_plain })
    }
}

/// The data with some measured `columns` as fields, and the `inputs`, each a variable or a constant of every run.
pub fn measurements(data: &Dataset, columns: &[String], inputs: &[String]) -> Result<Dataset> {
    let arranged = |(index, run): (usize, &Trajectory)| {
        let array =
            |name: &String| match data.names().variables().iter().position(|other| other == name) {
                Some(variable) => Ok(run.variable_slab(variable, 0..run.points())?.into_owned()),
                None => match run.constants().iter().find(|(other, _)| other == name) {
                    Some((_, value)) => Ok(Array1::from_elem(run.points(), *value).into_dyn()),
                    None => Err(Error::input(
                        format!("run {} has no {name:?}", index + 1),
                        "Give each run that column",
                    )),
                },
            };
        let arrays = columns.iter().chain(inputs).map(array).collect::<Result<_>>()?;
        Ok(Trajectory::new(run.axes().to_vec(), arrays)?.with_constants(run.constants().to_vec()))
    };
    let runs = data.trajectories().iter().enumerate().map(arranged).collect::<Result<_>>()?;
    Dataset::new(Names::new(columns, inputs, data.names().axes())?, runs)
}

fn too_many() -> Error {
    Error::input(format!("there are over {MOST_STATES} states"), "State a smaller model")
}

fn states(equations: &[String]) -> Result<Vec<String>> {
    let fault = |cause: String| {
        Error::input(
            cause,
            "Give one equation for each state, as in \"S_t = -b*S*I; I_t = b*S*I - g*I\"",
        )
    };
    if equations.len() > MOST_STATES {
        return Err(too_many());
    }
    let mut states = Vec::new();
    for text in equations {
        let (state, _) = left_side(text)
            .ok_or_else(|| fault(format!("{text:?} does not start like x_t = or x_tt =")))?;
        if states.contains(&state) {
            return Err(fault(format!("{state} has two equations")));
        }
        states.push(state);
    }
    if states.is_empty() { Err(fault("there is no equation".into())) } else { Ok(states) }
}

fn pairs(option: &str, text: &Option<String>) -> Result<Vec<(String, String)>> {
    let pair = |item: &str| {
        let fault = || {
            Error::input(
                format!("{option} has {item:?}, which is not NAME=FORMULA"),
                "Write it like \"C = A/V\", with , or ; between entries",
            )
        };
        assignment(item).map(|(name, value)| (name, value.to_owned())).ok_or_else(fault)
    };
    items(text.as_deref().unwrap_or_default()).map(pair).collect()
}
