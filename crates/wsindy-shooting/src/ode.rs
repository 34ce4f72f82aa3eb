//! A statement as a system of first order, and its functions with their slopes.

use wsindy_model::{
    Formulas, Names, Result,
    expression::{Expression, Node},
    first_order::Jet,
};

use crate::tape::Tape;

/// The formulas, in the symbols: states, inputs, time and parameters.
#[derive(Clone)]
pub(crate) struct Ode {
    pub states: Vec<Jet>,
    pub inputs: usize,
    pub parameters: usize,
    pub rates: Vec<Expression>,
    pub initial: Vec<Option<Expression>>,
    pub observe: Vec<Expression>,
}

impl Ode {
    pub fn new(names: &Names, formulas: &Formulas, parameters: usize) -> Result<Self> {
        let states = formulas.states.clone();
        let lower = |formula: &Expression| formulas.lowered(formula, names, parameters);
        let rate =
            |(s, state): (usize, &Jet)| match state.order + 1 < formulas.order(state.variable) {
                true => Ok(Expression::symbol(s + 1)),
                false => lower(&formulas.right[state.variable]),
            };
        let rates = states.iter().enumerate().map(rate).collect::<Result<_>>()?;
        let initial = formulas
            .initial
            .iter()
            .map(|each| each.as_ref().map(lower).transpose())
            .collect::<Result<_>>()?;
        let observe = formulas.observe.iter().map(lower).collect::<Result<_>>()?;
        Ok(Self { states, inputs: names.inputs().len(), parameters, rates, initial, observe })
    }

    /// The symbol of time. Those of the parameters follow it.
    pub fn time(&self) -> usize {
        self.states.len() + self.inputs
    }

    /// The states whose first values are unknowns of each run.
    pub fn free(&self) -> Vec<usize> {
        (0..self.states.len()).filter(|&state| self.initial[state].is_none()).collect()
    }

    /// Whether a rate has a jump or a corner in time, which a long step could miss.
    pub fn has_events(&self) -> bool {
        let is_timed = |argument: &Expression| argument.mentions(&|symbol| symbol == self.time());
        let is_event = |node: &Node| matches!(node, Node::Call(f, arguments) if !f.is_smooth() && arguments.iter().any(is_timed));
        self.rates.iter().any(|rate| rate.any(&is_event))
    }

    /// Some formulas, ready to be evaluated. `width` is given the argument of a switch, and says how gently it turns.
    pub fn compiled(
        &self,
        formulas: &[Expression],
        width: &dyn Fn(&Expression) -> f64,
    ) -> Function {
        let first = self.time() + 1;
        let mut tape = Tape::new(first + self.parameters, first);
        let formulas: Vec<_> = formulas
            .iter()
            .map(|formula| formula.ramped(&mut |argument| Expression::number(width(argument))))
            .collect();
        let values = formulas.iter().map(|formula| tape.add(formula)).collect();
        let mut slopes = |symbols: std::ops::Range<usize>| {
            let pairs = (0..formulas.len())
                .flat_map(|row| symbols.clone().map(move |symbol| (row, symbol)));
            let entry = |(row, symbol): (usize, usize)| {
                Some([row, symbol - symbols.start, tape.add(&formulas[row].slope(symbol)?)])
            };
            pairs.filter_map(entry).collect()
        };
        let (by_state, by_parameter) =
            (slopes(0..self.states.len()), slopes(first..first + self.parameters));
        Function { tape, values, by_state, by_parameter, first }
    }
}

/// Some formulas of the states. Each slope is its formula, its state or parameter, and its register.
pub(crate) struct Function {
    pub tape: Tape,
    pub values: Vec<usize>,
    pub by_state: Vec<[usize; 3]>,
    pub by_parameter: Vec<[usize; 3]>,
    first: usize,
}

impl Function {
    pub fn registers(&self, parameters: &[f64]) -> Vec<f64> {
        self.tape.registers(self.first, parameters)
    }

    /// The chain rule. `states` and `out` have a row for each state and each formula: its value, and then its slopes
    /// by the parameters and by anything else. The `registers` hold the inputs and the time.
    #[inline(always)]
    pub fn apply(&self, registers: &mut [f64], states: &[Lane], out: &mut [Lane], width: usize) {
        registers
            .iter_mut()
            .zip(states.chunks_exact(width))
            .for_each(|(register, row)| *register = row[0][0]);
        self.tape.run(registers);
        out.fill([0.0; LANE]);
        for &[row, state, slope] in &self.by_state {
            add(
                &mut out[row * width..][..width],
                finite(registers[slope]),
                &states[state * width..][..width],
            );
        }
        let out = out.as_flattened_mut();
        for &[row, parameter, slope] in &self.by_parameter {
            out[row * width * LANE + 1 + parameter] += finite(registers[slope]);
        }
        self.values
            .iter()
            .enumerate()
            .for_each(|(row, &value)| out[row * width * LANE] = registers[value]);
    }
}

/// The numbers in one vector of AVX2. Rows are padded to whole ones.
pub(crate) const LANE: usize = 4;
pub(crate) type Lane = [f64; LANE];

#[inline(always)]
pub(crate) fn add(sum: &mut [Lane], factor: f64, x: &[Lane]) {
    sum.iter_mut()
        .zip(x)
        .for_each(|(sum, x)| *sum = std::array::from_fn(|i| sum[i] + factor * x[i]));
}

/// A slope that is infinite or undefined, as that of a root at 0, counts as none.
#[inline(always)]
pub(crate) fn finite(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}
