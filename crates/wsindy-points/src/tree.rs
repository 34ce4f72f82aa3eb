//! A k-d tree, whose leaves cut all of space into boxes of equally many points.

use std::{collections::BinaryHeap, ops::Range};

use crate::cloud::{MOST_AXES, Point};

/// A box, from its lowest corner to its highest.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    const ALL: Self =
        Self { low: [f64::NEG_INFINITY; MOST_AXES], high: [f64::INFINITY; MOST_AXES] };

    fn around(points: &[(Point, usize)]) -> Self {
        let wider = |Self { low, high }: Self, (point, _): &(Point, usize)| Self {
            low: std::array::from_fn(|axis| low[axis].min(point[axis])),
            high: std::array::from_fn(|axis| high[axis].max(point[axis])),
        };
        points.iter().fold(Self { low: Self::ALL.high, high: Self::ALL.low }, wider)
    }

    /// The squared distance to another.
    fn gap(&self, low: &Point, high: &Point) -> f64 {
        let along = |a: usize| (self.low[a] - high[a]).max(low[a] - self.high[a]).max(0.0);
        (0..MOST_AXES).map(|axis| along(axis) * along(axis)).sum()
    }
}

struct Node {
    /// The least box that holds its points.
    tight: Bounds,
    members: Range<usize>,
    /// The axis and the coordinate that part its halves, and their numbers.
    split: Option<(usize, f64, [usize; 2])>,
}

pub struct Leaf {
    /// Its share of space.
    pub cell: Bounds,
    node: usize,
}

pub struct Tree {
    /// The points with their labels, leaf by leaf.
    points: Vec<(Point, usize)>,
    nodes: Vec<Node>,
    pub leaves: Vec<Leaf>,
}

impl Tree {
    /// With leaves of about `size` points.
    pub fn new(points: Vec<(Point, usize)>, size: usize) -> Self {
        let (count, mut tree) =
            (points.len(), Self { points, nodes: Vec::new(), leaves: Vec::new() });
        tree.grow(0..count, count.div_ceil(size), Bounds::ALL);
        tree
    }

    fn grow(&mut self, members: Range<usize>, leaves: usize, cell: Bounds) -> usize {
        let (own, node) = (&mut self.points[members.clone()], self.nodes.len());
        let tight = Bounds::around(own);
        self.nodes.push(Node { tight, members: members.clone(), split: None });
        let width = |axis: usize| tight.high[axis] - tight.low[axis];
        let axis = (0..MOST_AXES).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
        if leaves < 2 || width(axis) == 0.0 {
            self.leaves.push(Leaf { cell, node });
            return node;
        }
        // Points that share a coordinate stay together, so that each lies in its leaf's cell.
        let middle = own.len() * (leaves / 2) / leaves;
        let pivot =
            own.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis])).1.0[axis];
        let is_below = |at: f64| at < pivot || at == tight.low[axis];
        let mut below = 0;
        for i in 0..own.len() {
            if is_below(own[i].0[axis]) {
                own.swap(i, below);
                below += 1;
            }
        }
        let [lower, upper] = [&own[..below], &own[below..]].map(Bounds::around);
        let at = lower.high[axis].midpoint(upper.low[axis]).max(lower.high[axis].next_up());
        let share = ((leaves * below + own.len() / 2) / own.len()).clamp(1, leaves - 1);
        let (mut first, mut second, cut) = (cell, cell, members.start + below);
        (first.high[axis], second.low[axis]) = (at, at);
        let halves = [
            self.grow(members.start..cut, share, first),
            self.grow(cut..members.end, leaves - share, second),
        ];
        self.nodes[node].split = Some((axis, at, halves));
        node
    }

    /// The number of the leaf whose cell holds a point.
    pub fn leaf_of(&self, point: &Point) -> usize {
        let mut node = 0;
        while let Some((axis, at, halves)) = self.nodes[node].split {
            node = halves[usize::from(point[axis] >= at)];
        }
        self.leaves.partition_point(|leaf| leaf.node < node)
    }

    /// The labels of a leaf's points.
    pub fn members(&self, leaf: &Leaf) -> impl Iterator<Item = usize> {
        self.points[self.nodes[leaf.node].members.clone()].iter().map(|&(_, label)| label)
    }

    /// The labels of the `count` other points that are nearest to the box of a leaf's own.
    pub fn around(&self, leaf: &Leaf, count: usize) -> Vec<usize> {
        let target = &self.nodes[leaf.node].tight;
        // The bits of distances are ordered as those are.
        let (mut nearest, mut open) = (BinaryHeap::<(u64, usize)>::new(), vec![0]);
        let gap =
            |node: usize| target.gap(&self.nodes[node].tight.low, &self.nodes[node].tight.high);
        while let Some(node) = open.pop().filter(|_| count > 0) {
            let is_far = nearest.len() == count && nearest.peek() < Some(&(gap(node).to_bits(), 0));
            match self.nodes[node].split {
                _ if is_far || node == leaf.node => {}
                Some((.., [a, b])) => open.extend(if gap(a) < gap(b) { [b, a] } else { [a, b] }),
                None => {
                    for (point, label) in &self.points[self.nodes[node].members.clone()] {
                        let entry = (target.gap(point, point).to_bits(), *label);
                        if nearest.len() < count {
                            nearest.push(entry);
                        } else if let Some(mut farthest) =
                            nearest.peek_mut().filter(|far| entry < **far)
                        {
                            *farthest = entry;
                        }
                    }
                }
            }
        }
        nearest.into_sorted_vec().into_iter().map(|(_, label)| label).collect()
    }
}
