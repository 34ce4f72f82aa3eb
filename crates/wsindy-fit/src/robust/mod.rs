//! The `robust` estimator: unbiased columns, whitened rows, errors in variables, and a search.

mod band;
mod colour;
mod joint;
mod kicks;
mod leverage;
mod selection;
#[cfg(test)]
mod tests;
mod whitening;

use faer::Mat;
use rayon::prelude::*;
use wsindy_model::{Error, Progress, Result, Silent, Term};
use wsindy_weak::{Colour as NoiseColour, Convolution, Noise};

use crate::{
    FitOptions,
    adequacy::Adequacy,
    data::{Kick, Surveyed},
    design::{Design, Unbiased, noise_of},
    library::Library,
    search::{Allowance, prices},
    solvers::Factored,
    units::LEAST_SIGMA,
    verdict::{DISTANT, Residual, RivalFit, Solution},
};
use colour::Lattice;
use selection::{Finalist, Moves};
use whitening::{NoisySystem, Regression};

/// No data are trusted to a smaller share of their spread: a solver's tolerance and an
/// instrument's nonlinearity are seldom better. A term must change the data by this much.
const RESOLUTION: f64 = 3e-4;
/// A sine that noise damps below this cannot be restored.
const LEAST_DAMPING: f64 = 0.05;

/// What the estimator found.
pub(crate) struct Outcome {
    pub solutions: Vec<Solution>,
    /// The unbiased system.
    pub factored: Factored,
    /// The moments that the equations miss by far.
    pub kicks: Vec<Kick>,
    /// Whether the equations were fitted together.
    pub joint: bool,
    /// How each axis was summed.
    pub ways: Vec<Convolution>,
    pub notes: Vec<String>,
}

/// All that one fit works on.
struct Problem<'a> {
    data: &'a Surveyed<'a>,
    library: &'a Library,
    design: &'a Design,
    options: &'a FitOptions,
    system: NoisySystem<'a>,
    factored: &'a Factored,
}

