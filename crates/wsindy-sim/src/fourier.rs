//! The real Fourier transform on a periodic box of one to three dimensions.

use std::{f64::consts::TAU, sync::Arc};

use num_complex::Complex64 as Complex;
use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};
use wsindy_model::Axis;

/// Values in one parallel task. Smaller arrays stay on the calling thread.
const TASK: usize = 1 << 15;

/// Each pass transforms the last axis and then moves it to the front, so modes are stored with
/// the first axis last. Coefficients are unnormalised sums.
pub struct Fourier {
    shape: Vec<usize>,
    lengths: Vec<f64>,
    real: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    /// Forward and inverse plans for the axes before the last.
    complex: Vec<[Arc<dyn Fft<f64>>; 2]>,
    buffers: [Vec<Complex>; 2],
    reals: Vec<f64>,
    scratch: Vec<Complex>,
}

impl Fourier {
    /// The axes are evenly spaced and do not repeat their first point.
    pub fn new(axes: &[Axis]) -> Self {
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let (&last, others) = shape.split_last().expect("a PDE has a space axis");
        let (mut reals, mut planner) = (RealFftPlanner::new(), FftPlanner::new());
        let real = (reals.plan_fft_forward(last), reals.plan_fft_inverse(last));
        let complex: Vec<_> = (others.iter())
            .map(|&n| [planner.plan_fft_forward(n), planner.plan_fft_inverse(n)])
            .collect();
        let scratch = (complex.iter().flatten().map(|plan| plan.get_inplace_scratch_len()))
            .fold(real.0.get_scratch_len().max(real.1.get_scratch_len()), usize::max);
        let modes = others.iter().product::<usize>() * (last / 2 + 1);
        Self {
            lengths: axes.iter().map(|axis| axis.mean_step() * axis.points() as f64).collect(),
            real,
            complex,
            buffers: [vec![Complex::ZERO; modes], vec![Complex::ZERO; modes]],
            reals: vec![0.0; shape.iter().product()],
            scratch: vec![Complex::ZERO; scratch],
            shape,
        }
    }

    /// The points on each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The points of the whole grid.
    pub fn points(&self) -> usize {
        self.reals.len()
    }

    /// The number of stored modes.
    pub fn modes(&self) -> usize {
        self.buffers[0].len()
    }

    /// The number of stored modes along an axis.
    fn extent(&self, axis: usize) -> usize {
        if axis + 1 == self.shape.len() { self.shape[axis] / 2 + 1 } else { self.shape[axis] }
    }

    /// A mode's signed number of waves along each axis.
    pub fn waves(&self, mut mode: usize) -> [isize; 3] {
        let mut waves = [0; 3];
        for axis in std::iter::once(0).chain((1..self.shape.len()).rev()) {
            let (index, points) = (mode % self.extent(axis), self.shape[axis]);
            waves[axis] = index as isize - if 2 * index > points { points as isize } else { 0 };
            mode /= self.extent(axis);
        }
        waves
    }

    /// The stored mode that is this one's complex conjugate, if there is one.
    pub fn conjugate(&self, mode: usize) -> Option<usize> {
        self.mode(self.waves(mode).map(|waves| -waves))
    }

    /// The mode with these numbers of waves, if it is stored.
    pub fn mode(&self, waves: [isize; 3]) -> Option<usize> {
        (1..self.shape.len()).chain([0]).try_fold(0, |other, axis| {
            let index = waves[axis].rem_euclid(self.shape[axis] as isize) as usize;
            (index < self.extent(axis)).then(|| other * self.extent(axis) + index)
        })
    }

    /// The factor by which a space derivative multiplies a mode.
    pub fn symbol(&self, orders: &[u32], mode: usize) -> Complex {
        let waves = self.waves(mode);
        let factor = |(axis, &order): (usize, &u32)| {
            // An odd derivative of the highest mode vanishes at every grid point.
            if order % 2 == 1 && 2 * waves[axis] == self.shape[axis] as isize {
                return Complex::ZERO;
            }
            Complex::new(0.0, TAU * waves[axis] as f64 / self.lengths[axis]).powu(order)
        };
        orders.iter().enumerate().map(factor).product()
    }

