//! The clean solution, one noisy trial, and the footprint of a test function on it.

use ndarray::{ArrayD, ArrayView2, Axis};
use wsindy_model::{Dataset, Result, Silent, significant};
use wsindy_plot::{Chart, Color, Figure, HeatMap, Scale, Series};

use crate::{directory::Directory, plan::options_for, run::add_trial_noise};

/// The noise level that is shown is the nearest to this ratio, at which noise is plain to see.
const SHOWN_RATIO: f64 = 0.3;
const MOST_FIELDS: usize = 6;
const MOST_DOTS: usize = 2500;
/// The stride that is shown is the finest that leaves at most this many points, if one does.
const MOST_POINTS: usize = 300_000;

pub(super) fn figure(directory: &Directory) -> Result<Figure> {
    let (design, solution) = (directory.design(), &directory.solution);
    let distance = |sigma: &&f64| (*sigma / solution.spread / SHOWN_RATIO).ln().abs();
    let sigma = directory.sigmas.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let sigma = sigma.copied().unwrap_or(0.0);
    let shape = solution.data.trajectories()[0].shape();
    let points = |stride: usize| shape.iter().map(|n| n.div_ceil(stride)).product::<usize>();
    let stride = design.strides.iter().find(|&&stride| points(stride) <= MOST_POINTS);
    let stride = stride.or(design.strides.last()).copied().unwrap_or(1);

    let clean = solution.data.subsample(stride)?;
    let mut noisy = clean.clone();
    add_trial_noise(directory, (stride, sigma, 0), &clean, &mut noisy);
    let method = &design.methods[0];
    // A method that fails on this trial has no footprint to show.
    let system = wsindy_fit::assemble(&noisy, &options_for(method, &solution.truth)?, &Silent).ok();
    let half_widths =
        system.and_then(|mut s| serde_json::from_value(s.settings.remove("half_width")?).ok());
    let picture =
        Picture { clean, noisy, half_widths, label: format!("σ = {}", significant(sigma, 3)) };
    let figure = if shape.len() == 1 { picture.trajectories() } else { picture.heat_maps() };
    let mark = if shape.len() == 1 { "band" } else { "box" };
    let (title, name) = (&directory.study.title, &method.name);
    Ok(figure
        .title(format!("{title} at stride {stride}; the {mark} is one test function ({name})")))
}

/// The first trajectory.
struct Picture {
    clean: Dataset,
    noisy: Dataset,
    /// In grid steps.
    half_widths: Option<Vec<f64>>,
    label: String,
}

fn field(data: &Dataset, index: usize) -> &ArrayD<f64> {
    &data.trajectories()[0].arrays().expect("a study's data are in memory")[index]
}

impl Picture {
    fn fields(&self) -> impl Iterator<Item = (usize, &String)> {
        self.clean.names().fields().iter().enumerate().take(MOST_FIELDS)
    }

    fn axis(&self, axis: usize) -> (Scale, &[f64]) {
        let coordinates = self.clean.trajectories()[0].axes()[axis].coordinates();
        (Scale::linear(&self.clean.names().axes()[axis]), coordinates)
    }

    /// The ends of a test function in the middle of an axis.
    fn footprint(&self, axis: usize) -> Option<[f64; 2]> {
        let grid = &self.clean.trajectories()[0].axes()[axis];
        let reach = self.half_widths.as_ref()?.get(axis)? * grid.mean_step();
        let centre = grid.coordinates()[0].midpoint(grid.coordinates()[grid.points() - 1]);
        Some([centre - reach, centre + reach])
    }

    fn trajectories(&self) -> Figure {
        let (time, times) = self.axis(0);
        let step = times.len().div_ceil(MOST_DOTS);
        let thinned = if step > 1 { format!(" (1 point in {step})") } else { String::new() };
        let draw = |chart: Chart, pairs: &dyn Fn(&Dataset) -> Vec<(f64, f64)>| {
            let dots = Series::scatter(pairs(&self.noisy).into_iter().step_by(step));
            let line = Series::line(pairs(&self.clean)).color(Color::category(0)).label("clean");
            chart
                .series(dots.color(Color::GRAY).label(format!("noisy, {}{thinned}", self.label)))
                .series(line)
        };
        let values = |data: &Dataset, index| field(data, index).iter().copied().collect::<Vec<_>>();
        let mut charts = Vec::new();
        for (index, name) in self.fields() {
            let chart = Chart::new(time.clone(), Scale::linear(name));
            let chart = self.footprint(0).into_iter().fold(chart, |c, [from, to]| c.span(from, to));
            charts.push(draw(chart, &|data| {
                times.iter().copied().zip(values(data, index)).collect()
            }));
        }
        if let Some(((a, x), (b, y))) = self.fields().next().zip(self.fields().skip(1).last()) {
            let pairs = |data: &Dataset| values(data, a).into_iter().zip(values(data, b)).collect();
            charts.push(draw(Chart::new(Scale::linear(x), Scale::linear(y)), &pairs));
        }
        let columns = if charts.len() == 4 { 2 } else { 3 };
        Figure::new(charts)
            .columns(columns)
            .chart_size(if self.fields().count() == 1 { 720 } else { 420 }, 280)
    }

    /// Space against time, clean and noisy; and the noisy plane of the first two space axes.
    fn heat_maps(&self) -> Figure {
        let time = self.clean.names().space_dimensions();
        let mut views = vec![(&self.clean, "clean", time), (&self.noisy, &self.label, time)];
        if time > 1 {
            views.push((&self.noisy, &self.label, 1));
        }
        let mut charts = Vec::new();
        for (index, name) in self.fields() {
            let noisy = field(&self.noisy, index);
            let (low, high) =
                (noisy.fold(f64::MAX, |a, b| a.min(*b)), noisy.fold(f64::MIN, |a, b| a.max(*b)));
            for &(data, title, upward) in &views {
                let ((x, xs), (y, ys)) = (self.axis(0), self.axis(upward));
                let map = HeatMap::new(xs, ys, plane(field(data, index), upward));
                let mut chart =
                    Chart::new(x, y).heat_map(map.scale(Scale::linear(name).range(low, high)));
                if let Some((x, y)) = self.footprint(0).zip(self.footprint(upward)) {
                    chart = chart.footprint(x, y);
                }
                charts.push(chart.title(title));
            }
        }
        Figure::new(charts).columns(views.len())
    }
}

/// The first axis against `upward`, through the middle of the others.
fn plane(array: &ArrayD<f64>, upward: usize) -> ArrayView2<'_, f64> {
    let mut view = array.view();
    for axis in (1..array.ndim()).rev().filter(|&axis| axis != upward) {
        view = view.index_axis_move(Axis(axis), array.shape()[axis] / 2);
    }
    view.into_dimensionality().expect("two axes are left")
}
