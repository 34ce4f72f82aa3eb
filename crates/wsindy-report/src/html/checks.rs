//! The figures that test a model: its weak residual, its error in time, and its phase portrait.

use ndarray::Array2;
use wsindy_model::{Result, Trajectory};
use wsindy_plot::{Chart, Color, Dash, Figure, HeatMap, Scale, Series};

use super::content::Report;

/// The most fields that get a figure or a curve.
const MOST_FIELDS: usize = 6;
/// An error is a mean over at least this many samples, which steadies it to a sixth.
const LEAST_SAMPLES: usize = 20;
/// The most points on a curve of errors, and in a phase portrait.
const MOST_POINTS: [usize; 2] = [300, 6000];

fn level([from, to]: [f64; 2], value: f64) -> Series {
    Series::line([(from, value), (to, value)]).color(Color::category(1)).dash(Dash::Dashed)
}

fn ends(values: &[f64]) -> [f64; 2] {
    [values[0], values[values.len() - 1]]
}

/// For each equation, the weak residual against the number of terms, and where it lies.
pub(super) fn weak_residuals(report: &Report) -> String {
    let names = &report.model.names;
    let figure = |(field, found): (usize, &wsindy_fit::Anatomy)| {
        let (name, floor) = (&names.fields()[field], 100.0 * found.residual.noise_floor);
        let sizes: Vec<_> =
            found.by_size.iter().enumerate().map(|(n, r)| (n as f64, 100.0 * r)).collect();
        let chosen = sizes[report.model.equations[field].terms.len()];
        let lowest = sizes.iter().map(|size| size.1).fold(100.0, f64::min);
        let last = (sizes.len() - 1) as f64;
        // Whole numbers alone are labelled from this length on.
        let count = Scale::linear("terms").range(-0.2, last.max(5.0) + 0.2);
        let mut ladder = Chart::new(count, Scale::log("weak residual, %"))
            .title(format!("{name}: misfit against the number of terms"))
            .series(
                Series::line(sizes)
                    .markers()
                    .color(Color::GRAY)
                    .label("with terms dropped or added"),
            );
        // The floor of clean data would squash the curve flat.
        if floor > 1e-2 * lowest {
            ladder = ladder.series(level([0.0, last], floor).label("noise alone"));
        }
        ladder = ladder.series(
            Series::scatter([chosen]).radius(5.0).color(Color::category(0)).label("the model"),
        );

        let (times, time) = (&found.times, Scale::linear(&names.axes()[names.space_dimensions()]));
        let local = found.local.iter().map(|r| 100.0 * r);
        let places = if names.space_dimensions() == 0 {
            let dots = Series::scatter(times.iter().copied().zip(local)).color(Color::GRAY);
            let chart = Chart::new(time, Scale::linear("% of the left side")).series(dots);
            [-2.0, 2.0].iter().fold(chart, |chart, z| {
                chart.series(level(ends(times), z * floor).dash(Dash::Dotted).label("±2σ of noise"))
            })
        } else {
            let values = Array2::from_shape_vec((found.places.len(), times.len()), local.collect())
                .expect("there is a value for each place and time");
            let reach = values.iter().fold(0.0, |most, r| r.abs().max(most));
            let (map, scale) = (
                HeatMap::new(&found.places, times, values.view()),
                Scale::linear("% of the left side"),
            );
            let map = match names.space_dimensions() {
                1 => map.diverging().scale(scale.range(-reach, reach)),
                _ => map.scale(scale.range(0.0, reach)),
            };
            Chart::new(Scale::linear(&names.axes()[0]), time).heat_map(map)
        };
        let title = match names.space_dimensions() {
            0 => "Weak residual over time".into(),
            1 => "Weak residual over space and time".into(),
            n => {
                format!("Weak residual, root mean square over {}", names.axes()[1..n].join(" and "))
            }
        };
        let in_plane = found.in_plane.iter().map(|(second, residuals)| {
            let values =
                Array2::from_shape_vec((found.places.len(), second.len()), residuals.clone());
            let values = 100.0 * values.expect("there is a value for each place");
            let scale = Scale::linear("% of the left side")
                .range(0.0, values.iter().fold(0.0, |most, r| r.max(most)));
            Chart::new(Scale::linear(&names.axes()[0]), Scale::linear(&names.axes()[1]))
                .title(format!("The same over {}", names.axes()[2..].join(" and ")))
                .heat_map(HeatMap::new(&found.places, second, values.view()).scale(scale))
        });
        Figure::new([ladder, places.title(title)].into_iter().chain(in_plane))
            .columns(2)
            .chart_size(530, 270)
            .to_svg()
    };
    let each = report.anatomy.iter().enumerate().filter(|(_, found)| found.residual.relative > 0.0);
    each.take(MOST_FIELDS).map(figure).collect()
}

/// The error against time, and an ODE's phase portrait, for the first trajectory.
pub(super) fn course(report: &Report) -> Result<String> {
    let data = &report.screened.unwrap_or(report.data).trajectories()[0];
    let predicted = report.predicted.map(|predicted| &predicted.trajectories()[0]);
    let mut charts = Vec::new();
    if let Some(predicted) = predicted {
        charts.push(errors(report, data, predicted)?);
    }
    if report.model.names.space_dimensions() == 0 && data.arrays().is_some() {
        charts.extend(portrait(report, data, predicted));
    }
    let mut figure =
        Figure::new(charts.clone()).chart_size(if charts.len() == 1 { 1060 } else { 530 }, 300);
    if report.data.trajectories().len() > 1 {
        figure = figure.title("Trajectory 1");
    }
    Ok(if charts.is_empty() { String::new() } else { figure.to_svg() })
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|v| v.is_finite()).fold((0.0, 0.0), |(s, n), v| (s + v, n + 1.0));
    sum / count
}

