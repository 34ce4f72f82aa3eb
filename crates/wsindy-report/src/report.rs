//! Gathers what the HTML report shows.

use wsindy_fit::{Spectrum, Surveyed, TestFunction, anatomy, measured, on_lattice, spectra};
use wsindy_model::{DEFAULT_MEMORY, Dataset, ErrorKind, Kind, Model, Progress, Result};
use wsindy_predict::{matched, predict, screening_of, solution};

use crate::{
    html::{AxisSpectrum, Report},
    stretches::Stretches,
};

/// The most values that are brought from disk into memory for a report.
const MOST_LOADED: usize = 1 << 23;

/// One self-contained HTML page about a fit: its equations, verdicts, prediction, residual,
/// spectra and settings. Data too large for memory get no prediction.
pub fn report(model: &Model, data: &Dataset, progress: &dyn Progress) -> Result<String> {
    report_on_files(model, data, &[], progress)
}

/// As [`report`], with the names of the data's files in its heading.
pub fn report_on_files(
    model: &Model,
    data: &Dataset,
    files: &[String],
    progress: &dyn Progress,
) -> Result<String> {
    let data = matched(model, data)?;
    let data = on_lattice(&data, DEFAULT_MEMORY, progress)?;
    if model.statement.is_some() || model.kind() != Kind::Ode {
        let prediction = predict(model, &data, &Default::default(), progress)?;
        let forecast = prediction.forecast.as_ref().ok();
        let scores = prediction
            .to_string()
            .lines()
            .map(str::to_owned)
            .chain(prediction.warnings.clone())
            .collect();
        let predicted = forecast.map(|forecast| forecast.drawn.as_ref().unwrap_or(&forecast.data));
        let skill = forecast.and_then(|forecast| forecast.skill.as_ref());
        return Report { files, scores, predicted, skill, ..Report::new(model, &data) }.to_html();
    }
    let stored = data.trajectories().iter().filter(|trajectory| trajectory.arrays().is_none());
    let fits = stored.map(|trajectory| trajectory.points() * trajectory.variables()).sum::<usize>()
        <= MOST_LOADED;
    let surveyed = Surveyed::new(&data, &screening_of(model), progress)?;
    let screened = if fits { measured(&surveyed)?.screened } else { None };
    let mut report = Report::new(model, &data);
    (report.files, report.screened) = (files, screened.as_ref());
    report.anatomy = match (fits && model.is_plain()).then(|| anatomy(model, &surveyed, progress)) {
        Some(Err(error)) if error.kind() != ErrorKind::Input => return Err(error),
        found => found.and_then(Result::ok).unwrap_or_default(),
    };
    let stretches = Stretches::new(model, &data).filter(|_| fits);
    let kept = stretches.as_ref().map(|stretches| stretches.of(&data)).transpose()?;
    // Each fitted equation gives its own weak residual, beside its verdict.
    let is_judged =
        model.is_plain() && model.equations.iter().all(|equation| equation.diagnostics.is_some());
    let predicted = || match &kept {
        None if is_judged => solution(model, &surveyed, progress),
        Some(kept) if is_judged => {
            solution(model, &Surveyed::new(kept, &screening_of(model), progress)?, progress)
        }
        _ => predict(model, kept.as_ref().unwrap_or(&data), &Default::default(), progress),
    };
    let prediction = match fits.then(predicted) {
        Some(Ok(prediction)) => Ok(prediction),
        Some(Err(error)) if error.kind() != ErrorKind::Input => return Err(error),
        Some(Err(error)) => Err(format!("No prediction: {}.", error.cause())),
        None => Err(
            "No prediction: the data were too large to hold in memory. `wsindy predict` gives one."
                .into(),
        ),
    };
    let joined;
    match &prediction {
        Ok(prediction) => {
            report.scores = prediction.to_string().lines().map(str::to_owned).collect();
            if let Ok(forecast) = &prediction.forecast {
                report.scores.extend(prediction.warnings.clone());
                joined = stretches
                    .map(|stretches| stretches.joined(&forecast.data, &data))
                    .transpose()?;
                report.predicted = joined.as_ref().or(Some(&forecast.data));
                report.scores.extend(joined.iter().map(|_| "Each stretch between the shaded parts is predicted from its own start, and counts as a trajectory.".into()));
            }
        }
        Err(why) => report.scores.push(why.clone()),
    }
    let along = |(axis, spectrum): (usize, Spectrum)| {
        let response = response(model, axis, &spectrum).unwrap_or_default();
        let Spectrum { wavenumbers, power, floors, .. } = spectrum;
        AxisSpectrum { wavenumbers, power, floors, response }
    };
    report.spectra = spectra(&surveyed).into_iter().enumerate().map(along).collect();
    progress.begin("Drawing", 0);
    report.to_html()
}

/// The share of power that the fit's test function passes, `(φ̂(k) / φ̂(0))²`, as `(k, share)`. The
/// function is even, so `φ̂(k) = ∫ φ(x) cos(k x) dx`.
fn response(model: &Model, axis: usize, spectrum: &Spectrum) -> Option<Vec<(f64, f64)>> {
    let setting = |key: &str| model.settings.get(key)?.get(axis)?.as_f64();
    let shape: TestFunction = model.settings.get("test_function")?.as_str()?.parse().ok()?;
    let (half_width, power) =
        (setting("half_width")? * spectrum.step, setting("power").unwrap_or(0.0));
    let values = Vec::from_iter((0..=400).map(|i| shape.value(power as u32, f64::from(i) / 400.0)));
    // Clenshaw's recurrence sums the cosines from one of them.
    let transform = |k: f64| {
        let cosine = (k * half_width / 400.0).cos();
        let step = |(near, far): (f64, f64), phi: &f64| (phi + 2.0 * cosine * near - far, near);
        let (near, far) = values[1..].iter().rev().fold((0.0, 0.0), step);
        values[0] + 2.0 * (cosine * near - far)
    };
    let whole = transform(0.0);
    // Past 300 radians over the half-width, the response is far below anything that is drawn.
    let (low, high) =
        (*spectrum.wavenumbers.get(1)?, spectrum.wavenumbers.last()?.min(300.0 / half_width));
    let wavenumbers = (0..=600).map(|i| low * (high / low).powf(f64::from(i) / 600.0));
    Some(wavenumbers.map(|k| (k, (transform(k) / whole).powi(2))).collect())
}
