//! Least squares on a few columns, which shows at once what dropping any of them would lose.
//!
//! With `G = Q R`, row j of `R⁻¹` is the direction in Q's coordinates that only column j reaches.
//! Clean data leave residuals of 1e-8, so nothing here is squared before it is projected.

use faer::{Col, ColRef, Mat, MatRef};
use wsindy_system::product;

/// A unit column with less than this outside the span of those before it adds nothing.
pub(super) const DEPENDENT: f64 = 1e-9;

/// Rounding hides what a unit column has outside a span, once its square is under this.
pub(super) const LEAST_OUTSIDE: f64 = 1e-14;

/// The span of some groups of columns, and the left side's place in it.
#[derive(Clone)]
pub(crate) struct Span {
    /// An orthonormal basis.
    pub q: Mat<f64>,
    /// For each group, its rows of `R⁻¹`.
    own: Vec<Vec<Col<f64>>>,
    /// The left side's coordinates.
    pub fitted: Col<f64>,
    pub residual: Col<f64>,
}

impl Span {
    pub fn new<'a>(
        groups: impl Iterator<Item = &'a [Col<f64>]> + Clone,
        left: ColRef<f64>,
    ) -> Self {
        let most = groups.clone().map(<[_]>::len).sum();
        let (mut q, mut inverse) = (Mat::zeros(left.nrows(), most), Mat::zeros(most, most));
        let (mut rank, mut places) = (0, Vec::new());
        for group in groups {
            let first = rank;
            for column in group {
                let (rest, shares) = project(q.subcols(0, rank), column.as_ref());
                let length = rest.norm_l2();
                if length > DEPENDENT * column.norm_l2() {
                    let above = inverse.submatrix(0, 0, rank, rank) * shares / -length;
                    inverse.col_mut(rank).subrows_mut(0, rank).copy_from(above);
                    inverse[(rank, rank)] = length.recip();
                    q.col_mut(rank).copy_from(rest / length);
                    rank += 1;
                }
            }
            places.push(first..rank);
        }
        q.truncate(left.nrows(), rank);
        let row = |j: usize| inverse.row(j).subcols(0, rank).transpose().to_owned();
        let own = places.into_iter().map(|places| places.map(row).collect()).collect();
        let (residual, fitted) = project(q.as_ref(), left);
        Self { q, own, fitted, residual }
    }

    /// What is left of a column outside the span.
    pub fn outside(&self, column: ColRef<f64>) -> Col<f64> {
        project(self.q.as_ref(), column).0
    }

    /// Orthonormal directions, in Q's coordinates, that the span loses with a group.
    pub fn lost_with(&self, group: usize) -> Vec<Col<f64>> {
        let mut directions: Vec<Col<f64>> = Vec::new();
        for mut row in self.own[group].iter().cloned() {
            directions.iter().for_each(|other| remove(&mut row, other));
            directions.push(&row / row.norm_l2());
        }
        directions
    }

    /// What dropping a group adds to the squared residual.
    pub fn loss(&self, group: usize) -> f64 {
        self.lost_with(group).iter().map(|lost| (lost.transpose() * &self.fitted).powi(2)).sum()
    }

    /// What each of some unit columns would leave of the left side if it joined; and with `swaps`, if
    /// it took the place of each group.
    pub fn exchanges(&self, columns: MatRef<f64>, swaps: bool) -> Exchanges {
        let with_part = |direction: Col<f64>| (direction.transpose() * &self.fitted, direction);
        let lost = (0..self.own.len() * usize::from(swaps))
            .map(|i| self.lost_with(i).into_iter().map(with_part).collect());
        let mut basis = self.q.clone();
        basis.resize_with(basis.nrows(), basis.ncols() + 1, |k, _| self.residual[k]);
        Exchanges {
            lost: lost.collect(),
            shares: product(basis.transpose(), columns),
            squares: self.residual.squared_norm_l2(),
        }
    }

    /// Drops a group, for the losses of the others. The basis and the residual stay as they were.
    pub fn drop(&mut self, group: usize) {
        let directions = self.lost_with(group);
        self.own.remove(group);
        for lost in &directions {
            self.own.iter_mut().flatten().for_each(|row| remove(row, lost));
        }
    }
}

/// The moves that bring one more column into a span.
pub(crate) struct Exchanges {
    /// The directions that go with each group, after the left side's part along them.
    lost: Vec<Vec<(f64, Col<f64>)>>,
    /// Each column's coordinates, and then its product with the residual.
    shares: Mat<f64>,
    squares: f64,
}

impl Exchanges {
    /// The group that a column replaces, if any, with the squared residual that is then left.
    pub fn of(&self, column: usize) -> impl Iterator<Item = (Option<usize>, f64)> {
        let (along, inside) =
            self.shares.col_as_slice(column).split_last().expect("it has the residual's");
        let outside = 1.0 - inside.iter().map(|share| share * share).sum::<f64>();
        (0..self.lost.len()).map(Some).chain([None]).filter_map(move |replaced| {
            let (mut squares, mut outside, mut along) = (self.squares, outside, *along);
            for (part, direction) in replaced.iter().flat_map(|&i| &self.lost[i]) {
                let share: f64 = direction.iter().zip(inside).map(|(a, b)| a * b).sum();
                squares += part * part;
                outside += share * share;
                along += share * part;
            }
            (outside > LEAST_OUTSIDE)
                .then(|| (replaced, (squares - along * along / outside).max(0.0)))
        })
    }
}

fn remove(from: &mut Col<f64>, direction: &Col<f64>) {
    let share = direction.transpose() * &*from;
    from.iter_mut().zip(direction.iter()).for_each(|(value, along)| *value -= share * along);
}

/// The part of a column outside an orthonormal basis, and its coordinates. Twice is enough to
/// reach rounding (Kahan and Parlett).
fn project(q: MatRef<f64>, column: ColRef<f64>) -> (Col<f64>, Col<f64>) {
    let (mut rest, mut shares) = (column.to_owned(), Col::zeros(q.ncols()));
    for _ in 0..2 * usize::from(q.ncols() > 0) {
        let more = q.transpose() * &rest;
        rest -= q * &more;
        shares += more;
    }
    (rest, shares)
}

#[cfg(test)]
mod tests {
    use super::*;
    use wsindy_samples::normal_matrix;

    #[test]
    fn losses_are_those_of_fitting_again() {
        let z = normal_matrix(40, 7, 2);
        let col = |j: usize| z.col(j).to_owned();
        let mut groups =
            vec![vec![col(0)], vec![col(1), col(2)], vec![col(3), col(4)], vec![col(5)]];
        let span_of =
            |groups: &[Vec<Col<f64>>]| Span::new(groups.iter().map(Vec::as_slice), z.col(6));
        let mut span = span_of(&groups);
        for group in [2, 0, 0] {
            let before = span_of(&groups).residual.squared_norm_l2();
            groups.remove(group);
            let wanted = span_of(&groups).residual.squared_norm_l2() - before;
            assert!((span.loss(group) - wanted).abs() < 1e-12);
            span.drop(group);
        }
        assert_eq!(span_of(&[vec![col(0)], vec![col(0) * 2.0]]).loss(1), 0.0);
    }
}
