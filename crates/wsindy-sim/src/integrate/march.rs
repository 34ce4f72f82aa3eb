//! Chooses the steps of a system of ODEs, and goes over to an implicit method if it is stiff.
//!
//! After a step of length h with error e over what is allowed, the next has length `0.9 h e^(−1/p)`,
//! where p is the order of the estimate (Hairer, Nørsett and Wanner, Solving Ordinary Differential
//! Equations I, II.4). Equations count as stiff once the explicit steps that remain are many, and a
//! far longer implicit step proves as accurate. That trial changes nothing if it fails.
//! A step that passes a switch is bisected, until the switch lies in a step too short to matter.

use wsindy_model::Result;

use super::{
    domain,
    dynamics::{Dynamics, Gauge},
    problem::{HUGE, Observer, Pace, Problem, Stop, singular},
    radau::Radau,
    rk45::Rk45,
};

/// The explicit steps between two trials, which makes their cost a few percent at most.
const TRIAL_EVERY: u64 = 500;
/// An explicit run with fewer steps left, times its unknowns, ends within about a second.
const CHEAP: f64 = 2e6;
/// The trial's step over the explicit one. Where accuracy limits that, the trial's error is 20⁴
/// times too large; and an implicit step of a small system costs under 20 explicit ones.
const LEAST_GAIN: f64 = 20.0;
/// The most entries of an implicit step's matrix: 256 MiB.
const MOST_ENTRIES: usize = 1 << 25;
/// A switch is located to this share of the time so far, which is close to rounding. A body that
/// sticks keeps the speed that is left over, for however long it rests.
const SWITCH_WITHIN: f64 = 16.0 * f64::EPSILON;
/// Switches are looked for at least this often. No error limits the step of a body that sticks.
const LEAST_LOOKS: f64 = 4096.0;

