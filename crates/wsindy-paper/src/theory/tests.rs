use ndarray::{Array2, array};
use wsindy_model::{
    Model, Names, NoiseLaw,
    NoiseLaw::{Gaussian, Uniform},
    WeakSystem,
    library::Recipe,
};

use super::{critical::CriticalNoise, limit::Limit, margin::Margin, moments::MomentMatrix};

fn model(equations: &[&str]) -> Model {
    let fields = &["u", "v"][..equations.len()];
    Model::parse(Names::new(fields, &["f"], &["x", "t"]).unwrap(), equations).unwrap()
}

fn critical(equations: &[&str], law: NoiseLaw) -> f64 {
    CriticalNoise::of(&model(equations), law).unwrap().sigma
}

/// Simpson's rule for the mean of `f` under noise of level `sigma`.
fn mean(law: NoiseLaw, sigma: f64, f: impl Fn(f64) -> f64) -> f64 {
    let reach = if law == Uniform { 3f64.sqrt() } else { 9.0 };
    let (mut sum, mut total) = (0.0, 0.0);
    for i in 0..=200 {
        let z = reach * f64::from(i - 100) / 100.0;
        let density = if law == Uniform { 1.0 } else { (-0.5 * z * z).exp() };
        let weight = density * f64::from(if i % 200 == 0 { 1 } else { 2 + 2 * (i % 2) });
        (sum, total) = (sum + weight * f(sigma * z), total + weight);
    }
    sum / total
}

#[test]
fn the_matrix_gives_each_terms_mean_and_has_its_inverse() {
    let names = Names::new(&["u", "v"], &["f"], &["t"]).unwrap();
    let terms = names.parse_terms("u^6, u^2*v^3*f^2, sin(2 u - v + f), cos(v)").unwrap();
    let (sigma, at) = (0.4, [0.7, -1.1, 0.6]);
    for law in [Gaussian, Uniform] {
        let MomentMatrix { terms, matrix, inverse } =
            MomentMatrix::new(&names, &terms, sigma, law).unwrap();
        assert_eq!(terms.len(), 10);
        for (term, column) in terms.iter().zip(matrix.columns()) {
            let noisy = |a, b| term.function().unwrap().evaluate(&[at[0] + a, at[1] + b, at[2]]);
            let exact = mean(law, sigma, |a| mean(law, sigma, |b| noisy(a, b)));
            let found: f64 = terms
                .iter()
                .zip(column)
                .map(|(t, a)| a * t.function().unwrap().evaluate(&at))
                .sum();
            assert!((found - exact).abs() < 1e-7, "{law} {term:?}");
        }
        assert!((matrix.dot(&inverse) - Array2::<f64>::eye(10)).iter().all(|e| e.abs() < 1e-13));
    }
}

#[test]
fn a_full_library_needs_no_further_terms() {
    let names = Names::new(&["u"], &[], &["x", "t"]).unwrap();
    let recipe = Recipe { degree: 6, derivatives: 6, trig: vec![], time_order: 1 };
    let library = recipe.build(&names).unwrap();
    assert_eq!(MomentMatrix::new(&names, &library, 0.1, Gaussian).unwrap().terms, library);
}

#[test]
fn critical_noise_has_its_closed_forms() {
    let cases: [(&[&str], f64); 5] = [
        (&["u_t = -0.1 u^3 + 2 v^3", "v_t = -2 u^3 - 0.1 v^3"], 0.1 / 6.0),
        (&["u_t = 0.01 u_xx - 0.5 (u^2)_x - u^3 + 2 u^2 + 1"], 0.01 / 3.0),
        // No spurious term arises, but the true u passes through zero.
        (&["u_t = -u - 2 u^3"], 1.0 / 6.0),
        (&["u_t = 1e-30 u_xx + (u^3)_x"], 1e-30 / 3.0),
        (&["u_t = (u^2*f)_x"], 1.0),
    ];
    for (equations, variance) in cases {
        for law in [Gaussian, Uniform] {
            assert!(
                (critical(equations, law) / variance.sqrt() - 1.0).abs() < 1e-12,
                "{equations:?}"
            );
        }
        let [low, high] = CriticalNoise::of(&model(equations), Gaussian).unwrap().bounds.unwrap();
        assert!(low < variance.sqrt() && variance.sqrt() <= high);
    }
    let never: [&[&str]; 5] = [
        &["u_t = u_xxxx - 0.5 (u^2)_x + 0.1 (u^2)_xxx"],
        &["u_t = u*v + f^3", "v_t = 0"],
        &["u_tt = u_xx - sin(u)"],
        &["u_t = u - u^3"],
        &["u_t = 0.3 u^2 - 0.3 v^2", "v_t = u"],
    ];
    assert!(never.iter().all(|equations| critical(equations, Gaussian) == f64::INFINITY));
}

#[test]
fn uniform_noise_erases_a_sine_whose_period_it_spans() {
    let pendulum = ["u_tt = -sin(2 u)"];
    let limit = std::f64::consts::PI / 12f64.sqrt();
    assert!((critical(&pendulum, Uniform) - limit).abs() < 1e-14);
    assert!(Limit::of(&model(&pendulum), 1.0, Uniform).unwrap_err().remedy().contains("0.9069"));
}

#[test]
fn the_limit_names_its_spurious_terms() {
    let truth = model(&["u_t = 0.01 u_xx - 0.5 (u^2)_x - u^3 + 2 u^2 + 1"]);
    let limit = Limit::of(&truth, 0.1, Gaussian).unwrap();
    assert_eq!(
        limit.model.to_string(),
        "u_t = -u^3 + 2 u^2 + 0.03 u + 0.98 - 0.5 (u^2)_x + 0.01 u_xx"
    );
    assert_eq!(limit.spurious[0].len(), 1);
    assert!((limit.gap() + 0.02).abs() < 1e-15);
    assert!(
        Limit::of(&truth, f64::NAN, Gaussian).is_err()
            && Limit::of(&truth, 1e300, Gaussian).is_err()
    );
}

#[test]
fn the_margin_is_the_weakest_terms_own_share() {
    let truth = model(&["u_t = u^2 + 2 u"]);
    let terms = truth.names.parse_terms("u, u^2, 1, u^3").unwrap();
    let g = array![[1.0, 1.0, 0.0, 9.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
    let arrays = [g, array![[3.0], [1.0], [0.0]], Array2::zeros((3, 2))];
    let clean = WeakSystem::new(truth.names.clone(), terms, arrays, vec![0; 3]);
    let found = Margin::of_each(&truth, &clean).unwrap()[0];
    assert!((found.margin.unwrap() - (0.1f64.sqrt() - 0.5)).abs() < 1e-14);
    let golden = 0.5 + 1.25f64.sqrt();
    let bound = (2f64.sqrt() / (4.0 * golden) / std::f64::consts::E).sqrt();
    assert!((found.one_shot_bound.unwrap() - bound).abs() < 1e-12);
    assert!(Margin::of_each(&model(&["u_t = u_x"]), &clean).unwrap_err().cause().contains("u_x"));
}
