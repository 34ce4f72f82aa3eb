//! Powers of one variable that may be a Taylor series, and the columns of other functions in their place.
//!
//! A function is known by its values at Chebyshev's nodes, so its column is linear in those. The
//! library's own powers give most of it exactly, and a sketch sums only what they leave.

use std::f64::consts::PI;

use faer::{Mat, MatRef, linalg::solvers::SolveLstsq};
use wsindy_estimate::Setting;
use wsindy_model::{Function, Term, expression::Expression, library::MAX_DEGREE};
use wsindy_survey::Extent;
use wsindy_system::Sketch;

use super::table::Quantity;

/// The nodes. They tell all powers apart, and so follow a shape more closely than any library can.
pub(super) const NODES: usize = (MAX_DEGREE as usize + 1).next_multiple_of(4);

/// Terms that differ only in their power of one variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub(super) variable: usize,
    /// The term without the variable.
    pub(super) factor: Term,
}

impl Series {
    /// Those of three terms, and those of two that reach a cube.
    pub fn among(terms: &[&Term]) -> Vec<Self> {
        let mut found = Vec::new();
        for term in terms {
            let powers = term.powers().unwrap_or_default();
            for (variable, &power) in powers.iter().enumerate() {
                let mut others = powers.to_vec();
                others[variable] = 0;
                let factor = Term::new(term.derivative.clone(), Function::Monomial(others));
                let series = Self { variable, factor };
                let count = terms.iter().filter_map(|term| series.power_in(term)).count();
                if (count >= 3 || (count == 2 && power >= 3)) && !found.contains(&series) {
                    found.push(series);
                }
            }
        }
        found
    }

    /// The variable's power in a term, if that is of the series.
    pub fn power_in(&self, term: &Term) -> Option<u32> {
        let (ours, theirs) = (self.factor.powers()?, term.powers()?);
        let is_kin = term.derivative == self.factor.derivative
            && (0..ours.len()).all(|v| v == self.variable || ours[v] == theirs[v]);
        is_kin.then(|| theirs[self.variable])
    }
}

/// A series on some data.
pub struct Basis<'a> {
    pub(super) series: &'a Series,
    pub(super) quantity: Quantity,
    /// The variable's internal unit.
    unit: f64,
}

impl<'a> Basis<'a> {
    /// With the column of each Chebyshev polynomial in the place of the powers, on all rows.
    pub fn new(
        series: &'a Series,
        Setting { data, form, .. }: Setting,
        sketch: &Sketch,
    ) -> Option<(Self, Mat<f64>)> {
        let Series { variable, factor } = series;
        let (units, rows) = (form.units(), form.rows());
        let expression = Expression::symbol(*variable);
        let mut x = sketch.samples(&expression)?;
        let Extent { min, max, .. } = Some(Extent::of(&x)).filter(|x| x.max > x.min)?;
        x.iter_mut().for_each(|x| *x = (2.0 * *x - min - max) / (max - min));
        let inner = factor.under(vec![0; factor.derivative.len()]);
        let mut values = sketch.samples(&(&inner).into())?;
        // T₋₁ = T₁ starts the recurrence.
        let mut before: Vec<_> = values.iter().zip(&x).map(|(value, x)| value * x).collect();
        let (mut columns, scale) = (Mat::zeros(rows, NODES), units.of(&inner).recip());
        for mut column in columns.col_iter_mut() {
            let sums = sketch.sums(&factor.derivative, &values);
            sketch.rows.iter().zip(sums).for_each(|(&row, sum)| column[row] = scale * sum);
            let pairs = before.iter_mut().zip(values.iter().zip(&x));
            pairs.for_each(|(before, (value, x))| *before = 2.0 * x * value - *before);
            std::mem::swap(&mut values, &mut before);
        }
        let quantity = Quantity { expression, min, max, noise: data.sigma()[*variable], order: 0 };
        Some((Self { series, quantity, unit: units.variables[*variable] }, columns))
    }

    fn angle(node: usize) -> f64 {
        PI * (node as f64 + 0.5) / NODES as f64
    }

    pub(super) fn nodes(&self) -> [f64; NODES] {
        let Quantity { min, max, .. } = self.quantity;
        std::array::from_fn(|i| min.midpoint(max) + (max - min) / 2.0 * Self::angle(i).cos())
    }

