//! The terms that each equation's search may use, and those that it begins with.

use faer::Mat;
use rayon::prelude::*;
use wsindy_estimate::Moments;
use wsindy_model::{Error, Result, Term};
use wsindy_survey::Surveyed;
use wsindy_system::{FitOptions, Library, Units, gram, shortlist_length};
use wsindy_weak::{ERASED, Noise};

use super::{moves::Supports, shortlist::shortlist};

/// For each term, whether the noise has erased its sine or cosine; and notes that say so.
pub fn erased_waves(
    data: &Surveyed,
    library: &Library,
    units: &Units,
    noise: &Noise,
    options: &FitOptions,
) -> Result<(Vec<bool>, Vec<String>)> {
    let is_erased =
        |term: &Term| term.function().is_some_and(|f| noise.damping(&units.scaled(f)) < ERASED);
    let erased: Vec<_> = library.terms().iter().map(is_erased).collect();
    let Some(first) = erased.iter().position(|&erased| erased) else {
        return Ok((erased, Vec::new()));
    };
    let cause = format!(
        "noise has erased {}: it is too large for the period",
        data.names.function_text(library.terms()[first].function().expect("only a wave is erased"))
    );
    if options.keep_all {
        return Err(Error::infeasible(cause, "Leave that term out, or give data with less noise"));
    }
    let count = erased.iter().filter(|&&erased| erased).count();
    Ok((erased, vec![format!("{count} terms are left out, because {cause}.")]))
}

/// Each field that gets an equation, with its candidates that are neither erased nor zero.
pub fn usable_candidates(
    library: &Library,
    z: &Mat<f64>,
    erased: &[bool],
) -> Vec<(usize, Vec<usize>)> {
    let is_usable: Vec<_> =
        erased.iter().zip(z.col_iter()).map(|(erased, z)| !erased && z.norm_l2() > 0.0).collect();
    let mut equations: Vec<_> = library.equations().collect();
    equations.iter_mut().for_each(|(_, candidates)| candidates.retain(|&j| is_usable[j]));
    equations
}

/// The candidates that each equation's search begins with.
pub fn shortlists(
    library: &Library,
    usable: &[(usize, Vec<usize>)],
    z: &Mat<f64>,
    penalties: &[f64],
    rows: f64,
) -> Vec<Vec<usize>> {
    let length = shortlist_length(usable.len());
    if usable.iter().all(|(_, all)| all.len() <= length) {
        return usable.iter().map(|(_, all)| all.clone()).collect();
    }
    let gram = gram(z.as_ref());
    let lists = usable.par_iter().map(|(field, all)| {
        let list = shortlist(&gram, library.left_side(*field), all, penalties, rows, length);
        let is_seeded = |j: &usize| library.seeds[*field].iter().any(|seed| seed.contains(j));
        all.iter().copied().filter(|j| list.contains(j) || is_seeded(j)).collect()
    });
    lists.collect()
}

/// A sparse fit by least squares of the column `left` of z, from some `candidates` that are not zero.
pub fn least_squares_model(
    z: &Mat<f64>,
    (candidates, left): (&[usize], usize),
    penalties: &[f64],
    rows: f64,
) -> Vec<(usize, f64)> {
    let mut own: Vec<_> =
        candidates.iter().copied().filter(|&j| z.col(j).norm_l2() > 0.0).collect();
    let penalties = own.iter().map(|&j| penalties[j]).collect();
    own.push(left);
    let z = Mat::from_fn(z.nrows(), own.len(), |k, j| z[(k, own[j])]);
    let moments = Moments::without_noise(gram(z.as_ref()), rows, penalties);
    let weights = moments.weights(&Supports::of(&moments).descend(moments.trial(&[]), None));
    weights.into_iter().map(|(j, weight)| (own[j], weight)).collect()
}
