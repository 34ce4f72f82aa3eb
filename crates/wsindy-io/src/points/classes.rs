//! Which samples share a coordinate or a place, and whether they fill a grid.

use wsindy_model::{Axis, Result};

use crate::limits::count;

/// Coordinates this close, against their axis's length, were computed twice with different rounding.
const ROUNDING: f64 = 1e-10;
/// A grid with more points than this for each sample would hold little but gaps.
const SPARSEST: u64 = 8;

/// The samples, numbered so that those that agree share a number. The numbers rise with the values.
#[derive(Clone, Debug)]
pub(crate) struct Classes {
    pub of: Vec<u32>,
    pub count: usize,
}

impl Classes {
    /// The classes of one coordinate, and the value of each.
    pub fn along(values: &[f64]) -> (Self, Vec<f64>) {
        let mut points: Vec<_> = values.iter().copied().filter(|x| x.is_finite()).collect();
        points.sort_unstable_by(f64::total_cmp);
        let rounding = points.last().map_or(0.0, |last| ROUNDING * (last - points[0]));
        points.dedup_by(|next, kept| *next - *kept <= rounding);
        points.shrink_to_fit();
        let class = |x: &f64| points.partition_point(|point| point <= x).saturating_sub(1) as u32;
        (Self { of: values.iter().map(class).collect(), count: points.len().max(1) }, points)
    }

    /// The classes of the samples that agree in both.
    pub fn and(&self, other: &Self) -> Self {
        let key = |(&a, &b): (&u32, &u32)| u64::from(a) * other.count as u64 + u64::from(b);
        let keys = self.of.iter().zip(&other.of).map(key);
        let mut distinct: Vec<_> = keys.clone().collect();
        distinct.sort_unstable();
        distinct.dedup();
        let class = |key| distinct.partition_point(|&other| other < key) as u32;
        Self { of: keys.map(class).collect(), count: distinct.len() }
    }

    /// The first sample of each class.
    pub fn firsts(&self) -> Vec<usize> {
        let mut firsts = vec![0; self.count];
        for (sample, &class) in self.of.iter().enumerate().rev() {
            firsts[class as usize] = sample;
        }
        firsts
    }

    /// Whether most of these places are read at most of the `times`.
    pub fn recur(&self, times: &Self) -> bool {
        count(&[self.count, times.count]) <= 2 * self.of.len() as u64
    }
}

/// The grid of all the values that some samples' coordinates take.
pub(crate) struct Lattice {
    pub classes: Vec<Classes>,
    points: Vec<Vec<f64>>,
}

impl Lattice {
    pub fn new(coordinates: &[impl AsRef<[f64]>]) -> Self {
        let (classes, points) =
            coordinates.iter().map(|values| Classes::along(values.as_ref())).unzip();
        Self { classes, points }
    }

    pub fn shape(&self) -> Vec<usize> {
        self.classes.iter().map(|classes| classes.count).collect()
    }

    pub fn axis(&self, axis: usize) -> Result<Axis> {
        Axis::new(self.points[axis].clone())
    }

    pub fn axes(&self) -> Result<Vec<Axis>> {
        (0..self.points.len()).map(|axis| self.axis(axis)).collect()
    }

    /// The classes of the samples that agree on the first `axes` axes.
    pub fn places(&self, axes: usize) -> Classes {
        self.classes[1..axes].iter().fold(self.classes[0].clone(), |all, next| all.and(next))
    }

    /// Each sample's point, in row-major order, unless the grid is nearly empty.
    pub fn slots(&self) -> Option<impl Iterator<Item = usize> + Clone> {
        let samples = self.classes[0].of.len();
        let slot = |sample: usize| {
            self.classes.iter().fold(0, |slot, axis| slot * axis.count + axis.of[sample] as usize)
        };
        (count(&self.shape()) <= SPARSEST * samples as u64).then(|| (0..samples).map(slot))
    }

    /// Whether the samples are a grid with gaps: along each axis, most have the next point as well.
    /// That holds for a region of a grid, and fails for a sprinkling or a checkerboard.
    pub fn is_filled(&self) -> bool {
        let Some(slots) = self.slots() else { return false };
        let shape = self.shape();
        let mut is_taken = vec![false; count(&shape) as usize];
        slots.clone().for_each(|slot| is_taken[slot] = true);
        self.classes.iter().enumerate().all(|(axis, classes)| {
            let stride = count(&shape[axis + 1..]) as usize;
            let inner =
                slots.clone().zip(&classes.of).filter(|(_, at)| **at as usize + 1 < classes.count);
            inner.map(|(slot, _)| if is_taken[slot + stride] { 1 } else { -1 }).sum::<i64>() >= 0
        })
    }
}
