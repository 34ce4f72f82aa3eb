//! The figures that test a map or a law with process noise: its short forecasts, and how often it takes each value.

use wsindy_model::Kind;
use wsindy_plot::{Chart, Color, Dash, Figure, Scale, Series};
use wsindy_predict::{Density, Lead, Skill};

use super::{content::Report, markup::paragraph};

/// The most fields that get a density, and the most dots of a return map.
const MOST_FIELDS: usize = 6;
const MOST_DOTS: usize = 2000;

pub(super) fn figures(report: &Report, skill: &Skill) -> String {
    let curve = |value: fn(&Lead) -> Option<f64>| {
        let points = skill
            .short_forecasts
            .iter()
            .filter_map(|lead| Some((lead.steps as f64, 100.0 * value(lead)?)));
        Series::line(points.filter(|(_, error)| error.is_finite())).markers()
    };
    let leads = Chart::new(Scale::log("steps ahead"), Scale::linear("error, % of the spread"))
        .title("Short forecasts")
        .series(curve(|lead| Some(lead.error)).color(Color::category(0)).label("of the data"))
        .series(
            curve(|lead| lead.expected)
                .color(Color::category(1))
                .dash(Dash::Dashed)
                .label("of the model's own record"),
        );
    let density = |(found, name): (&Density, &String)| {
        let of = |column: usize| found.histogram.iter().map(move |bin| (bin[0], bin[column]));
        Chart::new(Scale::linear(name), Scale::linear("density"))
            .title(format!("Stationary density of {name}"))
            .series(Series::scatter(of(1)).radius(3.0).color(Color::category(0)).label("data"))
            .series(Series::line(of(2)).color(Color::category(1)).label("model, with noise"))
    };
    let densities =
        skill.densities.iter().zip(report.model.names.fields()).take(MOST_FIELDS).map(density);
    let charts: Vec<_> = [leads].into_iter().chain(return_map(report)).chain(densities).collect();
    let note = "One long path cannot test this law, since it soon forgets its start. The prediction above is each sample's \
                forecast from the earlier ones. Below, the data stand beside records that the model makes with the same times, \
                inputs and noise. If it is right, the two agree.";
    paragraph("note", note) + &Figure::new(charts).columns(2).chart_size(530, 290).to_svg()
}

/// The first field of a map's first run, against its value before.
fn return_map(report: &Report) -> Option<Chart> {
    let predicted = report.predicted.filter(|_| report.model.kind() == Kind::Map)?;
    let [data, foretold] =
        [report.data, predicted].map(|all| all.trajectories()[0].arrays()?[0].as_slice());
    let (data, name) = (data?, &report.model.names.fields()[0]);
    let dots = |next: &[f64]| {
        Series::scatter(data.iter().copied().zip(next[1..].iter().copied()).take(MOST_DOTS))
    };
    Some(
        Chart::new(Scale::linear(name), Scale::linear(format!("next {name}")))
            .title("Return map")
            .series(dots(data).color(Color::GRAY).label("data"))
            .series(dots(foretold?).radius(1.2).color(Color::category(0)).label("forecast")),
    )
}
