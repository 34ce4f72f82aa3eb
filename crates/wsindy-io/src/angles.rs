//! Angles that wrap at a full turn, made continuous.

use std::f64::consts::TAU;

use wsindy_model::Trajectory;

/// A full turn, in radians and in degrees.
const TURNS: [(f64, &str); 2] = [(TAU, "2π"), (360.0, "360")];
/// Noise that was added after the wrapping may take the values this share of a turn past its ends.
const OVERSHOOT: f64 = 0.03;
/// After a wrap is undone, a step differs from one beside it by at most this share of a turn. A signal
/// that is reset seldom falls by a turn so exactly.
const SMOOTH: f64 = 0.05;

/// Unwraps one variable of some series, if it is such an angle. Gives the turn at which it wrapped.
pub(crate) fn unwrap(runs: &mut [Trajectory], variable: usize) -> Option<&'static str> {
    let lines = runs.iter_mut().map(|run| run.values_mut(variable));
    let mut lines: Vec<_> = lines.collect::<Option<_>>()?;
    let all = lines.iter().flat_map(|line| line.iter()).filter(|u| u.is_finite());
    let (low, high) =
        all.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &u| (low.min(u), high.max(u)));
    let holds = |from: f64, turn: f64| {
        low > from - OVERSHOOT * turn && high < from + (1.0 + OVERSHOOT) * turn
    };
    let is_turn = |&(turn, _): &(f64, _)| {
        high - low > turn / 2.0 && (holds(0.0, turn) || holds(-turn / 2.0, turn))
    };
    let (turn, name) = TURNS.into_iter().find(is_turn)?;
    let (smooth, abrupt) = lines
        .iter()
        .map(|line| wraps(line, turn))
        .fold((0, 0), |sum, count| (sum.0 + count.0, sum.1 + count.1));
    if smooth <= 4 * abrupt {
        return None;
    }
    for line in &mut lines {
        let mut before = None;
        for u in line.iter_mut().filter(|u| u.is_finite()) {
            *u -= turn * ((*u - before.unwrap_or(*u)) / turn).round();
            before = Some(*u);
        }
    }
    Some(name)
}

/// Of the steps over half a turn, how many continue the motion once a turn is taken off, and how many do not.
fn wraps(line: &[f64], turn: f64) -> (usize, usize) {
    let known: Vec<_> = line.iter().filter(|u| u.is_finite()).collect();
    let steps: Vec<_> = known.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let short = |k: usize| steps[k] - turn * (steps[k] / turn).round();
    let is_smooth = |&k: &usize| {
        let beside = [k.wrapping_sub(1), k + 1].into_iter().filter(|&other| other < steps.len());
        // A switch between two values that lie nearly a turn apart rests on both sides.
        let moves = beside.clone().any(|other| steps[other] != 0.0) && short(k) != 0.0;
        moves && beside.into_iter().any(|other| (short(k) - short(other)).abs() < SMOOTH * turn)
    };
    let long = (0..steps.len()).filter(|&k| steps[k].abs() > turn / 2.0);
    let smooth = long.clone().filter(is_smooth).count();
    (smooth, long.count() - smooth)
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use wsindy_model::Axis;

    use super::*;

    fn unwrapped(value: impl Fn(f64) -> f64) -> (Option<&'static str>, Vec<f64>) {
        let values = Array1::from_iter((0..400).map(|k| value(0.05 * f64::from(k)))).into_dyn();
        let mut runs =
            [Trajectory::new(vec![Axis::uniform(0.0, 0.05, 400).unwrap()], vec![values]).unwrap()];
        (unwrap(&mut runs, 0), runs[0].values_mut(0).unwrap().to_vec())
    }

    #[test]
    fn each_convention_is_unwrapped() {
        let angle = |t: f64| 0.1 + 2.0 * t + 4.0 * t.sin();
        for (scale, from) in [(1.0, 0.0), (1.0, -0.5), (360.0 / TAU, 0.0), (360.0 / TAU, -0.5)] {
            let (turn, values) =
                unwrapped(|t| scale * ((angle(t) - from * TAU).rem_euclid(TAU) + from * TAU));
            assert!(turn.is_some());
            assert!((values[399] / scale - angle(19.95)).abs() < 1e-9);
        }
    }

    #[test]
    fn a_wave_a_switch_and_a_reset_stay_as_they_are() {
        assert_eq!(unwrapped(|t| 3.1 * t.sin()).0, None);
        assert_eq!(unwrapped(|t| 6.2 * (t % 4.0 / 2.0).floor()).0, None);
        assert_eq!(unwrapped(|t| t % 5.0).0, None);
    }
}
