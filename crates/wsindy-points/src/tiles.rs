//! The box cut into tiles, each with its nodes, its samples, and the neighbours that its guess rests on.

use std::ops::Range;

use rayon::prelude::*;

use crate::{
    cloud::{Cloud, MOST_AXES, Point},
    holes,
    lattice::Lattice,
    scales::Guess,
    tree::{Bounds, Leaf, Tree},
};

/// The anchors of a tile. More would share a factor's cost, but lie nearer to the edge of its patch.
const ANCHORS: usize = 24;
/// By number of axes, the anchors that one guess rests on: those of a tile, and about two more layers.
const NEIGHBOURS: [usize; MOST_AXES] = [48, 96, 176, 256];
/// The radius of a gap that a guess bridges, in lengths of the kernel. The field in its middle is
/// still correlated with its rim by nine tenths.
const BRIDGED: f64 = 0.25;
/// Where the samples leave more of their box empty, the lattice is sized anew for what they fill.
const LEAST_FILLED: f64 = 0.5;
/// It grows by at most the inverse of this, since its empty nodes take memory too.
const LEAST_SHARE: f64 = 1.0 / 16.0;

#[derive(Debug)]
pub struct Tile {
    pub nodes: Vec<Range<usize>>,
    /// The anchors around it, and then its own.
    pub patch: Vec<usize>,
    /// Its own anchors, and then its other samples.
    pub samples: Vec<usize>,
    /// How many are anchors.
    pub anchors: usize,
    /// What it holds of the domain, in cells of the lattice.
    pub volume: f64,
}

/// A guess rests on anchors: one sample of each cell. So it reaches as far where samples crowd, as
/// they do along a particle's track or in a boundary layer.
#[derive(Debug)]
pub struct Tiling {
    pub lattice: Lattice,
    pub tiles: Vec<Tile>,
    /// The tile of each sample.
    pub owners: Vec<usize>,
    /// Whether each node lies in the domain.
    pub is_inside: Vec<bool>,
}

impl Tiling {
    pub fn new(cloud: &Cloud, guesses: &[Guess], frames: usize) -> Self {
        let on = |share: f64| {
            Self::on(Lattice::new(cloud, guesses, frames, share), cloud, cloud.has_time)
        };
        let first = on(1.0);
        let inside = first.is_inside.iter().filter(|&&is_inside| is_inside).count();
        match inside as f64 / first.is_inside.len() as f64 {
            share if share >= LEAST_FILLED => first,
            share => on(share.max(LEAST_SHARE)),
        }
    }

    /// If the lattice's last axis is time, its holes are those of all samples' places in space, and
    /// the gaps that no guess bridges. Between the tracks of particles, large gaps are no chance.
    fn on(lattice: Lattice, cloud: &Cloud, has_time: bool) -> Self {
        let [first, last] = lattice.corners();
        let places: Vec<Point> = cloud.points.iter().map(|point| lattice.place(point)).collect();
        let mut is_taken = vec![false; lattice.nodes()];
        let (anchors, others): (Vec<_>, Vec<_>) = (0..places.len())
            .partition(|&i| !std::mem::replace(&mut is_taken[lattice.nearest(&places[i])], true));
        let tree = Tree::new(anchors.iter().map(|&i| (places[i], i)).collect(), ANCHORS);
        let tile = |leaf: &Leaf| {
            let (own, Bounds { low, high }) = (Vec::from_iter(tree.members(leaf)), &leaf.cell);
            let around =
                tree.around(leaf, NEIGHBOURS[lattice.shape.len() - 1].saturating_sub(own.len()));
            let side = |axis: usize| high[axis].min(last[axis]) - low[axis].max(first[axis]);
            Tile {
                nodes: lattice.between(low, high),
                patch: [&around[..], &own].concat(),
                anchors: own.len(),
                samples: own,
                volume: (0..lattice.shape.len()).map(side).product(),
            }
        };
        let mut tiles: Vec<_> = tree.leaves.par_iter().map(tile).collect();
        let owners: Vec<_> = places.par_iter().map(|place| tree.leaf_of(place)).collect();
        others.into_iter().for_each(|i| tiles[owners[i]].samples.push(i));

        let patches: Vec<_> = tiles.iter().map(|tile| (&tile.nodes[..], &tile.patch[..])).collect();
        let least = if has_time { BRIDGED * lattice.length } else { 0.0 };
        let mut is_inside = holes::domain(&lattice, &places, &patches, least);
        if let Some((&times, space)) = lattice.shape.split_last().filter(|_| has_time) {
            let in_space =
                Self::on(Lattice { shape: space.to_vec(), ..lattice }, cloud, false).is_inside;
            is_inside.iter_mut().enumerate().for_each(|(node, is)| *is &= in_space[node / times]);
        }
        for tile in &mut tiles {
            let (mut inside, mut all) = (0.0, 0.0);
            lattice.for_each(&tile.nodes, |node, _| {
                (inside, all) = (inside + f64::from(is_inside[node]), all + 1.0);
            });
            tile.volume *= if all > 0.0 { inside / all } else { 1.0 };
        }
        Self { lattice, tiles, owners, is_inside }
    }
}
