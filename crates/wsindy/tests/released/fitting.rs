//! Fits, their options and their theory.

use std::fmt::{Debug, Display};

use serde_json::{Value, from_value, json};
use wsindy::{
    Convolution, Filter, FitOptions, Fitter, Method, Model, NoiseLaw, Queries, Result, Silent,
    Term, TestFunction, WeakSystem, WeightedTerm,
    io::{ReadOptions, Reading},
    ndarray::{Array1, Array2},
    theory::{CriticalNoise, Limit, Margin, MomentMatrix, Theory},
};

use crate::{finds, old, old_data};

fn linear() -> FitOptions {
    let mut options = FitOptions::default();
    options.degree = Some(1);
    options
}

#[test]
fn options() -> Result<()> {
    implements!(FitOptions => Clone + Debug + PartialEq + Send + Sync);
    let keys = json!({
        "degree": 2, "derivatives": 2, "trig": [1.0], "time_order": 1, "keep_all": false,
        "test_function": "bump", "support": [0.5], "queries": [8, "all"], "convolution": "fft",
        "method": "stls", "threshold": 0.1, "filter": "none", "sigma": [0.1], "noise": "uniform",
    });
    let options: FitOptions = from_value(keys.clone()).unwrap();
    options.check()?;
    for (key, value) in keys.as_object().unwrap() {
        assert_eq!(&json!(options)[key], value);
    }
    let dashed = json!({"time-order": 2, "keep-all": true, "test-function": "bump", "terms": "u"});
    assert_eq!(from_value::<FitOptions>(dashed).unwrap().time_order, Some(2));
    fields!(options => degree: Option<u32>, derivatives: Option<u32>, trig: Vec<f64>);
    fields!(options => time_order: Option<u32>, terms: Option<String>, keep_all: bool);
    fields!(options => test_function: Option<TestFunction>, support: Vec<f64>);
    fields!(options => queries: Vec<Queries>, convolution: Convolution, method: Method);
    fields!(options => threshold: Option<f64>, filter: Filter, sigma: Vec<f64>);
    fields!(options => noise: NoiseLaw, memory: Option<u64>);

    choices!(Method: Robust = "robust", Mstls = "mstls", MstlsScaled = "mstls-scaled");
    choices!(Method: OneShot = "one-shot", Stls = "stls");
    choices!(Convolution: Auto = "auto", Fft = "fft", Direct = "direct");
    choices!(Filter: None = "none", MovingAverage = "moving-average");
    choices!(Filter: SavitzkyGolay = "savitzky-golay");
    choices!(TestFunction: Bump = "bump", Polynomial = "polynomial");
    let defaults = (Method::default(), Convolution::default(), Filter::default());
    assert_eq!(defaults, (Method::Robust, Convolution::Auto, Filter::None));
    implements!(Queries => Copy + Eq + Debug + Display);
    assert_eq!("8".parse::<Queries>()?, Queries::Count(8usize));
    assert_eq!(from_value::<Queries>(json!(Queries::All)).unwrap(), Queries::All);
    assert_eq!(TestFunction::Polynomial.value(4u32, 1f64), 0f64);
    Ok(())
}

