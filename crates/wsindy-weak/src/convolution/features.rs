//! Evaluates atoms on a tile of points, each from a smaller one by a single multiplication.

use crate::{
    atom::{Atom, Carrier, Catalogue},
    stencils::LANES,
};

/// The values of all slots together: few enough to stay in the L2 cache.
const TILE_VALUES: usize = 1 << 15;
/// The least and most points in a tile. A short tile does not pay for its horizontal sums.
const TILE_POINTS: [usize; 2] = [512, 2048];

#[derive(Clone, Debug)]
enum Step {
    Carrier(Carrier),
    Product { slot: usize, variable: usize },
}

/// A recipe whose slots hold the variables, and then atoms.
#[derive(Clone, Debug)]
pub(super) struct Features {
    variables: usize,
    atoms: Catalogue<Atom>,
    steps: Vec<Step>,
}

/// How raw values become the variables.
#[derive(Clone, Copy)]
pub(super) struct Loading<'a> {
    /// Each variable is divided by its unit.
    pub units: &'a [f64],
    /// Whether to look for missing values.
    pub has_missing: bool,
}

/// Room for the slots, aligned so that no vector straddles a cache line.
pub(super) struct Tile {
    buffer: Vec<f64>,
    start: usize,
    /// The distance between slots. A spare vector keeps them off the same cache sets.
    pitch: usize,
    present: Vec<f64>,
}

impl Tile {
    /// The most points that it holds.
    pub(super) fn points(&self) -> usize {
        self.present.len()
    }

    #[inline]
    pub(super) fn slot(&self, slot: usize) -> &[f64] {
        &self.buffer[self.start + slot * self.pitch..][..self.pitch]
    }
}

impl Features {
    pub(super) fn new(variables: usize) -> Self {
        let mut atoms = Catalogue::default();
        for variable in 0..variables {
            atoms.place(&Atom::new(&wsindy_model::Function::variable(variable, variables)));
        }
        Self { variables, atoms, steps: Vec::new() }
    }

    /// The slot of an atom, which joins the recipe with the atoms that it is built from.
    pub(super) fn slot(&mut self, atom: &Atom) -> usize {
        if let Some(slot) = self.atoms.find(atom) {
            return slot;
        }
        let step = match atom.powers.iter().rposition(|&p| p > 0) {
            None => Step::Carrier(atom.carrier.clone()),
            Some(variable) => {
                let mut smaller = atom.clone();
                smaller.powers[variable] -= 1;
                Step::Product { slot: self.slot(&smaller), variable }
            }
        };
        self.steps.push(step);
        self.atoms.place(atom)
    }

    pub(super) fn tile(&self) -> Tile {
        let slots = self.atoms.items().len();
        let points =
            (TILE_VALUES / slots).clamp(TILE_POINTS[0], TILE_POINTS[1]).next_multiple_of(64);
        let buffer = vec![0.0; slots * (points + LANES) + LANES];
        let start = buffer.as_ptr().align_offset(8 * LANES).min(LANES);
        Tile { buffer, start, pitch: points + LANES, present: vec![1.0; points] }
    }

    /// Fills the slots from `values[variable][range]`, with zeros up to a whole vector.
    #[inline(always)]
    pub(super) fn evaluate(
        &self,
        values: &[&[f64]],
        range: std::ops::Range<usize>,
        loading: Loading,
        tile: &mut Tile,
    ) {
        let (n, padded) = (range.len(), range.len().next_multiple_of(LANES));
        let pitch = tile.pitch;
        let (slots, present) = (&mut tile.buffer[tile.start..], &mut tile.present[..n]);
        if loading.has_missing {
            present.fill(1.0);
            for values in values {
                for (present, u) in present.iter_mut().zip(&values[range.clone()]) {
                    *present = if u.is_finite() { *present } else { 0.0 };
                }
            }
        }
        for ((values, unit), slot) in values.iter().zip(loading.units).zip(slots.chunks_mut(pitch))
        {
            let factor = unit.recip();
            slot.iter_mut().zip(&values[range.clone()]).for_each(|(out, u)| *out = u * factor);
            if loading.has_missing {
                for (out, &present) in slot.iter_mut().zip(&*present) {
                    *out = if present > 0.0 { *out } else { 0.0 };
                }
            }
            slot[n..padded].fill(0.0);
        }
        for (i, step) in self.steps.iter().enumerate() {
            let (done, out) = slots.split_at_mut((self.variables + i) * pitch);
            let (out, slot) = (&mut out[..padded], |slot: usize| &done[slot * pitch..][..padded]);
            match step {
                Step::Product { slot: smaller, variable } => {
                    for ((out, a), b) in out.iter_mut().zip(slot(*smaller)).zip(slot(*variable)) {
                        *out = a * b;
                    }
                    continue;
                }
                Step::Carrier(Carrier::One) => out[..n].copy_from_slice(present),
                Step::Carrier(Carrier::Missing) => {
                    out.iter_mut().zip(&*present).for_each(|(out, present)| *out = 1.0 - present);
                }
                Step::Carrier(carrier @ (Carrier::Sin(omega) | Carrier::Cos(omega))) => {
                    out.fill(0.0);
                    for (variable, w) in omega.values().enumerate() {
                        out.iter_mut().zip(slot(variable)).for_each(|(phase, u)| *phase += w * u);
                    }
                    let wave = if matches!(carrier, Carrier::Sin(_)) { f64::sin } else { f64::cos };
                    out.iter_mut()
                        .zip(&*present)
                        .for_each(|(out, present)| *out = present * wave(*out));
                }
            }
            out[n..].fill(0.0);
        }
    }
}
