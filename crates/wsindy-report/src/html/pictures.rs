//! The report's figures.

use ndarray::{Array2, ArrayD, Axis, Slice};
use wsindy_fit::Kick;
use wsindy_model::{Result, Trajectory, significant};
use wsindy_plot::{Chart, Color, Dash, Figure, HeatMap, Scale, Series};

use super::{content::Report, markup::paragraph};
use crate::account::{findings, unit};

/// The most rows of pictures, each of one field of one trajectory, and the most spectra in a chart.
const MOST_ROWS: usize = 12;
/// The most values of a stored field that are read at once.
const SLAB: usize = 1 << 21;
/// Positive data that span this factor are offered on a log axis too.
const DECADES: f64 = 100.0;
/// The most samples that are drawn as dots.
const DOTS: usize = 2000;
/// The same for the places of scattered samples, which fill a plane.
const PLACES: usize = 5000;

/// A row of figures for each field: the data, the prediction and the residual.
pub(super) fn comparisons(report: &Report) -> Result<String> {
    let (names, trajectories) = (&report.model.names, report.data.trajectories());
    let fields = names.fields().len();
    let mut html = String::new();
    for row in 0..(trajectories.len() * fields).min(MOST_ROWS) {
        let (index, field) = (row / fields, row % fields);
        let mut title = names.fields()[field].clone();
        if trajectories.len() > 1 {
            title += &format!(", trajectory {}", index + 1);
        }
        let predicted = report.predicted.map(|predicted| &predicted.trajectories()[index]);
        html +=
            &Row { report, index, data: &trajectories[index], predicted, field, title }.to_svg()?;
    }
    if trajectories.len() * fields > MOST_ROWS {
        html += &paragraph(
            "note",
            &format!("These are the first {MOST_ROWS} of {} records.", trajectories.len() * fields),
        );
    }
    Ok(html)
}

/// A figure of each input, in the first trajectories.
pub(super) fn inputs(report: &Report) -> Result<String> {
    let (names, trajectories) = (&report.model.names, report.data.trajectories());
    let rows = trajectories.iter().enumerate().flat_map(|(index, data)| {
        (names.fields().len()..).zip(names.inputs()).map(move |(field, name)| {
            let run = if trajectories.len() > 1 {
                format!(", trajectory {}", index + 1)
            } else {
                String::new()
            };
            Row { report, index, data, predicted: None, field, title: format!("Input {name}{run}") }
        })
    });
    rows.take(MOST_ROWS).map(|row| row.to_svg()).collect()
}

type Index = (usize, usize);

struct Row<'a> {
    report: &'a Report<'a>,
    /// The trajectory's number.
    index: usize,
    data: &'a Trajectory,
    predicted: Option<&'a Trajectory>,
    /// A field or an input.
    field: usize,
    title: String,
}

/// The least and greatest finite value.
fn extent(values: &Array2<f64>) -> (f64, f64) {
    let finite = values.iter().filter(|value| value.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &v| (low.min(v), high.max(v)))
}

fn marks(points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::scatter(points).radius(2.8).color(Color::hex(0xd0021b)).label("set aside")
}

