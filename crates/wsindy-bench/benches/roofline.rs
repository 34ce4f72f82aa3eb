//! Each stage of a trial against the machine's limits, and the planner's choices against measured
//! times: `cargo bench -p wsindy-bench --bench roofline`.

mod trial;

use std::{hint::black_box, time::Instant};

use pulp::{Simd, WithSimd};
use trial::Trial;
use wsindy_fit::{Convolution, Fitter, Queries};
use wsindy_model::{Dataset, NoiseLaw, Silent, Term};

/// The least of several times, in seconds.
fn time<T>(repeats: usize, mut work: impl FnMut() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..repeats).map(once).fold(f64::INFINITY, f64::min)
}

/// Independent chains of multiply-adds that never leave the registers. Returns how many it did.
struct Chains;

impl WithSimd for Chains {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const STEPS: usize = 1 << 21;
        let mut sums = black_box([simd.splat_f64s(1.0); 12]);
        let factor = simd.splat_f64s(black_box(0.5));
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, factor, factor);
            }
        }
        black_box(sums);
        (STEPS * sums.len() * S::F64_LANES) as f64
    }
}

/// The multiply-adds that summing sample by sample needs: each partial result's windows on each axis, and
/// one multiplication a point for each function.
fn multiply_adds(trial: &Trial) -> f64 {
    let (names, settings) =
        (trial.noisy.names(), trial.fitter.estimate(&trial.noisy, &Silent).unwrap().settings);
    let mut columns = trial.fitter.library().to_vec();
    columns.extend((0..names.fields().len()).map(|field| Term::time_derivative(names, field, 1)));
    let partials = |from: usize| {
        let same = |a: &Term, b: &Term| {
            a.factors() == b.factors() && a.derivative[from..] == b.derivative[from..]
        };
        (0..columns.len())
            .filter(|&j| !columns[..j].iter().any(|other| same(other, &columns[j])))
            .count() as f64
    };
    let mut shape: Vec<_> =
        trial.noisy.trajectories()[0].shape().iter().map(|&n| n as f64).collect();
    let mut total = partials(shape.len()) * shape.iter().product::<f64>();
    for axis in (0..shape.len()).rev() {
        let setting = |key: &str| settings[key][axis].as_f64().unwrap();
        shape[axis] = setting("queries");
        total +=
            partials(axis) * shape.iter().product::<f64>() * (2.0 * setting("half_width") + 1.0);
    }
    total
}

fn roofline(trials: &mut [Trial]) {
    let chains = || pulp::Arch::new().dispatch(Chains);
    let peak = chains() / time(10, chains);
    let (from, mut to) = (vec![1.0; 1 << 25], vec![2.0; 1 << 25]);
    let bandwidth =
        16.0 * from.len() as f64 / time(5, || black_box(&mut to).copy_from_slice(&from));
    let cached = 1 << 15;
    let draw =
        || wsindy_sim::add_noise(&from[..cached], &mut to[..cached], 1.0, NoiseLaw::Gaussian, &[1]);
    let normals = cached as f64 / time(200, draw);
    println!(
        "One core: {:.1} G multiply-adds, {:.1} GB and {:.2} G normal samples a second.\n",
        peak / 1e9,
        bandwidth / 1e9,
        normals / 1e9
    );
    println!("| System | Noise, ms | Its limit | G and b, ms | Plain sums at peak | Solver, ms |");
    println!("|---|---|---|---|---|---|");
    for trial in trials {
        let values =
            (trial.noisy.trajectories()[0].points() * trial.noisy.names().fields().len()) as f64;
        let (noise, noise_limit) =
            (time(10, || trial.draw()), (values / normals).max(16.0 * values / bandwidth));
        let weak = time(15, || trial.fitter.assemble(&trial.noisy, &Silent));
        let weak_limit = (multiply_adds(trial) / peak).max(8.0 * values / bandwidth);
        let solver = time(15, || trial.fitter.estimate(&trial.noisy, &Silent)) - weak;
        let [noise, noise_limit, weak, weak_limit, solver] =
            [noise, noise_limit, weak, weak_limit, solver].map(|s| 1e3 * s);
        println!(
            "| {} | {noise:.1} | {noise_limit:.1} | {weak:.1} | {weak_limit:.1} | {solver:.1} |",
            trial.name
        );
    }
}

/// Every way along time, the other axes having few queries, as the queries grow past the crossover.
fn crossover(trial: &Trial, data: &Dataset, support: f64, counts: [usize; 4]) {
    for count in counts {
        let run = |way| {
            let mut options = trial.options.clone();
            options.queries = vec![Queries::Count(4); data.names().space_dimensions()];
            options.queries.push(Queries::Count(count));
            (options.convolution, options.support) = (way, vec![support]);
            let fitter = Fitter::new(data, &options).unwrap();
            let ways = fitter.assemble(data, &Silent).unwrap().settings["convolution"].clone();
            (
                1e3 * time(3, || fitter.assemble(data, &Silent)),
                ways[data.names().space_dimensions()].to_string(),
            )
        };
        let [(direct, _), (fft, _), (auto, choice)] =
            [Convolution::Direct, Convolution::Fft, Convolution::Auto].map(run);
        println!(
            "| {} | {count} | {direct:.1} | {fft:.1} | {auto:.1} | {} |",
            trial.name,
            choice.trim_matches('"')
        );
    }
}

fn main() {
    let mut trials = Trial::all();
    roofline(&mut trials);
    println!(
        "\n| System | Queries in time | Direct, ms | FFT, ms | Auto, ms | Its choice |\n|---|---|---|---|---|---|"
    );
    crossover(&trials[1], &trials[1].noisy.subsample(8).unwrap(), 0.1, [300, 1000, 6000, 50_000]);
    crossover(&trials[2], &trials[2].noisy, 0.4, [30, 100, 300, 600]);
}
