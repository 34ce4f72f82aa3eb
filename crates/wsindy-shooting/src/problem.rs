//! A stated ODE with its unknowns: the parameters, and then each run's free states at its first time.

use wsindy_model::{
    Declared, Error, Formulas, Names, NoiseLaw, Progress, Result,
    expression::{Expression, Node},
    first_order::Jet,
};
use wsindy_sim::add_noise;

use crate::{
    ode::{Function, Ode},
    record::Record,
    scales::Scales,
};

/// The most unknowns. Their matrix is dense, and a search factors it thousands of times.
const MOST_UNKNOWNS: usize = 500;
/// A switch turns over this share of its argument's size, which no record resolves.
const SWITCH_WIDTH: f64 = 1e-3;
/// Under this share of its plausible size, a rate moves by steps and not by factors, and so can change its sign.
const LINEAR_BELOW: f64 = 0.03;

/// A normal draw lies this far under 0 about once in 15: the share of starts in which a likely sign is the other.
const RARE: f64 = 1.5;

/// How an unknown moves: as `unit × sinh(u)` for steps in u, which is by factors when it is large.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coordinate {
    unit: f64,
    pub range: [f64; 2],
    /// Its plausible size.
    pub size: f64,
    /// Whether it is only a first value. Any other is likely to be positive, since people write the signs.
    pub is_start: bool,
}

impl Coordinate {
    /// The change of a value for a unit step.
    pub fn pace(&self, value: f64) -> f64 {
        value.hypot(self.unit)
    }

    pub fn of(&self, value: f64) -> f64 {
        (value / self.unit).asinh()
    }

    pub fn moved(&self, value: f64, step: f64) -> f64 {
        (value * step.cosh() + self.pace(value) * step.sinh()).clamp(self.range[0], self.range[1])
    }
}

/// A stated ODE, ready to be fitted to a record.
pub struct Problem<'a> {
    pub(crate) ode: Ode,
    pub(crate) rates: Function,
    pub(crate) initial: Function,
    pub(crate) observe: Function,
    pub(crate) free: Vec<usize>,
    pub(crate) scales: Scales,
    /// The size of each state.
    pub(crate) sizes: Vec<f64>,
    pub(crate) coordinates: Vec<Coordinate>,
    pub(crate) declared: Vec<Declared>,
    /// The record, and enough of it for a search.
    pub(crate) record: Record,
    pub(crate) thinned: Record,
    pub(crate) progress: &'a dyn Progress,
}

impl<'a> Problem<'a> {
    /// `names` are those of the formulas. A parameter whose range is one value is held at it.
    pub fn new(
        (names, formulas): (&Names, &Formulas),
        declared: &[Declared],
        record: Record,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let (ode, thinned) =
            (Ode::new(names, formulas, declared.len())?, record.beginning().thinned(1));
        let scales = Scales::new(&ode, declared, &thinned);
        let compiled = |formulas: &[Expression]| {
            ode.compiled(formulas, &|argument| SWITCH_WIDTH * scales.size_of(argument))
        };
        let first: Vec<_> = ode
            .initial
            .iter()
            .map(|each| each.clone().unwrap_or(Expression::number(0.0)))
            .collect();
        let mut sizes: Vec<_> = scales.centre.iter().map(|size| size.exp()).collect();
        let parameter = |(p, (size, declared)): (usize, (f64, &Declared))| {
            let is_start = !ode
                .rates
                .iter()
                .chain(&ode.observe)
                .any(|f| f.mentions(&|symbol| symbol == ode.time() + 1 + p));
            let (unit, range) = (if is_start { size } else { LINEAR_BELOW * size }, declared.range);
            Coordinate {
                unit: if range[0] > 0.0 { unit.min(range[0]) } else { unit },
                range,
                size,
                is_start,
            }
        };
        let mut coordinates: Vec<_> = sizes
            .split_off(ode.states.len())
            .into_iter()
            .zip(declared)
            .enumerate()
            .map(parameter)
            .collect();
        let free = ode.free();
        let start = |&state: &usize| Coordinate {
            unit: sizes[state],
            range: Declared::ANY,
            size: sizes[state],
            is_start: true,
        };
        coordinates.extend(record.runs.iter().flat_map(|_| free.iter().map(start)));
        let (rates, initial, observe) =
            (compiled(&ode.rates), compiled(&first), compiled(&ode.observe));
        Ok(Self {
            ode,
            rates,
            initial,
            observe,
            free,
            scales,
            sizes,
            coordinates,
            declared: declared.to_vec(),
            record,
            thinned,
            progress,
        })
    }

