//! Recovery and error against the amount of data: a colour for each noise level, and a dash for
//! each method.

use wsindy_fit::Filter;
use wsindy_model::significant;
use wsindy_plot::{Chart, Color, Dash, Figure, Scale, Series};

use crate::{Abscissa, Cell, Estimate, Summary, directory::Directory};

/// With more methods than this, each has a chart of its own.
const MOST_OVERLAID: usize = 2;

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
    methods: Vec<(&'a str, Dash)>,
    /// σ, its colour and its label.
    levels: Vec<(f64, Color, String)>,
}

impl<'a> Curves<'a> {
    fn new(directory: &'a Directory, summary: &'a Summary) -> Self {
        let design = directory.design();
        // The first raw method is solid and the first filtered one dashed.
        let mut firsts = [Some(Dash::Solid), Some(Dash::Dashed)];
        let mut others = [Dash::Dotted, Dash::DashDot, Dash::DashDotDot].into_iter().cycle();
        let methods = design.methods.iter().filter_map(|method| {
            let first = firsts[usize::from(method.options.filter != Filter::None)].take();
            Some((method.name.as_str(), first.or_else(|| others.next())?))
        });
        let levels =
            directory.sigmas.iter().zip(&design.levels).enumerate().map(|(i, (&sigma, &level))| {
                let name = if design.ratios { "noise ratio" } else { "σ =" };
                (
                    sigma,
                    Color::level(i, design.levels.len()),
                    format!("{name} {}", significant(level, 4)),
                )
            });
        Self { summary, methods: methods.collect(), levels: levels.collect() }
    }

    /// The rate −1/2 is derived for white noise alone.
    fn has_guide(&self) -> bool {
        self.summary.noise_kinds.is_empty()
    }

    fn figure(&self, measures: &[Measure]) -> Figure {
        let apart = self.methods.len() > MOST_OVERLAID;
        let groups = self.methods.chunks(if apart { 1 } else { MOST_OVERLAID });
        let charts = groups.flat_map(|methods| {
            let title = if apart { methods[0].0 } else { "" };
            measures.iter().map(move |&measure| self.chart(measure, methods).title(title))
        });
        let state = if self.summary.complete { "" } else { " (incomplete)" };
        let mut figure = Figure::new(charts).title(format!("{}{state}", self.summary.title));
        if measures.len() > 1 {
            figure = figure.chart_size(400, 310);
        }
        let key = || Series::line([]).color(Color::BLACK);
        for (_, color, label) in &self.levels {
            figure = figure.key(key().color(*color).label(label));
        }
        for &(name, dash) in self.methods.iter().filter(|_| !apart) {
            figure = figure.key(key().dash(dash).label(name));
        }
        if self.has_guide() && measures.iter().any(|measure| measure.falls) {
            figure = figure.key(guide([]).label("slope −1/2"));
        }
        figure.key(key().width(0.0).label("curves that coincide are drawn side by side"))
    }

    fn chart(&self, measure: Measure, methods: &[(&str, Dash)]) -> Chart {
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
            Chart::new(x, Scale::linear(measure.label).range(-0.07, 1.07))
        };
        for &(method, dash) in methods {
            for &(sigma, color, _) in &self.levels {
                let curve = self.summary.curve(method, sigma);
                let points = curve.iter().map(|cell| (against.of(cell), (measure.of)(cell)));
                let line = Series::line(points.clone().map(|(x, y)| (x, y.value))).markers();
                // A mean's interval may reach 0, which a log axis would stretch over the chart.
                let floor =
                    |y: Estimate| if measure.falls { y.value * y.value / y.high } else { 0.0 };
                let band =
                    points.map(|(x, y)| (x, if y.low > 0.0 { y.low } else { floor(y) }, y.high));
                chart = chart.series(line.band(band).color(color).dash(dash));
            }
        }
        chart.side_by_side()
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
