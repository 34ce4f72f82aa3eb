//! A study's figures, each in SVG, PNG and PDF.

mod curves;
mod data;

use std::path::PathBuf;

use rayon::prelude::*;
use wsindy_io::Output;
use wsindy_model::{Progress, Result};
use wsindy_plot::Figure;

use crate::{
    Summary,
    directory::{Directory, FIGURES, RESULTS},
};

/// The figures that were drawn.
#[derive(Clone, Debug)]
pub struct Plotted {
    /// The files.
    pub paths: Vec<PathBuf>,
    /// What the user should know about the results behind them.
    pub warnings: Vec<String>,
}

impl Directory {
    /// Draws the figures from `results.h5`. It first runs [`merge`](Self::merge) if that file
    /// lacks trials of the study, or if `force` is set.
    pub fn plot(&self, force: bool, progress: &dyn Progress) -> Result<Plotted> {
        let trusted = !force && self.path.join(RESULTS).exists();
        let stored = trusted.then(|| Summary::read(&self.path)).transpose()?;
        let (summary, warnings) = match stored.filter(|s| s.fits() == self.design().fits()) {
            Some(summary) => (summary, vec![]),
            None => self.merge(force, progress).map(|merged| (merged.summary, merged.warnings))?,
        };
        Ok(Plotted { paths: self.draw(&summary, progress)?, warnings })
    }

    pub(crate) fn draw(&self, summary: &Summary, progress: &dyn Progress) -> Result<Vec<PathBuf>> {
        let mut figures = curves::figures(self, summary);
        figures.push(("data", data::figure(self)?));
        let noted = |figure: Figure| {
            summary
                .noise_kinds
                .iter()
                .fold(figure, |figure, kind| figure.note(format!("Noise: {kind}.")))
        };
        let figures = Vec::from_iter(
            figures.into_iter().map(|(name, figure)| (name, noted(figure).lettered())),
        );
        let folder = self.folder(FIGURES)?;
        progress.advance(0)?;
        let write = |(name, figure): &(&str, Figure)| {
            let [svg, png, pdf] =
                ["svg", "png", "pdf"].map(|format| folder.join(format!("{name}.{format}")));
            Output::replacing(&svg).write(figure.to_svg())?;
            Output::replacing(&png).write(figure.to_png())?;
            Output::replacing(&pdf).write(figure.to_pdf())?;
            Ok([svg, png, pdf])
        };
        Ok(figures.par_iter().map(write).collect::<Result<Vec<_>>>()?.concat())
    }
}
