//! The Kalman filter and smoother of a path's change, in time linear in the nodes.
//!
//! The filter turns the observations into independent innovations, and any force into the change that
//! it makes in them. So the unknowns of a law follow from plain least squares, and the states are
//! integrated out (de Jong, *The diffuse Kalman filter*, 1991). The smoother is that of the
//! disturbances, which also gives the likelihood's slope by each variance (Koopman, 1993).

use faer::{Mat, MatMut};

use crate::{
    collocation::{
        Collocation, Matrix, States, Transition, Vector, add, apply, combine, dot, product,
    },
    formula::Slot,
    law::Slopes,
    mesh::Mesh,
    path::Path,
    record::Binned,
};

/// The most states of a law. The work grows with their cube.
pub const MOST_STATES: usize = 32;
/// The variance of each state where a stretch starts, in its unit squared: it may lie anywhere within
/// three spreads.
pub(crate) const PRIOR: f64 = 9.0;
/// The forces that are filtered side by side: two vectors of AVX2.
const LANES: usize = 8;

/// The variances of each field, in the data's units.
#[derive(Clone, Debug)]
pub struct Levels {
    /// That of the noise of a typical sample.
    pub noise: Vec<f64>,
    /// The slack: that of the integral over one unit of time of a white force on its equation.
    pub slack: Vec<f64>,
}

/// The squares of some disturbances, and what they would be on average. The likelihood is greatest
/// where the two agree. Each is per unit of their variance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Balance {
    pub found: f64,
    pub expected: f64,
}

/// What all observations tell of a path.
pub(crate) struct Smoothed {
    /// The change of each state at each node, in the data's units.
    pub changes: Vec<Vec<f64>>,
    /// For each field, `∫(t_m − t) w` of its slack w over the interval that ends at each node.
    pub moments: Vec<Vec<f64>>,

    pub noise: Vec<Balance>,
    pub slack: Vec<Balance>,
}

/// The filter of one law, path and levels.
pub(crate) trait Kalman: Send + Sync {
    /// The innovations of the path as it is, each over its standard deviation; and their variances.
    fn innovations(&self) -> (&[f64], &[f64]);

    /// Adds to each column what one of the forces on a field's equation takes from the innovations.
    fn filter(&self, field: usize, forces: &[&[f64]], out: MatMut<f64>);

    /// The smoother, under a force on each field's equation.
    fn smooth(&self, forces: &[Vec<f64>]) -> Smoothed;

    /// The innovations and their variances under other levels.
    fn with_levels(&self, slopes: &Slopes, levels: &Levels) -> (Vec<f64>, Vec<f64>);

    /// Under a force on each field's equation, what the earlier samples expect of each state in the middle of each
    /// interval: one standard deviation below and above, in the data's units.
    fn foreseen(&self, path: &Path, forces: &[Vec<f64>]) -> Vec<Vec<f64>>;

    /// Each state at each node, in the data's units: from the earlier samples alone, and with the node's own.
    fn estimates(&self, path: &Path) -> Vec<[Vec<f64>; 2]>;

    /// Filters that may start at any node. Each field's squared innovations are divided by its entry of `scales`.
    fn bank<'a>(&'a self, slopes: &'a Slopes, scales: &'a [f64]) -> Box<dyn Bank + 'a>;
}

/// `None` if the numbers overflow.
pub(crate) fn kalman_filter(
    record: &Binned,
    path: &Path,
    (orders, slopes): (&[u32], &Slopes),
    levels: &Levels,
) -> Option<Box<dyn Kalman>> {
    let states = States::new(record, orders);
    let build = match states.units.len() {
        1 => Gains::<1>::boxed,
        2 => Gains::<2>::boxed,
        3 => Gains::<3>::boxed,
        4 => Gains::<4>::boxed,
        5 | 6 => Gains::<6>::boxed,
        7 | 8 => Gains::<8>::boxed,
        9..=12 => Gains::<12>::boxed,
        13..=20 => Gains::<20>::boxed,
        21..=MOST_STATES => Gains::<MOST_STATES>::boxed,
        _ => return None,
    };
    build(record, path, states, slopes, levels)
}

/// One observation.
struct Row<const D: usize> {
    field: usize,
    state: usize,
    /// What the path misses of it, and its noise's variance.
    miss: f64,
    noise: f64,
    gain: Vector<D>,
    /// One over its innovation's standard deviation.
    weight: f64,
}

