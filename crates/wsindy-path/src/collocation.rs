//! How a small change of the states at one node carries over to the next.
//!
//! On an interval of length h with ends 0 and 1 and middle m, a solution of `x' = f` obeys the
//! Hermite–Simpson rule, which is of fourth order and stable for stiff laws:
//!
//! ```text
//! x_m = (x_0 + x_1)/2 + h (f_0 − f_1)/8,    x_1 = x_0 + h (f_0 + 4 f_m + f_1)/6.
//! ```
//!
//! The leading errors of the two, `h⁴ f'''/384` and `−h⁵ f''''/2880`, are taken from the path and added. That
//! deferred correction gives sixth order, without which the phase of a long record would drift.
//!
//! A path need not obey it yet. Linearised about the path, and with the middle eliminated, the rule is
//! `δx_1 = Φ δx_0 + c + Σ_fields (g ∫w + g' ∫(t_m − t) w)` for any force w on a field's equation.
//!
//! A map has the same form, with its own Jacobian for Φ. So has a law with process noise, whose right side is linearised
//! once in each interval, about the state that the past expects there.

use wsindy_model::Kind;

use crate::{formula::Slot, law::Slopes, mesh::Mesh, path::Path, record::Binned};

/// The most decay times in an interval. The rule holds their square, so past this many rounding swamps the
/// slow states, and no path is solved.
const STIFFEST: f64 = 1e6;

pub(crate) type Vector<const D: usize> = [f64; D];
pub(crate) type Matrix<const D: usize> = [[f64; D]; D];

#[inline(always)]
pub(crate) fn dot<const D: usize>(a: &Vector<D>, b: &Vector<D>) -> f64 {
    (1..D).fold(a[0] * b[0], |sum, i| sum + a[i] * b[i])
}

#[inline(always)]
pub(crate) fn apply<const D: usize>(a: &Matrix<D>, x: &Vector<D>) -> Vector<D> {
    let mut out = [0.0; D];
    (0..D).for_each(|i| out[i] = dot(&a[i], x));
    out
}

/// `Σ_i x_i a[i]`, which is `aᵀ x`.
#[inline(always)]
pub(crate) fn combine<const D: usize>(a: &Matrix<D>, x: &Vector<D>) -> Vector<D> {
    let mut out = [0.0; D];
    (0..D).for_each(|i| add(&mut out, x[i], &a[i]));
    out
}

#[inline]
pub(crate) fn product<const D: usize>(a: &Matrix<D>, b: &Matrix<D>) -> Matrix<D> {
    let mut out = [[0.0; D]; D];
    (0..D).for_each(|i| out[i] = combine(b, &a[i]));
    out
}

#[inline(always)]
pub(crate) fn add<const D: usize>(sum: &mut Vector<D>, factor: f64, x: &Vector<D>) {
    (0..D).for_each(|i| sum[i] += factor * x[i]);
}

/// By Gauss and Jordan, with partial pivoting.
#[inline]
fn inverse<const D: usize>(mut a: Matrix<D>) -> Matrix<D> {
    let mut out = [[0.0; D]; D];
    (0..D).for_each(|i| out[i][i] = 1.0);
    for j in 0..D {
        for i in j + 1..D {
            if a[i][j].abs() > a[j][j].abs() {
                a.swap(i, j);
                out.swap(i, j);
            }
        }
        let pivot = a[j][j].recip();
        (0..D).for_each(|k| (a[j][k], out[j][k]) = (pivot * a[j][k], pivot * out[j][k]));
        let (row, inverse_row) = (a[j], out[j]);
        for i in (0..D).filter(|&i| i != j) {
            let factor = -a[i][j];
            add(&mut a[i], factor, &row);
            add(&mut out[i], factor, &inverse_row);
        }
    }
    out
}

/// The numbers of the states, and the units in which all of them are near 1.
pub(crate) struct States {
    /// The state that holds each field, and one more than the last state.
    first: Vec<usize>,
    pub units: Vec<f64>,
}

impl States {
    pub fn new(record: &Binned, orders: &[u32]) -> Self {
        let (mut first, mut units) = (vec![0], Vec::new());
        for (field, &order) in orders.iter().enumerate() {
            let unit = |k: i32| record.spreads[field] * record.frequencies[field].powi(k);
            units.extend((0..order as i32).map(unit));
            first.push(units.len());
        }
        Self { first, units }
    }

    pub fn fields(&self) -> usize {
        self.first.len() - 1
    }

    /// The state that holds a field itself.
    pub fn own(&self, field: usize) -> usize {
        self.first[field]
    }

    /// The state whose rate is a field's right side.
    pub fn top(&self, field: usize) -> usize {
        self.first[field + 1] - 1
    }
}

/// One interval, in the states' units. Forces are in the data's.
#[derive(Clone, Copy)]
pub(crate) struct Transition<const D: usize> {
    /// Φ.
    pub flow: Matrix<D>,
    /// c: what the path misses of the rule.
    pub defect: Vector<D>,
    /// g of each field.
    pub impulse: Matrix<D>,
    /// g' of each field.
    pub moment: Matrix<D>,
}

/// The rate of each state at each point: the next state, or the right side.
pub(crate) fn rates<'a>(path: &'a Path, right_sides: &'a [Vec<f64>]) -> Vec<&'a [f64]> {
    let of_field = |(states, right): (&'a Vec<Vec<f64>>, &'a Vec<f64>)| {
        states[1..].iter().chain([right]).map(Vec::as_slice)
    };
    path.states.iter().zip(right_sides).flat_map(of_field).collect()
}

