//! Predictions with the true model, so that all error comes from the start and the grid.

use ndarray::Slice;
use wsindy_model::{Axis, Names, Silent};
use wsindy_sim::{SimulateOptions, System};

use super::*;

struct Case {
    model: Model,
    clean: Dataset,
    noisy: Dataset,
    sigma: f64,
}

impl Case {
    fn new(text: &str, stride: usize, ratio: f64, seed: u64) -> Self {
        let system = System::built_in(text).unwrap_or_else(|| System::parse(text).unwrap());
        let mut options = SimulateOptions { stride, seed, ..Default::default() };
        let clean = system.simulate_with(&options, &Silent).unwrap().0;
        options.noise_ratio = Some(ratio);
        let (noisy, simulated) = system.simulate_with(&options, &Silent).unwrap();
        Self { model: system.model().clone(), clean, noisy, sigma: simulated.sigma }
    }

    /// Keeps these indices along the first axis, at the same spacing.
    fn rearranged(self, indices: &[usize]) -> Self {
        let pick = |data: &Dataset| {
            let (old, mut axes) = (&data.trajectories()[0], data.trajectories()[0].axes().to_vec());
            axes[0] = Axis::uniform(0.0, axes[0].mean_step(), indices.len()).unwrap();
            let arrays = old.arrays().unwrap().iter().map(|a| a.select(ndarray::Axis(0), indices));
            Dataset::new(
                data.names().clone(),
                vec![Trajectory::new(axes, arrays.collect()).unwrap()],
            )
            .unwrap()
        };
        Self { clean: pick(&self.clean), noisy: pick(&self.noisy), ..self }
    }

    fn sigmas(&self) -> Vec<f64> {
        vec![self.sigma; self.model.equations.len()]
    }

    fn forecast(&self) -> std::result::Result<Forecast, Obstacle> {
        Forecast::new(&self.model, &self.noisy, &self.sigmas(), &Default::default(), &Silent)
            .unwrap()
    }

    /// The prediction's error against the clean solution, from its first frame on.
    fn error(&self) -> f64 {
        let options = PredictOptions { periodic: true, bounded: false };
        let forecast = Forecast::new(&self.model, &self.noisy, &self.sigmas(), &options, &Silent)
            .unwrap()
            .unwrap();
        let [predicted, clean] = [&forecast.data, &self.clean].map(|data| {
            let array = &data.trajectories()[0].arrays().unwrap()[0];
            array.slice_axis(ndarray::Axis(array.ndim() - 1), Slice::from(2..)).to_owned()
        });
        ((&predicted - &clean).pow2().sum() / clean.pow2().sum()).sqrt()
    }
}

const DUFFING: &str = "equations = ['x_tt = -0.1 x_t + x - x^3 + f']
    grid.t = { end = 40, points = 2001 }\ninitial = { x = 2, x_t = 0.3 }\ninputs.f = '0.1 cos(2t)'";

fn ring(equation: &str, initial: &str, end: f64) -> String {
    format!(
        "equations = ['{equation}']\ninitial = {{ {initial} }}
        grid = {{ x = {{ start = -20, end = 20, points = 256 }}, t = {{ end = {end}, points = 201 }} }}"
    )
}

#[test]
fn clean_data_are_reproduced() {
    let wave = ring("u_tt = u_xx", "u = 'sech(x/2)^2', u_t = 'sin(pi x/4)'", 30.0);
    for text in [DUFFING, "kdv", &wave] {
        let case = Case::new(text, 1, 0.0, 0);
        let forecast = case.forecast().unwrap();
        assert!(forecast.relative_error < 1e-4, "{} for {text}", forecast.relative_error);
        assert_eq!(forecast.courses[0].holds_until, forecast.courses[0].end);
    }
}

