//! How nearly dependent the columns of a library are.

use super::{factored::Factored, lanczos, triangle::DEPENDENT};

/// What a model reports of its library.
pub struct Conditioning {
    /// The condition number of the unit columns, if it is finite.
    pub number: Option<f64>,
    /// The columns that depend on earlier ones.
    pub dependent: Vec<usize>,
}

impl Conditioning {
    /// That of the first `terms` columns of a system, which has more.
    pub fn new(system: &Factored, terms: usize) -> Self {
        let r = system.r.submatrix(0, 0, terms, terms);
        let mut dependent = Vec::from_iter((0..terms).filter(|&j| r[(j, j)].abs() < DEPENDENT));
        // Past the first dependent column, the diagonal no longer tells.
        if !dependent.is_empty() {
            let weights = system.solve(&Vec::from_iter(0..terms), terms);
            dependent = (0..terms).filter(|&j| weights[j].is_none()).collect();
        }
        // Past this, the columns are dependent to rounding.
        let number = lanczos::condition_number(r).map(|ratio| ratio.min(f64::EPSILON.recip()));
        Self { number, dependent }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use wsindy_samples::normal_matrix;

    #[test]
    fn only_columns_that_earlier_ones_span_are_dependent() {
        let mut a = normal_matrix(50, 7, 1);
        let plain = Conditioning::new(&Factored::new(a.clone()), 6);
        assert!(plain.dependent.is_empty() && plain.number.unwrap() < 3.0);
        assert_eq!(Conditioning::new(&Factored::new(a.clone()), 0).number, None);
        for k in 0..50 {
            (a[(k, 2)], a[(k, 4)]) = (a[(k, 0)] - a[(k, 1)], 0.0);
        }
        assert_eq!(Conditioning::new(&Factored::new(a), 6).dependent, [2, 4]);
    }
}
