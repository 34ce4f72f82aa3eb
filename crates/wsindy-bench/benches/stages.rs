//! The stages of a trial, on one thread: `cargo bench -p wsindy-bench --bench stages`.

mod trial;

use criterion::Criterion;
use trial::Trial;
use wsindy_fit::{Filter, FitOptions, fit, noise_levels};
use wsindy_model::Silent;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for mut trial in Trial::all() {
        let mut group = criterion.benchmark_group(trial.name);
        group.bench_function("noise", |b| b.iter(|| trial.draw()));
        let Trial { fitter, noisy, options, .. } = &trial;
        group.bench_function("G and b", |b| b.iter(|| fitter.assemble(noisy, &Silent).unwrap()));
        group.bench_function("G, b and mstls", |b| {
            b.iter(|| fitter.estimate(noisy, &Silent).unwrap())
        });
        group.bench_function("noise level", |b| b.iter(|| noise_levels(noisy).unwrap()));
        let fields = noisy.names().fields().len();
        let smooth = || Filter::MovingAverage.apply(&noisy.trajectories()[0], fields, 9).unwrap();
        group.bench_function("moving average", |b| b.iter(smooth));

        let (coarse, mut robust) = (noisy.subsample(4).unwrap(), FitOptions::default());
        (robust.degree, robust.derivatives) = (options.degree, options.derivatives);
        group.bench_function("robust at stride 4", |b| {
            b.iter(|| fit(&coarse, &robust, &Silent).unwrap())
        });
    }
    criterion.final_summary();
}
