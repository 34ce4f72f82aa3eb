//! Solves `M r = f` for an ODE's left sides r, where they also stand on right sides.
//!
//! M changes with the state, so every stage factors it anew, as `P M = L U` with partial pivoting.
//! The matrix is tiny and allocation would cost more than the work, so the memory is kept.

use faer::{
    Mat, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::lu::partial_pivoting::{factor, solve},
};

pub(super) struct Mass {
    matrix: Mat<f64>,
    sides: Mat<f64>,
    /// P and its inverse.
    pivots: [Vec<usize>; 2],
    scratch: MemBuffer,
}

impl Mass {
    /// M starts as the identity.
    pub fn new(fields: usize) -> Self {
        let scratch =
            factor::lu_in_place_scratch::<usize, f64>(fields, fields, Par::Seq, Default::default())
                .or(solve::solve_in_place_scratch::<usize, f64>(fields, 1, Par::Seq));
        Self {
            matrix: Mat::identity(fields, fields),
            sides: Mat::zeros(fields, 1),
            pivots: [vec![0; fields], vec![0; fields]],
            scratch: MemBuffer::new(scratch),
        }
    }

    /// Notes that the right side of `field` holds `weight` times the left side of `other`.
    pub fn couple(&mut self, field: usize, other: usize, weight: f64) {
        self.matrix[(field, other)] -= weight;
    }

    /// Turns f into r at these places of `rate`, unless M is singular. M is the identity again after.
    pub fn solve(&mut self, places: &[usize], rate: &mut [f64]) -> Option<()> {
        let Self { matrix, sides, pivots: [forward, inverse], scratch } = self;
        let stack = MemStack::new(scratch);
        let (_, order) = factor::lu_in_place(
            matrix.as_mut(),
            forward,
            inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        let is_regular = (0..places.len()).all(|i| matrix[(i, i)].recip().is_finite());
        for (i, &place) in places.iter().enumerate() {
            sides[(i, 0)] = rate[place];
        }
        solve::solve_in_place(
            matrix.as_ref(),
            matrix.as_ref(),
            order,
            sides.as_mut(),
            Par::Seq,
            stack,
        );
        for (i, &place) in places.iter().enumerate() {
            rate[place] = sides[(i, 0)];
            matrix.col_mut(i).fill(0.0);
            matrix[(i, i)] = 1.0;
        }
        is_regular.then_some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_pivots_and_starts_afresh_after_a_singular_matrix() {
        let mut mass = Mass::new(2);
        mass.couple(0, 0, 1.0);
        assert!(mass.solve(&[0, 2], &mut [1.0; 3]).is_none());
        // M = [0, 2; 4, 1]
        for (field, other, weight) in [(0, 0, 1.0), (0, 1, -2.0), (1, 0, -4.0)] {
            mass.couple(field, other, weight);
        }
        let mut rate = [6.0, 9.0, 7.0];
        mass.solve(&[0, 2], &mut rate).unwrap();
        assert_eq!(rate, [1.0, 9.0, 3.0]);
    }
}