    /// From row-major values to modes.
    pub fn forward(&mut self, values: &[f64], modes: &mut [Complex]) {
        let Self { real: (plan, _), buffers: [buffer, _], reals, scratch, .. } = self;
        reals.copy_from_slice(values);
        let widths = (plan.len(), plan.complex_len());
        rows(reals, modes, widths, scratch, |from, to, scratch| {
            plan.process_with_scratch(from, to, scratch).expect("the plan's own lengths");
        });
        let mut width = widths.1;
        for [plan, _] in self.complex.iter().rev() {
            transpose::transpose(modes, buffer, width, modes.len() / width);
            width = plan.len();
            rows(buffer, modes, (width, width), scratch, |from, to, scratch| {
                to.copy_from_slice(from);
                plan.process_with_scratch(to, scratch);
            });
        }
    }

    /// The inverse of [`forward`](Self::forward).
    pub fn inverse(&mut self, modes: &[Complex], values: &mut [f64]) {
        let Self { real: (_, plan), buffers: [current, other], scratch, .. } = self;
        let scale = 1.0 / values.len() as f64;
        current.iter_mut().zip(modes).for_each(|(to, from)| *to = from * scale);
        for (axis, [_, pass]) in self.complex.iter().enumerate() {
            rows(current, other, (pass.len(), pass.len()), scratch, |from, to, scratch| {
                to.copy_from_slice(from);
                pass.process_with_scratch(to, scratch);
            });
            let next = self.complex.get(axis + 1).map_or(plan.complex_len(), |[p, _]| p.len());
            transpose::transpose(other, current, modes.len() / next, next);
        }
        rows(current, values, (plan.complex_len(), plan.len()), scratch, |from, to, scratch| {
            from[0].im = 0.0;
            if to.len() % 2 == 0 {
                from[to.len() / 2].im = 0.0;
            }
            plan.process_with_scratch(from, to, scratch).expect("the plan's own lengths");
        });
    }
}

/// Maps each row of `from` to a row of `to`, in parallel where there is enough work.
fn rows<A: Send, B: Send>(
    from: &mut [A],
    to: &mut [B],
    widths: (usize, usize),
    scratch: &mut [Complex],
    map: impl Fn(&mut [A], &mut [B], &mut [Complex]) + Sync,
) {
    let run = |from: &mut [A], to: &mut [B], scratch: &mut [Complex]| {
        let pairs = from.chunks_mut(widths.0).zip(to.chunks_mut(widths.1));
        pairs.for_each(|(from, to)| map(from, to, scratch));
    };
    let batch = TASK.div_ceil(widths.0);
    if from.len() <= batch * widths.0 {
        return run(from, to, scratch);
    }
    let batches = from.par_chunks_mut(batch * widths.0).zip(to.par_chunks_mut(batch * widths.1));
    batches.for_each(|(from, to)| run(from, to, &mut scratch.to_vec()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_transform_is_the_plain_sum_and_inverts() {
        for shape in [&[7][..], &[8], &[4, 5], &[5, 6], &[3, 4, 6], &[300, 250]] {
            let axes: Vec<_> = shape.iter().map(|&n| Axis::uniform(0.0, 1.0, n).unwrap()).collect();
            let mut fourier = Fourier::new(&axes);
            let values: Vec<_> = (0..fourier.points()).map(|i| ((i * i) as f64).sin()).collect();
            let mut modes = vec![Complex::ZERO; fourier.modes()];
            fourier.forward(&values, &mut modes);
            for mode in (0..modes.len()).step_by(1 + modes.len() / 60) {
                let waves = fourier.waves(mode);
                let term = |(mut point, value): (usize, &f64)| {
                    let mut turns = 0.0;
                    for (axis, &n) in shape.iter().enumerate().rev() {
                        turns += waves[axis] as f64 * (point % n) as f64 / n as f64;
                        point /= n;
                    }
                    Complex::from_polar(*value, -TAU * turns)
                };
                let plain: Complex = values.iter().enumerate().map(term).sum();
                assert!((plain - modes[mode]).norm() < 1e-9, "{shape:?}");
                if let Some(other) = fourier.conjugate(mode) {
                    assert!((modes[other].conj() - plain).norm() < 1e-9);
                }
            }
            let mut back = values.clone();
            fourier.inverse(&modes, &mut back);
            assert!(back.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }
}