/// The states beyond a law's own stay at 0.
struct Gains<const D: usize> {
    mesh: std::sync::Arc<Mesh>,
    states: States,
    levels: Levels,
    /// Into each node, and the states' covariance there before its rows.
    transitions: Vec<Transition<D>>,
    covariances: Vec<Matrix<D>>,
    rows: Vec<Row<D>>,
    innovations: Vec<f64>,
    variances: Vec<f64>,
}

#[inline]
fn add_square<const D: usize>(sum: &mut Matrix<D>, factor: f64, x: &Vector<D>) {
    (0..D).for_each(|i| add(&mut sum[i], factor * x[i], x));
}

#[inline]
fn transposed<const D: usize>(a: &Matrix<D>) -> Matrix<D> {
    let mut out = *a;
    (0..D).for_each(|i| (0..D).for_each(|j| out[i][j] = a[j][i]));
    out
}

/// `a s aᵀ` of a symmetric s, symmetric to the last bit.
#[inline]
fn sandwich<const D: usize>(a: &Matrix<D>, s: &Matrix<D>) -> Matrix<D> {
    let (half, mut out) = (product(a, s), [[0.0; D]; D]);
    for i in 0..D {
        for j in 0..=i {
            out[i][j] = dot(&half[i], &a[j]);
            out[j][i] = out[i][j];
        }
    }
    out
}

impl<const D: usize> Gains<D> {
    fn boxed(
        record: &Binned,
        path: &Path,
        states: States,
        slopes: &Slopes,
        levels: &Levels,
    ) -> Option<Box<dyn Kalman>> {
        let (mesh, rows) = (&*path.mesh, record.rows());
        let collocation = Collocation::<D>::new(&states, path, slopes);
        let (mut transitions, mut covariances) =
            (Vec::with_capacity(mesh.nodes()), Vec::with_capacity(mesh.nodes()));
        let (mut filtered, mut innovations, mut variances) =
            (Vec::with_capacity(rows), Vec::with_capacity(rows), Vec::with_capacity(rows));
        let (zero, mut prior) = ([[0.0; D]; D], [[0.0; D]; D]);
        (0..states.units.len()).for_each(|s| prior[s][s] = PRIOR);
        let (mut mean, mut covariance) = ([0.0; D], prior);
        for (node, &h) in mesh.steps.iter().enumerate() {
            let mut step = Transition { flow: zero, defect: [0.0; D], impulse: zero, moment: zero };
            if h > 0.0 {
                step = collocation.transition(node, h);
                covariance = sandwich(&step.flow, &covariance);
                disturb(
                    &mut covariance,
                    &step,
                    (mesh, node),
                    slopes,
                    (levels, !record.has_exact_inputs),
                );
            } else {
                covariance = prior;
            }
            mean = apply(&step.flow, &mean);
            add(&mut mean, 1.0, &step.defect);
            transitions.push(step);
            covariances.push(covariance);
            for row in mesh.rows[node].clone() {
                let seen = &record.observations[row];
                let (field, state) = (seen.field, states.own(seen.field));
                let scale = states.units[state].recip();
                let miss = (seen.value - mesh.mean(row, &path.states[field][0])) * scale;
                let noise = levels.noise[field] * seen.variance * scale * scale;
                let (innovation, variance, gain) =
                    observe((&mut mean, &mut covariance), state, miss, noise);
                let weight = variance.recip().sqrt();
                filtered.push(Row { field, state, miss, noise, gain, weight });
                innovations.push(innovation * weight);
                variances.push(variance);
            }
        }
        innovations.iter().map(|e| e * e).sum::<f64>().is_finite().then(|| {
            let (mesh, levels) = (path.mesh.clone(), levels.clone());
            let rows = filtered;
            Box::new(Self {
                mesh,
                states,
                levels,
                transitions,
                covariances,
                rows,
                innovations,
                variances,
            }) as _
        })
    }

    #[inline(always)]
    fn filter_lanes<const L: usize>(&self, field: usize, forces: &[&[f64]], out: &mut Mat<f64>) {
        let mut means = [[0.0; L]; D];
        for (node, (step, &h)) in self.transitions.iter().zip(&self.mesh.steps).enumerate() {
            let before = std::mem::replace(&mut means, [[0.0; L]; D]);
            if h > 0.0 {
                let (mut impulses, mut moments) = ([0.0; L], [0.0; L]);
                for (lane, force) in forces.iter().enumerate().take(L) {
                    [impulses[lane], moments[lane]] = self.mesh.integrals(force, node, h);
                }
                for (s, mean) in means.iter_mut().enumerate() {
                    add(mean, step.impulse[field][s], &impulses);
                    add(mean, step.moment[field][s], &moments);
                    (0..D).for_each(|r| add(mean, step.flow[s][r], &before[r]));
                }
            }
            for row in self.mesh.rows[node].clone() {
                let Row { state, gain, weight, .. } = &self.rows[row];
                let expected = means[*state];
                (0..D).for_each(|s| add(&mut means[s], -gain[s], &expected));
                out.col_as_slice_mut(row).copy_from_slice(&expected.map(|a| a * weight));
            }
        }
    }

