//! An ODE with white forces of constant size, by Heun's method, which is of weak order 2 for them:
//!
//! ```text
//! y = x + h F(x) + σ ΔW,    x ← x + h (F(x) + F(y))/2 + σ ΔW.
//! ```

use wsindy_model::{NoiseLaw, Result};

use super::{
    dynamics::Dynamics,
    march::show,
    ode::Ode,
    problem::{HUGE, Observer, Problem, Stop},
};
use crate::noise::Draws;

/// A step spans at most this share of the law's shortest time. A variance then errs by about a thousandth.
const SHARE: f64 = 0.05;
/// The fewest steps between two frames, which the integral of a force needs to be right to a percent.
const LEAST_STEPS: f64 = 6.0;
/// The law's shortest time is measured anew after this many steps, which move the state little.
const BATCH: f64 = 12.0;
/// Added to the seed, so that the forces are independent of the measurement's noise.
const KEY: u64 = 0x6457;

/// `factors` has the factor of `dW` in each field's equation.
pub(super) fn solve(
    problem: &Problem,
    factors: &[f64],
    key: &[u64],
    observer: &mut dyn Observer,
) -> Result<Option<Stop>> {
    let (form, times, mut normals) =
        (problem.form, problem.times, Draws::new(1.0, NoiseLaw::Gaussian, &[key, &[KEY]].concat()));
    let (mut ode, mut state, mut frame) =
        (Ode::new(problem), problem.start.to_vec(), vec![0.0; factors.len()]);
    let [mut rate, mut trial, mut later] = std::array::from_fn(|_| state.clone());
    let (mut time, mut steps) = (times[0], 0.0);
    for (index, &end) in times.iter().enumerate() {
        let longest = (end - time) / LEAST_STEPS;
        while time < end {
            let wanted = longest
                .min(SHARE / fastest(&mut ode, time, &state, [&mut rate, &mut trial, &mut later]));
            let count = ((end - time) / wanted * (1.0 - 1e-9)).ceil();
            let h = (end - time) / count;
            for _ in 0..count.min(BATCH) as usize {
                ode.rate(time, &state, &mut rate);
                for (&top, factor) in form.last.iter().zip(factors) {
                    normals.zip(&mut state[top..=top], |x, z| *x += factor * h.sqrt() * z);
                }
                trial
                    .iter_mut()
                    .zip(state.iter().zip(&rate))
                    .for_each(|(y, (x, f))| *y = x + h * f);
                time += h;
                ode.rate(time, &trial, &mut later);
                state
                    .iter_mut()
                    .zip(rate.iter().zip(&later))
                    .for_each(|(x, (a, b))| *x += h * a.midpoint(*b));
            }
            time = if count <= BATCH { end } else { time };
            steps += count.min(BATCH);
            if !state.iter().all(|value| value.abs() < HUGE)
                || !h.is_normal()
                || steps + count > problem.max_steps
            {
                return Ok(Some(Stop::BlowUp { time }));
            }
            if count > BATCH {
                observer.tick()?;
            }
        }
        show(&mut ode, (index, end), |i| state[i], (&mut frame, state.len()), observer)?;
    }
    Ok(None)
}

/// The law's fastest rate near a state: the largest of each `|J_ii|` and `√|J_ij J_ji|`, which do not depend on units.
fn fastest(
    ode: &mut Ode,
    time: f64,
    state: &[f64],
    [rate, moved, other]: [&mut Vec<f64>; 3],
) -> f64 {
    let size = state.len();
    let mut jacobian = Vec::with_capacity(size * size);
    ode.rate(time, state, rate);
    for j in 0..size {
        moved.copy_from_slice(state);
        let step = 1e-4 * state[j].abs() + f64::MIN_POSITIVE.sqrt();
        moved[j] += step;
        ode.rate(time, moved, other);
        jacobian.extend(other.iter().zip(&*rate).map(|(a, b)| (a - b) / step));
    }
    let pairs = (0..size).flat_map(|i| (0..=i).map(move |j| (i, j)));
    // A jump is no rate.
    pairs
        .map(|(i, j)| (jacobian[i * size + j] * jacobian[j * size + i]).abs())
        .filter(|square| *square < HUGE)
        .fold(0.0, f64::max)
        .sqrt()
}
