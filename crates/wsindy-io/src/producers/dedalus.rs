//! The analysis files of Dedalus 2 and 3.
//!
//! Each array in `tasks` has time first and a label for each axis. Five or six vectors in `scales`
//! are attached to time, of which only `sim_time` is physical. A grid is `scales/x/1.0` in version
//! 2 and `scales/x_hash_…` in version 3. A task in coefficient space has labels such as `kx`.

use std::path::Path;

use wsindy_model::Error;

use crate::{
    cf::Meaning,
    variable::{Arrays, Dimension, Variable},
};

const TIME: &str = "scales/sim_time";
const WRITE: &str = "scales/write_number";

pub(super) fn arrange(found: &mut Arrays) {
    if found.get(TIME).is_none() || !found.variables.iter().any(is_task) {
        return;
    }
    found.set_aside("spectral coefficients; save the task with layout='g'", |variable| {
        is_task(variable) && labels(variable).any(is_spectral)
    });
    found.set_aside("wavenumbers", |variable| {
        variable.path.starts_with("scales/") && variable.shape.len() > 1
    });
    let (mut tasks, mut scales): (Vec<_>, Vec<_>) =
        std::mem::take(&mut found.variables).into_iter().partition(is_task);
    for scale in scales.iter_mut().filter(|scale| scale.path.starts_with("scales/")) {
        scale.is_scale = true;
        if scale.path == TIME {
            scale.name = "t".into();
            scale.meaning = Some(Meaning::Time);
        }
    }
    for task in &mut tasks {
        let has_time = task.stored_shape.first().is_some_and(|&writes| writes > 1);
        for (d, dimension) in task.dimensions.iter_mut().enumerate() {
            if d == 0 && has_time {
                *dimension = time();
            } else if let Some(grid) = grid(&mut scales, dimension, task.shape[d]) {
                grid.name = dimension.label.clone().unwrap_or_default();
                grid.meaning = Some(Meaning::Place);
                dimension.scale = Some(grid.path.clone());
            }
        }
    }
    if tasks.is_empty() {
        found.question = Some(Error::input(
            "all its tasks hold spectral coefficients",
            "Save the values on the grid, with add_task(…, layout='g')",
        ));
    }
    found.variables = [scales, tasks].concat();
}

fn time() -> Dimension {
    Dimension { label: Some("t".into()), scale: Some(TIME.into()) }
}

/// One of the files that a handler parts a run into: `snapshots_s1.h5`, `snapshots_s2.h5`.
pub(crate) struct Set {
    /// The file's path without the set's number.
    run: String,
    /// The number and the time of its first write, and of its last.
    ends: [(f64, f64); 2],
    /// The path and the shape of one write of each task.
    tasks: Vec<(String, Vec<usize>)>,
}

impl Set {
    pub fn of(path: &Path, found: &Arrays) -> Option<Self> {
        let (writes, times) = (found.get(WRITE)?.values().ok()?, found.get(TIME)?.values().ok()?);
        let tasks = found.variables.iter().filter(|v| is_task(v)).map(|task| {
            let (&length, write) = task.stored_shape.split_first()?;
            (length == times.len()).then(|| (task.path.clone(), write.to_vec()))
        });
        (found.get(TIME)?.stored_shape == [times.len()]).then_some(())?;
        Some(Self {
            run: path
                .with_extension("")
                .to_string_lossy()
                .trim_end_matches(char::is_numeric)
                .into(),
            ends: [(*writes.first()?, times[0]), (*writes.last()?, *times.last()?)],
            tasks: tasks.collect::<Option<_>>()?,
        })
    }

    pub fn follows(&self, other: &Self) -> bool {
        let ((write, time), (last_write, last_time)) = (self.ends[0], other.ends[1]);
        write == last_write + 1.0
            && time > last_time
            && (&self.run, &self.tasks) == (&other.run, &other.tasks)
    }
}

/// The arrays of sets that follow one another, as those of one file.
pub(crate) fn join_sets(sets: &[&Arrays]) -> Arrays {
    let mut all = sets[0].clone();
    let writes = all.get(TIME).map(|time| time.stored_shape.clone());
    let is_grid = |v: &Variable| v.meaning == Some(Meaning::Place);
    all.set_aside("a record of the first set alone", |v| {
        !is_task(v) && !is_grid(v) && v.path != TIME && Some(&v.stored_shape) == writes.as_ref()
    });
    for variable in all.variables.iter_mut().filter(|v| is_task(v) || v.path == TIME) {
        let space = variable.dimensions.iter().skip(usize::from(variable.stored_shape[0] > 1));
        let dimensions = [time()].into_iter().chain(space.cloned()).collect();
        *variable = Variable::concatenated(
            sets.iter().filter_map(|set| set.get(&variable.path).cloned()).collect(),
        );
        variable.dimensions = dimensions;
    }
    all
}

fn is_task(variable: &Variable) -> bool {
    variable.path.starts_with("tasks/")
}

fn labels(variable: &Variable) -> impl Iterator<Item = &str> {
    variable.dimensions.iter().filter_map(|dimension| dimension.label.as_deref())
}

/// A basis puts its letter before the coordinate's name: k for Fourier, and in version 2 T for
/// Chebyshev, P for Legendre, H for Hermite and L for Laguerre.
fn is_spectral(label: &str) -> bool {
    let coordinates = ["x", "y", "z", "r", "s", "phi", "theta"];
    label.strip_prefix(['k', 'T', 'P', 'H', 'L']).is_some_and(|rest| coordinates.contains(&rest))
}

/// The scale that is named after a dimension's label, or else the one attached to it.
fn grid<'a>(
    scales: &'a mut [Variable],
    dimension: &Dimension,
    length: usize,
) -> Option<&'a mut Variable> {
    let stem = format!("scales/{}", dimension.label.as_ref()?);
    let is_attached = |scale: &Variable| dimension.scale.as_ref() == Some(&scale.path);
    let is_named = |scale: &Variable| {
        let rest = scale.path.strip_prefix(&stem);
        rest.is_some_and(|rest| {
            rest.is_empty() || rest.starts_with('/') || rest.starts_with("_hash_")
        })
    };
    let fitting = scales
        .iter_mut()
        .filter(|scale| scale.shape == [length] && (is_named(scale) || is_attached(scale)));
    fitting.max_by_key(|scale| (is_named(scale), is_attached(scale)))
}
