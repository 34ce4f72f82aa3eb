//! One self-contained HTML page about a fit. It has no scripts, and loads nothing.

mod checks;
mod content;
mod hidden;
mod lists;
mod markup;
mod pictures;
mod skill;

pub use content::{AxisSpectrum, Report};
use markup::{code, escape, paragraph, table, verdict};
use serde_json::Value;
use wsindy_model::{Dataset, Equation, Kind, Model, Parameter, Result, significant};

use crate::account::{estimates, remarks};

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, 3))
}

impl<'a> Report<'a> {
    /// A report on a model and the data that it was fitted to, which have the same names.
    pub fn new(model: &'a Model, data: &'a Dataset) -> Self {
        let (files, screened, anatomy, predicted, skill, scores, spectra) = Default::default();
        Self { model, data, files, screened, anatomy, predicted, skill, scores, spectra }
    }

    /// The page. It fails only if stored data cannot be read.
    pub fn to_html(&self) -> Result<String> {
        let model = self.model;
        let source = match self.files {
            [] => String::new(),
            [_] | [_, _] => format!(" in {}", self.files.join(" and ")),
            [first, rest @ ..] => format!(" in {first} and {} more files", rest.len()),
        };
        let title = escape(&format!("Equations of {}{source}", model.names.fields().join(", ")));
        let mut body = paragraph("note", &self.data_summary());
        match &model.statement {
            Some(statement) => body += &hidden::law(model, statement),
            None => body.extend(model.equations.iter().map(|equation| self.equation(equation))),
        }
        body.extend(remarks(model).iter().map(|remark| paragraph("note", remark.trim())));
        body += &parameters(&model.parameters);
        body.extend(model.warnings.iter().map(|warning| paragraph("warning", warning)));
        body += &lists::account(model);

        body += "<h2>Data, prediction and residual</h2>\n";
        body.extend(self.scores.iter().map(|line| paragraph("", line)));
        match &model.statement {
            Some(statement) => body += &hidden::paths(self, statement)?,
            None => body += &self.comparison()?,
        }
        if !self.anatomy.is_empty() {
            body += "<h2>The weak residual</h2>\n";
            body += &paragraph(
                "note",
                "This is what an equation leaves under each test function. It needs no integration, so it does not \
                 drift. It should fall steeply up to the model's number of terms, and level off there near the noise. \
                 Below the noise, further terms only cancel noise. \
                 A pattern in space or time points to a missing term.",
            );
            body += &checks::weak_residuals(self);
        }
        body += &lists::set_aside(model);
        body += &lists::candidates(model);
        if !self.spectra.is_empty() {
            body += "<h2>Spectrum and test function</h2>\n";
            body += &paragraph(
                "note",
                "The dotted floor is the noise where the signal sinks into it; white noise stays at that level. \
                 The test function should pass the signal above the floor and fall away beyond. Its curve is scaled to the data's peak.",
            );
            body += &pictures::spectra(self);
        }
        body += "<h2>Settings</h2>\n";
        let condition =
            model.condition_number.map(|number| ("condition_number", Value::from(number)));
        let settings = model
            .settings
            .iter()
            .map(|(key, value)| match value.as_array() {
                Some(all) if key == "set_aside" && !all.is_empty() => {
                    (key.as_str(), "see above".into())
                }
                _ => (key.as_str(), value.clone()),
            })
            .chain(condition);
        body += &table(
            ["Setting", "Value"],
            settings.map(|(key, value)| [code(key), escape(&plain(&value))]),
        );
        Ok(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n",
            include_str!("style.css")
        ))
    }

    /// The data against the prediction, and the inputs.
    fn comparison(&self) -> Result<String> {
        let (model, mut body) = (self.model, String::new());
        if self.predicted.is_some() && self.skill.is_none() {
            body += &paragraph(
                "note",
                "The model is integrated from the data's denoised start. It holds while its error, net of \
                 noise, is under a fifth of each field's standard deviation. Even a right model can drift from the data, \
                 as the small errors of its coefficients and its start add up, and a chaotic one soon does.",
            );
        }
        if self.data.is_scattered() {
            body += &paragraph(
                "note",
                "The colours are a smooth guess between the samples. White lies outside the domain that they fill, and no test function covers it.",
            );
        }
        body += &pictures::comparisons(self)?;
        body += &match self.skill {
            Some(found) => skill::figures(self, found),
            None => checks::course(self)?,
        };
        if !model.names.inputs().is_empty() {
            body += "<h2>Inputs</h2>\n";
            body += &pictures::inputs(self)?;
        }
        Ok(body)
    }

    fn data_summary(&self) -> String {
        let names = &self.model.names;
        let scattered = self.data.trajectories().iter().filter_map(|run| run.reconstruction());
        let size = match self.data.trajectories() {
            _ if self.data.is_scattered() => {
                format!("{} scattered samples", scattered.map(|own| own.samples).sum::<usize>())
            }
            [one] => {
                one.shape().iter().map(usize::to_string).collect::<Vec<_>>().join(" × ") + " points"
            }
            all => format!(
                "{} trajectories, {} points in all",
                all.len(),
                all.iter().map(|t| t.points()).sum::<usize>()
            ),
        };
        let level = |(i, (name, &sigma)): (usize, (&String, &f64))| {
            let kind =
                self.model.settings.get("noise_kind").and_then(|kinds| kinds.get(i)?.as_str());
            let kind = kind.map_or(String::new(), |kind| format!(" ({kind})"));
            format!("{} in {name}{kind}", significant(sigma, 3))
        };
        let levels: Vec<_> =
            self.model.columns().iter().zip(&self.model.noise).enumerate().map(level).collect();
        let noise = if levels.is_empty() {
            String::new()
        } else {
            format!(" Noise level: {}.", levels.join(", "))
        };
        format!(
            "Found by wsindy {} from {size} ({}).{noise}",
            env!("CARGO_PKG_VERSION"),
            names.axes().join(", ")
        )
    }

    fn equation(&self, equation: &Equation) -> String {
        let names = &self.model.names;
        let mut html = paragraph("equation", &self.model.equation_text(equation));
        if let Some(found) = &equation.diagnostics {
            html += &verdict(found);
            let misfit =
                found.misfit.map(|q| format!(" Misfit: {} (1 is pure noise).", significant(q, 3)));
            let residual = match self.anatomy.get(equation.field).map(|found| &found.residual) {
                Some(r) => format!(
                    "{}; noise alone would give {}",
                    percent(r.relative),
                    percent(r.noise_floor)
                ),
                None => percent(found.relative_residual),
            };
            // Most verdicts give this share themselves.
            let explained = match found.summary.contains("% of the left side") {
                true => String::new(),
                false => format!("Left side explained: {}. ", percent(found.explained)),
            };
            let path = found
                .path_error
                .map(|error| format!(" Path error: {} of the spread.", percent(error)));
            let [misfit, path] = [misfit, path].map(Option::unwrap_or_default);
            html += &paragraph(
                "note",
                &match self.model.kind() {
                    Kind::Ode => format!("{explained}Weak residual: {residual}.{misfit}{path}"),
                    _ => format!("One step ahead it misses by {residual} of the spread."),
                },
            );
        }
        let estimates = estimates(names, equation);
        if estimates.iter().any(|(_, _, error)| error.is_some()) {
            let row = |(name, value, std_error): (String, f64, Option<f64>)| {
                let [coefficient, error, interval, bar] = error_cells(value, std_error);
                [code(&name), coefficient, error, interval, bar]
            };
            let head = [
                "Term",
                "Coefficient",
                "Standard error",
                "95% interval",
                "Error bar (full width ±20%)",
            ];
            html += &table(head, estimates.into_iter().map(row));
        } else if !estimates.is_empty() {
            html += &table(
                ["Term", "Coefficient"],
                estimates.iter().map(|(name, value, _)| [code(name), significant(*value, 6)]),
            );
            if self.model.settings.get("method").is_none_or(|method| method != "robust") {
                html += &paragraph(
                    "note",
                    "This method gives no standard errors; the method robust does.",
                );
            }
        }
        match equation.diagnostics.as_ref().map(|found| &found.rivals[..]) {
            // A stated model is compared with none.
            Some([]) if self.model.settings.contains_key("equations") => {}
            Some([]) => html += &paragraph("note", "No rival equation comes close."),
            Some(rivals) => {
                let rows =
                    rivals.iter().map(|rival| [code(&rival.text), significant(rival.score_gap, 3)]);
                html += &table(["Rival equation", "Scores worse by (χ²)"], rows);
            }
            None => {}
        }
        format!("<section>\n{html}</section>\n")
    }
}

