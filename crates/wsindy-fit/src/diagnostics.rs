//! Looks at data, and at models that `robust` did not find: noise levels, spectra and residuals.

use std::f64::consts::PI;

use wsindy_model::{Dataset, Model, Progress, Result, Silent};
use wsindy_points::on_lattice;
use wsindy_survey::{Kick, Surveyed};
use wsindy_system::{Factored, FitOptions, Library};

use crate::residual::{Scoring, WeakResidual};

/// The power spectra of the fields along one axis.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// The wavenumbers, from 0, in radians per unit of the axis.
    pub wavenumbers: Vec<f64>,
    /// `power[field][wavenumber]`. White noise of level σ gives σ² everywhere.
    pub power: Vec<Vec<f64>>,
    /// The spectrum of each field's noise, next to the signal's band.
    pub floors: Vec<f64>,
    /// k*, at which the signal sinks into the noise, in the same unit.
    pub corner: f64,
    /// The distance between samples.
    pub step: f64,
}

/// What a data set shows of its noise and its flaws, before any equation is known.
#[derive(Clone, Debug)]
pub struct Measured {
    /// σ of each field, and then of each input.
    pub noise: Vec<f64>,
    /// The kind of each one's noise in a few words, such as `white` or `correlated in t`.
    pub noise_kinds: Vec<String>,
    /// Sentences on the samples that are set aside.
    pub notes: Vec<String>,
    /// The same for programs, as a model's settings have it.
    pub set_aside: serde_json::Value,
    /// The data with those samples as missing values, if there are any.
    pub screened: Option<Dataset>,
}

/// Measures the noise, and looks for spikes and stuck samples, as a fit with these options does.
pub fn measure(data: &Dataset, options: &FitOptions) -> Result<Measured> {
    let data = on_lattice(data, options.memory(), &Silent)?;
    measured(&Surveyed::new(&data, options, &Silent)?)
}

/// The same from a survey.
pub fn measured(found: &Surveyed) -> Result<Measured> {
    let data = found.given;
    let mut screened = None;
    if found.records.iter().any(|record| record.screened.is_some()) {
        let pairs = found.records.iter().zip(data.trajectories());
        let all = pairs.map(|(record, given)| record.screened.as_ref().unwrap_or(given).clone());
        screened = Some(Dataset::new(data.names().clone(), all.collect())?);
    }
    Ok(Measured {
        noise: found.sigma(),
        // Only a residual can show noise that no spectrum does.
        noise_kinds: found.bounded(|noise| !noise.colour_is_seen()).noise_kinds(),
        notes: found.set_aside_notes(),
        set_aside: found.set_aside_record(),
        screened,
    })
}

/// The estimated noise level σ of each field, and then of each input.
pub fn noise_levels(data: &Dataset) -> Result<Vec<f64>> {
    Ok(measure(data, &FitOptions::default())?.noise)
}

/// The spectra along each axis of the largest trajectory.
pub fn spectra(data: &Surveyed) -> Vec<Spectrum> {
    let record = data.largest();
    let along = |(axis, corner): (usize, &f64)| {
        let of_field = |(field, &unit): (usize, &f64)| {
            record.view.spectrum(axis, field, unit).power.iter().map(|p| p * unit * unit).collect()
        };
        let units = &data.units[..data.names.fields().len()];
        let power: Vec<Vec<_>> = units.iter().enumerate().map(of_field).collect();
        let (step, last) = (record.samplings()[axis].step(), power[0].len() - 1);
        let wavenumbers = (0..=last).map(|i| PI * i as f64 / last as f64 / step).collect();
        let floors =
            data.noise.iter().zip(units).map(|(noise, unit)| noise.floor(axis) * unit * unit);
        Spectrum { wavenumbers, power, floors: floors.collect(), corner: corner / step, step }
    };
    data.corners(record).iter().enumerate().map(along).collect()
}

/// Where an equation's weak residual lies, and how other numbers of terms would change it.
#[derive(Clone, Debug)]
pub struct Anatomy {
    /// The residual as a whole.
    pub residual: WeakResidual,
    /// The residual by the number of terms, from none. Each step away from the equation drops the term
    /// that matters least, or adds the candidate that helps most, and fits the coefficients anew.
    pub by_size: Vec<f64>,
    /// The centres of the test functions on the first space axis, in the largest trajectory; one 0
    /// for an ODE.
    pub places: Vec<f64>,
    /// The same in time.
    pub times: Vec<f64>,
    /// The residual at each place and then time, over the left side's root mean square. Over further
    /// space axes it is a root mean square. NaN marks a test function that is not used.
    pub local: Vec<f64>,
    /// With more space axes, the centres on the second; and the root mean square at each place and
    /// then each of those.
    pub in_plane: Option<(Vec<f64>, Vec<f64>)>,
}

/// The terms that are added to an equation: enough to show that the residual has levelled off.
const ADDED: usize = 4;
/// Dropping terms one by one costs the fourth power of their number, so past this the smallest goes.
const MOST_COMPARED: usize = 24;

