//! A periodic PDE in Fourier space: `v' = L v + N(v, t)`, with one small matrix L for each mode.
//!
//! A term such as `a(x, u) u_xx` would make N stiff. So `c u_xx` is added to L and taken from N, with
//! c the largest a at the start. The sum is the same, and what is left in N is damped by L.

use num_complex::Complex64 as Complex;
use wsindy_model::{
    Result,
    first_order::{Derived, Factor, FirstOrder, Summand},
};

use super::{
    dynamics::Slope,
    problem::{Problem, singular},
    projection,
};
use crate::{fourier::Fourier, matrix::Matrix};

/// Points whose products are formed together, in the first cache.
const TILE: usize = 512;
/// The widest range of a coefficient that is moved into L. Where it is far below c, L would freeze
/// the solution, and steps of two lengths would agree on that.
const WIDEST_RANGE: f64 = 1000.0;

/// The entries of a matrix that are not zero, each over all modes.
#[derive(Default)]
pub(super) struct Operator(pub Vec<((usize, usize), Vec<Complex>)>);

impl Operator {
    fn entry(&mut self, place: (usize, usize), modes: usize) -> &mut [Complex] {
        let index = self.0.iter().position(|(other, _)| *other == place).unwrap_or_else(|| {
            self.0.push((place, vec![Complex::ZERO; modes]));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }

    /// Adds the product with `vector` to `sum`. Both hold each state in turn over all modes.
    pub fn apply(&self, vector: &[Complex], sum: &mut [Complex]) {
        for ((row, column), entry) in &self.0 {
            let (sum, vector) = (&mut sum[row * entry.len()..], &vector[column * entry.len()..]);
            sum.iter_mut().zip(entry).zip(vector).for_each(|((sum, a), v)| *sum += a * v);
        }
    }

    pub fn matrix(&self, size: usize, mode: usize) -> Matrix {
        let mut matrix = Matrix::scalar(size, 0.0);
        self.0.iter().for_each(|(place, entry)| matrix[*place] = entry[mode]);
        matrix
    }
}

/// A pointwise sum of products that is transformed once, and where its transform goes.
struct Channel<'a> {
    sum: Vec<(f64, &'a [Factor])>,
    targets: Operator,
}

pub(super) struct Spectral<'a> {
    problem: &'a Problem<'a>,
    pub fourier: Fourier,
    pub linear: Operator,
    channels: Vec<Channel<'a>>,
    /// What N has besides: the opposite of what was moved into L.
    correction: Operator,
    /// The symbol of each derived slot over the modes; empty for a coordinate.
    symbols: Vec<Vec<Complex>>,
    /// Each slot over the grid; empty for one that no product uses.
    pub slots: Vec<Vec<f64>>,
    values: Vec<f64>,
    transform: Vec<Complex>,
}

impl<'a> Spectral<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Result<Self> {
        let (form, fourier) = (problem.form, Fourier::new(problem.space));
        let modes = fourier.modes();
        let inverse_mass = inverse_mass(form, &fourier)?;
        // Adds a summand's symbol to a column, in the rows that the mass matrix spreads it to.
        let add = |operator: &mut Operator, summand: &Summand, column: usize| {
            for ((row, _), spread) in inverse_mass.0.iter().filter(|e| e.0.1 == summand.field) {
                let entry = operator.entry((form.last[*row], column), modes);
                for (mode, (entry, spread)) in entry.iter_mut().zip(spread).enumerate() {
                    *entry += summand.coefficient * spread * fourier.symbol(&summand.space, mode);
                }
            }
        };

        let mut linear = Operator::default();
        for state in (0..form.states).filter(|state| !form.last.contains(state)) {
            linear.entry((state, state + 1), modes).fill(Complex::ONE);
        }
        let mut groups: Vec<Vec<&Summand>> = Vec::new();
        for summand in form.summands.iter().filter(|summand| summand.implicit.is_none()) {
            let alike =
                |other: &Summand| other.field == summand.field && other.space == summand.space;
            match (&summand.factors[..], groups.iter_mut().find(|group| alike(group[0]))) {
                (&[Factor::Power(slot, 1)], _) if slot < form.states => {
                    add(&mut linear, summand, slot)
                }
                (_, Some(group)) => group.push(summand),
                (_, None) => groups.push(vec![summand]),
            }
        }

