//! Systems, noise, predictions and exported code.

use std::fmt::{Debug, Display};

use serde_json::{Value, from_value, json};
use wsindy::{
    Axis, Course, Dataset, Forecast, Language, Model, NoiseLaw, Obstacle, PredictOptions,
    Prediction, Result, Silent, SimulateOptions, Simulated, System,
    io::{Output, ReadOptions, Reading},
};

use crate::{old, old_data};

#[test]
fn systems() -> Result<()> {
    implements!(System => Clone + Debug + Send + Sync);
    let names: Vec<&'static str> = System::built_in_names().collect();
    let built_in: Option<System> = System::built_in("lorenz");
    assert!(names.contains(&"lorenz") && built_in.is_some());
    let loaded: (Model, Option<System>) = wsindy::load_equations(old("model.json"))?;
    assert!(loaded.1.is_none());
    let system: System = wsindy::load_system(old("system.toml"))?;
    let texts: [&str; 2] = [system.text(), system.description()];
    assert!(texts[0].contains(texts[1]));
    let model: &Model = system.model();
    assert_eq!(System::parse(system.text())?.model(), model);
    let axes: &[Axis] = system.axes();
    let clean: Dataset = system.simulate(&Silent)?;
    assert_eq!(clean.trajectories()[0].axes(), axes);

    implements!(SimulateOptions, Simulated => Clone + Debug + Default + PartialEq + Send + Sync);
    let keys =
        json!({"stride": 1, "sigma": 0.01, "noise_ratio": null, "noise": "gaussian", "seed": 5});
    let options: SimulateOptions = from_value(keys).unwrap();
    assert_eq!(json!(options)["seed"], 5);
    fields!(options => stride: usize, sigma: Option<f64>, noise_ratio: Option<f64>);
    fields!(options => noise: NoiseLaw, seed: u64);
    let sampled: Vec<Axis> = system.sampled_axes(&options)?;
    assert_eq!(sampled, axes);
    let (noisy, simulated): (Dataset, Simulated) = system.simulate_with(&options, &Silent)?;
    fields!(simulated => sigma: f64, std: f64, warnings: Vec<String>);
    let stored = old_data("data.h5");
    let [new, stored] = [&noisy, &stored].map(|data| &data.trajectories()[0].arrays().unwrap()[0]);
    assert!((new - stored).iter().all(|difference| difference.abs() < 1e-6));

    let mut values = 0;
    let streamed: Simulated = system.stream(&options, &Silent, &mut |frame: &[f64]| {
        values += frame.len();
        Ok(())
    })?;
    assert_eq!((values, &streamed), (3 * 241, &simulated));
    let folder = tempfile::tempdir().unwrap();
    let output = Output::replacing(folder.path().join("data.h5"));
    assert_eq!(wsindy::simulate_to_file(&system, "name", &options, &output, &Silent)?, simulated);
    Ok(())
}

#[test]
fn a_key_keeps_its_noise() {
    let mut noisy = [0f64];
    wsindy::add_noise(&[0f64], &mut noisy, 1f64, NoiseLaw::Gaussian, &[1u64, 2, 3]);
    assert_eq!(noisy, [-1.8490104675292969]);
}

#[test]
fn predictions() -> Result<()> {
    implements!(Prediction, Forecast, Course, PredictOptions => Clone + Debug + Send + Sync);
    implements!(Course, PredictOptions => PartialEq);
    implements!(Prediction, Obstacle => Display);
    implements!(Obstacle => Clone + Debug + Eq + Send + Sync);
    let _: [fn(String) -> Obstacle; 3] =
        [Obstacle::NotPeriodic, Obstacle::Uneven, Obstacle::Missing];
    let options: PredictOptions = from_value(json!(PredictOptions::default())).unwrap();
    fields!(options => periodic: bool);

    let model = wsindy::load_model(old("model.json"))?;
    let reading: Reading = wsindy::read_for(&model, &[old("data.h5")], &ReadOptions::default())?;
    let prediction: Prediction = wsindy::predict(&model, &reading.dataset, &options, &Silent)?;
    fields!(prediction => forecast: std::result::Result<Forecast, Obstacle>);
    fields!(prediction => weak_residuals: Vec<f64>, warnings: Vec<String>);
    let json: Value = prediction.to_json();
    assert_eq!(prediction.weak_residual(), json["weak_residual"].as_f64());

    let forecast: std::result::Result<Forecast, Obstacle> =
        Forecast::new(&model, &reading.dataset, &[0.01f64; 2], &options, &Silent)?;
    let forecast = forecast.unwrap();
    fields!(forecast => data: Dataset, relative_error: f64, field_errors: Vec<f64>);
    fields!(forecast => noise_floor: f64, courses: Vec<Course>, warnings: Vec<String>);
    assert!(forecast.relative_error < 0.1);
    let course = &forecast.courses[0];
    fields!(course => start: f64, end: f64, holds_until: f64, relative_error: f64);
    fields!(course => stopped_at: Option<f64>, repeated_end: Vec<bool>);
    assert_eq!(json!(course)["start"], 0.0);

    choices!(Language: Latex = "latex", Python = "python", Julia = "julia", Matlab = "matlab");
    let code: String = wsindy::export(&model, Language::Python)?;
    assert!(code.contains("def "));
    Ok(())
}
