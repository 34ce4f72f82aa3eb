//! Oscillations that a linear equation cannot make.
//!
//! Test functions on a coarse record may pass only the fundamental of a cycle, and any cycle then
//! looks linear. But `u' = Σ w v` needs `k |U| ≤ Σ |w| |V|` at every wavenumber k of the spectra.
//! An aliased line needs it too, since its true k is higher still.

use std::f64::consts::{PI, TAU};

use wsindy_estimate::{Adequacy, DISTANT, Setting};
use wsindy_model::Term;
use wsindy_survey::{Periodogram, SUBSTANTIAL};

use super::Problem;
use crate::solution::Solution;

impl Problem<'_> {
    /// The period of a line that the rows damp, and that the terms of a linear ODE are too weak for.
    pub(super) fn missed_period(&self, solution: &Solution) -> Option<f64> {
        let (Setting { data, form, .. }, library) = (self.setting, self.library);
        let block = form.blocks().into_iter().rev().max_by_key(|block| block.used.len())?;
        let record = &data.records[block.trajectory];
        let [time] = record.samplings() else { return None };
        let spectrum = |v: usize| record.measured().spectrum(0, v, data.units[v]);
        let own = spectrum(solution.field);
        // Gaps that recur make lines of their own.
        if time.is_graded()
            || own.interpolated > SUBSTANTIAL
            || solution.weights.is_empty()
            || solution.residual.adequacy() == Adequacy::Above
        {
            return None;
        }
        let left = &library.columns[library.left_side(solution.field)];
        let part = |(term, weight): (&Term, f64)| {
            let variable = term.function()?.as_variable()?;
            let spectrum = Some(spectrum(variable)).filter(|other| other.edge == own.edge)?;
            Some((spectrum, weight.abs(), left.order().checked_sub(term.order())?))
        };
        let terms = solution.weights.iter().map(|&(j, weight)| (&library.columns[j], weight));
        let parts: Vec<(&Periodogram, f64, u32)> =
            terms.filter(|(term, _)| !term.is_constant()).map(part).collect::<Option<_>>()?;

        let per_bin = PI / (own.power.len() - 1) as f64;
        let excess = |bin: usize| {
            let k = bin as f64 * per_bin * form.units().axes[0] / time.step();
            let made = |&(spectrum, weight, order): &(&Periodogram, f64, u32)| {
                weight * spectrum.around(bin).sqrt() / k.powi(order as i32)
            };
            own.around(bin).sqrt() - DISTANT * parts.iter().map(made).sum::<f64>()
        };
        // A window's spectrum is a bell of standard deviation 1/s.
        let first = (block.axes[0].spread * per_bin).recip().ceil() as usize;
        let lines = (first..own.power.len()).filter(|&bin| own.is_peak(bin));
        let (bin, size) = lines.map(|bin| (bin, excess(bin))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        // Rounding makes harmonics of its own, and so does any instrument, if only faint ones.
        let noise = &data.noise[solution.field];
        let least = SUBSTANTIAL.powi(2) * data.variance(solution.field) + noise.step.powi(2) / 12.0;
        let is_line =
            size > (least * own.power.len() as f64).sqrt() && own.is_line(bin, noise.power());
        is_line.then(|| TAU * time.step() / (bin as f64 * per_bin))
    }
}
