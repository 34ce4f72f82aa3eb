//! A term as a function of a path, with its slopes.

use wsindy_model::expression::{Expression, Node};
use wsindy_system::Symbols;

use crate::{path::Path, record::Binned};

/// A switch turns over at least this share of its argument's size. A mass that sticks then creeps by
/// less than any instrument shows.
const LEAST_WIDTH: f64 = 1e-3;

/// What a symbol of a formula stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Slot {
    /// A field's derivative of some order.
    State(usize, usize),
    /// By its place among the record's inputs.
    Input(usize),
    Time,
    /// By its number among the parameters.
    Parameter(usize),
    /// The width over which a switch turns.
    Width(usize),
}

/// An expression that can be evaluated along a path.
#[derive(Clone, Debug)]
pub struct Formula {
    slots: Vec<Slot>,
    value: Expression,
    /// The argument of each `sign` and `step`.
    switches: Vec<Expression>,
    /// By each state, input and parameter that it holds.
    slopes: Vec<(Slot, Expression)>,
}

impl Formula {
    /// `None` if it holds what a path lacks: a derivative of an input, or a jump that is no switch.
    pub fn new(expression: &Expression, symbols: &Symbols, record: &Binned) -> Option<Self> {
        Self::without_slopes(expression, symbols, record).map(Self::with_slopes)
    }

    /// The same for a search, which needs only its values.
    pub fn without_slopes(
        expression: &Expression,
        symbols: &Symbols,
        record: &Binned,
    ) -> Option<Self> {
        let mut jets = symbols.jets();
        let carried = jets.carry_out(expression).ok()?;
        let mut held = Vec::new();
        collect_symbols(&carried, &mut held);
        let slot = |&symbol: &usize| match jets.of_symbol(symbol) {
            Some((variable, orders)) => {
                let place = |list: &[usize]| list.iter().position(|&other| other == variable);
                let state = place(&record.fields).map(|f| Slot::State(f, orders[0] as usize));
                state.or(place(&record.inputs).filter(|_| orders[0] == 0).map(Slot::Input))
            }
            None => {
                Some(symbol.checked_sub(symbols.parameter(0)).map_or(Slot::Time, Slot::Parameter))
            }
        };
        let slots = held.iter().map(slot).collect::<Option<_>>()?;
        let place =
            |symbol| Expression::symbol(held.iter().position(|&s| s == symbol).unwrap_or(0));
        let this = Self::of_slots(&carried.substitute(&place), slots);
        let has_jump = this.value.any(&|node| matches!(node, Node::Call(f, _) if f.jumps()));
        (!has_jump).then_some(this)
    }

    /// An expression whose symbols are these slots, with no slopes yet. Each switch becomes a ramp that the mesh resolves.
    pub(crate) fn of_slots(value: &Expression, mut slots: Vec<Slot>) -> Self {
        let mut switches = Vec::new();
        let value = value.ramped(&mut |argument| {
            slots.push(Slot::Width(switches.len()));
            switches.push(argument.clone());
            Expression::symbol(slots.len() - 1)
        });
        Self { slots, value, switches, slopes: Vec::new() }
    }

    pub(crate) fn with_slopes(mut self) -> Self {
        for (symbol, &slot) in self.slots.iter().enumerate() {
            if matches!(slot, Slot::State(..) | Slot::Input(_) | Slot::Parameter(_)) {
                self.slopes.extend(self.value.slope(symbol).map(|slope| (slot, slope)));
            }
        }
        self
    }

    /// Whether a path with these orders in time has all that it holds.
    pub fn suits(&self, orders: &[u32]) -> bool {
        let is_lacking =
            |slot: &Slot| matches!(*slot, Slot::State(f, order) if order >= orders[f] as usize);
        !self.slots.iter().any(is_lacking)
    }

    /// The parameters that it holds.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.slots.iter().filter_map(|slot| match slot {
            Slot::Parameter(parameter) => Some(*parameter),
            _ => None,
        })
    }

    /// Its values at the points of a path, unless they are undefined. `parameter` gives each one's value.
    pub fn values(&self, path: &Path, parameter: &dyn Fn(usize) -> f64) -> Option<Vec<f64>> {
        self.along(path, parameter).of(&self.value)
    }

    /// Its values, and its slopes by the states, inputs and parameters.
    pub(crate) fn jet(&self, path: &Path, parameter: &dyn Fn(usize) -> f64) -> Option<Jet> {
        let along = self.along(path, parameter);
        let slopes = self.slopes.iter().map(|(slot, slope)| Some((*slot, along.of(slope)?)));
        Some(Jet { values: along.of(&self.value)?, slopes: slopes.collect::<Option<_>>()? })
    }

    fn along<'a>(&'a self, path: &'a Path, parameter: &dyn Fn(usize) -> f64) -> Along<'a> {
        let own = |slot: &Slot| match slot {
            Slot::Parameter(index) => vec![parameter(*index)],
            _ => Vec::new(),
        };
        let mut along =
            Along { slots: &self.slots, path, own: self.slots.iter().map(own).collect() };
        let first = self.slots.len() - self.switches.len();
        for (switch, argument) in self.switches.iter().enumerate() {
            along.own[first + switch] = along.of(argument).map_or(vec![1.0], |s| widths(&s, path));
        }
        along
    }
}

/// A formula along a path.
pub(crate) struct Jet {
    pub values: Vec<f64>,
    pub slopes: Vec<(Slot, Vec<f64>)>,
}

/// The values of a formula's symbols.
struct Along<'a> {
    slots: &'a [Slot],
    path: &'a Path,
    /// Those that the path does not hold.
    own: Vec<Vec<f64>>,
}

impl Along<'_> {
    /// Past the edge of a root's or a logarithm's domain, where only noise takes a path, the value
    /// is 0. Most of the path must lie inside.
    fn of(&self, expression: &Expression) -> Option<Vec<f64>> {
        let symbol = |symbol: usize| match self.slots[symbol] {
            Slot::State(field, order) => &self.path.states[field][order][..],
            Slot::Input(input) => self.path.input(input),
            Slot::Time => self.path.times(),
            Slot::Parameter(_) | Slot::Width(_) => &self.own[symbol],
        };
        let mut values = vec![0.0; self.path.times().len()];
        expression.evaluate_all(&symbol, &mut values);
        if values.iter().fold(true, |all, value| all & value.is_finite()) {
            return Some(values);
        }
        let undefined = values.iter_mut().filter(|value| !value.is_finite());
        let count = undefined.map(|value| *value = 0.0).count();
        (2 * count < values.len()).then_some(values)
    }
}

/// How far a switch's argument moves from each point to the next.
fn widths(argument: &[f64], path: &Path) -> Vec<f64> {
    let least = LEAST_WIDTH * argument.iter().fold(f64::MIN_POSITIVE, |most, s| most.max(s.abs()));
    let mut widths = vec![least; argument.len()];
    for points in (0..path.mesh.stretches.len()).map(|stretch| path.mesh.points(stretch)) {
        for point in points.clone() {
            let [a, b] =
                [point.saturating_sub(1).max(points.start), (point + 1).min(points.end - 1)];
            widths[point] = least.max((argument[b] - argument[a]).abs() / (b - a) as f64);
        }
    }
    widths
}

fn collect_symbols(expression: &Expression, held: &mut Vec<usize>) {
    match expression.node() {
        Node::Symbol(symbol) if !held.contains(symbol) => held.push(*symbol),
        _ => expression.parts().into_iter().for_each(|part| collect_symbols(part, held)),
    }
}
