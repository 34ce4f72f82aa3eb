//! The samples that a solution must follow, and the inputs that drive it.

use std::sync::Arc;

use wsindy_model::{Dataset, Error, Result, lagrange};
use wsindy_survey::{NORMAL_QUARTILE, OUTLYING, SUBSTANTIAL, median};

/// A search looks at this many swings, which fix a law as well as a start needs.
const SEARCHED_SWINGS: usize = 24;
/// The means that it keeps of each swing, and of each run whatever its swings.
const MEANS_A_SWING: usize = 8;
const LEAST_MEANS: usize = 32;

/// One measured value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    /// The time since the run's first.
    pub clock: f64,
    pub column: usize,
    pub value: f64,
}

/// An input at each time of its run, with its gaps filled.
#[derive(Debug)]
enum Input {
    Constant(f64),
    /// It keeps each value until the next time.
    Held(Vec<f64>),
    Smooth(Vec<f64>),
}

impl Input {
    /// `None` if it has no value. One that is mostly level, or mostly missing, as a dose is, steps.
    fn new(clocks: &[f64], given: &[f64]) -> Option<Self> {
        let known: Vec<_> = (0..given.len()).filter(|&k| given[k].is_finite()).collect();
        let changes = known.windows(2).filter(|pair| given[pair[0]] != given[pair[1]]).count();
        let is_held = 2 * changes < known.len();
        let filled = |k: usize| {
            let after = known.partition_point(|&other| other <= k);
            let [a, b] = [known[after.saturating_sub(1)], known[after.min(known.len() - 1)]];
            let share = if is_held || a == b {
                0.0
            } else {
                (clocks[k] - clocks[a]) / (clocks[b] - clocks[a])
            };
            given[a] + share * (given[b] - given[a])
        };
        Some(match changes {
            0 => Self::Constant(given[*known.first()?]),
            _ if is_held => Self::Held((0..given.len()).map(filled).collect()),
            _ => Self::Smooth((0..given.len()).map(filled).collect()),
        })
    }

    fn values(&self) -> &[f64] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::Held(values) | Self::Smooth(values) => values,
        }
    }
}

/// One trajectory.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    /// The first time, at which the initial values hold.
    pub origin: f64,
    /// Every time since then.
    pub clocks: Arc<[f64]>,
    /// In the order of time.
    pub samples: Vec<Sample>,
    inputs: Arc<[Input]>,
    /// The places among the times past which no step may go, since an input steps or takes a new cubic.
    breaks: Arc<[usize]>,
}

impl Run {
    fn new(
        times: &[f64],
        columns: &[&[f64]],
        inputs: &[&[f64]],
    ) -> std::result::Result<Self, usize> {
        let clocks: Arc<[f64]> = times.iter().map(|t| t - times[0]).collect();
        let input = |(i, values): (usize, &&[f64])| Input::new(&clocks, values).ok_or(i);
        let inputs: Arc<[Input]> =
            inputs.iter().enumerate().map(input).collect::<std::result::Result<_, _>>()?;
        let breaks_at = |&k: &usize| {
            k == 0
                || inputs.iter().any(|input| match input {
                    Input::Constant(_) => false,
                    Input::Held(values) => values[k] != values[k - 1],
                    Input::Smooth(_) => true,
                })
        };
        let at = |(k, &clock): (usize, &f64)| {
            columns.iter().enumerate().map(move |(column, values)| Sample {
                clock,
                column,
                value: values[k],
            })
        };
        let samples = clocks
            .iter()
            .enumerate()
            .flat_map(at)
            .filter(|sample| sample.value.is_finite())
            .collect();
        Ok(Self {
            origin: times[0],
            samples,
            breaks: (0..times.len()).filter(breaks_at).collect(),
            clocks,
            inputs,
        })
    }

    /// The time from its first to its last sample.
    pub fn span(&self) -> f64 {
        self.samples.last().map_or(0.0, |sample| sample.clock)
    }

    /// The number of times at which a step must end.
    pub fn breaks(&self) -> usize {
        self.breaks.len()
    }

