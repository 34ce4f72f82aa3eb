//! Rows on which thousands of trial terms are cheap: those of a sketch, or of a path.

mod sketch;
mod spectrum;
mod whitening;

use faer::{Col, Mat, MatRef};
use wsindy_model::{Progress, Result, expression::Expression};
use wsindy_survey::Surveyed;
use wsindy_system::Library;

use crate::cost::Cost;

pub use sketch::SketchPilot;
pub(crate) use spectrum::{distinct_peaks, slow_frequencies};
pub use whitening::Whitening;

/// A term's column before it is whitened, given every parameter's value. `None` where it is undefined.
pub type Column<'a> = Box<dyn Fn(&[f64]) -> Option<Col<f64>> + Send + Sync + 'a>;

/// What whitens columns for one equation.
pub type Whiten<'a> = Box<dyn Fn(MatRef<f64>) -> Mat<f64> + Send + Sync + 'a>;

/// One field's equation, with white rows.
pub struct Side<'a> {
    pub whiten: Whiten<'a>,
    /// The whitened left side.
    pub left: Col<f64>,
    pub cost: Cost,
}

/// What a search among forms works on.
pub trait Pilot: Sync {
    fn data(&self) -> &Surveyed<'_>;
    fn library(&self) -> &Library;
    /// The penalty of each of the library's terms.
    fn penalties(&self) -> &[f64];
    /// The penalty of a form with so many parameters, if `rank` terms are as simple.
    fn penalty(&self, complexity: f64, rank: usize, parameters: usize) -> f64;
    /// The length of a column before it is whitened.
    fn rows(&self) -> usize;
    /// The most columns that a search can afford.
    fn most_columns(&self) -> usize;
    /// The values that a variable, a coordinate or a derivative takes, if the rows hold it.
    fn samples(&self, quantity: &Expression) -> Option<Vec<f64>>;
    /// The noise level of a variable's values.
    fn noise(&self, variable: usize) -> f64;
    /// The column of a term, unless it has a derivative that the rows lack.
    fn column(&self, term: &Expression) -> Option<Column<'_>>;
    /// The column of a term of the library that has no parameters.
    fn listed(&self, term: usize) -> Option<Col<f64>>;
    /// The equation of a field.
    fn side(&self, field: usize, progress: &dyn Progress) -> Result<Side<'_>>;
    /// The frequencies along an axis at which the coefficient of a `carrier` may vary, in any equation.
    fn frequencies(&self, axis: usize, carrier: &Expression) -> Vec<f64>;
    /// Whether all of the data lie in the domain of a term at some values.
    fn is_defined(&self, term: &Expression, values: &[f64]) -> bool;
}