/// The anatomy of each equation's weak residual, on the data that the model was fitted to.
pub fn anatomy(model: &Model, data: &Surveyed, progress: &dyn Progress) -> Result<Vec<Anatomy>> {
    let mut scoring = Scoring::new(model, data, progress)?;
    let findings = model.settings.get("set_aside").and_then(|all| all.as_array());
    let kicks = findings.into_iter().flatten().filter_map(Kick::from_finding);
    scoring.data = scoring.data.with_kicks(&kicks.collect::<Vec<_>>());
    let (own, automatic) = scoring.designs()?;
    let design = own.unwrap_or(automatic);
    let (mut terms, mut first) = (scoring.columns(), 0);
    let offset = terms.len();
    terms.extend(scoring.library.iter().flat_map(Library::terms).cloned());
    let z = scoring.unbiased(&design, &terms)?;
    let system = Factored::new(z.clone());
    let main = design.main_piece();
    let before = design.pieces.iter().take_while(|piece| piece.index < main.index);
    let first_row: usize = before.map(|piece| piece.used.len()).sum();
    let (times, space) = main.centres.split_last().expect("there is a time axis");
    let places = space.first().cloned().unwrap_or(vec![0.0]);
    let of = |(field, residual): (usize, WeakResidual)| {
        let v = scoring.weights(&design, field);
        let (chosen, left) = (first..first + v.nrows() - 1, first + v.nrows() - 1);
        let rows = z.subcols(first, v.nrows()) * &v;
        first = left + 1;
        let size = system.norm(left) / (z.nrows() as f64).sqrt();
        let against = |axis: usize| {
            let count = main.centres[axis].len();
            let mut sums = vec![(0.0, 0.0, 0.0); places.len() * count];
            for (k, &row) in main.used.iter().enumerate() {
                let (queries, r) = (main.queries_of(row), -rows[first_row + k] / size);
                let place = if space.is_empty() { 0 } else { queries[0] };
                let sum = &mut sums[place * count + queries[axis]];
                *sum = (sum.0 + r, sum.1 + r * r, sum.2 + 1.0);
            }
            let local = |(sum, squares, n): (f64, f64, f64)| {
                if space.len() > 1 { (squares / n).sqrt() } else { sum / n }
            };
            sums.into_iter().map(local).collect()
        };
        let fitted = model.incompressible.first().filter(|_| model.incompressible.contains(&field));
        let lists =
            scoring.library.iter().map(|library| &library.candidates[*fitted.unwrap_or(&field)]);
        let listed = lists.flatten();
        let others = listed
            .flatten()
            .map(|j| offset + j)
            .filter(|&j| !terms[chosen.clone()].contains(&terms[j]));
        let others: Vec<_> = others.collect();
        let by_size = by_size(&system, (chosen.collect(), residual.relative), &others, left);
        let (local, in_plane) =
            (against(space.len()), space.get(1).map(|y| (y.clone(), against(1))));
        Anatomy { residual, by_size, places: places.clone(), times: times.clone(), local, in_plane }
    };
    Ok(scoring.residuals(&design)?.into_iter().enumerate().map(of).collect())
}

/// Backward and forward stepwise regression from the `chosen` columns, whose residual is `own`.
fn by_size(
    system: &Factored,
    (chosen, own): (Vec<usize>, f64),
    others: &[usize],
    left: usize,
) -> Vec<f64> {
    let weights = |columns: &[usize]| -> Vec<_> {
        let solved = system.solve(columns, left).into_iter().map(Option::unwrap_or_default);
        columns.iter().copied().zip(solved).collect()
    };
    let best = |trials: Vec<Vec<usize>>| {
        let scored = trials.into_iter().map(|mut columns| {
            columns.sort_unstable();
            let residual = system.norm_of(weights(&columns).into_iter().chain([(left, -1.0)]));
            (columns, residual / system.norm(left))
        });
        scored.min_by(|a, b| a.1.total_cmp(&b.1))
    };
    let fewer = |(columns, _): &(Vec<usize>, f64)| {
        let mut shares = weights(columns);
        shares.sort_by(|a, b| {
            (a.1.abs() * system.norm(a.0)).total_cmp(&(b.1.abs() * system.norm(b.0)))
        });
        shares.truncate(if columns.len() > MOST_COMPARED { 1 } else { MOST_COMPARED });
        best(
            shares
                .iter()
                .map(|(out, _)| columns.iter().copied().filter(|j| j != out).collect())
                .collect(),
        )
    };
    let more = |(columns, _): &(Vec<usize>, f64)| {
        best(
            others
                .iter()
                .filter(|j| !columns.contains(j))
                .map(|&j| [columns, &[j][..]].concat())
                .collect(),
        )
    };
    let mut all: Vec<_> =
        std::iter::successors(Some((chosen.clone(), own)), fewer).map(|step| step.1).collect();
    all.reverse();
    all.extend(
        std::iter::successors(Some((chosen, own)), more).skip(1).take(ADDED).map(|step| step.1),
    );
    all
}
