//! Solves a model from a start and inputs that are numbers, not expressions.

use ndarray::ArrayD;
use wsindy_model::{Axis, Dataset, Error, Model, Progress, Result, Trajectory, first_order::Jet};

use crate::{
    Simulated,
    integrate::{
        Integrator, MAX_VALUES, Observer, Problem, Surroundings, default_tolerance, most_steps,
        require_memory,
    },
    observed::Observed,
    stencil,
};

/// Solves a model at any increasing times, and gives its fields and inputs there, with warnings.
///
/// `axes` has time last. Space axes are evenly spaced and periodic, and leave out their end.
/// `start` holds each field, followed by its time derivatives below the left side's, each
/// row-major over space. `inputs` holds each input on all the axes, and is interpolated by cubics.
/// A stated ODE starts as it was stated or fitted if `start` is empty, and gives its measured columns too.
/// Before the first time, a delayed field or input has its first value.
///
/// ```
/// use wsindy_model::{Axis, Model, Names, Silent};
///
/// let model = Model::parse(Names::new(&["u"], &[], &["t"])?, &["u_tt = -4 u"])?;
/// let times = Axis::new(vec![0.0, 0.1, 3.0])?;
/// let (data, _) = wsindy_sim::simulate_from(&model, &[times], &[0.0, 2.0], &[], &Silent)?;
/// assert!((data.trajectories()[0].arrays().unwrap()[0][2] - 6f64.sin()).abs() < 1e-9);
/// # Ok::<(), wsindy_model::Error>(())
/// ```
pub fn simulate_from(
    model: &Model,
    axes: &[Axis],
    start: &[f64],
    inputs: &[ArrayD<f64>],
    progress: &dyn Progress,
) -> Result<(Dataset, Simulated)> {
    simulate_seeded(model, axes, (start, inputs), 0, progress)
}

/// As [`simulate_from`], with the seed of any process noise.
pub fn simulate_seeded(
    model: &Model,
    axes: &[Axis],
    (start, inputs): (&[f64], &[ArrayD<f64>]),
    seed: u64,
    progress: &dyn Progress,
) -> Result<(Dataset, Simulated)> {
    let integrator = Integrator::new(model)?;
    let (names, form) = (&model.names, &integrator.form);
    check_axes(model, axes)?;
    let (time, space) = axes.split_last().expect("there is a time axis");
    let (times, points) = (time.coordinates(), space.iter().map(Axis::points).product::<usize>());
    let stated = model
        .statement
        .as_ref()
        .filter(|_| start.is_empty())
        .map(|statement| statement.start(names, &model.values()))
        .transpose()?;
    let symbol = |symbol: usize| {
        inputs
            .get(symbol - form.states)
            .and_then(|input| input.first())
            .copied()
            .unwrap_or(times[0])
    };
    let stated =
        stated.map(|all| Vec::from_iter(all.iter().flatten().map(|first| first.evaluate(&symbol))));
    let start = stated.as_deref().unwrap_or(start);
    if start.len() != form.states * points || !start.iter().all(|value| value.is_finite()) {
        let states: Vec<_> = form.slots[..form.states].iter().map(|jet| jet.text(names)).collect();
        return Err(Error::input(
            format!(
                "the start has {} values, and must have {} finite ones",
                start.len(),
                form.states * points
            ),
            format!("Give {}, in that order", states.join(", ")),
        ));
    }
    let shape: Vec<_> = axes.iter().map(Axis::points).collect();
    let is_sound =
        |input: &ArrayD<f64>| input.shape() == shape && input.iter().all(|v| v.is_finite());
    if inputs.len() != names.inputs().len() || !inputs.iter().all(is_sound) {
        return Err(Error::input(
            format!("the model has the inputs {:?}", names.inputs()),
            format!("Give finite values of shape {shape:?} for each of them, and no others"),
        ));
    }
    require_memory(form, space, (points * times.len() * names.variables().len()) as f64)?;
    let inputs: Vec<_> = inputs.iter().map(|a| a.as_standard_layout().into_owned()).collect();
    let input = |jet: Jet, at: f64, out: &mut [f64]| {
        let values = inputs[jet.variable - names.fields().len()].as_slice().expect("row-major");
        let (nodes, weights) = stencil::between(times, at.max(times[0]), jet.order as usize);
        for (out, line) in out.iter_mut().zip(values.chunks(times.len())) {
            *out = line[nodes.clone()].iter().zip(&weights).map(|(v, w)| v * w).sum();
        }
    };
    let problem = Problem {
        form,
        space,
        times,
        start,
        inputs: &input,
        tolerance: default_tolerance(form, !space.is_empty()),
        max_steps: most_steps(!space.is_empty()),
    };
    let observed = Observed::new(model)?;
    let mut frames =
        Frames { fields: vec![ArrayD::zeros(shape); observed.names.fields().len()], progress };
    progress.begin("Simulating", times.len() as u64);
    let warnings = observed
        .solve(
            &integrator,
            (&problem, Surroundings { past: &|field, _| start[form.first(field)], key: &[seed] }),
            &mut frames,
        )?
        .warnings()?;
    let values = || frames.fields.iter().flatten();
    let count = values().count() as f64;
    let mean = values().sum::<f64>() / count;
    let std = (values().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    let trajectory =
        Trajectory::new(axes.to_vec(), frames.fields.into_iter().chain(inputs).collect())?;
    let simulated = Simulated { std, warnings, ..Simulated::default() };
    Ok((Dataset::new(observed.names, vec![trajectory])?, simulated))
}

fn check_axes(model: &Model, axes: &[Axis]) -> Result<()> {
    let names = &model.names;
    if axes.len() != names.axes().len() || axes.iter().any(|axis| axis.points() < 2) {
        return Err(Error::input(
            format!("the model has the axes {:?}", names.axes()),
            "Give two or more coordinates for each, with time last",
        ));
    }
    for (axis, name) in axes.iter().zip(&names.axes()[..names.space_dimensions()]) {
        let (x, step) = (axis.coordinates(), axis.mean_step());
        // This lets through coordinates that were rounded to single precision.
        if x.iter().enumerate().any(|(i, at)| (at - x[0] - i as f64 * step).abs() > 0.01 * step) {
            return Err(Error::input(
                format!("{name:?} is not evenly spaced"),
                "Give a periodic grid with even steps",
            ));
        }
    }
    let points: f64 = axes.iter().map(|axis| axis.points() as f64).product();
    let size = points * names.variables().len() as f64;
    if size > MAX_VALUES {
        return Err(Error::input(
            format!("the solution would take {:.1} GB of memory", 8e-9 * size),
            "Use fewer points",
        ));
    }
    Ok(())
}

struct Frames<'a> {
    fields: Vec<ArrayD<f64>>,
    progress: &'a dyn Progress,
}

impl Observer for Frames<'_> {
    fn frame(&mut self, index: usize, fields: &[f64]) -> Result<()> {
        let points = fields.len() / self.fields.len();
        for (array, values) in self.fields.iter_mut().zip(fields.chunks(points)) {
            let all = array.as_slice_mut().expect("a new array is row-major");
            let frames = all.len() / points;
            all[index..].iter_mut().step_by(frames).zip(values).for_each(|(to, v)| *to = *v);
        }
        self.progress.advance(1)
    }

    fn tick(&mut self) -> Result<()> {
        self.progress.advance(0)
    }
}
