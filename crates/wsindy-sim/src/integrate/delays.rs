//! Delayed fields, by the method of steps: over the shortest delay, they are inputs that are already known.
//!
//! Each such span is solved on even nodes, which are doubled until a polynomial through six of them is as good as the
//! solver. The jumps in the derivatives that the start leaves fall on the ends of the spans, which no polynomial crosses.

use std::collections::VecDeque;

use wsindy_model::{Error, Lag, Result, first_order::Jet, lagrange};

use super::problem::{Observer, Problem, Stop};

/// The intervals of a span: the fewest, and the most.
const NODES: [usize; 2] = [8, 2048];
/// The error allowed between nodes, as a share of a field's size. It is 1/200 of the sixth difference.
const TOLERANCE: f64 = 1e-8;
/// The most spans, which take about a minute.
const MOST_SPANS: f64 = 2e6;

/// What solves one span, given its number.
pub(super) type Inner<'a> = &'a dyn Fn(&Problem, u64, &mut dyn Observer) -> Result<Option<Stop>>;

/// The inputs of `problem.form` end with the `lags`. `past` gives a field before the first time. A path that `is_rough`
/// gains nothing by more nodes.
pub(super) fn solve(
    problem: &Problem,
    (lags, past): (&[Lag], &dyn Fn(usize, f64) -> f64),
    (inner, is_rough): (Inner, bool),
    observer: &mut dyn Observer,
) -> Result<Option<Stop>> {
    let (form, times, fields) = (problem.form, problem.times, problem.form.last.len());
    let first = form.variables - lags.len();
    let of_fields = || lags.iter().filter(|lag| lag.variable < fields).map(|lag| lag.delay);
    let (length, longest) =
        (of_fields().fold(f64::INFINITY, f64::min), of_fields().fold(0.0, f64::max));
    let mut history = History { origin: times[0], length, dropped: 0, spans: VecDeque::new() };
    let (mut start, mut next, mut nodes) =
        (problem.start.to_vec(), 0, if is_rough { NODES[1] / 8 } else { NODES[0] });
    if (problem.end() - times[0]) / length > MOST_SPANS {
        return Err(Error::input(
            format!("the time axis spans over {MOST_SPANS} delays of {length}"),
            "End it earlier, or leave so short a delay out",
        ));
    }
    while next < times.len() {
        let inputs = |jet: Jet, time: f64, out: &mut [f64]| match jet
            .variable
            .checked_sub(first)
            .map(|place| lags[place])
        {
            None => (problem.inputs)(jet, time, out),
            Some(Lag { variable, delay }) if variable >= fields => {
                (problem.inputs)(Jet { variable, ..jet }, time - delay, out)
            }
            Some(Lag { variable, delay }) => {
                out[0] = history
                    .at(variable, time - delay)
                    .unwrap_or_else(|| past(variable, (time - delay).min(times[0])))
            }
        };
        if length.is_infinite() {
            return inner(&Problem { inputs: &inputs, ..*problem }, 0, observer);
        }
        let number = history.dropped + history.spans.len();
        let even: Vec<_> = (0..=nodes)
            .map(|k| times[0] + length * (number as f64 + k as f64 / nodes as f64))
            .collect();
        let due = next..times.partition_point(|&time| time <= even[nodes]);
        let mut all: Vec<_> = even.iter().chain(&times[due.clone()]).copied().collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        let mut kept = Kept(Vec::new());
        let stop = inner(
            &Problem { inputs: &inputs, times: &all, start: &start, ..*problem },
            number as u64,
            &mut kept,
        )?;
        let at =
            |time: f64| kept.0.chunks(form.states).nth(all.partition_point(|&other| other < time));
        let span: Vec<Vec<_>> = (0..fields)
            .map(|field| {
                even.iter().map_while(|&time| Some(at(time)?[form.first(field)])).collect()
            })
            .collect();
        observer.tick()?;
        if stop.is_none()
            && !is_rough
            && nodes < NODES[1]
            && !span.iter().all(|values| is_resolved(values, TOLERANCE))
        {
            nodes *= 2;
            continue;
        }
        for (index, state) in due.map_while(|index| Some((index, at(times[index])?))) {
            let own: Vec<_> = (0..fields).map(|field| state[form.first(field)]).collect();
            observer.frame(index, if observer.wants_states() { state } else { &own })?;
            next += 1;
        }
        if stop.is_some() {
            return Ok(stop.filter(|_| next < times.len()));
        }
        start = at(even[nodes]).expect("the span was solved").to_vec();
        // Half the nodes give 64 times the error.
        nodes /= if !is_rough
            && nodes > NODES[0]
            && span.iter().all(|values| is_resolved(values, TOLERANCE / 256.0))
        {
            2
        } else {
            1
        };
        history.spans.push_back(span);
        if history.spans.len() as f64 > longest / length + 2.0 {
            history.spans.pop_front();
            history.dropped += 1;
        }
    }
    Ok(None)
}

fn is_resolved(values: &[f64], tolerance: f64) -> bool {
    let size = values.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
    let sixth = |u: &[f64]| u[0] + u[6] - 6.0 * (u[1] + u[5]) + 15.0 * (u[2] + u[4]) - 20.0 * u[3];
    values.windows(7).all(|u| sixth(u).abs() / 200.0 <= tolerance * size)
}

/// The latest spans, each with each field at its nodes.
struct History {
    origin: f64,
    length: f64,
    dropped: usize,
    spans: VecDeque<Vec<Vec<f64>>>,
}

impl History {
    /// `None` before the first span.
    fn at(&self, field: usize, time: f64) -> Option<f64> {
        let place = Some((time - self.origin) / self.length - self.dropped as f64)
            .filter(|place| *place >= 0.0)?;
        let span = (place as usize).min(self.spans.len().checked_sub(1)?);
        let values = &self.spans[span][field];
        let node = (place - span as f64) * (values.len() - 1) as f64;
        let first = (node as usize).saturating_sub(2).min(values.len() - 6);
        let weight =
            |i: usize| lagrange::weight(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], i, node - first as f64);
        Some((0..6).map(|i| weight(i) * values[first + i]).sum())
    }
}

/// Every state at every time.
struct Kept(Vec<f64>);

impl Observer for Kept {
    fn frame(&mut self, _: usize, states: &[f64]) -> Result<()> {
        self.0.extend(states);
        Ok(())
    }

    fn wants_states(&self) -> bool {
        true
    }

    fn tick(&mut self) -> Result<()> {
        Ok(())
    }
}
