//! A PDE with given boundary values, by the method of lines.
//!
//! At each inner point, a field's left side is `Σ_g D_g p_g`, where p_g is a function of the slots
//! over the grid, and D_g sums the differences of all terms that share it (Hundsdorfer and
//! Verwer, Numerical Solution of Time-Dependent Advection-Diffusion-Reaction Equations, chapter I).

use wsindy_model::{
    Result,
    first_order::{Derived, Factor, Summand},
};

use super::{
    differences::{Differences, Sparse},
    dynamics::{Dynamics, Gauge, Slope},
    march,
    problem::{Inputs, Observer, Outcome, Problem},
};

/// What is known at the edges of a grid that is not periodic.
pub struct Boundary<'a> {
    /// The stencils, which say which points are given.
    pub differences: &'a Differences,
    /// Writes a jet of a field at a time, at those points.
    pub values: Inputs<'a>,
    /// The size of each field, which errors are held against from the start.
    pub sizes: &'a [f64],
}

impl Problem<'_> {
    /// As [`solve`](Self::solve), on space axes with edges. The form is unnested, no left side may
    /// stand on a right side, and there is no pressure.
    pub fn solve_within(
        &self,
        boundary: &Boundary,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let is_plain = !self.form.is_implicit() && self.form.incompressible.is_empty();
        assert!(is_plain, "the caller has checked the equations");
        let (states, points) = (self.form.states, self.start.len() / self.form.states);
        let start: Vec<_> =
            (0..self.start.len()).map(|i| self.start[i % states * points + i / states]).collect();
        let mut gauge = Gauge { problem: self, peaks: vec![0.0; states], share: 1.0 };
        for (field, &size) in boundary.sizes.iter().enumerate() {
            gauge.peaks[self.form.first(field)] = size;
        }
        let stop = march::solve(Lines::new(self, boundary), &start, gauge, false, observer)?;
        Ok(Outcome { stop, ..Outcome::default() })
    }
}

struct Group<'a> {
    /// The state whose rate it adds to.
    state: usize,
    factors: &'a [Factor],
    matrix: Sparse,
}

/// A slot that is a space derivative of another.
struct Inner {
    slot: usize,
    of: usize,
    matrix: Sparse,
}

/// The given points have entries in the state too, which stay as they start and are not read.
struct Lines<'a> {
    problem: &'a Problem<'a>,
    values: Inputs<'a>,
    given: Vec<usize>,
    groups: Vec<Group<'a>>,
    inner: Vec<Inner>,
    /// Each slot over the grid, as last evaluated.
    slots: Vec<Vec<f64>>,
    scratch: Vec<f64>,
}

impl<'a> Lines<'a> {
    fn new(problem: &'a Problem<'a>, boundary: &Boundary<'a>) -> Self {
        let (form, mut groups) = (problem.form, Vec::new());
        for (index, first) in form.summands.iter().enumerate() {
            let is_alike = |s: &&Summand| s.field == first.field && s.factors == first.factors;
            if form.summands[..index].iter().any(|s| is_alike(&s)) {
                continue;
            }
            let alike = form.summands.iter().filter(is_alike);
            let sum: Vec<_> = alike.map(|s| (s.coefficient, &s.space[..])).collect();
            let matrix = boundary.differences.operator(&sum);
            groups.push(Group { state: form.last[first.field], factors: &first.factors, matrix });
        }
        let scratch = vec![0.0; problem.start.len() / form.states];
        let mut slots = vec![scratch.clone(); form.symbols()];
        problem.fill_coordinates(&mut slots);
        let inner = form.derived_slots().filter_map(|(slot, derived)| {
            let Derived::Derivative { of, orders } = derived else { return None };
            Some(Inner { slot, of: *of, matrix: boundary.differences.operator(&[(1.0, orders)]) })
        });
        let given = boundary.differences.boundary();
        Self {
            problem,
            values: boundary.values,
            given,
            groups,
            inner: inner.collect(),
            slots,
            scratch,
        }
    }

    fn load_derived(&mut self, time: f64) {
        for (slot, derived) in self.problem.form.derived_slots() {
            if *derived == Derived::Coordinate(self.problem.space.len()) {
                self.slots[slot].fill(time);
            }
        }
        for Inner { slot, of, matrix } in &self.inner {
            for (value, row) in self.scratch.iter_mut().zip(matrix.rows()) {
                *value = row.iter().map(|&(j, w)| w * self.slots[*of][j]).sum();
            }
            self.slots[*slot].copy_from_slice(&self.scratch);
        }
    }

