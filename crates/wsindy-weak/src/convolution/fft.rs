//! Convolution along a whole axis by real FFTs.

use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use wsindy_survey::fast_length;

use crate::stencils::Stencils;

/// The transforms for one axis, and the spectrum of each weak derivative.
#[derive(Clone)]
pub(super) struct AxisFft {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    kernels: Vec<Vec<Complex64>>,
    starts: Vec<usize>,
}

/// Buffers for one thread, and the spectrum of the line that it loaded last.
pub(super) struct FftLine<'a> {
    plan: &'a AxisFft,
    signal: Vec<f64>,
    spectrum: Vec<Complex64>,
    product: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl AxisFft {
    /// Every window lies inside the axis, so a circular convolution of its length never wraps.
    pub(super) fn new(stencils: &Stencils) -> Self {
        let length = fast_length(stencils.points());
        let mut planner = RealFftPlanner::new();
        let mut plan = Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
            kernels: Vec::new(),
            starts: (0..stencils.rows()).map(|row| stencils.span(row).start).collect(),
        };
        let mut line = plan.line();
        let kernels = (0..stencils.orders()).map(|order| {
            line.load(stencils.weights(order, 0).iter().copied());
            line.spectrum.iter().map(|c| c.conj() / length as f64).collect()
        });
        plan.kernels = kernels.collect();
        plan
    }

    pub(super) fn line(&self) -> FftLine<'_> {
        let scratch = self.forward.get_scratch_len().max(self.inverse.get_scratch_len());
        FftLine {
            plan: self,
            signal: self.forward.make_input_vec(),
            spectrum: self.forward.make_output_vec(),
            product: self.forward.make_output_vec(),
            scratch: vec![Complex64::ZERO; scratch],
        }
    }
}

impl FftLine<'_> {
    /// Transforms a line, once for all derivative orders.
    pub(super) fn load(&mut self, values: impl ExactSizeIterator<Item = f64>) {
        self.signal[values.len()..].fill(0.0);
        self.signal.iter_mut().zip(values).for_each(|(out, value)| *out = value);
        (self.plan.forward)
            .process_with_scratch(&mut self.signal, &mut self.spectrum, &mut self.scratch)
            .expect("the buffers have the planned lengths");
    }

    /// Writes the loaded line's weak derivative at each query to every `stride`-th place of `out`.
    pub(super) fn weak_derivative(&mut self, order: usize, out: &mut [f64], stride: usize) {
        let factors = self.spectrum.iter().zip(&self.plan.kernels[order]);
        self.product.iter_mut().zip(factors).for_each(|(out, (a, b))| *out = a * b);
        // Overflow makes NaNs here, which the transform would refuse; they are reported later.
        let last = self.product.len() - 1;
        (self.product[0].im, self.product[last].im) = (0.0, 0.0);
        (self.plan.inverse)
            .process_with_scratch(&mut self.product, &mut self.signal, &mut self.scratch)
            .expect("the buffers have the planned lengths");
        for (out, &start) in out.iter_mut().step_by(stride).zip(&self.plan.starts) {
            *out = self.signal[start];
        }
    }
}
