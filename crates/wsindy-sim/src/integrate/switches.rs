//! ODEs that switch by `sign` or `step` of their state, as with dry friction or a relay.
//!
//! Each argument g has a side s, which stands for `sign(g)` and is held through a step, so that the
//! rate is smooth. The step is cut where g changes sign. Where the flow points at `g = 0` from both
//! sides, the solution stays there, and s takes the value in `[−1, 1]` that gives `dg/dt = 0`
//! (Filippov's and Utkin's sliding motion). For several at once, that is a linear complementarity
//! problem, which projected Gauss–Seidel sweeps solve.

use wsindy_model::{
    expression::{Expression, Node},
    first_order::{Factor, FirstOrder, Jet},
};

use super::{dynamics::Dynamics, ode::Ode, problem::Problem};

/// Sides are solved for until they move by less than this, which is close to rounding.
const SETTLED: f64 = 1e-14;
/// The most Newton rounds. One is exact unless switches multiply each other.
const ROUNDS: usize = 8;
/// The most sweeps in a round. One is exact for one switch.
const SWEEPS: usize = 500;

/// Where an argument is zero.
struct Surface {
    argument: Expression,
    /// Its slope by each slot that it holds.
    slopes: Vec<(usize, Expression)>,
    side: f64,
    /// Whether the solution is on it.
    is_on: bool,
    /// Whether a change of side turns the flow back, so that it can hold the solution.
    can_hold: bool,
    /// How far past the surface the solution was when it took its side: 0 or less.
    overshoot: f64,
}

/// A call of `sign` or `step`, which has become a slot.
#[derive(PartialEq)]
struct Call {
    surface: usize,
    /// −1 if its argument falls as the surface's rises, and otherwise 1.
    orientation: f64,
    is_step: bool,
}

/// The switches of some equations.
#[derive(Default)]
pub(super) struct Switches {
    surfaces: Vec<Surface>,
    calls: Vec<Call>,
}

impl Switches {
    /// Also gives the equations with a further slot in place of each call.
    pub fn extract(form: &FirstOrder) -> (Self, FirstOrder) {
        let mut switches = Self::default();
        let mut smooth = form.clone();
        for factor in smooth.summands.iter_mut().flat_map(|summand| &mut summand.factors) {
            if let Factor::General(expression) = factor {
                *expression = switches.replace(expression, form);
            }
        }
        (switches, smooth)
    }

    fn replace(&mut self, expression: &Expression, form: &FirstOrder) -> Expression {
        let (is_step, argument) = match expression.node() {
            node @ Node::Call(function, arguments) if form.is_switch(node) => {
                (function.name == "step", &arguments[0])
            }
            _ => return expression.map(|part| self.replace(part, form)),
        };
        let mut known = self.surfaces.iter().enumerate();
        let shared =
            known.find_map(|(i, other)| Some((i, orientation(argument, &other.argument)?)));
        let (surface, orientation) = shared.unwrap_or_else(|| {
            let slopes = (0..form.symbols()).filter_map(|slot| Some((slot, argument.slope(slot)?)));
            self.surfaces.push(Surface {
                argument: argument.clone(),
                slopes: slopes.collect(),
                side: 0.0,
                is_on: false,
                can_hold: false,
                overshoot: 0.0,
            });
            (self.surfaces.len() - 1, 1.0)
        });
        self.calls.push(Call { surface, orientation, is_step });
        Expression::symbol(form.symbols() + self.calls.len() - 1)
    }
}

/// The sign of c, if `a = c b`, as with `u - v` and `v - u`. Their ratio must be the same
/// at a few unremarkable points.
fn orientation(a: &Expression, b: &Expression) -> Option<f64> {
    if a == b {
        return Some(1.0);
    }
    let ratios = [0.7, -1.3, 2.9, -0.1].map(|seed: f64| {
        let slot = |i: usize| seed * (2.0 + (seed * (i + 1) as f64).sin());
        a.evaluate(&slot) / b.evaluate(&slot)
    });
    let agrees = |ratio: &f64| (ratio / ratios[0] - 1.0).abs() < 1e-13;
    ratios.iter().all(agrees).then(|| ratios[0].signum())
}

