//! Least squares on subsets of the columns, from one QR factorisation. GᵀG is never formed.

use faer::{Mat, MatRef};

use super::triangle::Triangle;

/// The triangular factor of `[G b]` with unit columns. It has every inner product of the original.
pub struct Factored {
    pub r: Mat<f64>,
    pub norms: Vec<f64>,
}

impl Factored {
    pub fn new(system: Mat<f64>) -> Self {
        Self::of(system.as_ref())
    }

    /// The same for a system that is still needed.
    pub(crate) fn of(system: MatRef<f64>) -> Self {
        let norms: Vec<_> = system.col_iter().map(|column| column.norm_l2()).collect();
        // In batches of rows, which stay in cache and spare a copy of a tall system.
        let (size, batch) = (system.ncols(), (8 * system.ncols()).max(2048));
        let mut r = Mat::zeros(0, size);
        for start in (0..system.nrows()).step_by(batch) {
            let mut stacked = Mat::zeros(r.nrows() + batch.min(system.nrows() - start), size);
            for (j, norm) in norms.iter().enumerate().filter(|(_, norm)| **norm > 0.0) {
                let ((top, rest), scale) =
                    (stacked.col_as_slice_mut(j).split_at_mut(r.nrows()), norm.recip());
                top.copy_from_slice(r.col_as_slice(j));
                let column = system.col(j).try_as_col_major().expect("columns are contiguous");
                rest.iter_mut()
                    .zip(&column.as_slice()[start..])
                    .for_each(|(out, value)| *out = value * scale);
            }
            r = triangulate(stacked);
        }
        r.resize_with(size, size, |_, _| 0.0);
        Self { r, norms }
    }

    /// The length of a column.
    pub fn norm(&self, column: usize) -> f64 {
        self.norms[column]
    }

    /// The inner products of some columns.
    pub fn gram(&self, columns: &[usize]) -> Mat<f64> {
        let chosen = Mat::from_fn(self.r.nrows(), columns.len(), |i, j| {
            self.r[(i, columns[j])] * self.norms[columns[j]]
        });
        chosen.transpose() * &chosen
    }

    /// `‖Σ weight × column‖`.
    pub fn norm_of(&self, weights: impl Iterator<Item = (usize, f64)>) -> f64 {
        let mut sum = vec![0.0; self.r.nrows()];
        for (j, weight) in weights.filter(|(_, weight)| *weight != 0.0) {
            let factor = weight * self.norms[j];
            sum[..=j]
                .iter_mut()
                .zip(self.r.col_as_slice(j))
                .for_each(|(sum, r)| *sum += factor * r);
        }
        sum.iter().map(|x| x * x).sum::<f64>().sqrt()
    }

    /// The least-squares weights of the rising `columns` for the column `target`. A column that
    /// depends on earlier ones gets `None`.
    pub fn solve(&self, columns: &[usize], target: usize) -> Vec<Option<f64>> {
        let mut weights = vec![None; columns.len()];
        for (j, weight) in self.weights(&self.triangle(columns, target), target) {
            weights[columns.partition_point(|&other| other < j)] = Some(weight);
        }
        weights
    }

    pub fn triangle(&self, columns: &[usize], target: usize) -> Triangle {
        let staircase = columns.iter().map(|&j| (j, &self.r.col_as_slice(j)[..=j]));
        Triangle::new(staircase, self.r.col_as_slice(target))
    }

    pub fn weights(&self, triangle: &Triangle, target: usize) -> Vec<(usize, f64)> {
        let unscale =
            |(&j, weight): (&usize, f64)| (j, weight * self.norms[target] / self.norms[j]);
        triangle.columns.iter().zip(triangle.weights()).map(unscale).collect()
    }
}

/// R of a QR factorisation, in place, since Q is not needed.
fn triangulate(mut a: Mat<f64>) -> Mat<f64> {
    use faer::{
        Par,
        dyn_stack::{MemBuffer, MemStack},
        linalg::qr::no_pivoting::factor as qr,
    };
    let (rows, columns) = a.shape();
    let block = qr::recommended_block_size::<f64>(rows, columns);
    let mut scratch = MemBuffer::new(qr::qr_in_place_scratch::<f64>(
        rows,
        columns,
        block,
        Par::Seq,
        Default::default(),
    ));
    let mut reflections = Mat::zeros(block, rows.min(columns));
    qr::qr_in_place(
        a.as_mut(),
        reflections.as_mut(),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    a.truncate(rows.min(columns), columns);
    (0..a.nrows()).for_each(|j| a.col_as_slice_mut(j)[j + 1..].fill(0.0));
    a
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;

    fn system() -> Mat<f64> {
        Mat::from_fn(5000, 9, |i, j| {
            ((i * i * (j + 2) + j) as f64).sin() * 10f64.powi(j as i32 - 4)
        })
    }

    #[test]
    fn staircase_solves_match_plain_least_squares() {
        let (a, columns) = (system(), [0, 3, 4, 7]);
        let plain =
            Mat::from_fn(a.nrows(), 4, |i, j| a[(i, columns[j])]).qr().solve_lstsq(a.col(8));
        for (j, fast) in Factored::new(a).solve(&columns, 8).into_iter().enumerate() {
            assert!((fast.unwrap() / plain[j] - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn dependent_and_zero_columns_are_named() {
        let mut a = system();
        for i in 0..a.nrows() {
            (a[(i, 2)], a[(i, 4)]) = (a[(i, 0)] - 3.0 * a[(i, 1)], 0.0);
            a[(i, 8)] = 2.0 * a[(i, 5)];
        }
        let (factored, gram) = (Factored::new(a.clone()), a.transpose() * &a);
        let kept = factored.gram(&(0..9).collect::<Vec<_>>());
        for (i, j) in (0..9).flat_map(|i| (0..9).map(move |j| (i, j))) {
            assert!(
                (kept[(i, j)] - gram[(i, j)]).abs() <= 1e-12 * factored.norm(i) * factored.norm(j)
            );
        }
        let weights = factored.solve(&[0, 1, 2, 3, 4, 5], 8);
        assert_eq!(
            weights.iter().map(Option::is_none).collect::<Vec<_>>(),
            [false, false, true, false, true, false]
        );
        assert!((weights[5].unwrap() - 2.0).abs() < 1e-12);
    }
}