#[test]
fn the_start_is_denoised() {
    let front = ring("u_t = 0.5 u_xx + u - u^2", "u = '0.5 exp(-x^2/4)'", 10.0);
    let wave = ring("u_tt = u_xx", "u = 'sech(x/2)^2', u_t = 'sin(pi x/4)'", 30.0);
    for seed in 0..4 {
        for (text, ratio, limit) in
            [(DUFFING, 0.01, 0.02), (&front, 0.002, 0.02), (&wave, 0.1, 0.1)]
        {
            let case = Case::new(text, 1, ratio, seed);
            let denoised = case.error();
            // Told that there is no noise, it starts from the raw samples. NaN is a blow-up.
            let raw = Case { sigma: 0.0, ..case }.error();
            assert!(denoised < limit, "{denoised} for seed {seed} of {text}");
            assert!(raw.is_nan() || raw > 10.0 * denoised, "{raw} for seed {seed} of {text}");
        }
    }
}

#[test]
fn a_few_uneven_samples_give_the_start_of_a_fast_and_a_slow_decay() {
    // A drug in two compartments. The rates are the roots of `r² + 1.1 r + 0.09`.
    let [fast, slow] = [-1.0, 1.0].map(|sign| -0.55 + sign * (0.55_f64.powi(2) - 0.09).sqrt());
    let times = [0.083, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 24.0];
    let values = times.map(|t| 77.0 * (fast * t).exp() + 23.0 * (slow * t).exp());
    let names = Names::new(&["C"], &[], &["t"]).unwrap();
    let (axes, arrays) =
        (vec![Axis::new(times.to_vec()).unwrap()], vec![ndarray::arr1(&values).into_dyn()]);
    let data = Dataset::new(names.clone(), vec![Trajectory::new(axes, arrays).unwrap()]).unwrap();
    let forecast = |equation: &str| {
        let model = Model::parse(names.clone(), &[equation]).unwrap();
        crate::predict(&model, &data, &Default::default(), &Silent).unwrap().forecast.unwrap()
    };
    let right = forecast("C_tt = -1.1 C_t - 0.09 C");
    assert!(right.relative_error < 1e-4, "{}", right.relative_error);
    assert_eq!(right.courses[0].holds_until, 24.0);
    // A wrong model must still show its error, and start from the first sample.
    let wrong = forecast("C_tt = -1.1 C_t - 0.2 C");
    let start = wrong.data.trajectories()[0].arrays().unwrap()[0][0];
    assert!(wrong.relative_error > 0.05 && (start / values[0] - 1.0).abs() < 0.01, "{wrong:?}");
}

#[test]
fn coarse_samples_that_look_noisy_still_give_an_exact_start() {
    let text = "equations = ['x_tt = -x - 0.5 x^3']
        grid.t = { end = 300, points = 401 }\ninitial = { x = 1, x_t = 0.3 }";
    let error = Case { sigma: 0.02, ..Case::new(text, 1, 0.0, 0) }.error();
    assert!(error < 1e-4, "{error}");
}

#[test]
fn a_field_that_never_moves_keeps_its_start() {
    let text = "equations = ['x_tt = -x + y', 'y_t = -y']
        grid.t = { end = 40, points = 1001 }\ninitial = { x = 1, x_t = 0.3, y = 0 }";
    let mut case = Case::new(text, 1, 0.02, 0);
    case.noisy.values_mut(0, 1).unwrap().fill(0.0);
    let sigma = [case.sigma, 0.0];
    let forecast = Forecast::new(&case.model, &case.noisy, &sigma, &Default::default(), &Silent);
    let forecast = forecast.unwrap().unwrap();
    assert_eq!((forecast.field_errors[1], forecast.courses[0].holds_until), (0.0, 40.0));
    assert!(forecast.relative_error < 1.1 * forecast.noise_floor, "{}", forecast.relative_error);
}

