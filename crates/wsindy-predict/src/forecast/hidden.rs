//! The paths of a stated ODE's states on some data, with their bands. The parameters are the model's, and only the
//! first values that it does not state are estimated.

use ndarray::Array1;
use wsindy_model::{
    Axis, Dataset, Declared, Model, Names, NoiseLaw, Progress, Result, Statement, Trajectory,
};
use wsindy_shooting::{Band, Estimate, Given, Problem, Record};

use super::{
    obstacle::Obstacle,
    outcome::{Course, Forecast},
    score::{Tally, compare_lines},
};

/// The least number of times at which a run is drawn.
const DRAWN: usize = 300;

impl Forecast {
    /// For data whose fields are some of the statement's columns.
    pub(crate) fn of_statement(
        model: &Model,
        statement: &Statement,
        data: &Dataset,
        progress: &dyn Progress,
    ) -> Result<std::result::Result<Self, Obstacle>> {
        let (names, columns) = (&model.names, data.names().fields());
        let places: Vec<_> = (0..statement.observe.len())
            .filter(|&place| columns.contains(&statement.observe[place].column))
            .collect();
        let statement = &Statement {
            observe: places.iter().map(|&place| statement.observe[place].clone()).collect(),
            ..statement.clone()
        };
        let (formulas, record, values) = (
            statement.formulas(names)?,
            Record::new(data)?,
            &model.values()[..statement.parameters.len()],
        );
        let laws: Vec<_> = statement.observe.iter().map(|each| each.noise).collect();
        let suits = |(column, law): (usize, &NoiseLaw)| {
            *law != NoiseLaw::Lognormal || record.is_positive(column)
        };
        let sigmas: Option<Vec<_>> =
            places.iter().map(|&place| model.noise.get(place).copied()).collect();
        let (laws, sigmas) = sigmas
            .filter(|_| laws.iter().enumerate().all(suits))
            .map(|sigmas| (laws, sigmas))
            .unwrap_or_default();
        let held = statement.parameters.iter().zip(values).map(|(name, &value)| Declared {
            name: name.clone(),
            start: Some(value),
            range: [value; 2],
        });
        let problem = Problem::new((names, &formulas), &Vec::from_iter(held), record, progress)?;
        problem.check_size()?;
        let given = Given {
            laws,
            sigmas,
            keeps_outliers: model.settings.get("keep_outliers") == Some(&true.into()),
            is_sure: false,
            start: Some(problem.completed(values, &statement.starts)),
        };
        let Some(mut estimate) = problem.estimate(&given)? else {
            return Ok(Err(Obstacle::Equations("its solution blows up".into())));
        };
        problem.allow_for(&mut estimate, &statement.covariance);

        // Each output's name, and its place among the states and the columns.
        let fields = formulas.states.iter().enumerate().filter(|(_, state)| state.order == 0);
        let mut outputs: Vec<_> = fields
            .map(|(place, state)| (statement.state_name(names, &formulas, state.variable), place))
            .collect();
        let others = columns
            .iter()
            .cloned()
            .zip(formulas.states.len()..)
            .filter(|(column, _)| outputs.iter().all(|(name, _)| name != column));
        outputs.extend(Vec::from_iter(others));
        let ends = outputs
            .iter()
            .flat_map(|(name, _)| ["lower", "upper"].map(|end| format!("{name}_{end}")));
        let all = Names::new(
            &Vec::from_iter(outputs.iter().map(|(name, _)| name.clone()).chain(ends)),
            &[],
            names.axes(),
        )?;
        let on = |times: &dyn Fn(&Axis) -> Result<Axis>| {
            let run = |(index, run): (usize, &Trajectory)| {
                let axis = times(&run.axes()[0])?;
                let bands = problem.bands(&estimate, index, axis.coordinates());
                let side = |band: &Band, sign: f64| {
                    Array1::from_iter(
                        band.values
                            .iter()
                            .zip(&band.margins)
                            .map(|(value, margin)| value + sign * margin),
                    )
                };
                let middles =
                    outputs.iter().map(|(_, place)| Array1::from(bands[*place].values.clone()));
                let ends = outputs
                    .iter()
                    .flat_map(|(_, place)| [-1.0, 1.0].map(|sign| side(&bands[*place], sign)));
                Trajectory::new(vec![axis], middles.chain(ends).map(Array1::into_dyn).collect())
            };
            Dataset::new(
                all.clone(),
                data.trajectories().iter().enumerate().map(run).collect::<Result<_>>()?,
            )
        };
        let predicted = on(&|axis| Ok(axis.clone()))?;
        let drawn = if data.trajectories().iter().any(|run| run.points() < DRAWN) {
            Some(on(&subdivided)?)
        } else {
            None
        };
        let (courses, totals) = scored(data, &predicted, &estimate)?;
        let chaotic = "The solution is chaotic, so the path is drawn to each sample in turn, and the errors are those of one step ahead.";
        let free =
            "The data do not determine every first value, so some hidden paths are arbitrary.";
        let warnings =
            [(estimate.slack() > 0.0, chaotic), (!estimate.inseparable.is_empty(), free)];
        Ok(Ok(Self {
            data: predicted,
            drawn,
            skill: None,
            relative_error: Tally::sum(&totals).relative_error(),
            field_errors: totals.iter().map(Tally::relative_error).collect(),
            noise_floor: Tally::sum(&totals).noise_floor(),
            courses,
            warnings: warnings
                .into_iter()
                .filter(|warning| warning.0)
                .map(|warning| warning.1.into())
                .collect(),
        }))
    }
}

