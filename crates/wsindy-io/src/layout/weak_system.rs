//! The weak system's layout: G, b, and what their rows and columns mean.

use ndarray::Array2;
use wsindy_model::{Function, Result, WeakSystem};

use super::{data::start, object_name};
use crate::{Output, hdf5::Writer};

/// The version of the weak system's layout.
pub const WEAK_SYSTEM_FORMAT: u32 = 2;

/// Writes `/G`, `/b`, the library under `/terms`, each axis's distinct centres under `/queries`,
/// and each row's centre and trajectory under `/rows`.
pub fn write_weak_system(output: &Output, system: &WeakSystem) -> Result<()> {
    let WeakSystem { names, terms, centres, .. } = system;
    let mut writer = start(output, WEAK_SYSTEM_FORMAT, names, &system.settings)?;
    write_matrix(&mut writer, "G", &system.g)?;
    write_matrix(&mut writer, "b", &system.b)?;
    write_terms(&mut writer, system)?;
    writer.strings("terms/name", &terms.iter().map(|t| names.term_text(t)).collect::<Vec<_>>())?;
    let expressions: Vec<_> = terms.iter().map(|term| names.term_expression(term)).collect();
    writer.strings("terms/expression", &expressions)?;
    for (name, column) in names.axes().iter().zip(centres.columns()) {
        let mut distinct = column.to_vec();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        writer.numbers(&format!("queries/{}", object_name(name)), &[distinct.len()], &distinct)?;
    }
    write_matrix(&mut writer, "rows/centre", centres)?;
    let trajectory: Vec<_> = system.trajectory.iter().map(|&index| index as i64).collect();
    writer.numbers("rows/trajectory", &[trajectory.len()], &trajectory)?;
    writer.finish()
}

fn write_matrix(writer: &mut Writer, path: &str, matrix: &Array2<f64>) -> Result<()> {
    let rows = matrix.as_standard_layout();
    writer.numbers(path, matrix.shape(), rows.as_slice().expect("the layout is standard"))
}

/// A monomial has zero frequencies, and a sine or cosine has zero powers. A general term has neither.
fn write_terms(writer: &mut Writer, WeakSystem { names, terms, .. }: &WeakSystem) -> Result<()> {
    let variables = names.variables().len();
    let (mut derivative, mut powers, mut frequency, mut kind) = (vec![], vec![], vec![], vec![]);
    for term in terms {
        derivative.extend(term.derivative.iter().map(|&order| i64::from(order)));
        powers.extend((0..variables).map(|i| term.powers().map_or(0, |p| i64::from(p[i]))));
        frequency.extend((0..variables).map(|i| term.frequency().map_or(0.0, |f| f[i])));
        kind.push(match term.function() {
            None => "general",
            Some(Function::Monomial(_)) => "monomial",
            Some(Function::Sin(_)) => "sin",
            Some(Function::Cos(_)) => "cos",
        });
    }
    writer.numbers("terms/derivative", &[terms.len(), names.axes().len()], &derivative)?;
    writer.numbers("terms/powers", &[terms.len(), variables], &powers)?;
    writer.numbers("terms/frequency", &[terms.len(), variables], &frequency)?;
    writer.strings("terms/function", &kind)
}