/// A chain of masses that are joined by springs, with two states for each.
fn chain(masses: usize) -> String {
    let equation = |i: usize| {
        let (before, after) = ((i + masses - 1) % masses, (i + 1) % masses);
        format!("'x{i}_tt = -2.5 x{i} + x{before} + x{after}'")
    };
    let initial = |i: usize| format!("x{i} = 'cos({})', x{i}_t = 'sin({i})'", i * i);
    let list = |item: &dyn Fn(usize) -> String| Vec::from_iter((0..masses).map(item)).join(", ");
    let grid = "grid.t = { end = 40, points = 2001 }";
    format!("equations = [{}]\n{grid}\ninitial = {{ {} }}", list(&equation), list(&initial))
}

#[test]
fn every_kind_of_ode_has_its_start_fitted() {
    let system = |equations: &str, rest: &str| {
        format!(
            "equations = [{equations}]\ngrid.t = {{ start = 3, end = 43, points = 2001 }}\n{rest}"
        )
    };
    let (one, two) = ("initial = { x = 1, x_t = 0.3 }", "initial = { x = 1, x_t = 0.3, y = 1 }");
    let texts = [
        system("'x_tt = -x + 0.1 f_t'", &format!("{one}\ninputs.f = 'cos(2t)'")),
        system("'x_tt = -x + 0.1 mod(t, 2.5)'", one),
        system("'x_tt = -x + 0.3 cos(x)*x_tt'", one),
        system("'x_tt = -y', 'y_t = 10000 x - 10000 y'", two),
        chain(9),
        chain(16),
    ];
    for text in texts {
        // From polynomials alone, the start's rate would leave an error of several times the noise.
        let error = Case::new(&text, 1, 0.02, 0).error();
        assert!(error < 0.01, "{error} for {text}");
    }
    // Past the states that a path can hold, the polynomials still give a start.
    assert!(Case::new(&chain(17), 1, 0.001, 0).error() < 0.02);
}

#[test]
fn missing_values_are_stepped_over() {
    for text in [DUFFING, &ring("u_t = u_xx + u - u^3", "u = 'sin(pi x/5) + 0.3'", 3.0)] {
        let mut case = Case::new(text, 1, 0.002, 1);
        for variable in 0..case.model.names.variables().len() {
            case.noisy
                .values_mut(0, variable)
                .unwrap()
                .iter_mut()
                .step_by(7)
                .for_each(|u| *u = f64::NAN);
        }
        assert!(case.forecast().is_ok() && case.error() < 0.005, "{}", case.error());
    }
    let mut blind = Case::new(DUFFING, 1, 0.0, 0);
    blind.noisy.values_mut(0, 1).unwrap()[501..1000].fill(f64::NAN);
    assert!(blind.forecast().unwrap().warnings[0].contains("unknown from t = 10 to 20"));
    let mut masked = Case::new("kdv", 2, 0.0, 0);
    masked.noisy.values_mut(0, 0).unwrap()[20_100..21_000].fill(f64::NAN);
    assert_eq!(masked.forecast().unwrap_err(), Obstacle::Missing("u".into()));
}

#[test]
fn a_repeated_end_is_found_and_a_cut_domain_is_not_periodic() {
    let drift = ring("u_t = 0.3 u_xx - 3 u_x", "u = 'exp(sin(pi x/20)) + sin(pi x/4)'", 10.0);
    let standing = ring("u_t = u_xx", "u = 'sin(pi x/20) + 0.5 sin(pi x/5)'", 10.0);
    let even = ring("u_t = u_xx", "u = 'cos(pi x/20) + 0.5 cos(pi x/5)'", 10.0);
    for ratio in [0.0, 0.002, 0.05] {
        let case = |text: &str| Case::new(text, 1, ratio, 3);
        for text in [&drift, &standing] {
            assert_eq!(case(text).forecast().unwrap().courses[0].repeated_end, [false]);
            // The copy of the first point gets noise of its own.
            let mut closed = case(text).rearranged(&(0..257).map(|i| i % 256).collect::<Vec<_>>());
            let clean = closed.clean.values_mut(0, 0).unwrap();
            wsindy_sim::add_noise(
                clean,
                closed.noisy.values_mut(0, 0).unwrap(),
                closed.sigma,
                Default::default(),
                &[1],
            );
            assert_eq!(closed.forecast().unwrap().courses[0].repeated_end, [true], "{ratio}");
            assert!(closed.error() < 1e-5 + 0.3 * ratio);
        }
        // Half of an odd solution has fixed ends, and half of an even one has insulated ends.
        for text in [&drift, &standing, &even] {
            let half = case(text).rearranged(&(0..=128).collect::<Vec<_>>());
            let forecast = half.forecast().unwrap();
            assert_eq!(forecast.courses[0].boundary_points, [1], "{ratio} {text}");
            assert!(forecast.relative_error < 1e-4 + 1.2 * forecast.noise_floor, "{ratio} {text}");
        }
    }
}