impl Row<'_> {
    fn to_svg(&self) -> Result<String> {
        let is_ode = self.report.model.names.space_dimensions() == 0;
        if !is_ode {
            return Ok(self.maps()?.to_svg());
        }
        let mut html = self.curves(false)?.to_svg();
        let (low, high) = extent(&self.plane(self.data, &[None])?);
        if low > 0.0 && high > DECADES * low && self.field < self.report.model.names.fields().len()
        {
            html += &format!(
                "<details><summary>On a log axis</summary>\n{}</details>\n",
                self.curves(true)?.to_svg()
            );
        }
        Ok(html)
    }

    /// The data's plane without the samples that were set aside, and the indices of those.
    fn screened(
        &self,
        data: &Array2<f64>,
        fixed: &[Option<usize>],
    ) -> Result<(Array2<f64>, Vec<Index>)> {
        let Some(screened) = self.report.screened else { return Ok((data.clone(), Vec::new())) };
        let kept = self.plane(&screened.trajectories()[self.index], fixed)?;
        let gone = data.indexed_iter().filter(|(at, u)| u.is_finite() && !kept[*at].is_finite());
        let gone = gone.map(|(at, _)| at).collect();
        Ok((kept.mapv(|u| if u.is_finite() { u } else { f64::NAN }), gone))
    }

    fn axis(&self, axis: usize) -> Scale {
        Scale::linear(self.label(&self.report.model.names.axes()[axis]))
    }

    fn label(&self, name: &str) -> String {
        unit(self.report.model, name).map_or(name.into(), |unit| format!("{name} [{unit}]"))
    }

    /// The field over its first axis and one more, at an index of each other axis. A slab at a time
    /// is read, so that stored data stay on disk.
    fn plane(&self, trajectory: &Trajectory, fixed: &[Option<usize>]) -> Result<Array2<f64>> {
        let (shape, cut) = (trajectory.shape(), trajectory.slab_axis());
        let range = fixed[cut].map_or(0..shape[cut], |index| index..index + 1);
        let thickness = (SLAB * shape[cut] / trajectory.points()).max(1);
        let kept: Vec<_> = shape
            .iter()
            .zip(fixed)
            .map(|(&n, fixed)| if fixed.is_some() { 1 } else { n })
            .collect();
        let mut plane = ArrayD::zeros(kept);
        for from in range.clone().step_by(thickness) {
            let to = (from + thickness).min(range.end);
            let slab = trajectory.slab(from..to)?;
            let part = slab[self.field].slice_each_axis(|axis| match fixed[axis.axis.0] {
                Some(index) if axis.axis.0 != cut => Slice::from(index..=index),
                _ => Slice::from(..),
            });
            plane
                .slice_axis_mut(Axis(cut), (from - range.start..to - range.start).into())
                .assign(&part);
        }
        let columns = plane.len() / shape[0];
        Ok(plane.into_shape_with_order((shape[0], columns)).expect("a new array is row-major"))
    }

    fn curves(&self, is_log: bool) -> Result<Figure> {
        let (times, name) = (
            self.data.axes()[0].coordinates(),
            &self.label(&self.report.model.names.variables()[self.field]),
        );
        let points = |values: &Array2<f64>| {
            times.iter().copied().zip(values.iter().copied()).collect::<Vec<_>>()
        };
        let samples = |values: &Array2<f64>| match times.len() {
            ..=100 => Series::line(points(values)).markers().width(0.5),
            101..=DOTS => Series::scatter(points(values)),
            _ => Series::line(points(values)).width(0.8),
        };
        let data = self.plane(self.data, &[None])?;
        if self.field >= self.report.model.names.fields().len() {
            let line = Series::line(points(&data)).color(Color::category(2)).width(1.1);
            let chart =
                Chart::new(self.axis(0), Scale::linear(name)).title(&self.title).series(line);
            return Ok(Figure::new([chart]).chart_size(1060, 200));
        }
        let (kept, gone) = self.screened(&data, &[None])?;
        let chart = |scale: Scale| {
            let mut chart = Chart::new(self.axis(0), scale)
                .title(&self.title)
                .series(samples(&kept).color(Color::GRAY).label("data"));
            if !gone.is_empty() {
                chart = chart.series(marks(gone.iter().map(|&at| (times[at.0], data[at]))));
            }
            let reach = (times[times.len() - 1] - times[0]) / 200.0;
            let kicks = findings(self.report.model).iter().filter_map(Kick::from_finding);
            kicks.filter(|kick| kick.record == self.index).fold(
                chart,
                |chart, Kick { times, .. }| {
                    let reach = if times.is_empty() { reach } else { 0.0 };
                    chart.span(times.start - reach, times.end + reach)
                },
            )
        };
        let predicted =
            self.predicted.map(|predicted| self.plane(predicted, &[None])).transpose()?;
        let solution = |predicted: &Array2<f64>| {
            Series::line(points(predicted)).color(Color::category(0)).width(1.3).label("prediction")
        };
        if is_log {
            let (low, high) = extent(&data);
            let chart = predicted
                .iter()
                .map(solution)
                .fold(chart(Scale::log(name).range(low / 2.0, 2.0 * high)), Chart::series);
            return Ok(Figure::new([chart]).chart_size(1060, 270));
        }
        let Some(predicted) = predicted else {
            return Ok(Figure::new([chart(Scale::linear(name))]).chart_size(1060, 270));
        };
        // A prediction that runs away must not squash the data flat.
        let ((low, high), (least, most)) = (extent(&data), extent(&predicted));
        let span = high - low;
        let scale = Scale::linear(name).range(
            least.min(low).max(low - span) - 0.05 * span,
            most.max(high).min(high + span) + 0.05 * span,
        );
        let both = chart(scale).series(solution(&predicted));

        let residual = &kept - &predicted;
        let (least, most) = extent(&residual);
        let sigma = self.report.model.noise.get(self.field).copied().unwrap_or(0.0);
        let reach = 1.1 * most.max(-least).min(2.0 * span).max(2.0 * sigma);
        let mut errors = Chart::new(
            self.axis(0),
            Scale::linear(
                unit(self.report.model, &self.report.model.names.variables()[self.field])
                    .map_or("data − prediction".into(), |unit| {
                        format!("data − prediction [{unit}]")
                    }),
            )
            .range(-reach, reach),
        )
        .title("Residual")
        .series(samples(&residual).color(Color::GRAY));
        for level in [-2.0 * sigma, 2.0 * sigma]
            .into_iter()
            .filter(|_| sigma > 0.0 && self.report.skill.is_none())
        {
            let line = Series::line([times[0], times[times.len() - 1]].map(|t| (t, level)));
            errors = errors
                .series(line.color(Color::category(1)).dash(Dash::Dashed).label("±2σ of noise"));
        }
        Ok(Figure::new([both, errors]).chart_size(530, 270))
    }

    /// Space against time in one dimension; in more, the last frame, cut through the middle of a third.
    fn maps(&self) -> Result<Figure> {
        let (axes, names) = (self.data.axes(), self.report.model.names.axes());
        let time = axes.len() - 1;
        let index = |axis: usize| {
            if axis == time { axes[axis].points() - 1 } else { axes[axis].points() / 2 }
        };
        let fixed: Vec<_> = (0..axes.len()).map(|axis| (axis > 1).then(|| index(axis))).collect();
        let place = |axis: usize| {
            format!("{} = {}", names[axis], significant(axes[axis].coordinates()[index(axis)], 4))
        };
        let place = if time > 1 {
            format!(" at {}", (2..=time).map(place).collect::<Vec<_>>().join(", "))
        } else {
            String::new()
        };

        let map = |values: &Array2<f64>| {
            HeatMap::new(axes[0].coordinates(), axes[1].coordinates(), values.view())
        };
        let chart = |title: &str, map: HeatMap| {
            Chart::new(self.axis(0), self.axis(1)).title(title).heat_map(map)
        };
        let data = self.plane(self.data, &fixed)?;
        let (kept, gone) = self.screened(&data, &fixed)?;
        let (low, high) = extent(&kept);
        let shared = || Scale::linear("").range(low, high);
        let mut first = chart(&format!("{}{place}", self.title), map(&data).scale(shared()));
        if !gone.is_empty() {
            let [x, y] = [0, 1].map(|axis| axes[axis].coordinates());
            first = first.series(marks(gone.iter().map(|&(i, j)| (x[i], y[j]))).radius(1.5));
        }
        let mut charts = vec![first];
        if let Some(samples) = self.data.reconstruction() {
            let [x, y] = [0, 1].map(|axis| {
                &samples.places.coordinates()[axis.min(samples.places.coordinates().len() - 1)]
            });
            let stride = x.len().div_ceil(PLACES);
            let dots = Series::scatter(x.iter().copied().zip(y.iter().copied()).step_by(stride));
            let title = match stride {
                1 => format!("The {} points", x.len()),
                _ => format!("One in {stride} of the {} points", x.len()),
            };
            let dots = dots.radius(1.0).color(Color::BLACK);
            charts.push(Chart::new(self.axis(0), self.axis(1)).title(title).series(dots));
        }
        if let Some(predicted) = self.predicted {
            let predicted = self.plane(predicted, &fixed)?;
            let residual = &kept - &predicted;
            let (least, most) = extent(&residual);
            let reach = most.max(-least).min(high - low);
            charts.push(chart("Prediction", map(&predicted).scale(shared())));
            charts.push(chart(
                "Residual",
                map(&residual).diverging().scale(Scale::linear("").range(-reach, reach)),
            ));
        }
        let width = if charts.len() < 3 { 520 } else { 355 };
        Ok(Figure::new(charts).chart_size(width, 290))
    }
}