    /// The states' changes at a node, from those at the one before, under a force on each field's equation.
    #[inline(always)]
    fn predicted(&self, mean: &Vector<D>, node: usize, forces: &[Vec<f64>]) -> Vector<D> {
        let (step, h) = (&self.transitions[node], self.mesh.steps[node]);
        let mut mean = apply(&step.flow, mean);
        add(&mut mean, 1.0, &step.defect);
        for (field, force) in forces.iter().enumerate().filter(|_| h > 0.0) {
            let [impulse, moment] = self.mesh.integrals(force, node, h);
            add(&mut mean, impulse, &step.impulse[field]);
            add(&mut mean, moment, &step.moment[field]);
        }
        mean
    }

    fn filter_in<const L: usize>(&self, field: usize, forces: &[&[f64]], mut out: MatMut<f64>) {
        let mut lanes = Mat::zeros(L, self.rows.len());
        for (batch, forces) in forces.chunks(L).enumerate() {
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || self.filter_lanes::<L>(field, forces, &mut lanes),
            );
            for lane in 0..forces.len() {
                let column = out.as_mut().col_mut(batch * L + lane);
                column.iter_mut().zip(lanes.row(lane).iter()).for_each(|(sum, x)| *sum += x);
            }
        }
    }
}

/// Adds to a covariance what the slack brings in the interval that ends at a node, and the inputs' errors if the path `has_play`.
#[inline(always)]
fn disturb<const D: usize>(
    covariance: &mut Matrix<D>,
    step: &Transition<D>,
    (mesh, node): (&Mesh, usize),
    slopes: &Slopes,
    (levels, has_play): (&Levels, bool),
) {
    let h = mesh.steps[node];
    for (field, &slack) in levels.slack.iter().enumerate().filter(|(_, q)| **q > 0.0) {
        add_square(covariance, slack * h, &step.impulse[field]);
        add_square(covariance, slack * h * h * h / 12.0, &step.moment[field]);
    }
    for (index, input) in mesh.inputs.iter().enumerate().filter(|_| has_play) {
        add_square(covariance, input.variances[node], &input_response(step, slopes, index, node));
    }
}

/// A column of a covariance's Cholesky factor.
#[inline(always)]
fn root_column<const D: usize>(covariance: &Matrix<D>, column: usize) -> Vector<D> {
    let mut rest = *covariance;
    for j in 0..column {
        let shared = rest[j];
        add_square(&mut rest, -shared[j].max(f64::MIN_POSITIVE).recip(), &shared);
    }
    let scale = if rest[column][column] > f64::EPSILON * covariance[column][column] {
        rest[column][column].sqrt().recip()
    } else {
        0.0
    };
    rest[column].map(|entry| entry * scale)
}

/// Takes in what a path misses of one state. Gives the innovation, its variance and the gain.
#[inline(always)]
fn observe<const D: usize>(
    (mean, covariance): (&mut Vector<D>, &mut Matrix<D>),
    state: usize,
    miss: f64,
    noise: f64,
) -> (f64, f64, Vector<D>) {
    let (shared, variance) = (covariance[state], covariance[state][state] + noise);
    let (precision, innovation) = (variance.recip(), miss - mean[state]);
    let gain = shared.map(|c| c * precision);
    add(mean, innovation, &gain);
    add_square(covariance, -precision, &shared);
    // The observed state's entries would be small differences of large numbers.
    covariance[state] = gain.map(|k| k * noise);
    (0..D).for_each(|s| covariance[s][state] = gain[s] * noise);
    (innovation, variance, gain)
}

/// How the states respond to an error in an input's integral over an interval.
#[inline(always)]
fn input_response<const D: usize>(
    step: &Transition<D>,
    slopes: &Slopes,
    input: usize,
    node: usize,
) -> Vector<D> {
    let mut response = [0.0; D];
    for (field, by_slot) in slopes.by_slot.iter().enumerate() {
        for (_, slope) in by_slot.iter().filter(|(slot, _)| *slot == Slot::Input(input)) {
            add(&mut response, slope[2 * node - 1], &step.impulse[field]);
        }
    }
    response
}