pub(super) struct Switched<'a> {
    problem: &'a Problem<'a>,
    ode: Ode<'a>,
    switches: Switches,
    /// The time and state of the last call to `rate`.
    place: (f64, Vec<f64>),
}

impl<'a> Switched<'a> {
    /// `smooth` comes from [`Switches::extract`].
    pub fn new(problem: &'a Problem<'a>, smooth: &'a FirstOrder, switches: Switches) -> Self {
        let mut ode = Ode::with_form(problem, smooth);
        ode.slots.resize(smooth.symbols() + switches.calls.len(), 0.0);
        ode.load(problem.times[0], problem.start);
        let mut switched = Self { problem, ode, switches, place: (0.0, Vec::new()) };
        for surface in &mut switched.switches.surfaces {
            let value = surface.argument.evaluate(&|slot| switched.ode.slots[slot]);
            surface.is_on = value == 0.0;
            surface.side = if surface.is_on { 0.0 } else { value.signum() };
        }
        switched.switch(problem.times[0], problem.start);
        switched
    }

    /// The rate with the sides as they are.
    fn rate_as_set(&mut self, time: f64, state: &[f64], rate: &mut [f64]) -> Option<()> {
        let slots = &mut self.ode.slots[self.problem.form.symbols()..];
        for (slot, call) in slots.iter_mut().zip(&self.switches.calls) {
            let surface = &self.switches.surfaces[call.surface];
            let sign = call.orientation * surface.side;
            *slot = match call.is_step {
                true if sign == 0.0 && !surface.can_hold => 1.0,
                true => 0.5 + 0.5 * sign,
                false => sign,
            };
        }
        self.ode.rate(time, state, rate)
    }

    /// `dg/dt`, at the place that gave `rate`.
    fn drift(&self, surface: usize, time: f64, rate: &[f64]) -> f64 {
        let form = self.problem.form;
        let part = |(slot, slope): &(usize, Expression)| {
            let mut speed = [rate.get(*slot).copied().unwrap_or(1.0)];
            if (form.states..form.slots.len()).contains(slot) {
                let Jet { variable, order } = form.slots[*slot];
                (self.problem.inputs)(Jet { variable, order: order + 1 }, time, &mut speed);
            }
            speed[0] * slope.evaluate(&|i| self.ode.slots[i])
        };
        self.switches.surfaces[surface].slopes.iter().map(part).sum()
    }

    /// One Newton round for the sides of these surfaces. It gives their largest change.
    fn settle(&mut self, on: &[usize], time: f64, state: &[f64], rate: &mut [f64]) -> Option<f64> {
        on.iter().for_each(|&k| self.switches.surfaces[k].can_hold = true);
        self.rate_as_set(time, state, rate)?;
        let mut drifts: Vec<_> = on.iter().map(|&k| self.drift(k, time, rate)).collect();
        let before: Vec<_> = on.iter().map(|&k| self.switches.surfaces[k].side).collect();
        let mut responses = Vec::new();
        for (&k, &side) in on.iter().zip(&before) {
            let nudge = if side > 0.0 { -1.0 } else { 1.0 };
            self.switches.surfaces[k].side = side + nudge;
            let found = self.rate_as_set(time, state, rate);
            self.switches.surfaces[k].side = side;
            found?;
            let changes = on.iter().zip(&drifts).map(|(&i, old)| self.drift(i, time, rate) - old);
            responses.push(changes.map(|change| change / nudge).collect::<Vec<_>>());
        }
        let mut sides = before.clone();
        for _ in 0..SWEEPS {
            let mut moved = 0.0_f64;
            for (j, response) in responses.iter().enumerate().filter(|(j, each)| each[*j] < 0.0) {
                let side = (sides[j] - drifts[j] / response[j]).clamp(-1.0, 1.0);
                let change = side - std::mem::replace(&mut sides[j], side);
                drifts.iter_mut().zip(response).for_each(|(drift, slope)| *drift += slope * change);
                moved = moved.max(change.abs());
            }
            if moved < SETTLED {
                break;
            }
        }
        for (j, &k) in on.iter().enumerate() {
            self.switches.surfaces[k].side = sides[j];
            self.switches.surfaces[k].can_hold = responses[j][j] < 0.0;
        }
        Some(sides.iter().zip(before).map(|(new, old)| (new - old).abs()).fold(0.0, f64::max))
    }

