//! The first stage of a contraction: from the variables to the weak derivatives in time of atoms.

use std::ops::Range;

use wsindy_survey::chunks;

use super::{
    across::{Across, Lines, PIECE, Sums},
    blocks::{Blocks, MOMENTS},
    direct::{Dots, Target},
    features::{Features, Tile},
    fft::AxisFft,
    strands::{Strand, strands},
};
use crate::{
    atom::{Atom, Catalogue},
    stencils::{LANES, Stencils},
};

/// The blocks whose moments are held at once: few enough to stay in the L2 cache.
const TILE_BLOCKS: usize = 64;

/// How the sums in time are made.
#[derive(Clone, Copy)]
pub(super) enum Way<'a> {
    Fft(&'a AxisFft),
    Blocks(&'a Blocks),
    /// Directly, with vectors along the one line of an ODE.
    Along,
    /// Directly, with vectors across the lines of a PDE.
    Across,
}

impl<'a> Way<'a> {
    /// `ffts` has an entry for each axis.
    pub(super) fn of(ffts: &'a [Option<AxisFft>], blocks: Option<&'a Blocks>) -> Self {
        match (ffts, blocks) {
            ([.., Some(fft)], _) => Self::Fft(fft),
            (_, Some(blocks)) => Self::Blocks(blocks),
            ([_], None) => Self::Along,
            _ => Self::Across,
        }
    }
}

/// Some roots, each a weak derivative in time of an atom, prepared for one [`Way`].
#[derive(Clone, Debug)]
pub(super) struct InTime {
    features: Features,
    /// The order of each root, and its atom's slot: among the moments for blocks, else in the tile.
    roots: Vec<(usize, usize)>,
    /// The strands of each order, whose outputs are the roots.
    by_order: Vec<Vec<Strand>>,
    /// The strands of all atoms, whose outputs are the slots of their moments.
    atoms: Vec<Strand>,
}

impl InTime {
    pub(super) fn new(roots: &[(&Atom, usize)], variables: usize, way: Way) -> Self {
        let (mut features, mut distinct) = (Features::new(variables), Catalogue::default());
        let mut slot = |atom| match way {
            Way::Fft(_) | Way::Along => features.slot(atom),
            Way::Blocks(_) => distinct.place(&atom),
            Way::Across => 0,
        };
        let slots = roots.iter().map(|&(atom, order)| (order, slot(atom))).collect();
        let atoms = strands(distinct.items().iter().copied().enumerate(), &mut features);
        let orders = match way {
            Way::Fft(_) | Way::Along => 0,
            _ => roots.iter().map(|(_, order)| order + 1).max().unwrap_or(0),
        };
        let of_order = |order: usize| {
            let own = roots.iter().enumerate().filter(|(_, root)| root.1 == order);
            strands(own.map(|(i, root)| (i, root.0)), &mut features)
        };
        let by_order = (0..orders).map(of_order).collect();
        Self { features, roots: slots, by_order, atoms }
    }

    /// `out[root][line][row]` over the rows that touch the lines, which are padded to whole vectors.
    pub(super) fn sum(&self, way: Way, stencils: &Stencils, lines: &Lines) -> Vec<f64> {
        let rows = stencils.touching(&lines.samples);
        let per_line = rows.len().next_multiple_of(LANES);
        let per_output = lines.count * per_line;
        let mut values = vec![0.0; self.roots.len() * per_output];
        let sums = &mut Sums { values: &mut values, per_output, per_line, first_row: rows.start };
        let heads = || Tile::new(self.features.slots(), PIECE * LANES);
        match way {
            Way::Fft(fft) => self.transform(fft, lines, sums),
            Way::Blocks(blocks) => self.by_blocks(blocks, stencils, &mut heads(), lines, sums),
            Way::Along => self.along(stencils, lines, sums),
            Way::Across => self.across(stencils, &mut heads(), lines, sums),
        }
        values
    }

    fn targets(&self, orders: usize, per_output: usize) -> Vec<Vec<Target>> {
        let mut by_order = vec![Vec::new(); orders];
        for (i, &(order, slot)) in self.roots.iter().enumerate() {
            by_order[order].push(Target { slot, offset: i * per_output });
        }
        by_order
    }

    fn along(&self, stencils: &Stencils, lines: &Lines, sums: &mut Sums) {
        let (all, mut tile) = (&lines.samples, self.features.tile());
        let targets = &self.targets(stencils.orders(), sums.per_output);
        let pieces = chunks(all.clone(), all.len().div_ceil(all.len().div_ceil(tile.points())));
        for samples in pieces.filter(|piece| !stencils.touching(piece).is_empty()) {
            let range = samples.start - all.start..samples.end - all.start;
            self.features.evaluate(lines.values, range, lines.loading, &mut tile);
            let (first_row, out) = (sums.first_row, &mut *sums.values);
            Dots { stencils, tile: &tile, samples, targets, first_row, out }.run();
        }
    }

    fn across(&self, stencils: &Stencils, tile: &mut Tile, lines: &Lines, sums: &mut Sums) {
        let Self { features, by_order: strands, .. } = self;
        Across { stencils, is_mirrored: false, strands, features, tile, lines, sums }.run();
    }

    fn by_blocks(
        &self,
        Blocks { length, basis, rows }: &Blocks,
        stencils: &Stencils,
        heads: &mut Tile,
        lines: &Lines,
        sums: &mut Sums,
    ) {
        let Range { start, end } = lines.samples;
        let whole = start.div_ceil(*length)..(end / length).max(start.div_ceil(*length));
        for ragged in [start..end.min(whole.start * length), end.min(whole.end * length)..end] {
            let first = ragged.start - start;
            let lines = Lines { first, samples: ragged, ..lines.clone() };
            self.across(stencils, heads, &lines, sums);
        }
        let targets = &self.targets(stencils.orders(), sums.per_output);
        let atoms = self.atoms.iter().map(|strand| strand.outputs.len()).sum();
        let mut moments = Tile::new(atoms, TILE_BLOCKS * MOMENTS);
        for line in 0..lines.count {
            for some in chunks(whole.clone(), TILE_BLOCKS) {
                // Each block is a line, and each of its moments a row.
                let blocks = Lines {
                    first: line * lines.stride + some.start * length - start,
                    stride: *length,
                    count: some.len(),
                    samples: 0..*length,
                    ..*lines
                };
                let (values, per_output) = moments.cleared();
                Across {
                    stencils: basis,
                    is_mirrored: true,
                    strands: std::slice::from_ref(&self.atoms),
                    features: &self.features,
                    tile: heads,
                    lines: &blocks,
                    sums: &mut Sums { values, per_output, per_line: MOMENTS, first_row: 0 },
                }
                .run();
                let samples = some.start * MOMENTS..some.end * MOMENTS;
                let (first_row, out) = (sums.first_row, &mut sums.values[line * sums.per_line..]);
                Dots { stencils: rows, tile: &moments, samples, targets, first_row, out }.run();
            }
        }
    }

    fn transform(&self, fft: &AxisFft, lines: &Lines, sums: &mut Sums) {
        let mut slots: Vec<_> = self.roots.iter().map(|&(_, slot)| slot).collect();
        slots.sort_unstable();
        slots.dedup();
        let (mut tile, mut transform) = (self.features.tile(), fft.line());
        let mut atoms = vec![Vec::with_capacity(lines.stride); slots.len()];
        for line in 0..lines.count {
            for piece in chunks(line * lines.stride..(line + 1) * lines.stride, tile.points()) {
                self.features.evaluate(lines.values, piece.clone(), lines.loading, &mut tile);
                for (atom, &slot) in atoms.iter_mut().zip(&slots) {
                    atom.extend_from_slice(&tile.slot(slot)[..piece.len()]);
                }
            }
            for (atom, &slot) in atoms.iter_mut().zip(&slots) {
                transform.load(atom.drain(..));
                for (i, root) in self.roots.iter().enumerate().filter(|(_, root)| root.1 == slot) {
                    let out = &mut sums.values[i * sums.per_output + line * sums.per_line..];
                    transform.weak_derivative(root.0, out, 1);
                }
            }
        }
    }
}