/// Filters of one law that started at different nodes, oldest first.
pub(crate) trait Bank {
    /// Adds one that knows nothing yet.
    fn start(&mut self);

    fn remove(&mut self, filter: usize);

    /// Takes each through the rows of a node and on to the next. Adds the deviance of those rows to its cost,
    /// less that of the filter that never restarts if it had no innovations.
    fn advance(&mut self, node: usize, costs: &mut dyn Iterator<Item = &mut f64>);
}

struct Filters<'a, const D: usize> {
    gains: &'a Gains<D>,
    slopes: &'a Slopes,
    scales: &'a [f64],
    beliefs: Vec<(Vector<D>, Matrix<D>)>,
}

impl<const D: usize> Bank for Filters<'_, D> {
    fn start(&mut self) {
        self.beliefs.push(([0.0; D], self.gains.covariances[0]));
    }

    fn remove(&mut self, filter: usize) {
        self.beliefs.remove(filter);
    }

    fn advance(&mut self, node: usize, costs: &mut dyn Iterator<Item = &mut f64>) {
        let Gains { mesh, rows, transitions, levels, .. } = self.gains;
        for ((mean, covariance), cost) in self.beliefs.iter_mut().zip(costs) {
            for row in &rows[mesh.rows[node].clone()] {
                let (innovation, variance, _) =
                    observe((mean, covariance), row.state, row.miss, row.noise);
                *cost += innovation.powi(2) / variance / self.scales[row.field]
                    + (variance * row.weight.powi(2)).ln();
            }
            if let Some(step) = transitions.get(node + 1) {
                (*mean, *covariance) = (apply(&step.flow, mean), sandwich(&step.flow, covariance));
                add(mean, 1.0, &step.defect);
                disturb(covariance, step, (mesh, node + 1), self.slopes, (levels, true));
            }
        }
    }
}