    /// The side to which the solution leaves a surface that it is on, if it does.
    fn exit(&self, k: usize, time: f64, rate: &[f64]) -> Option<f64> {
        let Surface { side, can_hold, is_on, .. } = self.switches.surfaces[k];
        let drift = if is_on { self.drift(k, time, rate) } else { 0.0 };
        let leaves = if can_hold { side.abs() == 1.0 && drift * side > 0.0 } else { drift != 0.0 };
        leaves.then(|| drift.signum())
    }

    /// How far the solution is on its side of a surface.
    fn clearance(&self, k: usize) -> f64 {
        let surface = &self.switches.surfaces[k];
        surface.side * surface.argument.evaluate(&|slot| self.ode.slots[slot])
    }

    fn has_crossed(&self, k: usize) -> bool {
        let surface = &self.switches.surfaces[k];
        !surface.is_on && self.clearance(k) < surface.overshoot
    }
}

impl Dynamics for Switched<'_> {
    const SWITCHES: bool = true;

    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) -> Option<()> {
        self.place.0 = time;
        state.clone_into(&mut self.place.1);
        let surfaces = &self.switches.surfaces;
        let on: Vec<_> = (0..surfaces.len()).filter(|&k| surfaces[k].is_on).collect();
        for _ in 0..ROUNDS {
            if on.is_empty() || self.settle(&on, time, state, rate)? < SETTLED {
                break;
            }
        }
        self.rate_as_set(time, state, rate)?;
        // A state that is held must not move by rounding: at rest, nothing would dwarf that error.
        for k in on {
            let surface = &self.switches.surfaces[k];
            if let [(slot, _)] = surface.slopes[..]
                && surface.can_hold
                && slot < rate.len()
                && self.exit(k, time, rate).is_none()
            {
                rate[slot] = 0.0;
            }
        }
        Some(())
    }

    fn bandwidth(&self) -> usize {
        self.ode.bandwidth()
    }

    /// By forward differences, since the sides move with the state.
    fn jacobian(&mut self, rate: &[f64], add: &mut dyn FnMut(usize, usize, f64)) {
        let (time, state) = self.place.clone();
        let largest = state.iter().fold(0.0, |most, value| value.abs().max(most));
        let mut other = rate.to_vec();
        for j in 0..state.len() {
            let nudge = f64::EPSILON.sqrt() * state[j].abs().max(1e-3 * largest);
            let mut moved = state.clone();
            moved[j] += nudge;
            if self.rate(time, &moved, &mut other).is_some() {
                let slopes = other.iter().zip(rate).map(|(new, old)| (new - old) / nudge);
                slopes.enumerate().filter(|(_, s)| s.is_finite()).for_each(|(i, s)| add(i, j, s));
            }
        }
    }

    fn frame(&mut self, time: f64, state: impl Fn(usize) -> f64, fields: &mut [f64]) {
        self.ode.frame(time, state, fields);
    }

    fn slots(&self) -> Vec<Vec<f64>> {
        self.ode.slots()
    }

    fn must_switch(&mut self, time: f64, state: &[f64]) -> bool {
        let mut rate = state.to_vec();
        self.rate(time, state, &mut rate).is_some()
            && (0..self.switches.surfaces.len())
                .any(|k| self.has_crossed(k) || self.exit(k, time, &rate).is_some())
    }

    fn switch(&mut self, time: f64, state: &[f64]) {
        self.ode.load(time, state);
        for k in 0..self.switches.surfaces.len() {
            self.switches.surfaces[k].is_on |= self.has_crossed(k);
        }
        let mut rate = state.to_vec();
        if self.rate(time, state, &mut rate).is_none() {
            return;
        }
        for k in 0..self.switches.surfaces.len() {
            if let Some(side) = self.exit(k, time, &rate) {
                self.switches.surfaces[k].side = side;
                self.switches.surfaces[k].is_on = false;
                self.switches.surfaces[k].overshoot = self.clearance(k).min(0.0);
            }
        }
    }
}
