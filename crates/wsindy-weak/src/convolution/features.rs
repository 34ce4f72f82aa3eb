//! Evaluates atoms on a tile of points, each from a smaller one by a single multiplication.

use std::ops::Range;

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
    pub(super) fn new(slots: usize, points: usize) -> Self {
        let buffer = vec![0.0; slots * (points + LANES) + LANES];
        let start = buffer.as_ptr().align_offset(8 * LANES).min(LANES);
        Self { buffer, start, pitch: points + LANES, present: vec![1.0; points] }
    }

    /// All slots, set to zero, and the distance between them.
    pub(super) fn cleared(&mut self) -> (&mut [f64], usize) {
        self.buffer.fill(0.0);
        (&mut self.buffer[self.start..], self.pitch)
    }

    /// The most points that it holds.
    pub(super) fn points(&self) -> usize {
        self.present.len()
    }

    #[inline]
    pub(super) fn slot_mut(&mut self, slot: usize) -> &mut [f64] {
        &mut self.buffer[self.start + slot * self.pitch..][..self.pitch]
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

    pub(super) fn slots(&self) -> usize {
        self.atoms.items().len()
    }

    pub(super) fn tile(&self) -> Tile {
        let points = (TILE_VALUES / self.slots()).clamp(TILE_POINTS[0], TILE_POINTS[1]);
        Tile::new(self.slots(), points.next_multiple_of(64))
    }

    /// Fills the slots from `values[variable][range]`, with zeros up to a whole vector.
    pub(super) fn evaluate(
        &self,
        values: &[&[f64]],
        range: Range<usize>,
        loading: Loading,
        tile: &mut Tile,
    ) {
        for (variable, (values, unit)) in values.iter().zip(loading.units).enumerate() {
            let (values, factor) = (&values[range.clone()], unit.recip());
            set(&mut tile.slot_mut(variable)[..values.len()], move |i| values[i] * factor);
        }
        self.complete(range.len(), loading.has_missing, tile);
    }

    /// The same from `n` points of the variables, which are in their slots.
    pub(super) fn complete(&self, n: usize, has_missing: bool, tile: &mut Tile) {
        let (pitch, padded) = (tile.pitch, n.next_multiple_of(LANES));
        let (slots, present) = (&mut tile.buffer[tile.start..], &mut tile.present[..n]);
        if has_missing {
            present.fill(1.0);
            for values in slots.chunks(pitch).take(self.variables).map(|slot| &slot[..n]) {
                update(present, |i, present| if values[i].is_finite() { present } else { 0.0 });
            }
        }
        for slot in slots.chunks_mut(pitch).take(self.variables) {
            if has_missing {
                update(&mut slot[..n], |i, u| if present[i] > 0.0 { u } else { 0.0 });
            }
            slot[n..padded].fill(0.0);
        }
        for (i, step) in self.steps.iter().enumerate() {
            let (done, out) = slots.split_at_mut((self.variables + i) * pitch);
            let (out, slot) = (&mut out[..padded], |slot: usize| &done[slot * pitch..][..padded]);
            match step {
                Step::Product { slot: smaller, variable } => {
                    let (a, b) = (slot(*smaller), slot(*variable));
                    pulp::Arch::new().dispatch(Product { a, b, out });
                    continue;
                }
                Step::Carrier(Carrier::One) => out[..n].copy_from_slice(present),
                Step::Carrier(Carrier::Missing) => set(&mut out[..n], |i| 1.0 - present[i]),
                Step::Carrier(carrier @ (Carrier::Sin(omega) | Carrier::Cos(omega))) => {
                    out.fill(0.0);
                    for (variable, w) in omega.values().enumerate() {
                        let u = slot(variable);
                        update(out, |i, phase| phase + w * u[i]);
                    }
                    let wave = if matches!(carrier, Carrier::Sin(_)) { f64::sin } else { f64::cos };
                    update(&mut out[..n], |i, phase| present[i] * wave(phase));
                }
            }
            out[n..].fill(0.0);
        }
    }
}

/// Replaces each value by a function of its index and itself, with the widest vectors there are.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn update(out: &mut [f64], value: impl Fn(usize, f64) -> f64) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        move || {
            for i in 0..out.len() {
                out[i] = value(i, out[i]);
            }
        },
    );
}

#[inline(always)]
fn set(out: &mut [f64], value: impl Fn(usize) -> f64) {
    update(out, move |i, _| value(i));
}

/// `out = a b`, over whole vectors.
struct Product<'a> {
    a: &'a [f64],
    b: &'a [f64],
    out: &'a mut [f64],
}

impl pulp::WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let out = S::as_mut_simd_f64s(self.out).0;
        let a = &S::as_simd_f64s(self.a).0[..out.len()];
        let b = &S::as_simd_f64s(self.b).0[..out.len()];
        for i in 0..out.len() {
            out[i] = simd.mul_f64s(a[i], b[i]);
        }
    }
}