/// Fits every equation.
pub(crate) fn fit(
    data: &Surveyed,
    library: &Library,
    design: &Design,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Outcome> {
    let columns = &library.columns;
    let noise = noise_of(&data.levels(), columns, options);
    let (erased, notes) = erased_waves(data, library, design, &noise, options)?;
    let Unbiased { z, ways } = design.unbiased(columns, data, options, progress)?;
    let noise = design.noise_model(columns, noise, (&data.trajectories(), true), progress)?;
    let in_band_order =
        |z: &Mat<f64>| Mat::from_fn(z.nrows(), z.ncols(), |k, j| z[(noise.order()[k], j)]);
    let mut errors = None;
    if design.has_splines() {
        let rough = design.rough(data, library).unbiased(columns, data, options, progress)?;
        errors = Some(in_band_order(&(rough.z - &z)));
    }
    let system = NoisySystem {
        z: in_band_order(&z),
        errors,
        noise: &noise,
        lattice: &Lattice::new(design, noise.order()),
        prices: prices(library.terms(), z.nrows() as f64),
        allowance: allowance(data),
        unshared: joint::unshared(data),
        progress,
    };
    let factored = Factored::new(z);
    let problem = Problem { data, library, design, options, system, factored: &factored };

    let fields: Vec<_> = library.equations().collect();
    progress.begin("Selecting terms", fields.len() as u64 + 1);
    let alone = fields.par_iter().map(|(field, candidates)| {
        let found = problem.alone(*field, candidates, &erased);
        progress.advance(1).and(found)
    });
    let (regressions, alone): (Vec<_>, Vec<_>) =
        alone.collect::<Result<Vec<_>>>()?.into_iter().unzip();
    // In a wide library, the joint fit is slow to sort out what is not plainly white noise.
    let is_plain =
        !problem.system.allowance.is_coloured && alone.iter().all(Finalist::is_noise_limited);
    let is_quick = is_plain || !library.is_wide();
    let is_eligible = |i: usize| is_quick && data.redundancies[fields[i].0].is_none();
    let mut together =
        joint::refit(&problem.system, &regressions, &alone, is_eligible, options.keep_all)?;
    if together
        .iter()
        .any(|(i, solution)| problem.has_strayed(&regressions[*i], &alone[*i], solution))
    {
        together.clear();
    }
    let joint = !together.is_empty();

    let mut solutions = Vec::new();
    let mut kicks = Vec::new();
    for (i, (regression, finalist)) in regressions.iter().zip(alone).enumerate() {
        let shared = together.extract_if(.., |(other, _)| *other == i).next();
        let (solution, found) =
            problem.examine(fields[i].0, regression, finalist, shared.map(|(_, s)| s))?;
        solutions.push(solution);
        kicks.extend(found);
    }
    problem.add_quadrature_errors(&mut solutions)?;
    progress.advance(1)?;
    Ok(Outcome { solutions, factored, kicks, joint, ways, notes })
}

/// What a whitened residual may hold besides noise. A change of the data by `RESOLUTION` adds the
/// same to it as that much noise on every point would, if none of it were filtered out.
fn allowance(data: &Surveyed) -> Allowance {
    let levels = data.levels();
    let signal_to_noise = |f: usize| data.variance(f) / (levels[f].sigma.powi(2) * levels[f].gain);
    let least = data.active_fields().map(signal_to_noise).fold(f64::INFINITY, f64::min);
    let systematic =
        |f: usize| data.noise[f].systematic / (levels[f].sigma.powi(2) * levels[f].gain);
    // Beside each clipped stretch, the samples that remain are low by about their noise.
    let clipped: usize = data
        .records
        .iter()
        .flat_map(|record| &record.set_aside)
        .map(|found| found.clipped_runs)
        .sum();
    let is_measured = |field: usize| {
        let noise = &data.noise[field];
        noise.colour_is_seen() && noise.level.sigma > LEAST_SIGMA
    };
    Allowance {
        resolution: RESOLUTION.powi(2) * least * data.points as f64,
        systematic: data.active_fields().map(systematic).fold(0.0, f64::max) * data.points as f64
            + clipped as f64,
        uncertainty: data.uncertainty(),
        is_clean: !data.active_fields().any(is_measured),
        is_coloured: data.active_fields().any(|field| !data.noise[field].is_white()),
        is_filtered: data.active_fields().any(|field| data.noise[field].is_filtered()),
        ..Allowance::default()
    }
}

impl Problem<'_> {
    /// One field's equation, fitted by itself.
    fn alone(
        &self,
        field: usize,
        candidates: &[usize],
        erased: &[bool],
    ) -> Result<(Regression, Finalist)> {
        let is_usable = |&j: &usize| !erased[j] && self.factored.norm(j) > 0.0;
        let mut candidates: Vec<_> = candidates.iter().copied().filter(is_usable).collect();
        let left = self.library.left_side(field);
        if self.options.keep_all {
            let mut independent = self.factored.solve(&candidates, left).into_iter();
            candidates.retain(|_| independent.next().flatten().is_some());
        }
        let mut regression = Regression::new(left, candidates);
        let search = if self.library.is_wide() { Moves::Local } else { Moves::Global };
        let (finalist, moves) = match self.options.keep_all {
            true => (self.system.keep_all(&regression)?, Moves::None),
            false => (self.system.select(&regression, self.design.independent_rows())?, search),
        };
        let mut finalist = self.system.allow_for_colour(&mut regression, finalist, moves)?;
        if !self.options.keep_all {
            finalist =
                self.system.allow_for_leverage(std::slice::from_mut(&mut regression), finalist)?;
        }
        Ok((regression, finalist))
    }

    /// Whether the joint fit has turned an equation into a null vector of the library, which serves
    /// only to cancel the others' noise. That leaves far more of its own left side.
    fn has_strayed(&self, regression: &Regression, alone: &Finalist, joint: &Solution) -> bool {
        let residual = |weights: &[(usize, f64)]| {
            self.factored.norm_of(weights.iter().copied().chain([(regression.left, -1.0)]))
        };
        residual(&joint.weights) > DISTANT * residual(&regression.columns_of(alone.weights()))
    }

    /// One equation's solution with its residual tested, and its kicks. `shared` is its solution in
    /// the joint fit, if it took part.
    fn examine(
        &self,
        field: usize,
        regression: &Regression,
        mut finalist: Finalist,
        shared: Option<Solution>,
    ) -> Result<(Solution, Vec<Kick>)> {
        let regressions = std::slice::from_ref(regression);
        let mut solution;
        if let Some(shared) = shared {
            solution = shared;
            let place =
                |&(j, w): &(usize, f64)| (regression.candidates.partition_point(|&c| c < j), w);
            let own: Vec<_> = solution.weights.iter().map(place).collect();
            if !own.iter().map(|(j, _)| j).eq(finalist.estimate.support()) {
                finalist = self.system.settle(regressions, own, Moves::None)?;
            }
            // The joint fit excludes a paraphrase only if all the other equations are right.
            let Finalist { moments, estimate, .. } = &finalist;
            for other in
                moments.paraphrases(estimate.support()).iter().filter(|_| !self.options.keep_all)
            {
                let weights = regression.columns_of(moments.weights(&other.estimate));
                solution.add_rival(RivalFit::new(other, estimate.support(), weights));
            }
        } else {
            let mut solutions;
            (solutions, finalist) =
                joint::solutions(&self.system, regressions, finalist, self.options.keep_all)?;
            solution = solutions.remove(0);
        }
        solution.field = field;

        let columns: Vec<_> =
            solution.weights.iter().map(|&(j, _)| j).chain([regression.left]).collect();
        let variances =
            self.system.noise.noise_gram(|k, l| f64::from(k == l), [&columns, &columns], true);
        let (residual, _) =
            Residual::new(self.factored, &variances, &solution.weights, regression.left);
        let (squares, expected) = finalist.moments.residual(&finalist.estimate);
        solution.residual =
            residual.tested(squares, &expected).at_most(1.0 - (squares - expected.noise).abs());
        if solution.residual.adequacy == Adequacy::Within
            && !self.has_the_noises_colour(regression, &finalist)
        {
            solution.residual.adequacy = Adequacy::Above;
        }
        solution.drop_distant_rivals(self.factored, regression.left);

        let misses = self.system.misses(&solution.weights, regression.left, &finalist.variances);
        let is_exact = finalist.moments.is_exact(&finalist.estimate);
        Ok((solution, if is_exact { Vec::new() } else { kicks::find(self.design, &misses) }))
    }

    /// Whether a residual of the right size also has the structure of the noise.
    fn has_the_noises_colour(&self, regression: &Regression, finalist: &Finalist) -> bool {
        let noise = || self.data.active_fields().map(|field| &self.data.noise[field]);
        let slope = |axis: usize| {
            let slopes = noise().map(|noise| match noise.colour(axis) {
                NoiseColour::Correlated(slope) => slope,
                NoiseColour::White | NoiseColour::Hidden => 0.0,
            });
            slopes.fold(0.0, f64::max)
        };
        let colour = self.system.colour(regression, finalist);
        // Where only the residual shows the noise, its size proves nothing.
        colour.is_within(slope)
            && (colour.is_diffuse || noise().all(|noise| noise.colour_is_seen()))
    }

    /// Adds to each standard error how far the weight moves under a rougher quadrature. On an even
    /// grid that error is below the data's resolution, so it matters only for clean data.
    fn add_quadrature_errors(&self, solutions: &mut [Solution]) -> Result<()> {
        let is_even =
            self.data.records.iter().all(|record| record.is_even()) && !self.design.has_splines();
        let Allowance { is_clean, resolution, .. } = self.system.allowance;
        if is_even && !is_clean && resolution < self.design.rows() as f64 {
            return Ok(());
        }
        let own = |solution: &Solution| {
            let terms = solution.weights.iter().map(|&(j, _)| j);
            terms.chain([self.library.left_side(solution.field)]).collect::<Vec<_>>()
        };
        let columns: Vec<_> = solutions.iter().flat_map(own).collect();
        let terms: Vec<_> = columns.iter().map(|&j| self.library.columns[j].clone()).collect();
        let Unbiased { z, .. } = self.design.rough(self.data, self.library).unbiased(
            &terms,
            self.data,
            self.options,
            &Silent,
        )?;
        let mut rough = self.system.clone();
        for (k, &row) in rough.noise.order().iter().enumerate() {
            columns.iter().enumerate().for_each(|(place, &j)| rough.z[(k, j)] = z[(row, place)]);
        }
        for solution in solutions {
            let mut candidates = own(solution);
            let left = candidates.pop().expect("the left side is last");
            let regressions = [Regression::new(left, candidates)];
            let start: Vec<_> = solution.weights.iter().map(|&(_, w)| w).enumerate().collect();
            let weights = |system: &NoisySystem| {
                let moments = system.whiten(&regressions, &start)?.moments;
                Ok::<_, Error>(
                    moments.weights(&moments.estimate(&(0..start.len()).collect::<Vec<_>>())),
                )
            };
            let changes =
                weights(&self.system)?.into_iter().zip(weights(&rough)?).map(|(a, b)| a.1 - b.1);
            solution
                .std_errors
                .iter_mut()
                .zip(changes)
                .for_each(|(error, change)| *error = error.hypot(change));
        }
        Ok(())
    }
}

/// For each term, whether the noise has erased its sine or cosine; and notes that say so.
fn erased_waves(
    data: &Surveyed,
    library: &Library,
    design: &Design,
    noise: &Noise,
    options: &FitOptions,
) -> Result<(Vec<bool>, Vec<String>)> {
    let is_erased =
        |term: &Term| noise.damping(&design.units.scaled(term).function) < LEAST_DAMPING;
    let erased: Vec<_> = library.terms().iter().map(is_erased).collect();
    let Some(first) = erased.iter().position(|&erased| erased) else {
        return Ok((erased, Vec::new()));
    };
    let cause = format!(
        "noise has erased {}: it is too large for the period",
        data.names.function_text(&library.terms()[first].function)
    );
    if options.keep_all {
        return Err(Error::input(cause, "Leave that term out, or give data with less noise"));
    }
    let count = erased.iter().filter(|&&erased| erased).count();
    Ok((erased, vec![format!("{count} terms are left out, because {cause}.")]))
}