    pub fn has_steps(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Input::Held(_)))
    }

    /// The stretch between two breaks that a clock lies in, from an earlier one on; and its end.
    #[inline(always)]
    pub fn smooth_stretch(&self, clock: f64, mut stretch: usize) -> (usize, f64) {
        loop {
            match self.breaks.get(stretch + 1).map_or(f64::INFINITY, |&k| self.clocks[k]) {
                end if end > clock => return (stretch, end),
                _ => stretch += 1,
            }
        }
    }

    /// Writes each input and then the time, at a clock within a stretch.
    #[inline(always)]
    pub fn surroundings(&self, clock: f64, stretch: usize, out: &mut [f64]) {
        for (input, out) in self.inputs.iter().zip(&mut *out) {
            *out = match input {
                Input::Constant(value) => *value,
                Input::Held(values) => values[self.breaks[stretch]],
                Input::Smooth(values) => {
                    let end = (self.breaks[stretch] + 3).max(4).min(values.len());
                    let near = end.saturating_sub(4)..end;
                    let weight = |i| lagrange::weight(&self.clocks[near.clone()], i, clock);
                    values[near.clone()]
                        .iter()
                        .enumerate()
                        .map(|(i, value)| value * weight(i))
                        .sum()
                }
            };
        }
        out[self.inputs.len()] = self.origin + clock;
    }

    pub fn of_column(&self, column: usize) -> impl Iterator<Item = &Sample> + Clone {
        self.samples.iter().filter(move |sample| sample.column == column)
    }

    /// The times at which a column turns, by more than half of its `spread` and more than noise could.
    fn turns(&self, column: usize, spread: f64) -> Vec<f64> {
        let own: Vec<_> = self.of_column(column).collect();
        let least = (OUTLYING * roughness(&own)).clamp(spread / 2.0, 1.5 * spread);
        let (mut turns, mut direction, mut extreme) =
            (Vec::new(), 0.0, own.first().map_or(0.0, |first| first.value));
        for sample in own {
            let change = sample.value - extreme;
            if change * direction <= 0.0 && change.abs() > least {
                turns.extend((direction != 0.0).then_some(sample.clock));
                direction = change.signum();
            }
            extreme = if change * direction > 0.0 { sample.value } else { extreme };
        }
        turns
    }

    /// The means of its samples: about so many of each column, and more where that bends.
    fn thinned(&self, columns: &[Column], count: usize) -> Self {
        let mut samples = Vec::new();
        for (column, Column { spread, .. }) in columns.iter().enumerate() {
            let own: Vec<_> = self.of_column(column).collect();
            let bars = [roughness(&own), SUBSTANTIAL * spread];
            own.chunks((own.len() / count).max(1))
                .for_each(|bin| add_means(&mut samples, bin, bars));
        }
        samples.sort_by(|a, b| a.clock.total_cmp(&b.clock));
        Self { samples, ..self.clone() }
    }
}

/// The noise's σ if some samples are dense, and more otherwise.
fn roughness(samples: &[&Sample]) -> f64 {
    let mut bends: Vec<_> =
        samples.windows(3).map(|s| (s[0].value - 2.0 * s[1].value + s[2].value).abs()).collect();
    median(&mut bends).unwrap_or(0.0) / (NORMAL_QUARTILE * 6f64.sqrt())
}

/// Adds the mean of a bin, or those of its halves if its middle differs by more than `noise` and the `least` that matters.
fn add_means(means: &mut Vec<Sample>, bin: &[&Sample], [noise, least]: [f64; 2]) {
    let mean = |part: &[&Sample], of: fn(&Sample) -> f64| {
        part.iter().map(|sample| of(sample)).sum::<f64>() / part.len() as f64
    };
    let (value, middle) =
        (mean(bin, |sample| sample.value), &bin[bin.len() / 3..bin.len() - bin.len() / 3]);
    if (mean(middle, |sample| sample.value) - value).abs()
        <= least.max(2.0 * noise / (middle.len() as f64).sqrt())
    {
        // Two samples cannot show a bend, so the first stands for both.
        return means.push(if bin.len() < 3 {
            *bin[0]
        } else {
            Sample { clock: mean(bin, |sample| sample.clock), value, ..*bin[0] }
        });
    }
    bin.chunks(bin.len().div_ceil(2)).for_each(|half| add_means(means, half, [noise, least]));
}

/// What one column's samples are like.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub count: usize,
    /// The root mean square, and the standard deviation. Neither is 0.
    pub size: f64,
    pub spread: f64,
    pub least: f64,
}

/// The runs of a stated ODE.
#[derive(Clone, Debug)]
pub struct Record {
    pub(crate) runs: Vec<Run>,
    pub(crate) columns: Vec<Column>,
    /// The most times that a column turns within a run.
    pub(crate) swings: usize,
}

impl Record {
    /// The data's fields are the measured columns.
    pub fn new(data: &Dataset) -> Result<Self> {
        let (names, mut runs) = (data.names(), Vec::new());
        for trajectory in data.trajectories() {
            let whole = trajectory.whole()?;
            let values: Vec<_> =
                whole.iter().map(|array| array.as_slice().expect("row-major")).collect();
            let (columns, inputs) = values.split_at(names.fields().len());
            let run =
                Run::new(trajectory.axes()[0].coordinates(), columns, inputs).map_err(|input| {
                    Error::input(
                        format!(
                            "{:?} has no value in run {}",
                            names.inputs()[input],
                            runs.len() + 1
                        ),
                        "Give it one in each run",
                    )
                })?;
            runs.push(run);
        }
        Ok(Self::of_runs(runs, names.fields().len()))
    }

