//! Finds differential equations from noisy data.

pub use ndarray;
pub use wsindy_model::{
    Axis, Dataset, Diagnostics, Equation, Error, ErrorKind, Function, Model, Names, NoiseLaw,
    Progress, Result, Rival, Silent, Store, Term, Trajectory, Verdict, WeakSystem, WeightedTerm,
    significant,
};

pub use wsindy_io as io;

mod simulation;
pub use simulation::{load_model, load_system, simulate_to_file};
pub use wsindy_fit::theory;
pub use wsindy_sim::{SimulateOptions, Simulated, System, add_noise};

/// The CPUs that this process may use by its affinity and quota, at most `SLURM_CPUS_PER_TASK`.
pub fn default_threads() -> usize {
    let usable = std::thread::available_parallelism().map_or(1, usize::from);
    let allotted = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|n| n.trim().parse().ok());
    allotted.filter(|&cpus| cpus > 0).map_or(usable, |cpus| usable.min(cpus))
}
