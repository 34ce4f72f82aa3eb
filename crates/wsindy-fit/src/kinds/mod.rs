//! Which kind of law a record has. A plain ODE comes first, and the others are tried where it leaves more than noise.

mod delayed;
mod roughness;
mod standing;
mod written;

use tracing::debug;
use wsindy_model::{Dataset, Error, ErrorKind, Kind, Model, Progress, Result, Verdict, feasible};
use wsindy_survey::{MINOR, Surveyed};
use wsindy_system::FitOptions;

use crate::ode::{MOST_FIELDS, Sampled, fit_sampled};
use roughness::{is_coarse, is_counted, rough_order};
use standing::{doubted_as_a_whole, found, is_cut, is_explained, is_good, is_poor, is_weak, size};

pub(crate) use roughness::are_all_coarse;
pub(crate) use standing::is_good_map;
pub(crate) use written::{fit_written_kind, states_a_kind};

/// A plain fit of some data with some options.
pub(crate) type Plain<'a> = &'a dyn Fn(&Surveyed, &FitOptions) -> Result<Model>;

/// The law by the method `robust`, of the kind that is stated or else fits best.
pub(crate) fn fit_any_kind(
    given: &Dataset,
    options: &FitOptions,
    plain: Plain,
    progress: &dyn Progress,
) -> Result<Model> {
    let model = best_kind(given, options, plain, progress)?;
    Ok(if model.kind() != Kind::Ode && options.kind.is_some() {
        model
    } else {
        doubted_as_a_whole(model)
    })
}

fn best_kind(
    given: &Dataset,
    options: &FitOptions,
    plain: Plain,
    progress: &dyn Progress,
) -> Result<Model> {
    let is_ode = given.names().space_dimensions() == 0
        && given.trajectories().iter().all(|run| run.arrays().is_some());
    // To a survey, any sample of a map may look like a spike.
    let as_a_map = || {
        let options = &FitOptions { keep_outliers: true, ..options.clone() };
        fit_sampled((Kind::Map, 1), &Surveyed::new(given, options, progress)?, options, progress)
    };
    let data = &Surveyed::new(given, options, progress)?;
    let as_driven =
        |order: Option<u32>| fit_sampled((Kind::Sde, order.unwrap_or(1)), data, options, progress);
    if let Some(kind) = options.kind.filter(|&kind| kind != Kind::Ode) {
        let fault = |why: &str| Error::input(format!("--kind {kind} {why}"), "Leave it out");
        if !is_ode || options.keep_all {
            return Err(fault(
                "is for data in memory with no axis in space, and without --keep-all",
            ));
        }
        let found = if kind == Kind::Map { as_a_map()? } else { as_driven(rough_order(data))? };
        return found
            .map(|found| found.model)
            .ok_or_else(|| fault("finds no path through these data"));
    }
    if !is_ode || options.keep_all || data.active_fields().count() > MOST_FIELDS {
        return plain(data, options);
    }
    let is_open = options.kind.is_none();
    let (may_be_a_map, rough) = (
        is_open && options.time_order.is_none() && is_coarse(data),
        is_open.then(|| rough_order(data)).flatten(),
    );
    let of_its_kind = |found: Result<Option<Sampled>>| {
        Result::Ok(
            feasible(found)?
                .flatten()
                .filter(|found| found.is_of_its_kind)
                .map(|found| found.model),
        )
    };
    // Where the samples already show another kind, the search for an ODE would take long and find nothing.
    let is_unresolved = may_be_a_map && data.active_fields().any(|field| data.is_unresolved(field));
    let map = if is_unresolved { of_its_kind(as_a_map())? } else { None };
    let driven =
        if rough.is_some() && map.is_none() { of_its_kind(as_driven(rough))? } else { None };
    if let Some(clear) = map.iter().chain(&driven).find(|model| is_explained(model)) {
        return Ok(clear.clone());
    }

    let ode = plain(data, options);
    match &ode {
        Err(error) if error.kind() == ErrorKind::Interrupted => return ode,
        Ok(ode)
            if is_explained(ode)
                && !is_cut(ode)
                && !(may_be_a_map && (is_weak(ode) || !is_good(ode) || is_counted(data))) =>
        {
            return Ok(ode.clone());
        }
        _ => debug!("Trying other kinds of law: no plain ODE explains the whole record"),
    }
    let map = if may_be_a_map && !is_unresolved { of_its_kind(as_a_map())? } else { map };
    let known = ode.as_ref().ok();
    if let Some(map) = map.filter(|map| {
        is_explained(map)
            && known.is_none_or(|ode| {
                size(map) < size(ode) + usize::from(is_weak(ode)) || !is_explained(ode)
            })
            || known.is_none_or(is_poor)
    }) {
        return Ok(map);
    }
    if known.is_some_and(|ode| is_explained(ode) && !is_cut(ode)) {
        return ode;
    }
    if options.searches_shapes()
        && let Some(ode) = known
        && let Some(delayed) = delayed::instead_of(ode, (given, data), options, progress)?
    {
        return Ok(delayed);
    }
    // A solution that follows the record leaves too little to be worth a force.
    let followed = known.filter(|ode| {
        found(ode).any(|found| {
            found.path_error.is_some_and(|error| error < 2.0 * MINOR)
                || found.verdict == Verdict::Good
        })
    });
    if !is_open || followed.is_some_and(|ode| !is_cut(ode)) {
        return ode;
    }
    let driven = if rough.is_none() { of_its_kind(as_driven(None))? } else { driven };
    // A force that comes and goes is better told by the stretches without it.
    driven
        .filter(|driven| is_explained(driven) || (rough.is_some() && followed.is_none()))
        .map_or(ode, Ok)
}