/// A law and a path, ready to give each interval's transition.
pub(crate) struct Collocation<'a, const D: usize> {
    states: &'a States,
    mesh: &'a Mesh,
    values: Vec<&'a [f64]>,
    rates: Vec<&'a [f64]>,
    /// The entries of the Jacobian that are the same everywhere.
    constant: Matrix<D>,
    /// The others: the row, the column, the factor to the states' units, and the values.
    entries: Vec<(usize, usize, f64, &'a [f64])>,
    inverse_units: Vector<D>,
}

impl<'a, const D: usize> Collocation<'a, D> {
    pub fn new(states: &'a States, path: &'a Path, slopes: &'a Slopes) -> Self {
        let (mut constant, mut entries, units) = ([[0.0; D]; D], Vec::new(), &states.units);
        for (field, by_slot) in slopes.by_slot.iter().enumerate() {
            let top = states.top(field);
            (states.own(field)..top).for_each(|s| constant[s][s + 1] = units[s + 1] / units[s]);
            for (slot, slope) in by_slot {
                if let Slot::State(other, order) = *slot {
                    let column = states.own(other) + order;
                    entries.push((top, column, units[column] / units[top], &slope[..]));
                }
            }
        }
        Self {
            states,
            mesh: &path.mesh,
            values: path.states.iter().flatten().map(Vec::as_slice).collect(),
            rates: rates(path, &slopes.rates),
            constant,
            entries,
            inverse_units: std::array::from_fn(|s| units.get(s).map_or(0.0, |unit| unit.recip())),
        }
    }

    /// The interval of length h that ends at a node. Its defect is NaN if it is too stiff.
    #[inline]
    pub fn transition(&self, node: usize, h: f64) -> Transition<D> {
        let points = 2 * node - 2..=2 * node;
        let [mut start, mut middle, mut end] = [self.constant; 3];
        for &(row, column, factor, slope) in &self.entries {
            let slope = &slope[points.clone()];
            start[row][column] = factor * slope[0];
            middle[row][column] = factor * slope[1];
            end[row][column] = factor * slope[2];
        }
        let (mut defect, mut bulge) = ([0.0; D], [0.0; D]);
        let (kind, states) =
            (self.mesh.kind, || self.values.iter().zip(&self.rates).enumerate().take(D));
        if kind == Kind::Map {
            let mut impulse = [[0.0; D]; D];
            for (s, (x, f)) in states() {
                (defect[s], impulse[s][s]) = (
                    (f[2 * node - 2] - x[2 * node]) * self.inverse_units[s],
                    self.inverse_units[s],
                );
            }
            return Transition { flow: start, defect, impulse, moment: [[0.0; D]; D] };
        }
        if kind == Kind::Sde {
            (0..D).for_each(|i| {
                middle[i] = std::array::from_fn(|j| (middle[i][j] + end[i][j]) / 2.0)
            });
            (start, end) = (middle, middle);
        }
        let decay = (0..D).map(|s| -h * middle[s][s]).fold(0.0, f64::max);

        if decay > STIFFEST {
            defect[0] = f64::NAN;
            return Transition { flow: middle, defect, impulse: middle, moment: middle };
        }
        for (s, (x, f)) in states() {
            if kind == Kind::Sde {
                defect[s] = self.mesh.integrals(f, node, h)[0] * self.inverse_units[s];
                bulge[s] = (self.mesh.reference(x, node - 1) - self.mesh.reference(x, node))
                    * self.inverse_units[s];
                continue;
            }
            let (x, [integral, moment]) = (&x[points.clone()], self.mesh.integrals(f, node, h));
            let [third, fourth] = self.mesh.stencils[node].of(f);
            let (integral, moment) =
                (integral - h / 2880.0 * fourth, moment + h * h / 576.0 * third);
            defect[s] = (integral - (x[2] - x[0])) * self.inverse_units[s];
            bulge[s] = (h / 3.0 * (x[0] - x[1] + (x[2] - x[1])) + moment) * self.inverse_units[s];
        }

        let (mut before, mut after) = (product(&middle, &start), product(&middle, &end));
        for i in 0..D {
            for j in 0..D {
                let (one, shared) = (f64::from(i == j), h / 3.0 * middle[i][j]);
                before[i][j] = one + h / 6.0 * start[i][j] + shared + h * h / 12.0 * before[i][j];
                after[i][j] = one - h / 6.0 * end[i][j] - shared + h * h / 12.0 * after[i][j];
            }
        }
        add(&mut defect, 1.0, &apply(if kind == Kind::Sde { &before } else { &middle }, &bulge));
        let solve = inverse(after);
        let turned = product(&solve, &middle);
        let (mut impulse, mut moment) = ([[0.0; D]; D], [[0.0; D]; D]);
        for field in 0..self.states.fields().min(D) {
            let top = self.states.top(field);
            for s in 0..D {
                impulse[field][s] = solve[s][top] * self.inverse_units[top];
                moment[field][s] = turned[s][top] * self.inverse_units[top];
            }
        }
        Transition {
            flow: product(&solve, &before),
            defect: apply(&solve, &defect),
            impulse,
            moment,
        }
    }
}