fn parameters(parameters: &[Parameter]) -> String {
    if parameters.is_empty() {
        return String::new();
    }
    let row = |parameter: &Parameter| {
        let [value, error, linear, bar] = error_cells(parameter.value, parameter.std_error);
        [code(&parameter.name), value, error, parameter.interval_text().unwrap_or(linear), bar]
    };
    let head =
        ["Parameter", "Value", "Standard error", "95% interval", "Error bar (full width ±20%)"];
    format!("<h2>Parameters</h2>\n{}", table(head, parameters.iter().map(row)))
}

/// A coefficient to the digits that its error warrants, that error, the interval and its bar.
fn error_cells(coefficient: f64, std_error: Option<f64>) -> [String; 4] {
    let Some(error) = std_error else {
        return [significant(coefficient, 6), String::new(), String::new(), String::new()];
    };
    let digits = ((coefficient.abs() / error).log10() + 2.5).clamp(3.0, 12.0) as usize;
    let [middle, low, high] =
        [0.0, -1.96, 1.96].map(|z| significant(coefficient + z * error, digits));
    let share = 1.96 * error / coefficient.abs();
    [
        middle,
        format!("± {}", significant(error, 2)),
        format!("{low} to {high}"),
        format!(
            "<div class=\"bar\" title=\"±{}\"><span style=\"width: {:.1}%\"></span></div>",
            percent(share),
            (500.0 * share).min(100.0)
        ),
    ]
}

/// A setting without JSON's punctuation.
fn plain(value: &Value) -> String {
    let list = |parts: Vec<String>| if parts.is_empty() { "none".into() } else { parts.join(", ") };
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => {
            significant(number.as_f64().unwrap_or(f64::NAN), 6)
        }
        Value::Array(items) => list(items.iter().map(plain).collect()),
        Value::Object(map) => {
            list(map.iter().map(|(key, value)| format!("{key} = {}", plain(value))).collect())
        }
        Value::Null => "none".into(),
        other => other.to_string(),
    }
}