#[test]
fn coordinates_keep_their_origin_and_inner_derivatives_work_with_edges() {
    let forced = "equations = ['x_tt = -x - 0.2 sign(x_t) + cos(0.7 t)']
        grid.t = { start = 5, end = 45, points = 2001 }\ninitial = { x = 2, x_t = 0.3 }";
    assert!(Case::new(forced, 1, 0.01, 0).error() < 0.005);
    let start = "u = '2 + sin(pi x/10) + 0.5 cos(pi x/4)'";
    for equation in [
        "u_t = ((2 + sin(pi x/20))*u_x)_x + 0.1 cos(pi x/20 - t)",
        "u_t = 0.5 u_xx + u_x^2 - u/(1 + u)",
        "u_t = -0.01 (u^2*u_xxx)_x",
    ] {
        let case = Case::new(&ring(equation, start, 2.0), 2, 0.0, 0);
        assert!(case.error() < 1e-4, "{} for {equation}", case.error());
        let options = PredictOptions { periodic: false, bounded: true };
        let bounded = Forecast::new(&case.model, &case.noisy, &[0.0], &options, &Silent);
        let error = bounded.unwrap().unwrap().relative_error;
        assert!(error < 1e-3, "{error} for {equation}");
    }
}

#[test]
fn a_noisy_flow_is_projected_and_one_with_edges_is_declined() {
    let text = System::built_in("navier-stokes").unwrap().text().replace("end = 5", "end = 1");
    let case = Case::new(&text.replace("64", "32").replace("101", "41"), 1, 0.05, 0);
    assert!(case.error() < 0.015, "{}", case.error());
    let half = case.rearranged(&(0..20).collect::<Vec<_>>());
    assert_eq!(half.forecast().unwrap_err(), Obstacle::Pressure);
}

#[test]
fn a_grid_too_coarse_to_integrate_on_is_refined() {
    let case =
        Case::new(&ring("u_t = 0.15 u_xx - 0.5 (u^2)_x", "u = '-sin(pi x/20)'", 15.0), 4, 0.0, 0);
    assert!(case.error() < 1e-3, "{}", case.error());
    assert!(case.forecast().unwrap().warnings.is_empty());
}

#[test]
fn a_wrong_model_holds_only_until_it_drifts_or_blows_up() {
    let text = "equations = ['x_tt = -x']\ngrid.t = { end = 60, points = 6001 }\ninitial = { x = 1, x_t = 0 }";
    let mut case = Case::new(text, 1, 0.01, 0);
    // The phase drifts by 0.01 t, and is 0.2 / √2 off near t = 14.
    case.model = Model::parse(case.model.names.clone(), &["x_tt = -1.0201 x"]).unwrap();
    let course = &case.forecast().unwrap().courses[0];
    assert!(
        (12.0..18.0).contains(&course.holds_until) && course.relative_error > 0.3,
        "{course:?}"
    );

    case.model = Model::parse(case.model.names.clone(), &["x_tt = 6 x^2"]).unwrap();
    let forecast = case.forecast().unwrap();
    assert!(forecast.relative_error.is_infinite() && forecast.warnings[0].contains("blows up"));
    assert!(forecast.courses[0].holds_until < 0.3);
}
