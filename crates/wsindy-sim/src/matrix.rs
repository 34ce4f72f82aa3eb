//! Small dense complex matrices: one for each Fourier mode.
//!
//! Exponential integrators need `φ_k(z) = Σ_j z^j / (j + k)!`. For a matrix the series is summed at
//! `z / 2^s`, and then doubled s times by
//!
//! ```text
//! φ_k(2z) = 2^−k (φ_0(z) φ_k(z) + Σ_{j=1..k} φ_j(z) / (k − j)!),
//! ```
//!
//! the modified squaring of Skaflestad and Wright, Appl. Numer. Math. 59 (2009).

use std::ops::{Index, IndexMut};

use faer::{Mat, linalg::solvers::DenseSolveCore};
use num_complex::Complex64 as Complex;

#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    size: usize,
    entries: Vec<Complex>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = Complex;

    fn index(&self, (row, column): (usize, usize)) -> &Complex {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex {
        &mut self.entries[row * self.size + column]
    }
}

impl Matrix {
    /// A multiple of the identity.
    pub fn scalar(size: usize, value: f64) -> Self {
        let mut matrix = Self { size, entries: vec![Complex::ZERO; size * size] };
        (0..size).for_each(|i| matrix[(i, i)] = value.into());
        matrix
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry *= factor);
        self
    }

    /// `self + factor × other`.
    fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.entries.iter_mut().zip(&other.entries).for_each(|(a, b)| *a += factor * b);
        self
    }

    /// `self + a b`.
    fn plus_product(mut self, a: &Self, b: &Self) -> Self {
        for i in 0..self.size {
            for k in 0..self.size {
                (0..self.size).for_each(|j| self[(i, j)] += a[(i, k)] * b[(k, j)]);
            }
        }
        self
    }

    /// The inverse, unless the matrix is singular.
    pub fn inverse(mut self) -> Option<Self> {
        let size = self.size;
        let inverse = Mat::from_fn(size, size, |i, j| self[(i, j)]).partial_piv_lu().inverse();
        for (place, entry) in self.entries.iter_mut().enumerate() {
            *entry = inverse[(place / size, place % size)];
        }
        self.entries.iter().all(|entry| entry.is_finite()).then_some(self)
    }

    /// `φ_0` to `φ_3` of the matrix, by scaling and squaring.
    pub fn phi(self) -> [Self; 4] {
        let size = self.size;
        let norm: f64 = self.entries.iter().map(Complex::l1_norm).sum();
        let doublings = ((4.0 * norm).log2().ceil() as i32).clamp(0, 1000);
        let z = self.scaled(0.5f64.powi(doublings));
        let horner =
            |inner: &Self, k: usize| Self::scalar(size, 1.0 / factorial(k)).plus_product(&z, inner);
        let mut p3 = (3..14).rev().fold(Self::scalar(size, 0.0), |inner, k| horner(&inner, k));
        let mut p2 = horner(&p3, 2);
        let mut p1 = horner(&p2, 1);
        // Carrying exp(z) − 1 keeps the slow parts of a stiff matrix accurate through the squarings.
        let mut grown = Self::scalar(size, 0.0).plus_product(&z, &p1);
        for _ in 0..doublings {
            let doubled = |p: &Self| p.clone().scaled(2.0).plus_product(&grown, p);
            p3 = doubled(&p3).plus(1.0, &p2).plus(0.5, &p1).scaled(0.125);
            p2 = doubled(&p2).plus(1.0, &p1).scaled(0.25);
            p1 = doubled(&p1).scaled(0.5);
            grown = doubled(&grown);
        }
        [Self::scalar(size, 1.0).plus(1.0, &grown), p1, p2, p3]
    }
}

fn factorial(k: usize) -> f64 {
    (1..=k).map(|i| i as f64).product()
}

/// `φ_0` to `φ_3` of a number.
pub(crate) fn phi(z: Complex) -> [Complex; 4] {
    if z.norm_sqr() > 1.0 {
        let p1 = (z.exp() - 1.0) / z;
        let p2 = (p1 - 1.0) / z;
        return [z.exp(), p1, p2, (p2 - 0.5) / z];
    }
    let p3 = (4..20).rev().fold(Complex::ONE, |inner, k| 1.0 + z * inner / f64::from(k)) / 6.0;
    let p2 = 0.5 + z * p3;
    let p1 = 1.0 + z * p2;
    [1.0 + z * p1, p1, p2, p3]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_pivots_and_a_singular_matrix_has_none() {
        let mut matrix = Matrix::scalar(2, 0.0);
        matrix[(0, 1)] = Complex::new(0.0, 2.0);
        assert!(matrix.clone().inverse().is_none());
        matrix[(1, 0)] = Complex::new(3.0, -1.0);
        matrix[(1, 1)] = Complex::ONE;
        let inverse = matrix.clone().inverse().unwrap();
        let excess = Matrix::scalar(2, -1.0).plus_product(&matrix, &inverse);
        assert!(excess.entries.iter().all(|entry| entry.norm() < 1e-15));
    }

    #[test]
    fn phi_of_a_triangular_matrix_is_the_divided_difference() {
        let pairs =
            [((-1e9, 0.0), (0.3, 0.1)), ((0.0, 40.0), (0.0, 0.0)), ((1e-3, 0.0), (-2.0, 1.0))];
        for (a, b) in pairs {
            let (a, b) = (Complex::new(a.0, a.1), Complex::new(b.0, b.1));
            let mut matrix = Matrix::scalar(2, 0.0);
            (matrix[(0, 0)], matrix[(0, 1)], matrix[(1, 1)]) = (a, a - b, b);
            for (k, found) in matrix.phi().iter().enumerate() {
                assert!((found[(0, 0)] - phi(a)[k]).norm() < 1e-13);
                assert!((found[(1, 1)] - phi(b)[k]).norm() < 1e-13);
                assert!((found[(0, 1)] - (phi(a)[k] - phi(b)[k])).norm() < 1e-13);
            }
        }
    }
}
