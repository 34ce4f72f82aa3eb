//! Kriging: the mean of a Gaussian process, given its noisy values at a few points.

use faer::{
    Mat, MatMut, MatRef, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{
        cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch},
        triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place},
    },
};

use crate::cloud::{MOST_AXES, Point, scaled};

/// The least nugget. Rounding adds the number of points times 1e-16, and this is far above it.
pub const LEAST_NUGGET: f64 = 1e-11;

/// The covariance `1 + (1 + r²)⁻²`, where r is a distance in lengths, and noise of variance `nugget`.
///
/// Its spectrum falls exponentially, as that of a PDE's analytic solution does. The 1 stands for
/// an unknown local mean.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// The length on each axis of the unit box.
    pub lengths: Vec<f64>,
    pub nugget: f64,
}

impl Kernel {
    /// The factors that turn coordinates into lengths.
    pub fn metric(&self) -> Point {
        std::array::from_fn(|axis| self.lengths.get(axis).map_or(0.0, |length| length.recip()))
    }
}

/// Points, with a list for each axis so that their distances are computed side by side.
pub struct Neighbours {
    metric: Point,
    lists: [Vec<f64>; MOST_AXES],
}

impl Neighbours {
    pub fn new<'a>(points: impl Iterator<Item = &'a Point> + Clone, metric: Point) -> Self {
        let list = |axis: usize| points.clone().map(|point| point[axis] * metric[axis]).collect();
        Self { metric, lists: std::array::from_fn(list) }
    }

    pub fn count(&self) -> usize {
        self.lists[0].len()
    }

    /// Sets `out` to a function of the squared distance from a point to each of the last so many.
    #[inline(always)]
    pub fn measure(&self, point: &Point, out: &mut [f64], function: impl Fn(f64) -> f64) {
        let (first, p) = (self.count() - out.len(), scaled(point, &self.metric));
        let [a, b, c, d] = [0, 1, 2, 3].map(|axis| &self.lists[axis][first..][..out.len()]);
        for (i, out) in out.iter_mut().enumerate() {
            let (a, b, c, d) = (a[i] - p[0], b[i] - p[1], c[i] - p[2], d[i] - p[3]);
            *out = function((a * a + b * b) + (c * c + d * d));
        }
    }

    /// The covariance of each with each of some points. If those are the same, the `lower` half will do.
    fn covariances(&self, points: &[Point], lower: bool) -> Mat<f64> {
        let mut out = Mat::zeros(self.count(), points.len());
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (j, point) in points.iter().enumerate() {
                    let column = &mut out.col_as_slice_mut(j)[if lower { j } else { 0 }..];
                    self.measure(point, column, |r2| 1.0 + ((1.0 + r2) * (1.0 + r2)).recip());
                }
            },
        );
        out
    }
}

/// The covariance of some samples, factored.
pub struct Patch {
    neighbours: Neighbours,
    /// L, in the lower half.
    factor: Mat<f64>,
}

impl Patch {
    pub fn new(kernel: &Kernel, points: &[Point]) -> Self {
        let (neighbours, n) = (Neighbours::new(points.iter(), kernel.metric()), points.len());
        let mut factor = neighbours.covariances(points, true);
        factor.diagonal_mut().column_vector_mut().iter_mut().for_each(|k| *k += kernel.nugget);
        let mut room =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        let (ridge, stack) = (Default::default(), MemStack::new(&mut room));
        cholesky_in_place(factor.as_mut(), ridge, Par::Seq, stack, Default::default())
            .expect("the nugget keeps it positive");
        Self { neighbours, factor }
    }

    /// The logarithm of the covariance's determinant.
    pub fn log_determinant(&self) -> f64 {
        2.0 * self.factor.diagonal().column_vector().iter().map(|l| l.ln()).sum::<f64>()
    }

    /// Turns columns of values into independent ones of variance 1.
    pub fn whiten(&self, values: MatMut<f64>) {
        solve_lower_triangular_in_place(self.factor.as_ref(), values, Par::Seq);
    }

    /// Turns columns of values into the weights `K⁻¹ y`.
    pub fn solve(&self, mut values: MatMut<f64>) {
        self.whiten(values.as_mut());
        solve_upper_triangular_in_place(self.factor.transpose(), values, Par::Seq);
    }

    /// The mean at some points, with a row for each column of `weights` and a column for each point.
    pub fn predict(&self, weights: MatRef<f64>, points: &[Point]) -> Mat<f64> {
        weights.transpose() * self.neighbours.covariances(points, false)
    }

    /// The diagonal of `K⁻¹` at the last `count` samples. A weight over it is the error of the
    /// mean that leaves that sample out.
    pub fn precisions(&self, count: usize) -> Vec<f64> {
        let (first, mut inverse) = (self.factor.nrows() - count, Mat::identity(count, count));
        let corner = self.factor.submatrix(first, first, count, count);
        solve_lower_triangular_in_place(corner, inverse.as_mut(), Par::Seq);
        inverse.col_iter().map(|column| column.squared_norm_l2()).collect()
    }
}