    /// Passes on the parts of the Jacobian that act through one slot, which is a state or a
    /// derivative of one.
    fn add_slopes(&self, slot: usize, add: &mut dyn FnMut(usize, usize, f64)) {
        let states = self.problem.form.states;
        let inner = self.inner.iter().find(|inner| inner.slot == slot);
        let is_free = |point: usize| self.given.binary_search(&point).is_err();
        for group in self.groups.iter().filter(|g| g.factors.iter().any(|f| f.involves(slot))) {
            let slope = Slope::new(group.factors, slot);
            let points = 0..self.scratch.len();
            let mut slopes: Vec<_> =
                points.map(|point| slope.at(|i| self.slots[i][point])).collect();
            self.given.iter().for_each(|&point| slopes[point] = 0.0);
            for (i, row) in group.matrix.rows().enumerate() {
                let rate = i * states + group.state;
                for &(j, weight) in row {
                    let Some(Inner { of, matrix, .. }) = inner else {
                        add(rate, j * states + slot, weight * slopes[j]);
                        continue;
                    };
                    for &(k, other) in matrix.row(j).iter().filter(|(k, _)| is_free(*k)) {
                        add(rate, k * states + of, weight * slopes[j] * other);
                    }
                }
            }
        }
    }

    fn load(&mut self, slot: usize, time: f64, state: impl Fn(usize) -> f64) {
        let (form, values) = (self.problem.form, &mut self.slots[slot]);
        for (point, value) in values.iter_mut().enumerate() {
            *value = state(point * form.states + slot);
        }
        let given = &mut self.scratch[..self.given.len()];
        (self.values)(form.slots[slot], time, given);
        self.given.iter().zip(given).for_each(|(&point, value)| values[point] = *value);
    }
}

impl Dynamics for Lines<'_> {
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) -> Option<()> {
        let (form, states) = (self.problem.form, self.problem.form.states);
        (0..states).for_each(|slot| self.load(slot, time, |i| state[i]));
        for (&jet, values) in form.inputs().iter().zip(&mut self.slots[states..]) {
            (self.problem.inputs)(jet, time, values);
        }
        self.load_derived(time);
        rate[..state.len() - 1].copy_from_slice(&state[1..]);
        for &last in &form.last {
            rate[last..].iter_mut().step_by(states).for_each(|rate| *rate = 0.0);
        }
        self.given.iter().for_each(|point| rate[point * states..][..states].fill(0.0));
        for group in &self.groups {
            let product = match group.factors {
                [Factor::Power(slot, 1)] => &self.slots[*slot],
                [Factor::General(general)] => {
                    general.evaluate_all(&|slot| &self.slots[slot], &mut self.scratch);
                    &self.scratch
                }
                factors => {
                    for (point, product) in self.scratch.iter_mut().enumerate() {
                        *product =
                            factors.iter().map(|f| f.evaluate(|i| self.slots[i][point])).product();
                    }
                    &self.scratch
                }
            };
            for (rate, row) in rate.chunks_mut(states).zip(group.matrix.rows()) {
                rate[group.state] += row.iter().map(|&(j, w)| w * product[j]).sum::<f64>();
            }
        }
        Some(())
    }

    fn bandwidth(&self) -> usize {
        // The form is unnested, so no two of these matrices are multiplied.
        let outer = self.groups.iter().map(|group| &group.matrix);
        let reach =
            outer.chain(self.inner.iter().map(|inner| &inner.matrix)).map(Sparse::reach).max();
        (reach.unwrap_or(0) + 1) * self.problem.form.states - 1
    }

    fn jacobian(&mut self, _: &[f64], add: &mut dyn FnMut(usize, usize, f64)) {
        let (form, states) = (self.problem.form, self.problem.form.states);
        for slot in 0..states {
            let inner = (0..self.scratch.len()).filter(|p| self.given.binary_search(p).is_err());
            for point in inner.filter(|_| form.slots[slot].order > 0) {
                add(point * states + slot - 1, point * states + slot, 1.0);
            }
            self.add_slopes(slot, add);
        }
        for inner in self.inner.iter().filter(|inner| inner.of < states) {
            self.add_slopes(inner.slot, add);
        }
    }

    fn frame(&mut self, time: f64, state: impl Fn(usize) -> f64, fields: &mut [f64]) {
        for (field, values) in fields.chunks_mut(self.scratch.len()).enumerate() {
            let slot = self.problem.form.first(field);
            self.load(slot, time, &state);
            values.copy_from_slice(&self.slots[slot]);
        }
    }

    fn slots(&self) -> Vec<Vec<f64>> {
        self.slots.clone()
    }
}
