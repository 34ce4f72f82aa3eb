//! The Rust names of the manual, used as it shows them. Programs that do the same must keep working.

use std::path::{Path, PathBuf};

use wsindy::{
    Axis, Conditions, Dataset, ErrorKind, FitOptions, Language, Model, Names, PredictOptions,
    ReadOptions, Result, Silent, SimulateOptions, System, Trajectory, Verdict, ndarray::Array1,
};

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/format-1").join(name)
}

fn linear() -> FitOptions {
    FitOptions { degree: Some(1), ..Default::default() }
}

#[test]
fn arrays_are_fitted() -> Result<()> {
    let t: Vec<f64> = (0..200).map(|i| 0.02 * f64::from(i)).collect();
    let u: Array1<f64> = t.iter().map(|t| (-0.5 * t).exp()).collect();
    let options = FitOptions::default();
    let model = wsindy::fit_arrays(&[("u", u.view())], &[("t", &t)], &options)?;
    assert_eq!(format!("{model}"), "u_t = -0.5 u");

    let run = Trajectory::new(vec![Axis::new(t)?], vec![u.into_dyn()])?;
    let data = Dataset::new(Names::new(&["u"], &[], &["t"])?, vec![run])?;
    assert_eq!(wsindy::fit(&data, &options, &Silent)?.equations, model.equations);
    let system = wsindy::assemble(&data, &linear(), &Silent)?;
    assert_eq!((system.g.ncols(), system.b.ncols()), (system.terms.len(), 1));
    Ok(())
}

#[test]
fn files_are_fitted_and_predicted() -> Result<()> {
    let (paths, read) = ([stored("data.h5")], ReadOptions::default());
    let model = wsindy::fit_files(&paths, &read, &linear())?;
    let equation = &model.equations[0];
    assert_eq!(equation.diagnostics.as_ref().map(|found| found.verdict), Some(Verdict::Good));
    let y = equation.terms.iter().find(|w| model.names.term_text(&w.term) == "y").unwrap();
    assert!((y.coefficient - 2.0).abs() < 5.0 * y.std_error.unwrap());
    assert!(model.parameters.is_empty() && model.warnings.is_empty());
    assert_eq!(Model::from_json(&model.to_json())?, model);
    assert!(wsindy::summary(&model).contains("Equation for x_t: good"));
    assert!(wsindy::export(&model, Language::Python)?.contains("def "));

    let data = wsindy::read_for(&model, &paths, &read)?.dataset;
    assert_eq!(wsindy::read(&paths, &read)?.dataset.names(), data.names());
    let prediction = wsindy::predict(&model, &data, &PredictOptions::default(), &Silent)?;
    assert!(prediction.forecast.is_ok() && prediction.weak_residual().unwrap() < 0.1);
    assert!(wsindy::report(&model, &data, &Silent)?.contains("<html"));

    let error = wsindy::load_model(stored("absent.json")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.cause().contains("absent.json") && !error.remedy().is_empty());
    Ok(())
}

#[test]
fn systems_and_models_are_simulated() -> Result<()> {
    let last = |data: &Dataset| *data.trajectories()[0].arrays().unwrap()[0].last().unwrap();
    let model = Model::parse(Names::new(&["u"], &[], &["t"])?, &["u_t = -u"])?;
    let mut conditions = Conditions::default();
    conditions.initial.push("u=1".into());
    conditions.grid.push("t=0:1:11".into());
    let system = System::from_model(&model, &conditions)?;
    assert!((last(&system.simulate(&Silent)?) - (-1f64).exp()).abs() < 1e-8);
    conditions.initial = vec!["u=2".into()];
    let doubled = last(&system.with(&conditions)?.simulate(&Silent)?);
    let (data, _) =
        wsindy::simulate_from(&model, &[Axis::new(vec![0.0, 1.0])?], &[2.0], &[], &Silent)?;
    assert!((last(&data) - doubled).abs() < 1e-6);

    let options = SimulateOptions { stride: 2, sigma: Some(0.1), seed: 3, ..Default::default() };
    let (_, simulated) =
        wsindy::load_system(stored("system.toml"))?.simulate_with(&options, &Silent)?;
    assert_eq!(simulated.sigma, 0.1);
    let SimulateOptions {
        noise_ratio,
        noise,
        correlation,
        proportional,
        outliers,
        outlier_size,
        ..
    } = options;
    assert_eq!((noise_ratio, noise, correlation), (None, wsindy::NoiseLaw::Gaussian, vec![]));
    assert_eq!((proportional, outliers, outlier_size), Default::default());
    Ok(())
}
