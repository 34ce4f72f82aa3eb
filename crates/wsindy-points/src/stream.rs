//! The filled lattice as trajectories: in memory, or filled anew for each slab if it is too large.

use std::{ops::Range, sync::Arc};

use ndarray::{Array2, ArrayD, s};
use wsindy_model::{Axis, Progress, Result, Scatter, Silent, Store, Trajectory};
use wsindy_survey::chunks;

use crate::{fill::Filler, scatter::Tally};

/// μ and its nudged copy on some `axes`, and each variable's scatter.
pub fn filled(
    filler: &Arc<Filler>,
    axes: Vec<Axis>,
    memory: u64,
    progress: &dyn Progress,
) -> Result<([Trajectory; 2], Vec<Scatter>)> {
    let Filler { frames, tiling, guesses, .. } = &**filler;
    let (nodes, count) = (tiling.lattice.nodes(), frames.count());
    let is_held =
        !frames.is_stored() || count == 1 || 16 * nodes * count * guesses.len() <= memory as usize;
    progress.begin("Filling the lattice", (tiling.tiles.len() * count * guesses.len()) as u64);
    let steadiest = guesses.iter().map(|guess| guess.steady_frames).max().unwrap_or(1);
    let (mut arrays, mut errors) = ([Vec::new(), Vec::new()], Vec::new());
    for (variable, guess) in guesses.iter().enumerate() {
        let mut tally = Tally::new(tiling, guess, count, steadiest);
        let slab = filler.slab_frames(memory).next_multiple_of(guess.steady_frames);
        let mut whole = None;
        for range in chunks(0..count, slab) {
            let parts = filler.fill((variable, range.clone()), Some(&mut tally), progress)?;
            if range.len() == count {
                whole = Some(parts);
            } else if is_held {
                let whole =
                    whole.get_or_insert_with(|| [0, 1].map(|_| Array2::zeros((nodes, count))));
                whole
                    .iter_mut()
                    .zip(parts)
                    .for_each(|(all, part)| all.slice_mut(s![.., range.clone()]).assign(&part));
            }
        }
        arrays
            .iter_mut()
            .zip(whole.into_iter().flatten())
            .for_each(|(all, own)| all.push(filler.shaped(own)));
        errors.push(tally.scatter(tiling, &axes)?);
    }
    let trajectory = |which: usize, arrays| match is_held {
        true => Trajectory::new(axes.clone(), arrays),
        false => {
            let store = Refilled { filler: filler.clone(), which, memory };
            Ok(Trajectory::stored(axes.clone(), guesses.len(), Arc::new(store)))
        }
    };
    let [guess, nudged] = arrays;
    Ok(([trajectory(0, guess)?, trajectory(1, nudged)?], errors))
}

impl Filler {
    /// The frames that are filled at once.
    fn slab_frames(&self, memory: u64) -> usize {
        let bytes = 8 * (self.frames.places() + 2 * self.tiling.lattice.nodes());
        if self.frames.is_stored() {
            (memory as usize / 2 / bytes).max(1)
        } else {
            self.frames.count()
        }
    }

    /// Values by node and frame, with an axis for each of the lattice's.
    fn shaped(&self, values: Array2<f64>) -> ArrayD<f64> {
        let frames = self.frames.time().map(|_| values.ncols());
        let shape: Vec<_> = self.tiling.lattice.shape.iter().copied().chain(frames).collect();
        values.into_shape_with_order(shape).expect("there is a value for each node and frame")
    }
}

/// μ, or its nudged copy, of a series that stays on disk.
#[derive(Debug)]
struct Refilled {
    filler: Arc<Filler>,
    which: usize,
    memory: u64,
}

impl Store for Refilled {
    fn slab_axis(&self) -> usize {
        self.filler.tiling.lattice.shape.len()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        let mut out = Array2::zeros((self.filler.tiling.lattice.nodes(), range.len()));
        for part in chunks(range.clone(), self.filler.slab_frames(self.memory)) {
            let own = s![.., part.start - range.start..part.end - range.start];
            out.slice_mut(own)
                .assign(&self.filler.fill((variable, part), None, &Silent)?[self.which]);
        }
        Ok(self.filler.shaped(out))
    }
}
