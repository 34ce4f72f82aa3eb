//! The test of one equation's whitened residual: its size, its spectrum, and where it gathers.

use wsindy_model::{Progress, Result};
use wsindy_survey::{Colour, Kick, Surveyed};
use wsindy_system::{FitOptions, WeakForm};

use super::{
    colour::ResidualColour,
    fit::Finalist,
    kicks,
    residual::Residual,
    whitening::{NoisySystem, Regression},
};
use crate::adequacy::Adequacy;

/// What a fit by the weak residual works on.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub data: &'a Surveyed<'a>,
    pub form: &'a dyn WeakForm,
    pub options: &'a FitOptions,
    pub progress: &'a dyn Progress,
}

impl NoisySystem<'_> {
    /// The residual of an equation with these `weights`, by the columns of the weak system; and the
    /// moments that it misses by far. `finalist` is the same equation under its own whitening.
    pub fn test(
        &self,
        Setting { data, form, .. }: Setting,
        weights: &[(usize, f64)],
        (regression, finalist): (&Regression, &Finalist),
    ) -> (Residual, Vec<Kick>) {
        let columns: Vec<_> = weights.iter().map(|&(j, _)| j).chain([regression.left]).collect();
        let variances = self.noise.noise_gram(|k, l| f64::from(k == l), [&columns, &columns], true);
        let (squares, expected) = finalist.moments.residual(&finalist.estimate);
        let (sized, _) = Residual::new(self.z, &variances, weights, regression.left);
        let sized =
            sized.tested(squares, &expected).at_most(1.0 - (squares - expected.noise).abs());
        let has_structure = sized.size == Adequacy::Within
            && !self.has_the_noises_colour(data, regression, finalist);
        let is_clear = data.names.space_dimensions() > 0 && finalist.is_clear();
        let residual = Residual { has_structure, is_clear, ..sized };
        if finalist.is_exact() {
            return (residual, Vec::new());
        }
        (residual, kicks::find(&form.blocks(), self, (weights, &residual), (regression, finalist)))
    }

    /// The colour of one equation's residual. One that the data cannot resolve has none.
    pub fn colour(&self, regression: &Regression, finalist: &Finalist) -> ResidualColour {
        if finalist.is_exact() {
            return ResidualColour::white();
        }
        let weights: Vec<_> = finalist.weights().into_iter().map(|(_, weight)| weight).collect();
        self.lattice.colour(finalist.columns.as_ref(), &weights, &regression.colour)
    }

    /// The model of given `weights`, one for each candidate, under its residual's colour.
    pub(super) fn as_given(
        &self,
        regression: &mut Regression,
        weights: &[f64],
    ) -> Result<Finalist> {
        let weights: Vec<_> = weights.iter().copied().enumerate().collect();
        let under = |regression: &Regression| -> Result<Finalist> {
            let whitened = self.whiten(std::slice::from_ref(regression), &weights)?;
            Ok(Finalist::new(whitened, |moments| moments.at(&weights)))
        };
        let white = under(regression)?;
        regression.colour = self.colour(regression, &white);
        if regression.colour.is_white() { Ok(white) } else { under(regression) }
    }

    /// Whether a residual of the right size also has the structure of the noise.
    fn has_the_noises_colour(
        &self,
        data: &Surveyed,
        regression: &Regression,
        finalist: &Finalist,
    ) -> bool {
        let noise = || data.active_fields().map(|field| &data.noise[field]);
        let slope = |axis: usize| {
            let slopes = noise().map(|noise| match noise.colour(axis) {
                Colour::Correlated(slope) => slope,
                Colour::White | Colour::Hidden => 0.0,
            });
            slopes.fold(0.0, f64::max)
        };
        let colour = self.colour(regression, finalist);
        // Where only the residual shows the noise, its size proves nothing.
        colour.is_within(slope)
            && (colour.is_diffuse || noise().all(|noise| noise.colour_is_seen()))
    }
}