        let mut channels: Vec<Channel> = Vec::new();
        let mut slots = vec![Vec::new(); form.symbols()];
        for group in groups {
            let relative = |s: &&'a Summand| (s.coefficient / group[0].coefficient, &s.factors[..]);
            let sum: Vec<_> = group.iter().map(relative).collect();
            for factor in group.iter().flat_map(|summand| &summand.factors) {
                for slot in (0..slots.len()).filter(|&slot| factor.involves(slot)) {
                    slots[slot].resize(fourier.points(), 0.0);
                }
            }
            let index = channels.iter().position(|other| other.sum == sum).unwrap_or_else(|| {
                channels.push(Channel { sum, targets: Operator::default() });
                channels.len() - 1
            });
            add(&mut channels[index].targets, group[0], 0);
        }
        let (values, transform) = (vec![0.0; fourier.points()], vec![Complex::ZERO; modes]);
        problem.fill_coordinates(&mut slots);
        let symbols = form.derived.iter().map(|derived| match derived {
            Derived::Derivative { orders, .. } => {
                (0..modes).map(|mode| fourier.symbol(orders, mode)).collect()
            }
            Derived::Coordinate(_) => Vec::new(),
        });
        let symbols = symbols.collect();
        let correction = Operator::default();
        Ok(Self {
            problem,
            fourier,
            linear,
            channels,
            correction,
            symbols,
            slots,
            values,
            transform,
        })
    }

    /// Moves the stiff part of each general term into L, as it is at this state.
    pub fn move_stiffness(&mut self, v: &[Complex], time: f64) -> Result<()> {
        let (form, modes) = (self.problem.form, self.fourier.modes());
        if form.summands.iter().all(|summand| summand.general_term.is_none()) {
            return Ok(());
        }
        self.load(v, time);
        let inverse_mass = inverse_mass(form, &self.fourier)?;
        for summand in form.summands.iter().filter(|summand| summand.general_term.is_some()) {
            for slot in (0..form.symbols()).filter(|&slot| summand.factors[0].involves(slot)) {
                let Some((state, size)) = self.stiff_part(summand, slot) else { continue };
                let inner = slot.checked_sub(form.slots.len()).map(|i| &self.symbols[i]);
                for ((row, _), spread) in inverse_mass.0.iter().filter(|e| e.0.1 == summand.field) {
                    let moved = self.linear.entry((form.last[*row], state), modes);
                    let taken = self.correction.entry((form.last[*row], state), modes);
                    for mode in 0..modes {
                        let outer = size * spread[mode] * self.fourier.symbol(&summand.space, mode);
                        let part = inner.map_or(outer, |inner| outer * inner[mode]);
                        moved[mode] += part;
                        taken[mode] -= part;
                    }
                }
            }
        }
        Ok(())
    }

    /// The state and the c of a summand's dependence on a slot, if that is of even order in space.
    fn stiff_part(&self, summand: &Summand, slot: usize) -> Option<(usize, f64)> {
        let (state, inner) = self.problem.form.state_of(slot)?;
        let order = inner + summand.space.iter().sum::<u32>();
        if order == 0 || order % 2 == 1 {
            return None;
        }
        let slope = Slope::new(&summand.factors, slot);
        let points = 0..self.fourier.points();
        let slopes: Vec<_> = points.map(|point| slope.at(|i| self.slots[i][point])).collect();
        let largest = *slopes.iter().max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let is_narrow = slopes.iter().all(|slope| WIDEST_RANGE * slope / largest >= 1.0);
        is_narrow.then_some((state, summand.coefficient * largest))
    }

    /// The arrays that it holds, each of a value for every point or every mode.
    pub fn arrays(&self) -> usize {
        let targets: usize = self.channels.iter().map(|channel| channel.targets.0.len()).sum();
        let slots = self.slots.iter().filter(|slot| !slot.is_empty()).count();
        // It has two of scratch, and the transform three.
        self.linear.0.len() + targets + slots + self.symbols.len() + 2 + 3
    }

    /// Whether N is zero, so that any step is exact.
    pub fn is_linear(&self) -> bool {
        self.channels.is_empty()
    }

    /// The states whose N may differ from zero.
    pub fn is_driven(&self, state: usize) -> bool {
        self.channels.iter().flat_map(|c| &c.targets.0).any(|((row, _), _)| *row == state)
    }

    /// Brings the slots to this state and time.
    fn load(&mut self, v: &[Complex], time: f64) {
        let Self { problem, fourier, slots, symbols, transform, .. } = self;
        let (form, modes) = (problem.form, fourier.modes());
        for (slot, values) in slots.iter_mut().enumerate().filter(|(_, v)| !v.is_empty()) {
            match slot.checked_sub(form.slots.len()).map(|i| (&form.derived[i], &symbols[i])) {
                None if slot < form.states => fourier.inverse(&v[slot * modes..][..modes], values),
                None => (problem.inputs)(form.slots[slot], time, values),
                Some((Derived::Coordinate(axis), _)) if *axis < problem.space.len() => {}
                Some((Derived::Coordinate(_), _)) => values.fill(time),
                Some((Derived::Derivative { of, .. }, symbol)) => {
                    if *of < form.states {
                        transform.copy_from_slice(&v[of * modes..][..modes]);
                    } else {
                        (problem.inputs)(form.slots[*of], time, values);
                        fourier.forward(values, transform);
                    }
                    transform.iter_mut().zip(symbol).for_each(|(mode, symbol)| *mode *= symbol);
                    fourier.inverse(transform, values);
                }
            }
        }
    }

    /// N(v, t).
    pub fn nonlinear(&mut self, v: &[Complex], time: f64, rate: &mut [Complex]) {
        self.load(v, time);
        rate.fill(Complex::ZERO);
        self.correction.apply(v, rate);
        for channel in &self.channels {
            for (tile, values) in self.values.chunks_mut(TILE).enumerate() {
                sum_products(&channel.sum, &self.slots, tile * TILE, values);
            }
            self.fourier.forward(&self.values, &mut self.transform);
            channel.targets.apply(&self.transform, rate);
        }
    }
}

