//! Scattered samples → the lattice that stands for them in the weak form.
//!
//! Local kriging gives a smooth guess μ on a lattice. What it misses at the samples, r, is summed
//! with the volume q that each sample stands for:
//!
//! ```text
//! ∫ ψ f(u) ≈ ∫ ψ f(μ) + Σ_i q_i ψ(x_i) f′(μ_i) r_i.
//! ```
//!
//! The second sum gives back what smoothing took, so a poor guess costs precision and little bias.
//! docs/scattered.md has the method.
//!
//! This crate is a part of `wsindy`, which is the stable interface.

mod cloud;
mod fill;
mod frames;
mod holes;
mod kriging;
mod lattice;
mod scales;
mod scatter;
mod stream;
#[cfg(test)]
mod tests;
mod tiles;
mod tree;

use std::{borrow::Cow, sync::Arc};

use tracing::debug;
use wsindy_model::{Dataset, Places, Progress, Reconstruction, Result, Trajectory, significant};

use cloud::Cloud;
use fill::Filler;
use frames::{Frames, Pilot};
use scales::Guess;
use tiles::Tiling;

/// The data with a lattice in the place of each trajectory's scattered samples.
///
/// A lattice of stored samples that takes over `memory` bytes is filled anew for each slab that is read.
pub fn on_lattice<'a>(
    data: &'a Dataset,
    memory: u64,
    progress: &dyn Progress,
) -> Result<Cow<'a, Dataset>> {
    let runs = data.trajectories();
    if runs.iter().all(|run| run.places().is_none()) {
        return Ok(Cow::Borrowed(data));
    }
    let of = |(index, run): (usize, &Trajectory)| match run.places() {
        None => Ok(run.clone()),
        Some(places) => reconstruct((run, places), data, memory, progress).map_err(|error| {
            if runs.len() > 1 { error.about(format!("trajectory {}", index + 1)) } else { error }
        }),
    };
    let runs = runs.iter().enumerate().map(of).collect::<Result<_>>()?;
    Dataset::new(data.names().clone(), runs).map(Cow::Owned)
}

fn reconstruct(
    (run, places): (&Trajectory, &Places),
    data: &Dataset,
    memory: u64,
    progress: &dyn Progress,
) -> Result<Trajectory> {
    let frames = Frames::new(run);
    let pilots = (0..run.variables()).map(|variable| Pilot::new(&frames, variable));
    let pilots = pilots.collect::<Result<Vec<_>>>()?;
    let cloud = Cloud::new(places, &pilots, data.names())?;
    progress.begin("Measuring how smooth the samples are", pilots.len() as u64);
    let guess = |pilot| progress.advance(1).map(|()| Guess::new(&cloud, pilot));
    let guesses = pilots.iter().map(guess).collect::<Result<Vec<_>>>()?;
    drop(pilots);
    for (variable, Guess { kernel, .. }) in guesses.iter().enumerate() {
        let lengths = kernel.lengths.iter().zip(&cloud.spans);
        debug!(
            "{} is smooth over the lengths {:?}, with noise of {} of its size",
            data.names().variable_text(variable),
            Vec::from_iter(lengths.map(|(length, span)| significant(length * span, 3))),
            significant(kernel.nugget.sqrt(), 2)
        );
    }
    let tiling = Tiling::new(&cloud, &guesses, frames.count());
    let axes = [tiling.lattice.axes(&cloud)?, frames.time().into_iter().collect()].concat();
    debug!("The lattice has {:?} nodes", tiling.lattice.shape);
    let (spacing, samples) = (tiling.lattice.spacing, cloud.count() * frames.count());
    let filler = Arc::new(Filler { frames, cloud, tiling, guesses });
    let ([guess, nudged], errors) = stream::filled(&filler, axes, memory, progress)?;

    let samples = Reconstruction { places: places.clone(), samples, spacing, nudged, errors };
    Ok(guess.standing_for(samples).with_constants(run.constants().to_vec()))
}
