//! One step of Gauss and Newton for equations whose weights are functions of shared unknowns.
//!
//! The residual `Z w(θ) − b` is linear in a small change of θ. Its slopes are sums of columns, so
//! they have a noise model too, and the change is estimated as any weights are.

use faer::{Col, Mat};
use wsindy_model::{Result, Silent, Term};
use wsindy_survey::Kick;
use wsindy_system::{Accuracy, Conditioning, Library, Unbiased};
use wsindy_weak::Convolution;

use super::{
    allowance::{allowance, may_show_quadrature},
    colour::Lattice,
    covariances::Covariances,
    leverage,
    moments::Moments,
    residual::Residual,
    test::Setting,
    whitening::{NoisySystem, Regression, stack},
};
use crate::{budget::Budget, estimates::independent};

/// One equation at the present values of the unknowns, in internal units.
pub struct Tie {
    pub field: usize,
    /// The library's columns, rising, with their weights.
    pub weights: Vec<(usize, f64)>,
    /// The right side's slope by each unknown: a multiple of a column, if it is not zero.
    pub slopes: Vec<Option<(usize, f64)>>,
}

/// Equations that are linear in a change of their unknowns.
pub struct Linearised {
    pub library: Library,
    /// The columns that only slopes need. They are numbered after the library's.
    pub more: Vec<Term>,
    pub ties: Vec<Tie>,
}

/// The estimate of a change.
pub struct Step {
    pub change: Vec<f64>,
    pub covariance: Mat<f64>,
    /// The sets of unknowns whose slopes are dependent. The last of each is held fixed.
    pub inseparable: Vec<Vec<usize>>,
    /// The residual's variance over the noise's, before the change.
    pub misfit: f64,
    /// Each equation's residual before the change, and the moments that they miss by far.
    pub residuals: Vec<Residual>,
    pub kicks: Vec<Kick>,
    pub conditioning: Conditioning,
    /// Whether the equations were fitted together.
    pub joint: bool,
    /// How each axis was summed.
    pub ways: Vec<Convolution>,
}

pub(crate) fn step(
    setting: Setting,
    Linearised { library, more, ties }: &Linearised,
) -> Result<Step> {
    let Setting { data, form, options, progress } = setting;
    let columns = [&library.columns[..], more].concat();
    let Unbiased { z, ways } = form.columns(&columns, progress)?;
    let noise = Covariances::new(form, &columns, (0..columns.len()).collect(), progress)?;
    let allowance = allowance(data, options);
    let rough = match may_show_quadrature(form, &allowance) {
        true => Some(form.rough().columns(&columns, &Silent)?.z),
        false => None,
    };
    let (z, rough) = (noise.in_band_order(z), rough.map(|rough| noise.in_band_order(rough)));
    let errors =
        rough.as_ref().filter(|_| form.accuracy() == Accuracy::Coarse).map(|rough| rough - &z);
    let system = NoisySystem {
        z: &z,
        errors: errors.as_ref(),
        noise: &noise,
        lattice: &Lattice::new(form, noise.model.order()),
        penalties: &vec![0.0; columns.len()],
        allowance,
        budget: &Budget::unlimited(),
        progress,
    };

    let (mut residuals, mut kicks, mut regressions) = (Vec::new(), Vec::new(), Vec::new());
    let (mut team, mut groups) = (Vec::new(), Vec::new());
    for (i, tie) in ties.iter().enumerate() {
        let (own, weights): (Vec<_>, Vec<_>) = tie.weights.iter().copied().unzip();
        let mut regression = Regression::new(library.left_side(tie.field), own);
        let finalist = system.as_given(&mut regression, &weights)?;
        match finalist.is_noise_limited() && data.redundancies[tie.field].is_none() {
            true => team.push(i),
            false => groups.push(vec![i]),
        }
        let (residual, found) = system.test(setting, &tie.weights, (&regression, &finalist));
        residuals.push(residual);
        kicks.extend(found);
        regression.candidates.extend(tie.slopes.iter().flatten().map(|&(j, _)| j));
        regression.candidates.sort_unstable();
        regression.candidates.dedup();
        regressions.push(regression);
    }
    let joint = team.len() > 1 && system.affords_joint_fit(team.len(), columns.len());
    groups.extend(team.chunks(if joint { team.len() } else { 1 }).map(<[usize]>::to_vec));

    let estimate = |system: &NoisySystem| combined(system, &groups, &regressions, ties);
    let mut step = estimate(&system)?;
    if let Some(rough) = rough {
        let other = estimate(&NoisySystem { z: &rough, ..system })?;
        let error = Col::from_fn(step.change.len(), |i| other.change[i] - step.change[i]);
        step.covariance += &error * error.transpose();
    }
    let Change { change, covariance, inseparable, misfit } = step;
    let repetition = ties.iter().map(|tie| library.error_factor(tie.field)).fold(1.0, f64::max);
    let (covariance, conditioning) = (covariance * repetition.powi(2), library.conditioning(&z));
    Ok(Step {
        change,
        covariance,
        inseparable,
        misfit,
        residuals,
        kicks,
        conditioning,
        joint,
        ways,
    })
}

