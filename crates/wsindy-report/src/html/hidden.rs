//! A stated ODE on the page: its law, and the paths of its columns and hidden states with their bands.

use wsindy_model::{Model, NoiseLaw, Result, Statement};
use wsindy_plot::{Chart, Color, Figure, Scale, Series};

use super::{
    content::Report,
    markup::{paragraph, verdict},
};
use crate::{
    account::unit,
    statement::{findings, hidden},
};

/// The most runs in a chart, and the most charts of hidden states.
const MOST_DRAWN: usize = 12;

pub(super) fn law(model: &Model, statement: &Statement) -> String {
    let mut html: String =
        model.to_string().lines().map(|line| paragraph("equation", line)).collect();
    let found = model.equations[0].diagnostics.as_ref();
    html.extend(found.map(verdict));
    html.extend(
        findings(model, statement)
            .iter()
            .skip(found.iter().len())
            .map(|line| paragraph("note", line)),
    );
    format!("<section>\n{html}</section>\n")
}

/// Each column beside its residuals, and then each hidden state. Each run has a colour.
pub(super) fn paths(report: &Report, statement: &Statement) -> Result<String> {
    let (model, Some(predicted)) = (report.model, report.predicted) else {
        return Ok(String::new());
    };
    let runs = predicted.trajectories().len().min(MOST_DRAWN);
    let label =
        |name: &str| unit(model, name).map_or(name.to_owned(), |unit| format!("{name} [{unit}]"));
    let time = || Scale::linear(label(&model.names.axes()[0]));
    let path = |run: usize, name: &str| {
        let (own, place) = (
            &predicted.trajectories()[run],
            predicted.names().fields().iter().position(|other| other == name),
        );
        own.arrays().zip(place).map_or(Vec::new(), |(arrays, place)| {
            own.axes()[0].coordinates().iter().copied().zip(arrays[place].iter().copied()).collect()
        })
    };
    let banded = |name: &str, title: String, scale: Scale| {
        (0..runs).fold(Chart::new(time(), scale).title(title), |chart, run| {
            let ends = path(run, &format!("{name}_lower"))
                .into_iter()
                .zip(path(run, &format!("{name}_upper")));
            let line = Series::line(path(run, name))
                .band(ends.map(|((t, low), (_, high))| (t, low, high)))
                .color(Color::category(run));
            chart.series(if runs > 1 { line.label(run_name(report, run)) } else { line })
        })
    };
    let mut html = paragraph(
        "note",
        "Lines are the model's solution. A band holds it in 95% of draws, as far as the errors of the estimates go; it leaves out the noise of a sample.",
    );
    for (column, name) in report.data.names().fields().iter().enumerate() {
        let is_log = statement
            .observe
            .iter()
            .any(|each| each.column == *name && each.noise == NoiseLaw::Lognormal);
        let mut all = Vec::new();
        for own in &report.data.trajectories()[..runs] {
            let values = own.variable_slab(column, 0..own.points())?;
            let samples = own.axes()[0].coordinates().iter().copied().zip(values.iter().copied());
            all.push(Vec::from_iter(
                samples.filter(|(_, u)| u.is_finite() && (*u > 0.0 || !is_log)),
            ));
        }
        let extreme = |pick: fn(f64, f64) -> f64| {
            all.iter().flatten().map(|(_, u)| *u).reduce(pick).unwrap_or(1.0)
        };
        let scale = if is_log {
            Scale::log(label(name)).range(extreme(f64::min) / 2.0, 2.0 * extreme(f64::max))
        } else {
            Scale::linear(label(name))
        };
        let mut both = banded(name, name.clone(), scale);
        let mut errors = Chart::new(
            time(),
            Scale::linear(if is_log { "ln(data / solution)" } else { "data − solution" }),
        )
        .title("Residual");
        for (run, samples) in all.into_iter().enumerate() {
            let solution = path(run, name);
            let miss = |&(t, u): &(f64, f64)| {
                let (_, value) = solution.get(solution.partition_point(|(other, _)| *other < t))?;
                Some((t, if is_log { (u / value).ln() } else { u - value }))
            };
            errors = errors.series(
                Series::scatter(samples.iter().filter_map(miss)).color(Color::category(run)),
            );
            both = both.series(Series::scatter(samples).color(if runs > 1 {
                Color::category(run)
            } else {
                Color::GRAY
            }));
        }
        html += &Figure::new([both, errors]).chart_size(530, 290).to_svg();
    }
    let formulas = statement.formulas(&model.names)?;
    let states = hidden(model, statement)
        .into_iter()
        .take(MOST_DRAWN)
        .map(|field| statement.state_name(&model.names, &formulas, field));
    let charts: Vec<_> =
        states.map(|name| banded(&name, format!("{name}, hidden"), Scale::linear(&name))).collect();
    html.extend((!charts.is_empty()).then(|| {
        format!(
            "<h2>Hidden states</h2>\n{}",
            Figure::new(charts).columns(2).chart_size(530, 290).to_svg()
        )
    }));
    html.extend((runs < predicted.trajectories().len()).then(|| {
        paragraph(
            "note",
            &format!("These are the first {runs} of {} runs.", predicted.trajectories().len()),
        )
    }));
    Ok(html)
}

/// A run by its constants, or else by its number.
fn run_name(report: &Report, run: usize) -> String {
    let constants = report.data.trajectories()[run]
        .constants()
        .iter()
        .map(|(name, value)| format!("{name} {value}"));
    Some(Vec::from_iter(constants).join(", "))
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| format!("run {}", run + 1))
}
