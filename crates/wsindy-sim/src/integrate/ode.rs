//! The rate of an ODE's first-order form, and its exact Jacobian.
//!
//! Where left sides r stand on right sides too, `M(y) r = f(y)`, and so `M ∂r = ∂f − (∂M) r`.

use wsindy_model::first_order::FirstOrder;

use super::{
    dynamics::{Dynamics, Slope},
    mass::Mass,
    problem::Problem,
};

pub(super) struct Ode<'a> {
    problem: &'a Problem<'a>,
    form: &'a FirstOrder,
    /// The latest state, the inputs, and the time if it is used.
    pub slots: Vec<f64>,
    /// Only where left sides stand on right sides.
    mass: Option<Mass>,
}

impl<'a> Ode<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self::with_form(problem, problem.form)
    }

    /// The problem with other right sides, over the same slots.
    pub fn with_form(problem: &'a Problem<'a>, form: &'a FirstOrder) -> Self {
        let mass = form.is_implicit().then(|| Mass::new(form.last.len()));
        Self { problem, form, slots: vec![0.0; form.symbols()], mass }
    }

    #[inline]
    pub fn load(&mut self, time: f64, state: &[f64]) {
        let (form, slots) = (self.form, &mut self.slots);
        slots[..form.states].copy_from_slice(state);
        for (&jet, slot) in form.inputs().iter().zip(slots[form.states..].chunks_mut(1)) {
            (self.problem.inputs)(jet, time, slot);
        }
        if !form.derived.is_empty() {
            slots[form.slots.len()] = time;
        }
    }
}

impl Dynamics for Ode<'_> {
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) -> Option<()> {
        self.load(time, state);
        let (form, slots) = (self.form, &self.slots);
        rate[..form.states - 1].copy_from_slice(&state[1..]);
        form.last.iter().for_each(|&state| rate[state] = 0.0);
        for summand in &form.summands {
            let product: f64 = summand.factors.iter().map(|f| f.evaluate(|i| slots[i])).product();
            match summand.implicit.zip(self.mass.as_mut()) {
                Some((other, mass)) => {
                    mass.couple(summand.field, other, summand.coefficient * product)
                }
                None => rate[form.last[summand.field]] += summand.coefficient * product,
            }
        }
        self.mass.as_mut().map_or(Some(()), |mass| mass.solve(&form.last, rate))
    }

    fn bandwidth(&self) -> usize {
        self.problem.form.states - 1
    }

    fn jacobian(&mut self, rate: &[f64], add: &mut dyn FnMut(usize, usize, f64)) {
        let (form, slots) = (self.form, &self.slots);
        let slot = |i: usize| slots[i];
        let mut column = vec![0.0; form.states];
        for j in 0..form.states {
            column.fill(0.0);
            if form.slots[j].order > 0 {
                column[j - 1] = 1.0;
            }
            for summand in &form.summands {
                let mut part = summand.coefficient * Slope::new(&summand.factors, j).at(slot);
                if let Some((other, mass)) = summand.implicit.zip(self.mass.as_mut()) {
                    let product: f64 = summand.factors.iter().map(|f| f.evaluate(slot)).product();
                    mass.couple(summand.field, other, summand.coefficient * product);
                    part *= rate[form.last[other]];
                }
                column[form.last[summand.field]] += part;
            }
            // M was regular when it gave the rate.
            self.mass.as_mut().and_then(|mass| mass.solve(&form.last, &mut column));
            column.iter().enumerate().for_each(|(i, &part)| add(i, j, part));
        }
    }

    fn frame(&mut self, _: f64, state: impl Fn(usize) -> f64, fields: &mut [f64]) {
        for (field, value) in fields.iter_mut().enumerate() {
            *value = state(self.problem.form.first(field));
        }
    }

    fn slots(&self) -> Vec<Vec<f64>> {
        self.slots.iter().map(|&value| vec![value]).collect()
    }
}
