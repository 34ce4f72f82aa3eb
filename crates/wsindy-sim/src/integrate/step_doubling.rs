//! Chooses ETDRK4's step. Every two steps are compared with one of twice the length.
//!
//! Steps are a frame's length over a power of two, so that few sets of coefficients are needed.

use std::rc::Rc;

use num_complex::Complex64 as Complex;
use wsindy_model::{Axis, Result, first_order::FirstOrder};

use super::{
    domain,
    etdrk4::{Coefficients, Stepper},
    problem::{HUGE, Observer, Outcome, Pace, Problem, Stop, Unresolved},
    projection::project,
    spectral::Spectral,
};

/// A frame is cut into at most 2 to this power of steps.
const DEEPEST: u32 = 44;
/// Sets of coefficients kept.
const CACHED: usize = 3;
/// A step's error must be this far under the tolerance before the step is doubled.
const SPARE: f64 = 1.0 / 48.0;
/// A grid is too coarse when its shortest waves hold this share of a field's variation.
const UNRESOLVED: f64 = 1e-3;
/// The fewest steps of equations that switch. Within a step of a jump, the stages cancel at any
/// length, so that doubling sees no error.
const LEAST_SWITCHING: f64 = 4096.0;

struct Run<'a> {
    problem: &'a Problem<'a>,
    spectral: Spectral<'a>,
    stepper: Stepper,
    cache: Vec<Rc<Coefficients>>,
    state: Vec<Complex>,
    /// The state after one step, after two, and after one of twice the length.
    trials: [Vec<Complex>; 3],
    rate: Vec<Complex>,
    /// The largest norm of each state so far.
    peaks: Vec<f64>,
    conjugates: Vec<(usize, usize)>,
    /// The modes in the top eighth of some axis.
    shortest: Vec<usize>,
    fields: Vec<f64>,
    unresolved: Option<Unresolved>,
    divergent: f64,
    /// A state under this share of its peak is held against that share, and not against itself.
    share: f64,
}

fn norm(values: impl Iterator<Item = Complex>) -> f64 {
    values.map(|value| value.norm_sqr()).sum::<f64>().sqrt()
}

impl<'a> Run<'a> {
    fn new(problem: &'a Problem<'a>) -> Result<Self> {
        let mut spectral = Spectral::new(problem)?;
        let fourier = &mut spectral.fourier;
        let (points, modes) = (fourier.points(), fourier.modes());
        let mut state = vec![Complex::ZERO; problem.form.states * modes];
        for (values, state) in problem.start.chunks(points).zip(state.chunks_mut(modes)) {
            fourier.forward(values, state);
        }
        let divergent = project(&mut state, problem.form, fourier);
        spectral.move_stiffness(&state, problem.times[0])?;
        let fourier = &spectral.fourier;
        let is_short = |&mode: &usize| {
            let mut axes = fourier.shape().iter().zip(fourier.waves(mode));
            axes.any(|(&n, waves)| waves.unsigned_abs() >= (7 * (n / 2)).div_ceil(8).max(2))
        };
        Ok(Self {
            problem,
            stepper: Stepper::new(state.len()),
            cache: Vec::new(),
            trials: std::array::from_fn(|_| state.clone()),
            rate: state.clone(),
            peaks: state.chunks(modes).map(|v| norm(v.iter().copied())).collect(),
            conjugates: (0..modes)
                .filter_map(|m| Some((m, fourier.conjugate(m).filter(|&o| o >= m)?)))
                .collect(),
            shortest: (0..modes).filter(is_short).collect(),
            fields: vec![0.0; problem.form.last.len() * points],
            unresolved: None,
            divergent,
            // A state that sticks at zero chatters about it, in any steps.
            share: if problem.form.has_switches() { 1.0 } else { 1e-3 },
            state,
            spectral,
        })
    }