    /// The states whose first values are unknowns of each run.
    pub fn free_states(&self) -> Vec<Jet> {
        self.free.iter().map(|&state| self.ode.states[state]).collect()
    }

    /// Refuses a problem with too many unknowns.
    pub fn check_size(&self) -> Result<()> {
        (self.coordinates.len() <= MOST_UNKNOWNS).then_some(()).ok_or_else(|| {
            Error::input(
                format!(
                    "there are {} unknowns, and the limit is {MOST_UNKNOWNS}",
                    self.coordinates.len()
                ),
                "Give the runs' first values with --initial, or give fewer runs",
            )
        })
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        self.record.samples()
    }

    /// Values of all unknowns, from the parameters' and from all states at the first time of as many runs as have them.
    pub fn completed(&self, parameters: &[f64], starts: &[Vec<f64>]) -> Vec<f64> {
        let mut values = self.start(0, 1.0);
        let free = starts.iter().flat_map(|start| self.free.iter().map(|&state| &start[state]));
        values
            .iter_mut()
            .zip(parameters.iter().chain(free))
            .for_each(|(value, given)| *value = *given);
        values
    }

    /// The plausible size of an unknown.
    pub fn size(&self, unknown: usize) -> f64 {
        self.coordinates[unknown].size
    }

    /// The unknowns that one run depends on, in the order of its slopes.
    pub(crate) fn unknowns_of(&self, run: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let first = self.ode.parameters + run * self.free.len();
        (0..self.ode.parameters).chain(first..first + self.free.len())
    }

    /// The number of unknowns that are not held.
    pub fn unknowns(&self) -> usize {
        self.coordinates.iter().filter(|each| each.range[0] < each.range[1]).count()
    }

    /// The start of this number. The first is the most plausible, or the user's; later ones are `wider`.
    pub(crate) fn start(&self, number: usize, wider: f64) -> Vec<f64> {
        let (draws, states) = (self.scales.draws(), self.ode.states.len());
        let mut normal = vec![0.0; draws + states + self.ode.parameters];
        if number > 0 {
            add_noise(&normal.clone(), &mut normal, wider, NoiseLaw::Gaussian, &[number as u64]);
        }
        let (sizes, signs) = (self.scales.drawn(&normal[..draws]), &normal[draws..]);
        let swings_about_zero =
            self.record.columns.iter().any(|column| column.least < -column.spread / 2.0);
        let signed = |place: usize, is_start: bool| match signs[place]
            < if is_start && swings_about_zero { 0.0 } else { -RARE }
        {
            true => -sizes[place],
            false => sizes[place],
        };
        let parameter = |(p, Declared { start, range: [low, high], .. }): (usize, &Declared)| {
            let drawn = signed(states + p, self.coordinates[p].is_start);
            let given =
                start.map(|start| if number == 0 { start } else { drawn.abs().copysign(start) });
            let value = given.unwrap_or(drawn);
            let inside = [value, -value].into_iter().find(|value| (low..=high).contains(&value));
            // A draw that misses a finite range lands anywhere within it.
            let anywhere = low + (high - low) * (0.5 + 0.5 * signs[states + p].tanh());
            inside.unwrap_or(if anywhere.is_finite() { anywhere } else { value.clamp(*low, *high) })
        };
        let mut values: Vec<_> = self.declared.iter().enumerate().map(parameter).collect();
        for run in 0..self.record.runs.len() {
            values.extend(
                self.free
                    .iter()
                    .map(|&state| self.first_sample(run, state).unwrap_or(signed(state, true))),
            );
        }
        for (state, first) in self.ode.initial.iter().enumerate() {
            if let Some(&Node::Symbol(symbol)) = first.as_ref().map(Expression::node)
                && let Some(p) = symbol
                    .checked_sub(self.ode.time() + 1)
                    .filter(|&p| self.declared[p].start.is_none())
            {
                values[p] = self.coordinates[p]
                    .moved(self.first_sample(0, state).unwrap_or(values[p]), 0.0);
            }
        }
        values
    }

    /// A run's first sample of a column that is the state itself.
    fn first_sample(&self, run: usize, state: usize) -> Option<f64> {
        let column =
            self.ode.observe.iter().position(|each| *each.node() == Node::Symbol(state))?;
        self.thinned.runs[run].of_column(column).next().map(|sample| sample.value)
    }
}