struct Change {
    change: Vec<f64>,
    covariance: Mat<f64>,
    inseparable: Vec<Vec<usize>>,
    misfit: f64,
}

/// The change that all equations ask for. Those of a group are whitened together.
fn combined(
    system: &NoisySystem,
    groups: &[Vec<usize>],
    regressions: &[Regression],
    ties: &[Tie],
) -> Result<Change> {
    let size = ties[0].slopes.len();
    let (mut parts, mut rows) = (Vec::new(), Mat::zeros(0, size + 1));
    for group in groups {
        let own: Vec<_> = group.iter().map(|&i| regressions[i].clone()).collect();
        let stacked = stack(&own);
        // From the stacked columns to the slopes, and to what the equations leave of the left sides.
        let mut map = Mat::zeros(stacked.len() + 1, size + 1);
        map[(stacked.len(), size)] = 1.0;
        for (c, &(i, j)) in stacked.iter().enumerate() {
            let Tie { weights, slopes, .. } = &ties[group[i]];
            let of = |entry: Option<&(usize, f64)>| entry.filter(|e| e.0 == j).map_or(0.0, |e| e.1);
            map[(c, size)] = -of(weights.iter().find(|(other, _)| *other == j));
            slopes.iter().enumerate().for_each(|(u, slope)| map[(c, u)] = of(slope.as_ref()));
        }
        let weights: Vec<_> = (0..stacked.len()).map(|c| (c, -map[(c, size)])).collect();
        let whitened = system.whiten(&own, &weights)?;
        // An equation that leaves more than noise must not outweigh those that do not.
        let misfit = whitened.moments.misfit(&whitened.moments.at(&weights));
        let share = if groups.len() > 1 { misfit.max(1.0).sqrt().recip() } else { 1.0 };
        let more = &whitened.flat_columns * &map * share;
        let first = rows.nrows();
        rows.resize_with(first + more.nrows(), size + 1, |k, j| more[(k - first, j)]);
        parts.push((whitened.moments, map, share));
    }
    let moments = Moments::mapped(&parts);
    let (free, inseparable) = independent(&rows);
    let estimate = moments.estimate(&free);
    let weights: Vec<_> = moments.weights(&estimate).into_iter().map(|(_, w)| w).collect();
    let used =
        Mat::from_fn(rows.nrows(), free.len() + 1, |k, j| rows[(k, *free.get(j).unwrap_or(&size))]);
    let inflations =
        leverage::inflations(used.as_ref(), &weights, moments.residual(&estimate).1.freedom);
    let own = moments.covariance(&estimate);
    let (mut change, mut covariance) = (vec![0.0; size], Mat::zeros(size, size));
    for (a, &i) in free.iter().enumerate() {
        change[i] = weights[a];
        for (b, &j) in free.iter().enumerate() {
            covariance[(i, j)] = own[(a, b)] * (inflations[a] * inflations[b]).sqrt();
        }
    }
    Ok(Change { change, covariance, inseparable, misfit: moments.misfit(&moments.at(&[])) })
}
