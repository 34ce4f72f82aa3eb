//! Finds the solution that the theory's margin needs.

use wsindy_fit::FitOptions;
use wsindy_io::Reading;
use wsindy_model::{Error, ErrorKind, Progress, Result};
use wsindy_report::theory::Theory;
use wsindy_sim::System;

/// The most values of a system that are simulated just for its margin.
const MOST_SIMULATED: f64 = 2e7;

/// Adds the margins to `theory` as `wsindy theory` does: from `clean` data, or else from the
/// system's own simulation.
///
/// If neither data nor options ask for them, margins that cannot be had are a warning and no error.
pub fn measure_margin(
    theory: &mut Theory,
    system: Option<&System>,
    clean: Option<&Reading>,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<()> {
    let asked = clean.is_some() || *options != FitOptions::default();
    let size =
        |system: &System| system.axes().iter().map(|axis| axis.points() as f64).product::<f64>();
    let measured = match (clean, system.filter(|system| asked || size(system) <= MOST_SIMULATED)) {
        (Some(reading), _) => {
            theory.warnings.extend(reading.warnings.iter().cloned());
            theory.measure(&reading.dataset, options, progress)
        }
        (None, Some(system)) => {
            system.simulate_with(&Default::default(), progress).and_then(|(data, run)| {
                theory.warnings.extend(run.warnings);
                theory.measure(&data, options, progress)
            })
        }
        (None, None) => Err(Error::input("no solution is at hand", "Give clean data with --data")),
    };
    match measured {
        // The rest follows from the equations alone, so it stands without the margin.
        Err(error) if !asked && error.kind() == ErrorKind::Input => {
            theory.warnings.push(format!("The margin μ* is left out: {error}"));
            Ok(())
        }
        other => other,
    }
}
