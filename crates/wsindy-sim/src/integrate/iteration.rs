//! A map, whose next values stand as the rates of its first-order form.

use wsindy_model::Result;

use super::{
    dynamics::Dynamics,
    ode::Ode,
    problem::{HUGE, Observer, Problem, Stop},
};

/// One iteration for each frame.
pub(super) fn solve(problem: &Problem, observer: &mut dyn Observer) -> Result<Option<Stop>> {
    let (mut map, mut state, mut next) =
        (Ode::new(problem), problem.start.to_vec(), problem.start.to_vec());
    for (index, &time) in problem.times.iter().enumerate() {
        if !state.iter().all(|value| value.abs() < HUGE) {
            return Ok(Some(Stop::BlowUp { time }));
        }
        observer.frame(index, &state)?;
        map.rate(time, &state, &mut next);
        std::mem::swap(&mut state, &mut next);
    }
    Ok(None)
}