#[test]
fn every_way_to_fit() -> Result<()> {
    let t: Vec<f64> = (0..200).map(|i| 0.01 * f64::from(i)).collect();
    let u: Array1<f64> = t.iter().map(|t| (-2.0 * t).exp()).collect();
    finds(&wsindy::fit_arrays(&[("u", u.view())], &[("t", &t)], &linear())?, "u", -2.0);

    let options = linear();
    let paths = [old("data.h5")];
    let reading = wsindy::io::read(&paths, &ReadOptions::default())?;
    let reading: Reading = wsindy::without_rates(reading, &options)?;
    let data = &reading.dataset;
    implements!(Fitter => Send + Sync);
    let fitter: Fitter = Fitter::new(data, &options)?;
    let library: &[Term] = fitter.library();
    let candidates: Vec<&Term> = fitter.candidates(0usize);
    assert_eq!((library.len(), candidates.len()), (4, 4));
    let models: [Model; 5] = [
        wsindy::fit_files(&paths, &ReadOptions::default(), &options)?,
        wsindy::fit_reading(&reading, &options, &Silent)?,
        wsindy::fit(data, &options, &Silent)?,
        fitter.fit(data, &Silent)?,
        fitter.estimate(data, &Silent)?,
    ];
    models.iter().for_each(|model| finds(model, "y", 2.0));
    let systems: [WeakSystem; 3] = [
        wsindy::assemble_reading(&reading, &options, &Silent)?,
        wsindy::assemble(data, &options, &Silent)?,
        fitter.assemble(data, &Silent)?,
    ];
    assert!(systems.iter().all(|system| (system.g.ncols(), system.b.ncols()) == (4, 2)));

    let levels: Vec<f64> = wsindy::noise_levels(data)?;
    assert!((0.005..0.02).contains(&levels[0]));
    let texts: [String; 4] = [
        wsindy::summary(&models[0]),
        wsindy::settings_summary(&models[0].settings),
        wsindy::noise_summary(data.names(), &levels),
        wsindy::report(&models[0], data, &Silent)?,
    ];
    assert!(texts.iter().all(|text| !text.is_empty()) && texts[3].contains("<html"));
    Ok(())
}

#[test]
fn theory() -> Result<()> {
    implements!(Theory, Limit, MomentMatrix => Clone + Debug + Send + Sync);
    implements!(CriticalNoise, Margin => Copy + Debug + PartialEq + Send + Sync);
    let law = NoiseLaw::Gaussian;
    let cubic = wsindy::load_equations("cubic-oscillator")?.0;
    let critical: CriticalNoise = CriticalNoise::of(&cubic, law)?;
    fields!(critical => sigma: f64, bounds: Option<[f64; 2]>);
    assert!((0.01..1.0).contains(&critical.sigma));
    let each: Vec<CriticalNoise> = CriticalNoise::of_each(&cubic, law)?;
    assert_eq!(each.len(), 2);
    let limit: Limit = Limit::of(&cubic, 2.0 * critical.sigma, law)?;
    fields!(limit => model: Model, spurious: Vec<Vec<WeightedTerm>>, gaps: Vec<f64>);
    assert!(limit.gap() < 0f64);
    let terms = cubic.names.parse_terms("x^3")?;
    let moments: MomentMatrix = MomentMatrix::new(&cubic.names, &terms, 0.1f64, law)?;
    fields!(moments => terms: Vec<Term>, matrix: Array2<f64>, inverse: Array2<f64>);

    let wave = wsindy::load_equations(old("wave.toml"))?.0;
    let clean = old_data("wave.h5");
    let mut options = linear();
    options.method = Method::Mstls;
    options.derivatives = Some(2);
    let system = wsindy::assemble(&clean, &options, &Silent)?;
    let margins: Vec<Margin> = Margin::of_each(&wave, &system)?;
    fields!(margins[0] => margin: Option<f64>, one_shot_bound: Option<f64>);
    let mut theory: Theory = Theory::new(&wave, law, Some(0.1f64))?;
    theory.measure(&clean, &options, &Silent)?;
    fields!(theory => model: Model, law: NoiseLaw, critical: CriticalNoise, warnings: Vec<String>);
    fields!(theory => at: Option<(f64, Limit, MomentMatrix)>, margins: Vec<Margin>);
    let numbers: [Option<f64>; 2] = [theory.margin(), theory.one_shot_bound()];
    let json: Value = theory.to_json();
    assert_eq!(numbers, [json["margin"].as_f64(), json["one_shot_lower_bound"].as_f64()]);
    assert!(numbers[0].is_some() && theory.to_string().contains("u_xx"));
    Ok(())
}
