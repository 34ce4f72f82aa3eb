//! The pressure of an incompressible flow on a periodic grid.
//!
//! In each mode `M v' = F − D p` and `Dᵀ v' = 0`, where D holds the symbol of `∂/∂x_a` in the row of
//! the velocity's component a. So
//!
//! ```text
//! v' = (M⁻¹ − M⁻¹ D Dᵀ M⁻¹ / (Dᵀ M⁻¹ D)) F,
//! ```
//!
//! which for `M = I` is Leray's projection. The pressure is periodic, so it leaves the mean alone.

use num_complex::Complex64 as Complex;
use wsindy_model::first_order::FirstOrder;

use crate::{fourier::Fourier, matrix::Matrix};

/// The entries of D, as fields and symbols.
fn gradient(form: &FirstOrder, fourier: &Fourier, mode: usize) -> Vec<(usize, Complex)> {
    let entry = |(axis, &field): (usize, &usize)| {
        let mut orders = [0; 3];
        orders[axis] = 1;
        (field, fourier.symbol(&orders[..=axis], mode))
    };
    form.incompressible.iter().enumerate().map(entry).collect()
}

/// Turns M⁻¹ into the matrix above.
pub(super) fn constrain(inverse: &mut Matrix, form: &FirstOrder, fourier: &Fourier, mode: usize) {
    let gradient = gradient(form, fourier, mode);
    let along = |entry: &dyn Fn(usize, usize) -> Complex| -> Vec<Complex> {
        let sum = |i| gradient.iter().map(|&(field, symbol)| entry(i, field) * symbol).sum();
        (0..form.last.len()).map(sum).collect()
    };
    let column = along(&|i, field| inverse[(i, field)]);
    let row = along(&|j, field| inverse[(field, j)]);
    let whole: Complex = gradient.iter().map(|&(field, symbol)| symbol * column[field]).sum();
    if whole == Complex::ZERO {
        return;
    }
    for (i, left) in column.iter().enumerate() {
        row.iter().enumerate().for_each(|(j, right)| inverse[(i, j)] -= left * right / whole);
    }
}

/// Removes the divergence from the modes of a velocity and of its time derivatives, and gives the
/// share of the velocity that went.
pub(super) fn project(state: &mut [Complex], form: &FirstOrder, fourier: &Fourier) -> f64 {
    let Some(&field) = form.incompressible.first() else { return 0.0 };
    let modes = fourier.modes();
    let mut removed = 0.0;
    let mut total = f64::MIN_POSITIVE;
    for mode in 0..modes {
        let gradient = gradient(form, fourier, mode);
        let size: f64 = gradient.iter().map(|(_, symbol)| symbol.norm_sqr()).sum();
        for order in 0..=form.last[field] - form.first(field) {
            let place = |field: usize| (form.first(field) + order) * modes + mode;
            let divergence: Complex = gradient.iter().map(|&(f, d)| d * state[place(f)]).sum();
            for &(field, symbol) in &gradient {
                let part = symbol.conj() * divergence / size.max(f64::MIN_POSITIVE);
                if order == 0 {
                    removed += part.norm_sqr();
                    total += state[place(field)].norm_sqr();
                }
                state[place(field)] -= part;
            }
        }
    }
    (removed / total).sqrt()
}