    pub(crate) fn of_runs(runs: Vec<Run>, columns: usize) -> Self {
        let column = |column: usize| {
            let values =
                runs.iter().flat_map(|run| run.of_column(column)).map(|sample| sample.value);
            let count = values.clone().count();
            let mean = values.clone().sum::<f64>() / count as f64;
            let spread = (values.clone().map(|value| (value - mean).powi(2)).sum::<f64>()
                / count as f64)
                .sqrt();
            let size = Some(mean.hypot(spread)).filter(|size| size.is_normal()).unwrap_or(1.0);
            Column {
                count,
                size,
                spread: if spread.is_normal() { spread } else { size },
                least: values.fold(f64::INFINITY, f64::min),
            }
        };
        let columns: Vec<_> = (0..columns).map(column).collect();
        let mut this = Self { runs, columns, swings: 0 };
        this.swings = this.runs.iter().map(|run| this.turns(run).len()).max().unwrap_or(0);
        this
    }

    /// The number of samples of a column.
    pub fn count(&self, column: usize) -> usize {
        self.columns[column].count
    }

    /// Whether a column's values after the first time, at which they may be stated, all lie above 0.
    pub fn is_positive(&self, column: usize) -> bool {
        self.all().all(|sample| {
            sample.column != column
                || sample.value > 0.0
                || (sample.clock == 0.0 && sample.value == 0.0)
        })
    }

    /// The number of all samples.
    pub fn samples(&self) -> usize {
        self.runs.iter().map(|run| run.samples.len()).sum()
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Sample> + Clone {
        self.runs.iter().flat_map(|run| &run.samples)
    }

    /// The record with the samples that pass a test, which is given their places among all.
    pub(crate) fn retained(&self, mut keep: impl FnMut(usize, &Sample) -> bool) -> Self {
        let (mut runs, mut places) = (self.runs.clone(), 0..);
        runs.iter_mut().for_each(|run| {
            run.samples.retain(|sample| places.next().is_some_and(|place| keep(place, sample)))
        });
        Self::of_runs(runs, self.columns.len())
    }

    fn turns(&self, run: &Run) -> Vec<f64> {
        let each = self.columns.iter().enumerate().map(|(column, of)| run.turns(column, of.spread));
        each.max_by_key(Vec::len).unwrap_or_default()
    }

    /// Enough of each run for a search.
    pub(crate) fn beginning(&self) -> Self {
        let cut = |run: &Run| {
            let until = self.turns(run).get(SEARCHED_SWINGS).copied().unwrap_or(f64::INFINITY);
            Run {
                samples: run
                    .samples
                    .iter()
                    .copied()
                    .take_while(|sample| sample.clock <= until)
                    .collect(),
                ..run.clone()
            }
        };
        Self::of_runs(self.runs.iter().map(cut).collect(), self.columns.len())
    }

    /// As few means as show its course, or so many times as many.
    pub(crate) fn thinned(&self, times: usize) -> Self {
        let thin = |run: &Run| {
            run.thinned(
                &self.columns,
                times * LEAST_MEANS.max(MEANS_A_SWING * self.turns(run).len()),
            )
        };
        Self::of_runs(self.runs.iter().map(thin).collect(), self.columns.len())
    }

    /// Whether a column's logarithms are the smoother scale: its bends are likelier on that.
    pub(crate) fn is_smoother_in_logarithms(&self, column: usize) -> bool {
        let (mut squares, mut count, mut logarithms) = ([0.0; 2], 0.0, 0.0);
        for run in &self.runs {
            for [a, b, c] in
                Vec::from_iter(run.of_column(column).map(|sample| sample.value)).array_windows()
            {
                squares = [
                    squares[0] + (a - 2.0 * b + c).powi(2),
                    squares[1] + (a / b * c / b).ln().powi(2),
                ];
                (count, logarithms) = (count + 1.0, logarithms + b.ln());
            }
        }
        squares[1].ln() + 2.0 * logarithms / count < squares[0].ln()
    }

    /// The slowest and the fastest rate that it can show.
    pub(crate) fn rates(&self) -> [f64; 2] {
        let span = self.runs.iter().map(Run::span).fold(f64::MIN_POSITIVE, f64::max);
        let steps = self.runs.iter().flat_map(|run| {
            (0..self.columns.len()).flat_map(move |column| {
                let clocks = run.of_column(column).map(|sample| sample.clock);
                clocks
                    .clone()
                    .zip([0.0].into_iter().chain(clocks))
                    .map(|(later, before)| later - before)
            })
        });
        [
            (1 + self.swings) as f64 / span,
            steps.filter(|&step| step > 0.0).fold(span, f64::min).recip(),
        ]
    }

    /// The root mean square of each input.
    pub(crate) fn input_sizes(&self) -> Vec<f64> {
        let size = |input: usize| {
            let values = self.runs.iter().flat_map(|run| run.inputs[input].values());
            (values.clone().map(|value| value * value).sum::<f64>() / values.count() as f64).sqrt()
        };
        (0..self.runs[0].inputs.len()).map(size).collect()
    }
}