fn sum_products(sum: &[(f64, &[Factor])], slots: &[Vec<f64>], offset: usize, out: &mut [f64]) {
    let product = &mut [0.0; TILE][..out.len()];
    out.fill(0.0);
    for &(coefficient, factors) in sum {
        product.fill(coefficient);
        for factor in factors {
            match factor {
                &Factor::Power(slot, power) => {
                    for _ in 0..power {
                        product.iter_mut().zip(&slots[slot][offset..]).for_each(|(p, u)| *p *= u);
                    }
                }
                Factor::General(general) => {
                    let values = &mut [0.0; TILE][..out.len()];
                    general.evaluate_all(&|slot| &slots[slot][offset..][..out.len()], values);
                    product.iter_mut().zip(values).for_each(|(p, value)| *p *= *value);
                }
            }
        }
        out.iter_mut().zip(&*product).for_each(|(out, p)| *out += p);
    }
}

/// Field by field, what solves the equations for their left sides: `1 / (1 + k²)` where `u_xxt`
/// stands on the right of `u_t`, a projection where there is a pressure, and else the identity.
fn inverse_mass(form: &FirstOrder, fourier: &Fourier) -> Result<Operator> {
    let (fields, modes) = (form.last.len(), fourier.modes());
    if !form.is_implicit() && form.incompressible.is_empty() {
        return Ok(Operator((0..fields).map(|f| ((f, f), vec![Complex::ONE; modes])).collect()));
    }
    let mut operator = Operator::default();
    for mode in 0..modes {
        let mut mass = Matrix::scalar(fields, 1.0);
        for summand in &form.summands {
            if let Some(other) = summand.implicit {
                let symbol = fourier.symbol(&summand.space, mode);
                mass[(summand.field, other)] -= summand.coefficient * symbol;
            }
        }
        let mut inverse = mass.inverse().ok_or_else(singular)?;
        projection::constrain(&mut inverse, form, fourier, mode);
        for place in (0..fields * fields).map(|i| (i / fields, i % fields)) {
            if inverse[place] != Complex::ZERO {
                operator.entry(place, modes)[mode] = inverse[place];
            }
        }
    }
    Ok(operator)
}
