//! What a fit of a path gives, and the least squares that each of its steps solves.

use faer::{Col, Mat, Par, linalg::triangular_inverse::invert_upper_triangular};
use wsindy_estimate::{Unknown, is_distinct};

use crate::{kalman::Levels, law::Law, levels::slack_penalty, path::Path, record::Binned};

/// What a law misses is a smooth function of the state, and does not average out as noise does. So
/// however many rows show it, it counts as this many. A term of a typical penalty must then take two
/// thirds of its square.
pub const MISFIT_ROWS: f64 = 12.0;
/// The ridge on unit columns, which only matters for those that are dependent to rounding.
const RIDGE: f64 = 1e-10;
/// A smaller change of the deviance decides nothing: it is a tenth of a close rival's gap.
pub(crate) const CONVERGED: f64 = 0.4;

/// A law that was fitted to a record.
#[derive(Clone, Debug)]
pub struct PathFit {
    /// The law, with its estimates.
    pub law: Law,
    /// The likeliest path.
    pub path: Path,
    /// The likeliest levels.
    pub levels: Levels,
    /// What each field's rows show.
    pub fields: Vec<FieldFit>,
    /// The covariance of the unknowns, if the rows' noise is white.
    pub covariance: Mat<f64>,
    /// Whether the steps have come to rest.
    pub is_converged: bool,
}

/// One field's part in a fit.
#[derive(Clone, Debug)]
pub struct FieldFit {
    /// −2 ln of the likelihood of its rows with the states integrated out, and the slack's penalty.
    pub deviance: f64,
    /// The degrees of freedom that its slack takes. It is 0 if the equation holds exactly.
    pub freedom: f64,
    /// The standard error of its slack, if that is process noise.
    pub slack_error: f64,
    /// The power of its innovations at low frequencies, over that of white ones; at least 1.
    pub colour: f64,
    /// The change of its deviance that counts as one unit of evidence.
    pub dispersion: f64,
}

/// One equation between two nodes.
pub struct Interval {
    /// The point in the middle.
    pub middle: usize,
    /// The time between the nodes.
    pub length: f64,
    /// The integral of the left side.
    pub left: f64,
    /// That of what the right side misses of it.
    pub miss: f64,
}

/// How far a fit is to go.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// Whether the equations must end with no slack.
    pub is_exact: bool,
    /// A fit that stays over this deviance is of no interest, and may end early.
    pub bound: f64,
}

impl Goal {
    /// The likeliest fit, whatever its deviance.
    pub const LIKELIEST: Self = Self { is_exact: false, bound: f64::INFINITY };
}

impl FieldFit {
    /// From each row's innovation over its standard deviation, and its variance.
    pub(crate) fn new(
        (record, field): (&Binned, usize),
        (residual, variances): (&Col<f64>, &[f64]),
        freedom: f64,
    ) -> Self {
        let rows = record
            .row_fields()
            .enumerate()
            .filter(|(_, other)| *other == field)
            .map(|(row, _)| (residual[row], variances[row]));
        let (mut count, mut squares, mut lagged, mut last) = (0.0, 0.0, 0.0, 0.0);
        let (mut logarithm, mut product) = (0.0, 1.0_f64);
        for (innovation, variance) in rows {
            count += 1.0;
            squares += innovation * innovation;
            lagged += innovation * std::mem::replace(&mut last, innovation);
            product *= variance;
            if !(1e-100..1e100).contains(&product) {
                logarithm += std::mem::replace(&mut product, 1.0).ln();
            }
        }
        // That of a first-order autoregression with the same correlation.
        let correlation = lagged / squares;
        let power = squares / count * (1.0 + correlation) / (1.0 - correlation);
        let is_coloured = correlation > 0.0 && is_distinct(correlation * f64::sqrt(count));

        let colour = if is_coloured { power.max(1.0) } else { 1.0 };
        Self {
            deviance: squares + logarithm + product.ln() + slack_penalty(freedom),
            freedom,
            slack_error: f64::NAN,
            colour,
            dispersion: colour.max(freedom / MISFIT_ROWS),
        }
    }
}

/// The least-squares change of the unknowns, and their covariance.
///
/// The change of a parameter is damped by a prior as wide as its reach, which holds one that the
/// rows do not determine.
pub(crate) fn solve(
    columns: &Mat<f64>,
    residual: &Col<f64>,
    parameters: &[(Unknown, f64)],
) -> (Col<f64>, Mat<f64>) {
    let (rows, size) = columns.shape();
    let length = |j: usize| columns.col(j).norm_l2().max(f64::MIN_POSITIVE.sqrt());
    let lengths: Vec<_> = (0..size).map(length).collect();
    let mut z = Mat::zeros(rows + size + 1, size + 1);
    for (j, length) in lengths.iter().enumerate() {
        let pairs = z.col_as_slice_mut(j).iter_mut().zip(columns.col_as_slice(j));
        pairs.for_each(|(out, x)| *out = x * length.recip());
        z[(rows + j, j)] = RIDGE;
    }
    z.col_mut(size).subrows_mut(0, rows).copy_from(residual);
    let inverse = |r: &Mat<f64>| {
        let mut inverse = Mat::zeros(size, size);
        invert_upper_triangular(inverse.as_mut(), r.submatrix(0, 0, size, size), Par::Seq);
        Mat::from_fn(size, size, |i, j| inverse[(i, j)] / lengths[i])
    };
    let mut r = z.qr().thin_R().to_owned();
    let root = inverse(&r);
    let covariance = &root * root.transpose();
    if parameters.is_empty() {
        return (root * r.col(size).subrows(0, size), covariance);
    }
    for (j, (unknown, value)) in (size - parameters.len()..).zip(parameters) {
        let prior = (unknown.reach(*value) * lengths[j]).recip();
        r.resize_with(r.nrows() + 1, size + 1, |_, i| if i == j { prior } else { 0.0 });
    }
    let r = r.qr().thin_R().to_owned();
    (inverse(&r) * r.col(size).subrows(0, size), covariance)
}

/// The covariance of the weights of some columns with unit noise.
pub fn covariance_of(columns: &Mat<f64>) -> Mat<f64> {
    solve(columns, &Col::zeros(columns.nrows()), &[]).1
}
