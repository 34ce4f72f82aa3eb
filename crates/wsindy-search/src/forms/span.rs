//! Least squares on a few columns, which shows at once what dropping any of them would lose.
//!
//! With `G = Q R`, row j of `R⁻¹` is the direction in Q's coordinates that only column j reaches.
//! Clean data leave residuals of 1e-8, so nothing here is squared before it is projected.

use faer::{
    Col, ColMut, ColRef, Mat, MatRef,
    prelude::{Reborrow, ReborrowMut},
};
use wsindy_system::{orthogonalise, product};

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
        let (mut rank, mut places, mut shares) = (0, Vec::new(), vec![0.0; most]);
        for group in groups {
            let first = rank;
            for column in group {
                // Only the directions of the rows of `R⁻¹` are used, so each column may be scaled.
                let (scale, (basis, mut free)) =
                    (column.norm_l2().recip(), q.split_at_col_mut(rank));
                let rest = entries(free.rb_mut().col_mut(0));
                rest.iter_mut().zip(column.iter()).for_each(|(rest, value)| *rest = scale * value);
                shares.fill(0.0);
                let length = orthogonalise(basis.rb(), rest, &mut shares);
                if length > DEPENDENT {
                    let factor = length.recip();
                    rest.iter_mut().for_each(|value| *value *= factor);
                    for i in 0..rank {
                        let above: f64 = (i..rank).map(|k| inverse[(i, k)] * shares[k]).sum();
                        inverse[(i, rank)] = -factor * above;
                    }
                    inverse[(rank, rank)] = factor;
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
        let basis = faer::concat![[self.q, self.residual.as_mat()]];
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

fn entries(column: ColMut<'_, f64>) -> &mut [f64] {
    column.try_as_col_major_mut().expect("it is contiguous").as_slice_mut()
}

/// The part of a column outside an orthonormal basis, and its coordinates.
fn project(q: MatRef<f64>, column: ColRef<f64>) -> (Col<f64>, Col<f64>) {
    let (mut rest, mut shares) = (column.to_owned(), Col::zeros(q.ncols()));
    orthogonalise(q, entries(rest.as_mut()), entries(shares.as_mut()));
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