/// `through_frames` lets an explicit step cross them, if nothing from outside acts on the system.
pub(super) fn solve<D: Dynamics>(
    mut dynamics: D,
    start: &[f64],
    mut gauge: Gauge,
    through_frames: bool,
    observer: &mut dyn Observer,
) -> Result<Option<Stop>> {
    let problem = gauge.problem;
    let (form, times) = (problem.form, problem.times);
    let mut explicit = Rk45::new(&mut dynamics, times[0], start).ok_or_else(singular)?;
    let mut implicit: Option<Radau> = None;
    let mut fields = vec![0.0; start.len() / form.states * form.last.len()];
    show(&mut dynamics, (0, times[0]), |i| start[i], (&mut fields, start.len()), observer)?;
    gauge.note(start);

    // The clock starts at 0, so that time stamps far from 0 do not limit the step.
    let (origin, span) = (times[0], problem.end() - times[0]);
    let (mut clock, mut wanted, mut next) = (0.0, 1e-6 * span, 1);
    let (mut pace, mut last_trial) = (Pace::new(problem), 0.0);
    let tick_every = (4096 * form.states / start.len()).max(1) as u64;
    // A time at which the modes are known to have failed.
    let mut switch_by = f64::INFINITY;
    while next < times.len() {
        // An input may do anything between frames, and implicit steps have no dense output.
        let mut limit =
            if through_frames && implicit.is_none() { span } else { times[next] - origin };
        let within = SWITCH_WITHIN * f64::max(clock, 1e-6 * span);
        if D::SWITCHES {
            let is_close = switch_by - clock <= within;
            let bisected = if is_close { switch_by } else { 0.5 * (clock + switch_by) };
            limit = limit.min(bisected).min(clock + span / LEAST_LOOKS);
        }
        let shortest = 4.0 * f64::EPSILON * f64::max(clock, 1e-20 * span);
        let reached = (clock + wanted.max(shortest)).min(limit);
        let h = reached - clock;
        let (error, exponent) = match &mut implicit {
            Some(radau) => (radau.step(&mut dynamics, origin + clock, h, &gauge), -0.25),
            None => (explicit.step(&mut dynamics, origin + clock, h, &gauge), -0.2),
        };
        // A jump in an input fails the test at any step; the shortest step crosses it unharmed.
        let jump = wanted <= shortest && error.is_finite() && problem.jumps(origin + clock, h);
        let switches = D::SWITCHES && (error <= 1.0 || jump) && {
            let end = |i| implicit.as_ref().map_or(explicit.end()[i], |radau| radau.end(i));
            dynamics.must_switch(origin + reached, &Vec::from_iter((0..start.len()).map(end)))
        };
        if switches && h > within {
            switch_by = reached;
        } else if error <= 1.0 || jump {
            while next < times.len() && times[next] - origin <= reached {
                let theta = (times[next] - origin - clock) / h;
                let value = |i| match &implicit {
                    Some(radau) => radau.end(i),
                    None => explicit.dense(i, theta, h),
                };
                show(
                    &mut dynamics,
                    (next, times[next]),
                    value,
                    (&mut fields, start.len()),
                    observer,
                )?;
                next += 1;
            }
            implicit.as_mut().map_or_else(|| explicit.accept(), Radau::accept);
            let state = implicit.as_ref().map_or(&explicit.state, |radau| &radau.state);
            gauge.note(state);
            clock = reached;
            if switches {
                dynamics.switch(origin + clock, state);
                explicit = Rk45::new(&mut dynamics, origin + clock, state).ok_or_else(singular)?;
            }
            if switches || clock >= switch_by {
                switch_by = f64::INFINITY;
            }
        }
        let stalled = error > 1.0 && !jump && wanted <= shortest;
        if stalled || gauge.peaks.iter().any(|&peak| peak > HUGE) {
            let state = implicit.as_ref().map_or(&explicit.state, |radau| &radau.state);
            let stop = Stop::BlowUp { time: origin + clock };
            return Ok(Some(explained(stop, &mut dynamics, problem, state)));
        }
        let proposed = h * (0.9 * error.powf(exponent)).clamp(0.2, 5.0);
        wanted = if error <= 1.0 && reached == limit { wanted.max(proposed) } else { proposed };
        if implicit.is_none() && (pace.steps + 1).is_multiple_of(TRIAL_EVERY) {
            let mean = (clock - std::mem::replace(&mut last_trial, clock)) / TRIAL_EVERY as f64;
            let (step, frames) = (mean.max(wanted), (times.len() - next) as f64);
            let steps = (span - clock) / step;
            // Elimination costs the square of the bandwidth, which on a plane is a whole row.
            let width = dynamics.bandwidth();
            let gain = LEAST_GAIN.max((width * width) as f64 / form.states as f64);
            if steps > (CHEAP / start.len() as f64).min(problem.max_steps / 4.0)
                && steps > gain * frames.max(1.0)
                && 27 * (width + 1) * start.len() <= MOST_ENTRIES
            {
                let mut radau = Radau::new(&explicit.state, width);
                if radau.step(&mut dynamics, origin + clock, gain * step, &gauge) <= 1.0 {
                    (implicit, wanted) = (Some(radau), gain * step);
                    pace.restart(origin + clock);
                }
            }
        }
        if let Some(stop) = pace.check(problem, origin + clock) {
            let state = implicit.as_ref().map_or(&explicit.state, |radau| &radau.state);
            return Ok(Some(explained(stop, &mut dynamics, problem, state)));
        }
        if implicit.is_some() || pace.steps.is_multiple_of(tick_every) {
            observer.tick()?;
        }
    }
    Ok(None)
}

/// Looks a little ahead of a stop, for a term that leaves its domain.
fn explained(stop: Stop, dynamics: &mut impl Dynamics, problem: &Problem, state: &[f64]) -> Stop {
    let h = domain::AHEAD * (problem.end() - problem.times[0]);
    let mut rate = vec![0.0; state.len()];
    dynamics.rate(stop.time(), state, &mut rate);
    let here = dynamics.slots();
    let ahead: Vec<_> = state.iter().zip(&rate).map(|(y, rate)| y + h * rate).collect();
    dynamics.rate(stop.time() + h, &ahead, &mut rate);
    stop.or_breach(domain::breach(problem.form, [&here, &dynamics.slots()]))
}

/// Passes on the frame of an index and a time, given each of so many entries of the state.
#[inline]
pub(super) fn show(
    dynamics: &mut impl Dynamics,
    (index, time): (usize, f64),
    state: impl Fn(usize) -> f64,
    (frame, entries): (&mut Vec<f64>, usize),
    observer: &mut dyn Observer,
) -> Result<()> {
    if observer.wants_states() {
        frame.splice(.., (0..entries).map(state));
    } else {
        dynamics.frame(time, state, frame);
    }
    observer.frame(index, frame)
}