/// The same times, and enough between them for a smooth curve.
fn subdivided(axis: &Axis) -> Result<Axis> {
    let (times, parts) = (axis.coordinates(), DRAWN.div_ceil(axis.points()));
    let mut all: Vec<_> = times
        .windows(2)
        .flat_map(|t| (0..parts).map(move |k| t[0] + (t[1] - t[0]) * k as f64 / parts as f64))
        .chain(times.last().copied())
        .collect();
    all.dedup();
    Axis::new(all)
}

/// The course of each run, and the tally of each column.
fn scored(
    data: &Dataset,
    predicted: &Dataset,
    estimate: &Estimate,
) -> Result<(Vec<Course>, Vec<Tally>)> {
    let (mut courses, mut totals) = (Vec::new(), vec![Tally::default(); estimate.levels().len()]);
    for (index, (run, own)) in data.trajectories().iter().zip(predicted.trajectories()).enumerate()
    {
        let (times, measured, paths) = (run.axes()[0].coordinates(), run.whole()?, own.whole()?);
        let (mut held, mut tallies) = (times.len(), Vec::new());
        for (column, (name, level)) in
            data.names().fields().iter().zip(estimate.levels()).enumerate()
        {
            let place = predicted
                .names()
                .fields()
                .iter()
                .position(|other| other == name)
                .expect("each column is predicted");
            let is_spike = |time: f64| {
                estimate.spikes.iter().any(|&(run, of, at)| {
                    (run, of) == (index, column) && at == times[0] + (time - times[0])
                })
            };
            let samples: Vec<_> = measured[column]
                .iter()
                .zip(times)
                .map(|(&u, &time)| if is_spike(time) { f64::NAN } else { u })
                .collect();
            let present = samples.iter().filter(|u| u.is_finite());
            let count = present.clone().count();
            let size = if level.law == NoiseLaw::Lognormal {
                (present.map(|u| u * u).sum::<f64>() / count as f64).sqrt()
            } else {
                1.0
            };
            let line = [(&samples[..], paths[place].as_slice().expect("row-major"))];
            let (tally, frames) = if count > 0 {
                compare_lines(line.into_iter(), level.sigma * size)
            } else {
                (Tally::default(), held)
            };
            (held, totals[column]) = (held.min(frames), totals[column].plus(&tally));
            tallies.push(tally);
        }
        courses.push(Course {
            start: times[0],
            end: times[times.len() - 1],
            holds_until: times[held.saturating_sub(1)],
            relative_error: Tally::sum(&tallies).relative_error(),
            stopped_at: None,
            repeated_end: Vec::new(),
            boundary_points: Vec::new(),
        });
    }
    Ok((courses, totals))
}