/// A chart for each axis: the fields' power, their noise floors, and what the test function passes.
pub(super) fn spectra(report: &Report) -> String {
    let model = report.model;
    let charts = report.spectra.iter().zip(model.names.axes()).enumerate().map(
        |(axis, (spectrum, name))| {
            let k = spectrum.wavenumbers.get(1..).unwrap_or_default();
            let powers = || {
                spectrum
                    .power
                    .iter()
                    .take(MOST_ROWS)
                    .map(|power| power.get(1..).unwrap_or_default())
            };
            let peak = powers().flatten().copied().fold(0.0, f64::max);
            let means = powers()
                .map(|power| power[power.len() / 2..].iter().sum::<f64>() / power.len() as f64);
            let bottom = (1e-2 * means.fold(peak, f64::min)).max(1e-16 * peak);
            let what = if axis == model.names.space_dimensions() {
                "angular frequency"
            } else {
                "wavenumber"
            };
            let mut chart = Chart::new(
                Scale::log(format!("{what} in {name}")),
                Scale::log("power").range(bottom, 10.0 * peak),
            );
            for (field, power) in powers().enumerate() {
                let color = Color::category(field);
                let line = Series::line(k.iter().copied().zip(power.iter().copied()));
                chart =
                    chart.series(line.color(color).width(1.0).label(&model.names.fields()[field]));
            }
            for &level in spectrum.floors.iter().take(MOST_ROWS) {
                let floor =
                    Series::line(k.first().into_iter().chain(k.last()).map(|&k| (k, level)));
                chart =
                    chart.series(floor.color(Color::GRAY).dash(Dash::Dotted).label("noise floor"));
            }
            let response =
                Series::line(spectrum.response.iter().map(|&(k, share)| (k, share * peak)));
            chart.series(response.color(Color::BLACK).dash(Dash::Dashed).label("test function"))
        },
    );
    Figure::new(charts).columns(2).chart_size(530, 300).to_svg()
}