fn errors(report: &Report, data: &Trajectory, predicted: &Trajectory) -> Result<Chart> {
    let names = &report.model.names;
    let times = data.axes()[names.space_dimensions()].coordinates();
    let run = LEAST_SAMPLES.div_ceil(data.points() / times.len()).min(times.len() / LEAST_SAMPLES);
    let run = run.max(times.len().div_ceil(MOST_POINTS[0]));
    let time = Scale::linear(&names.axes()[names.space_dimensions()]);
    let (mut series, mut low, mut high) = (Vec::new(), f64::INFINITY, 0.0_f64);
    let (data, predicted) = (data.whole()?, predicted.whole()?);
    for (field, name) in names.fields().iter().enumerate().take(MOST_FIELDS) {
        let [u, p] = [&data[field], &predicted[field]].map(|a| a.as_slice().expect("row-major"));
        let centre = mean(u.iter().copied());
        let percent = 100.0 / mean(u.iter().map(|u| (u - centre).powi(2))).sqrt();
        let error = |from: usize| {
            let frames = from..(from + run).min(times.len());
            let lines = u.chunks(times.len()).zip(p.chunks(times.len()));
            let squares =
                lines.flat_map(|(u, p)| frames.clone().map(move |i| (u[i] - p[i]).powi(2)));
            (mean(times[frames.clone()].iter().copied()), percent * mean(squares).sqrt())
        };
        let (curve, color): (Vec<_>, _) =
            ((0..times.len()).step_by(run).map(error).collect(), Color::category(field));
        let lowest = curve.iter().map(|point| point.1).fold(f64::INFINITY, f64::min);
        for &(_, error) in curve.iter().filter(|point| point.1 > 0.0) {
            (low, high) = (low.min(error), high.max(error));
        }
        series.push(Series::line(curve).color(color).label(name));
        let noise = report.model.noise.get(field).map(|sigma| percent * sigma);
        if let Some(noise) = noise.filter(|&noise| noise > 1e-2 * lowest) {
            let floor = level(ends(times), noise).color(color).dash(Dash::Dotted);
            series.push(floor.label(format!("noise in {name}")));
            low = low.min(noise);
        }
    }
    // Without this margin, the scatter of plain noise would fill the chart.
    let scale = Scale::log("error, % of the field's spread").range(low / 3.0, 3.0 * high);
    Ok(series.into_iter().fold(Chart::new(time, scale).title("Error against time"), Chart::series))
}

/// The first two fields. A lone field of higher order stands against its own later value, since its
/// derivative would be mostly noise.
fn portrait(report: &Report, data: &Trajectory, predicted: Option<&Trajectory>) -> Option<Chart> {
    fn line(of: &Trajectory, field: usize) -> Option<&[f64]> {
        of.arrays()?[field].as_slice()
    }
    let (names, u) = (report.model.names.fields(), line(data, 0)?);
    // The lag at which the field is half correlated with itself: a sixth of a cycle.
    let centre = mean(u.iter().copied());
    let covariance = |lag: usize| {
        let pairs = u.iter().zip(&u[lag..]).step_by(u.len().div_ceil(MOST_POINTS[1]));
        mean(pairs.map(|(a, b)| (a - centre) * (b - centre)))
    };
    let lags = std::iter::successors(Some(1usize), |lag| Some(lag + lag.div_ceil(4)));
    let lag = lags
        .take_while(|&lag| lag <= u.len() / 4)
        .find(|&lag| covariance(lag) < 0.5 * covariance(0));
    let lag = lag.unwrap_or(u.len() / 4);
    let (second, shift, label) = match names {
        [_] if report.model.equations[0].time_order == 1 => return None,
        [name] => (0, lag, format!("{name}, {lag} samples later")),
        _ => (1, 0, names[1].clone()),
    };
    let stride = (u.len() / MOST_POINTS[1]).min(lag / 8).max(1);
    let points = |of: &Trajectory| {
        let pairs = line(of, 0)?.iter().copied().zip(line(of, second)?[shift..].iter().copied());
        Some(pairs.step_by(stride).take(MOST_POINTS[1]).collect::<Vec<_>>())
    };
    let samples = points(data)?;
    // A prediction that runs away must not squash the data flat.
    let scale = |label: &str, of: fn(&(f64, f64)) -> f64| {
        let [low, high] = [f64::min, f64::max]
            .map(|pick| samples.iter().map(of).filter(|u| u.is_finite()).fold(f64::NAN, pick));
        Scale::linear(label).range(low - 0.1 * (high - low), high + 0.1 * (high - low))
    };
    let is_cut = (u.len() - shift).div_ceil(stride) > MOST_POINTS[1];
    let chart = Chart::new(scale(&names[0], |p| p.0), scale(&label, |p| p.1))
        .title(if is_cut { "Phase portrait of the record's start" } else { "Phase portrait" })
        .series(Series::scatter(samples).color(Color::GRAY).label("data"));
    Some(match predicted.and_then(points) {
        Some(path) => {
            chart.series(Series::line(path).color(Color::BLACK).width(0.7).label("prediction"))
        }
        None => chart,
    })
}