    /// The matrix that takes a function's values to its column, from the columns of Chebyshev's
    /// polynomials, and the `exact` ones of some `powers`.
    pub(super) fn columns(
        &self,
        chebyshev: MatRef<f64>,
        powers: &[u32],
        exact: MatRef<f64>,
    ) -> Mat<f64> {
        let share = |k: usize, i: usize| {
            (k as f64 * Self::angle(i)).cos() * if k == 0 { 1.0 } else { 2.0 } / NODES as f64
        };
        let sketched = chebyshev * Mat::from_fn(NODES, NODES, share);
        let nodes = self.nodes();
        let power = |i: usize, j: usize| (nodes[i] / self.unit).powi(powers[j] as i32);
        let values = Mat::from_fn(NODES, powers.len(), power);
        let coefficients = values.qr().solve_lstsq(Mat::<f64>::identity(NODES, NODES));
        (exact - &sketched * values) * coefficients + sketched
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::Silent;
    use wsindy_samples::spiral;
    use wsindy_survey::Surveyed;
    use wsindy_system::{Demands, FitOptions, Plan, Rows};

    use super::*;

    #[test]
    fn a_column_from_the_nodes_is_that_of_the_weak_system() {
        for samples_a_cycle in [20, 400] {
            let (data, _) = spiral(12, samples_a_cycle, || 0.0);
            let terms = Some("y, x*y, x^2*y, x^3*y, y*exp(1.5*x)".into());
            let options = FitOptions { terms, sigma: vec![0.0], ..FitOptions::default() };
            let data = Surveyed::new(&data, &options, &Silent).unwrap();
            let Plan { library, design } = Plan::new(&data, &options, Rows::of(&options)).unwrap();
            let z = design.unbiased(library.terms(), &data, &options, &Silent).unwrap().z;
            let rows = Vec::from_iter(0..design.rows());
            let smooth = Demands { like: &[], is_smooth: true };
            let sketch =
                Sketch::new((&data, &design, &options), &library.symbols, &rows, smooth).unwrap();
            let series = &Series::among(&Vec::from_iter(library.terms()))[0];
            let (basis, chebyshev) = Basis::new(
                series,
                Setting {
                    data: &data,
                    form: &design.form(&data, &options),
                    options: &options,
                    progress: &Silent,
                },
                &sketch,
            )
            .unwrap();
            let columns = basis.columns(chebyshev.as_ref(), &[0, 1, 2, 3], z.subcols(0, 4));
            let found = columns * faer::Col::from_iter(basis.nodes().map(|x| (1.5 * x).exp()));
            let [factor, whole] = [0, 4].map(|j| design.units.of(&library.columns[j]));
            let wanted = z.col(4) * (whole / factor);
            let error = (found - &wanted).norm_l2() / wanted.norm_l2();
            assert!(error < 1e-4, "{samples_a_cycle}: {error}");
        }
    }

    fn found(terms: &[(&[u32], [u32; 2])]) -> Vec<(usize, Vec<u32>)> {
        let term = |(orders, powers): &(&[u32], [u32; 2])| {
            Term::new(orders.to_vec(), Function::Monomial(powers.to_vec()))
        };
        let terms: Vec<_> = terms.iter().map(term).collect();
        let all = Series::among(&Vec::from_iter(&terms)).into_iter();
        all.map(|series| (series.variable, series.factor.derivative)).collect()
    }

    #[test]
    fn a_series_is_powers_of_one_variable_under_one_factor_and_derivative() {
        assert_eq!(found(&[(&[0], [1, 0]), (&[0], [3, 0]), (&[1], [1, 0])]), [(0, vec![0])]);
        assert_eq!(found(&[(&[0], [1, 0]), (&[0], [2, 0]), (&[0], [3, 1])]), []);
        assert_eq!(found(&[(&[0, 0], [1, 0]), (&[2, 0], [3, 0]), (&[2, 0], [2, 1])]), []);
        let flux = [(&[1, 0][..], [1, 1]), (&[1, 0], [1, 2]), (&[1, 0], [1, 3])];
        assert_eq!(found(&flux), [(1, vec![1, 0])]);
    }
}
