//! How noise in the data spreads into the weak system.
//!
//! For unbiased columns, `Cov(Z[k, a], Z[l, b]) = Σ_x ∂^αψ_k ∂^βψ_l g_ab(x)`, where g_ab is the
//! covariance of the two functions at one point. Holding g constant on blocks of the grid keeps
//! the sum separable, and g is a combination of atoms whose block means one pass provides.

mod mixed;
mod overlaps;
mod pairs;
mod patch;
mod pointwise;
mod size;

use std::collections::BTreeMap;

use faer::Mat;
use wsindy_model::{Function, Result};

use crate::{
    atom::{Atom, Catalogue},
    unbiased::Noise,
};
use patch::{Orders, Patch};

pub use mixed::{NoiseModel, Part};
pub use pairs::Covariance;
pub use patch::{Grid, block_size};
pub use pointwise::Pointwise;

/// A sum of columns: each one's index and weight.
pub type Combination = [(usize, f64)];

/// The covariances of columns that are each one weak derivative of one function. Rows are
/// numbered in band order.
struct Primitives {
    noise: Noise,
    functions: Vec<Pointwise>,
    derivatives: Catalogue<Vec<u32>>,
    /// The function and the derivative of each column.
    columns: Vec<(usize, usize)>,
    atoms: Catalogue<Atom>,
    /// `pointwise[f][g]`, for g ≤ f: the unbiased covariance as atoms and coefficients.
    pointwise: Vec<Vec<Vec<(usize, f64)>>>,
    /// Each trajectory, with the band position of its first row.
    patches: Vec<(usize, Patch)>,
    order: Vec<usize>,
    reach: Vec<usize>,
}

impl Primitives {
    fn new(
        noise: Noise,
        primitives: &[(Pointwise, Vec<u32>)],
        grids: &[Grid],
        neighbours: bool,
    ) -> Result<Self> {
        let (mut functions, mut seen, mut derivatives) =
            (Vec::new(), Catalogue::default(), Catalogue::default());
        let mut columns = Vec::new();
        let arrays = grids[0].source.trajectory.variables();
        for (function, derivative) in primitives {
            let index = seen.place(&function.atom(arrays));
            if index == functions.len() {
                functions.push(function.clone());
            }
            columns.push((index, derivatives.place(derivative)));
        }
        let own: Vec<_> = functions.iter().map(|f| f.function(&noise).into_owned()).collect();
        size::check(size::of_pairs(&noise, &own), grids[0].source.memory)?;
        let mut atoms = Catalogue::default();
        atoms.place(&Atom::new(&Function::Monomial(vec![0; arrays])));
        let mut covariance = |f: &Pointwise, g: &Pointwise| {
            let mut sum = Vec::new();
            f.covariance(g, &noise, arrays, &mut |atom, c| sum.push((atoms.place(atom), c)));
            sum
        };
        let pointwise = (0..functions.len())
            .map(|f| (0..=f).map(|g| covariance(&functions[f], &functions[g])).collect())
            .collect();

        let (mut patches, mut order, mut reach) = (Vec::new(), Vec::new(), Vec::new());
        for grid in grids {
            let first = order.len();
            let patch = Patch::new(grid, grids.len(), atoms.items(), neighbours)?;
            order.extend(patch.order.iter().map(|row| first + row));
            reach.extend(patch.pairs.reach().iter().map(|position| first + position));
            patches.push((first, patch));
        }
        Ok(Self { noise, functions, derivatives, columns, atoms, pointwise, patches, order, reach })
    }

    /// `Cov((Z left)[k], (Z right)[l])`, to first order in the noise.
    fn covariance(&self, left: &Combination, right: &Combination) -> Covariance<'_> {
        let mut mixes = BTreeMap::new();
        let arrays = self.atoms.items()[0].powers.len();
        for (&(a, v), &(b, w)) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let ((f, alpha), (g, beta)) = (self.columns[a], self.columns[b]);
            let (f, g) = (&self.functions[f], &self.functions[g]);
            f.linear_covariance(g, &self.noise, arrays, &mut |atom, c| {
                if c != 0.0 {
                    let atom = self.atoms.find(atom).expect("the full covariance has these atoms");
                    let mix: &mut BTreeMap<_, _> = mixes.entry([alpha, beta]).or_default();
                    *mix.entry(atom).or_insert(0.0) += v * w * c;
                }
            });
        }
        let mut patches = Vec::new();
        for (first, patch) in self.patches.iter().filter(|_| !mixes.is_empty()) {
            let field = |(&pair, mix): (&[usize; 2], &BTreeMap<usize, f64>)| {
                let mut field = vec![0.0; patch.means.nrows()];
                for (&atom, c) in mix {
                    field
                        .iter_mut()
                        .zip(patch.means.col_as_slice(atom))
                        .for_each(|(g, mean)| *g += c * mean);
                }
                (self.orders(pair), field)
            };
            let values = patch.spread(&mixes.iter().map(field).collect::<Vec<_>>());
            patches.push((*first, &patch.pairs, values));
        }
        Covariance { patches }
    }

    /// `N[a, b] = Σ_kl weight(k, l) Cov(Z[k, left[a]], Z[l, right[b]])`, without bias: the share
    /// of `Zᵀ W Z` that noise is expected to make. `symmetric` promises that N is, and halves the work.
    fn noise_gram(
        &self,
        weight: impl Fn(usize, usize) -> f64 + Sync,
        [left, right]: [&[usize]; 2],
        symmetric: bool,
    ) -> Mat<f64> {
        let count = self.derivatives.items().len();
        let pair_of = |a: usize, b: usize| {
            let (alpha, beta) = (self.columns[a].1, self.columns[b].1);
            if symmetric && alpha < beta { beta * count + alpha } else { alpha * count + beta }
        };
        let (mut slots, mut wanted) = (vec![None; count * count], Vec::new());
        for pair in left.iter().flat_map(|&a| right.iter().map(move |&b| pair_of(a, b))) {
            slots[pair].get_or_insert_with(|| {
                wanted.push(self.orders([pair / count, pair % count]));
                wanted.len() - 1
            });
        }
        let entry = |a: usize, b: usize| {
            let (f, g) = (self.columns[a].0, self.columns[b].0);
            (slots[pair_of(a, b)].expect("it was wanted"), &self.pointwise[f.max(g)][f.min(g)])
        };
        let mut is_needed = vec![vec![false; self.atoms.items().len()]; wanted.len()];
        for (slot, sum) in left.iter().flat_map(|&a| right.iter().map(move |&b| entry(a, b))) {
            sum.iter().for_each(|&(atom, _)| is_needed[slot][atom] = true);
        }
        let mut moments = Mat::<f64>::zeros(self.atoms.items().len(), wanted.len());
        for (first, patch) in &self.patches {
            moments += patch.moments(|k, l| weight(first + k, first + l), &wanted, &is_needed);
        }
        Mat::from_fn(left.len(), right.len(), |a, b| {
            let (slot, sum) = entry(left[a], right[b]);
            sum.iter().map(|&(atom, c)| c * moments[(atom, slot)]).sum()
        })
    }

    fn orders(&self, pair: [usize; 2]) -> Orders<'_> {
        pair.map(|index| self.derivatives.items()[index].as_slice())
    }
}
