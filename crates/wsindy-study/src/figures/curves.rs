//! Recovery and error against the amount of data: a chart for each method, and a colour and a marker for each
//! noise level.

use wsindy_fit::theory::CriticalNoise;
use wsindy_model::significant;
use wsindy_plot::{Chart, Color, Figure, Marker, Scale, Series};

use crate::{Abscissa, Cell, Estimate, Summary, directory::Directory};

#[derive(Clone, Copy)]
struct Measure {
    name: &'static str,
    label: &'static str,
    of: fn(&Cell) -> Estimate,
    /// Whether it should fall as a power of m. If not, it is a probability.
    falls: bool,
}

const MEASURES: [Measure; 4] = [
    Measure { name: "recovery", label: "P(exact support)", of: |c| c.p_exact, falls: false },
    Measure {
        name: "subset",
        label: "P(subset of the true support)",
        of: |c| c.p_subset,
        falls: false,
    },
    Measure { name: "error", label: "mean coefficient error", of: |c| c.mean_error, falls: true },
    Measure {
        name: "concentration",
        label: "mean distance of (G, b) from its limit",
        of: |c| c.concentration,
        falls: true,
    },
];

/// A figure for each measure, and `convergence` with the first three together.
pub(super) fn figures(directory: &Directory, summary: &Summary) -> Vec<(&'static str, Figure)> {
    let curves = Curves::new(directory, summary);
    let measures = &MEASURES[..MEASURES.len() - usize::from(!summary.concentration)];
    let mut figures: Vec<_> = measures.iter().map(|m| (m.name, curves.figure(&[*m]))).collect();
    figures.push(("convergence", curves.figure(&MEASURES[..3])));
    figures
}

struct Curves<'a> {
    summary: &'a Summary,
    methods: Vec<&'a str>,
    /// Each σ, with an empty series that has its style and label.
    levels: Vec<(f64, Series)>,
    /// Only where it is finite and the theory holds, which is for white noise.
    critical: Option<f64>,
}

impl<'a> Curves<'a> {
    fn new(directory: &'a Directory, summary: &'a Summary) -> Self {
        let design = directory.design();
        let critical = CriticalNoise::of(&directory.solution.truth, design.noise).ok();
        let critical = critical
            .map(|critical| critical.sigma)
            .filter(|sigma| sigma.is_finite() && summary.noise_kinds.is_empty());
        let level = |(i, (&sigma, &level)): (usize, (&f64, &f64))| {
            let name = if design.ratios { "noise ratio" } else { "σ =" };
            let share =
                critical.map(|critical| format!(" ({} σc)", significant(sigma / critical, 2)));
            let label = format!("{name} {}{}", significant(level, 4), share.unwrap_or_default());
            let style = Series::line([]).width(1.3).marker(Marker::category(i));
            (sigma, style.color(Color::level(i, design.levels.len())).label(label))
        };
        let levels = directory.sigmas.iter().zip(&design.levels).enumerate().map(level).collect();
        let methods = design.methods.iter().map(|method| method.name.as_str()).collect();
        Self { summary, methods, levels, critical }
    }

    /// The rate −1/2 is derived for white noise alone.
    fn has_guide(&self) -> bool {
        self.summary.noise_kinds.is_empty()
    }

    fn figure(&self, measures: &[Measure]) -> Figure {
        let charts = self.methods.iter().flat_map(|&method| {
            measures.iter().map(move |&measure| self.chart(measure, method).title(method))
        });
        let state = if self.summary.complete { "" } else { " (incomplete)" };
        let mut figure = Figure::new(charts).title(format!("{}{state}", self.summary.title));
        if measures.len() * self.methods.len() > 1 {
            figure = figure.chart_size(400, 310);
        }
        if self.has_guide() && measures.iter().any(|measure| measure.falls) {
            figure = figure.key(guide([]).label("slope −1/2"));
        }
        let counts = self.summary.cells.iter().map(|cell| cell.trials as f64);
        let trials = match extent(counts) {
            (least, most) if least < most => format!("{least} to {most}"),
            (_, most) => most.to_string(),
        };
        figure = figure
            .note(format!("Bars are 95% confidence intervals, from {trials} trials a point."));
        if let Some(sigma) = self.critical {
            let sigma = significant(sigma, 3);
            figure =
                figure.note(format!("The critical noise of raw least squares is σc = {sigma}."));
        }
        figure
    }

    fn chart(&self, measure: Measure, method: &str) -> Chart {
        let against = self.summary.against;
        let x = Scale::log(match against {
            Abscissa::M => "m, the points under a test function",
            Abscissa::Points => "grid points",
        });
        let mut chart = if measure.falls {
            // From all cells, so that charts side by side share one range and one guide.
            let all =
                self.summary.cells.iter().map(|cell| (against.of(cell), (measure.of)(cell).value));
            let all: Vec<_> = all.filter(|&(x, y)| x > 0.0 && y > 0.0).collect();
            let rate = if self.has_guide() { monte_carlo_rate(&all).to_vec() } else { vec![] };
            let (low, high) = extent(all.iter().chain(&rate).map(|point| point.1));
            let y = Scale::log(measure.label).range(low / 1.5, high * 1.5);
            Chart::new(x, y).series(guide(rate))
        } else {
            Chart::new(x, Scale::linear(measure.label).range(-0.04, 1.04))
        };
        for (sigma, style) in &self.levels {
            let curve = self.summary.curve(method, *sigma);
            let points = curve.iter().map(|cell| (against.of(cell), (measure.of)(cell)));
            // A mean's interval may reach under 0, and so off a log axis.
            let floor = if measure.falls { f64::MIN_POSITIVE } else { 0.0 };
            let bars = points.clone().map(|(x, y)| (x, y.low.clamp(floor, f64::INFINITY), y.high));
            chart = chart.series(style.through(points.map(|(x, y)| (x, y.value))).bars(bars));
        }
        chart
    }
}

fn guide(points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::line(points).color(Color::GRAY).width(1.1)
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, 0.0), |(low, high), v| (low.min(v), high.max(v)))
}

/// A line of slope −1/2 on log axes, just under all the points.
fn monte_carlo_rate(points: &[(f64, f64)]) -> [(f64, f64); 2] {
    let (first, last) = extent(points.iter().map(|point| point.0));
    let (lowest, _) = extent(points.iter().map(|(x, y)| y * x.sqrt()));
    [first, last].map(|x| (x, 0.5 * lowest / x.sqrt()))
}