    fn coefficients(&mut self, h: f64) -> Rc<Coefficients> {
        let known = self.cache.iter().position(|c| same(c.h, h)).map(|i| self.cache.remove(i));
        self.cache.truncate(CACHED - 1);
        let states = self.problem.form.states;
        let found = known.unwrap_or_else(|| Rc::new(Coefficients::new(&self.spectral, states, h)));
        self.cache.insert(0, found.clone());
        found
    }

    /// Tries two steps, and returns their error over what is allowed.
    fn attempt(&mut self, time: f64, h: f64) -> f64 {
        let (short, long) = (self.coefficients(h), self.coefficients(2.0 * h));
        let Self { spectral, stepper, state, trials: [middle, fine, coarse], rate, .. } = self;
        spectral.nonlinear(state, time, rate);
        stepper.step(spectral, &long, (state, rate), time, coarse);
        stepper.step(spectral, &short, (state, rate), time, middle);
        spectral.nonlinear(middle, time + h, rate);
        stepper.step(spectral, &short, (middle, rate), time + h, fine);

        let (modes, jitter) = (spectral.fourier.modes(), self.problem.jitter(time, h));
        let ratio = |(i, (fine, coarse)): (usize, (&[Complex], &[Complex]))| {
            let size = norm(fine.iter().copied());
            let scale =
                size.max(self.share * self.peaks[i]).max(self.problem.floor(i, &self.peaks));
            let error = norm(fine.iter().zip(coarse).map(|(a, b)| a - b));
            let blur = if jitter > 0.0 {
                jitter * norm(rate[i * modes..][..modes].iter().copied())
            } else {
                0.0
            };
            let ratio = error / (self.problem.tolerance * scale + blur).max(f64::MIN_POSITIVE);
            if ratio.is_nan() || size > HUGE { f64::INFINITY } else { ratio }
        };
        fine.chunks(modes).zip(coarse.chunks(modes)).enumerate().map(ratio).fold(0.0, f64::max)
    }

    /// Makes a trial the state.
    fn accept(&mut self, trial: usize) {
        std::mem::swap(&mut self.state, &mut self.trials[trial]);
        let modes = self.spectral.fourier.modes();
        for (v, peak) in self.state.chunks_mut(modes).zip(&mut self.peaks) {
            // Rounding adds an imaginary field that N cannot see, and an unstable L would grow it.
            for &(a, b) in &self.conjugates {
                v[a] = 0.5 * (v[a] + v[b].conj());
                v[b] = v[a].conj();
            }
            *peak = peak.max(norm(v.iter().copied()));
        }
    }

    fn emit(&mut self, index: usize, observer: &mut dyn Observer) -> Result<()> {
        let (form, fourier) = (self.problem.form, &mut self.spectral.fourier);
        let (points, modes) = (fourier.points(), fourier.modes());
        for (field, values) in self.fields.chunks_mut(points).enumerate() {
            let state = form.first(field);
            let v = &self.state[state * modes..][..modes];
            if index == 0 && !form.incompressible.contains(&field) {
                values.copy_from_slice(&self.problem.start[state * points..][..points]);
            } else {
                fourier.inverse(v, values);
            }
            let floor = self.problem.floor(state, &self.peaks);
            let variation = norm(v[1..].iter().copied()).max(floor);
            let share = norm(self.shortest.iter().map(|&mode| v[mode])) / variation;
            if share > UNRESOLVED {
                let time = self.problem.times[index];
                let worst = self.unresolved.get_or_insert(Unresolved { time, share });
                worst.share = worst.share.max(share);
            }
        }
        observer.frame(index, &self.fields)
    }

    /// Looks a little ahead of a stop, for a term that leaves its domain.
    fn explained(&mut self, stop: Stop) -> Stop {
        let Self { problem, spectral, state, rate, .. } = self;
        let h = domain::AHEAD * (problem.end() - problem.times[0]);
        spectral.nonlinear(state, stop.time(), rate);
        spectral.linear.apply(state, rate);
        let here = spectral.slots.clone();
        let ahead: Vec<_> = state.iter().zip(&*rate).map(|(v, rate)| v + h * rate).collect();
        spectral.nonlinear(&ahead, stop.time() + h, rate);
        stop.or_breach(domain::breach(problem.form, [&here, &spectral.slots]))
    }