impl<const D: usize> Kalman for Gains<D> {
    fn bank<'a>(&'a self, slopes: &'a Slopes, scales: &'a [f64]) -> Box<dyn Bank + 'a> {
        Box::new(Filters { gains: self, slopes, scales, beliefs: Vec::new() })
    }

    fn with_levels(&self, slopes: &Slopes, levels: &Levels) -> (Vec<f64>, Vec<f64>) {
        let (mut mean, mut covariance) = ([0.0; D], self.covariances[0]);
        let (mut innovations, mut variances) =
            (Vec::with_capacity(self.rows.len()), Vec::with_capacity(self.rows.len()));
        let factors: Vec<_> =
            levels.noise.iter().zip(&self.levels.noise).map(|(new, old)| new / old).collect();
        for (node, (step, &h)) in self.transitions.iter().zip(&self.mesh.steps).enumerate() {
            covariance =
                if h > 0.0 { sandwich(&step.flow, &covariance) } else { self.covariances[0] };
            disturb(&mut covariance, step, (&self.mesh, node), slopes, (levels, false));
            mean = apply(&step.flow, &mean);
            add(&mut mean, 1.0, &step.defect);
            for row in &self.rows[self.mesh.rows[node].clone()] {
                let (innovation, variance, _) = observe(
                    (&mut mean, &mut covariance),
                    row.state,
                    row.miss,
                    row.noise * factors[row.field],
                );
                innovations.push(innovation / variance.sqrt());
                variances.push(variance);
            }
        }
        (innovations, variances)
    }

    fn foreseen(&self, path: &Path, forces: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (mesh, units) = (&*self.mesh, &self.states.units);
        let old: Vec<_> = path.states.iter().flatten().collect();
        let (mut new, mut mean, mut known) =
            (vec![vec![0.0; mesh.times.len()]; units.len()], [0.0; D], self.covariances[0]);
        for (node, &h) in mesh.steps.iter().enumerate() {
            let (before, ahead) = (mean, &self.covariances[node]);
            mean = self.predicted(&mean, node, forces);
            // The directions take turns, so that on average the two points have the whole covariance.
            let direction = root_column::<D>(
                &std::array::from_fn(|i| {
                    std::array::from_fn(|j| (known[i][j] + ahead[i][j]) / 2.0)
                }),
                node % units.len(),
            );
            for (s, (unit, values)) in
                units.iter().zip(&mut new).enumerate().take(D).filter(|_| h > 0.0)
            {
                let middle = (mesh.reference(old[s], node - 1)
                    + mesh.reference(old[s], node)
                    + (before[s] + mean[s]) * unit)
                    / 2.0;
                let side = direction[s] * unit * (units.len() as f64).sqrt();
                (values[2 * node - 1], values[2 * node]) = (middle - side, middle + side);
            }
            known = *ahead;
            for row in &self.rows[mesh.rows[node].clone()] {
                observe((&mut mean, &mut known), row.state, row.miss, row.noise);
            }
            for (s, values) in new.iter_mut().enumerate().filter(|_| h == 0.0) {
                values[(2 * node).saturating_sub(1)..=2 * node].fill(old[s][2 * node]);
            }
        }
        new
    }

    fn estimates(&self, path: &Path) -> Vec<[Vec<f64>; 2]> {
        let (mesh, mut mean) = (&*self.mesh, [0.0; D]);
        let forces = vec![vec![0.0; mesh.times.len()]; path.states.len()];
        let at = |node: usize| {
            let (mut known, before) =
                (self.covariances[node], self.predicted(&mean, node, &forces));
            mean = before;
            for row in &self.rows[mesh.rows[node].clone()] {
                observe((&mut mean, &mut known), row.state, row.miss, row.noise);
            }
            [before, mean].map(|changes| {
                let all = path.states.iter().flatten().zip(&self.states.units).zip(changes);
                all.map(|((values, unit), change)| mesh.reference(values, node) + change * unit)
                    .collect()
            })
        };
        (0..mesh.steps.len()).map(at).collect()
    }

    fn innovations(&self) -> (&[f64], &[f64]) {
        (&self.innovations, &self.variances)
    }

    fn filter(&self, field: usize, forces: &[&[f64]], out: MatMut<f64>) {
        match forces.len() {
            0..=4 => self.filter_in::<4>(field, forces, out),
            _ => self.filter_in::<LANES>(field, forces, out),
        }
    }

    fn smooth(&self, forces: &[Vec<f64>]) -> Smoothed {
        let (mesh, fields, units) = (&*self.mesh, self.states.fields(), &self.states.units);
        let (mut means, mut innovations) =
            (Vec::with_capacity(mesh.nodes()), Vec::with_capacity(self.rows.len()));
        let mut mean = [0.0; D];
        for node in 0..mesh.nodes() {
            mean = self.predicted(&mean, node, forces);
            means.push(mean);
            for row in &self.rows[mesh.rows[node].clone()] {
                let innovation = row.miss - mean[row.state];
                add(&mut mean, innovation, &row.gain);
                innovations.push(innovation);
            }
        }
        let at_nodes = |count: usize| vec![vec![0.0; mesh.nodes()]; count];
        let mut out = Smoothed {
            changes: at_nodes(units.len()),
            moments: at_nodes(fields),

            noise: vec![Balance::default(); fields],
            slack: vec![Balance::default(); fields],
        };
        // The likelihood's slope by the states, from the rows that follow, and its curvature.
        let (mut pull, mut information) = ([0.0; D], [[0.0; D]; D]);
        for (node, (step, &h)) in self.transitions.iter().zip(&mesh.steps).enumerate().rev() {
            for index in mesh.rows[node].clone().rev() {
                let Row { field, state, noise, gain, weight, .. } = self.rows[index];
                let (shared, precision) = (apply(&information, &gain), weight * weight);
                let error = innovations[index] * precision - dot(&gain, &pull);
                let variance = precision + dot(&gain, &shared);
                pull[state] += error;
                add(&mut information[state], -1.0, &shared);
                (0..D).for_each(|s| information[s][state] -= shared[s]);
                information[state][state] += variance;
                out.noise[field].found += noise * error * error;
                out.noise[field].expected += noise * variance;
            }
            let change = apply(&self.covariances[node], &pull);
            for (s, unit) in units.iter().enumerate().take(D) {
                out.changes[s][node] = (means[node][s] + change[s]) * unit;
            }
            for field in (0..fields.min(D)).filter(|_| h > 0.0) {
                let (g, turn, cube) = (&step.impulse[field], &step.moment[field], h * h * h / 12.0);
                let (push, twist) = (dot(g, &pull), dot(turn, &pull));
                let variance = dot(g, &apply(&information, g));
                out.moments[field][node] = self.levels.slack[field] * cube * twist;

                out.slack[field].found += h * push * push + cube * twist * twist;
                out.slack[field].expected +=
                    h * variance + cube * dot(turn, &apply(&information, turn));
            }
            pull = combine(&step.flow, &pull);
            information = sandwich(&transposed(&step.flow), &information);
        }
        out
    }
}