    fn integrate(&mut self, observer: &mut dyn Observer) -> Result<Option<Stop>> {
        let (problem, times) = (self.problem, self.problem.times);
        self.emit(0, observer)?;
        let (mut frame, mut level, mut pace) = (0, 1, Pace::new(problem));
        let fewest = if problem.form.has_switches() { LEAST_SWITCHING } else { 0.0 };
        let is_short = |h: f64| h * fewest <= problem.end() - times[0];
        while frame + 1 < times.len() {
            let length = times[frame + 1] - times[frame];
            // At level 0 a step is a whole frame, and the pair spans two.
            if level == 0 {
                let even = times.get(frame + 2).is_some_and(|t| same(t - times[frame + 1], length));
                if even && is_short(length) && self.attempt(times[frame], length) <= 1.0 {
                    for trial in 0..2 {
                        frame += 1;
                        self.accept(trial);
                        self.emit(frame, observer)?;
                    }
                    continue;
                }
                level = 1;
            }
            let mut position = 0u64;
            while position < 1 << DEEPEST {
                let time = times[frame] + length * position as f64 / (1u64 << DEEPEST) as f64;
                let (h, pair) = (length / (1u64 << level) as f64, 2 << (DEEPEST - level));
                let error = if is_short(h) { self.attempt(time, h) } else { f64::INFINITY };
                let deepest = level == DEEPEST;
                if error <= 1.0 || (deepest && error.is_finite() && problem.jumps(time, 2.0 * h)) {
                    self.accept(1);
                    position += pair;
                    if error < SPARE && (level == 1 || position.is_multiple_of(2 * pair)) {
                        level -= 1;
                    }
                } else if deepest || (self.spectral.is_linear() && level > 20) {
                    return Ok(Some(Stop::BlowUp { time }));
                } else {
                    level += 1;
                }
                if let Some(stop) = pace.check(problem, time) {
                    return Ok(Some(stop));
                }
                observer.tick()?;
            }
            frame += 1;
            self.emit(frame, observer)?;
        }
        Ok(None)
    }
}

/// Whether two lengths of time differ only by the rounding of the times.
fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-10 * a
}

/// About the bytes that a solution takes on a grid. They are counted on a tiny one of the same steps.
pub(super) fn working_bytes(form: &FirstOrder, space: &[Axis]) -> Result<f64> {
    if space.is_empty() {
        return Ok(0.0);
    }
    let tiny = space.iter().map(|axis| Axis::uniform(0.0, axis.mean_step(), axis.points().min(4)));
    let problem = Problem {
        form,
        space: &tiny.collect::<Result<Vec<_>>>()?,
        times: &[],
        start: &[],
        inputs: &|_, _, _| (),
        tolerance: 0.0,
        max_steps: 0.0,
    };
    let spectral = Spectral::new(&problem)?;
    let [set, making] = Coefficients::arrays(&spectral, form.states);
    // The start, the state, three trials, a rate and four stages.
    let states = 10 * form.states;
    // A plan of the transform along a line holds up to three more of that line.
    let lines = 3 * space.iter().map(Axis::points).sum::<usize>();
    let arrays = spectral.arrays() + CACHED * set + making + states + form.last.len();
    let points: f64 = space.iter().map(|axis| axis.points() as f64).product();
    Ok(8.0 * (points * arrays as f64 + lines as f64))
}

pub(super) fn solve(problem: &Problem, observer: &mut dyn Observer) -> Result<Outcome> {
    let mut run = Run::new(problem)?;
    let stop = run.integrate(observer)?.map(|stop| run.explained(stop));
    Ok(Outcome { stop, unresolved: run.unresolved, divergent: run.divergent })
}
