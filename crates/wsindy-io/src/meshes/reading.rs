//! A series as one trajectory.

use std::ops::Range;

use rayon::prelude::*;
use wsindy_model::{Axis, Error, Result, Trajectory};

use super::{
    choice::{self, AXES, Variable},
    geometry::{Geometry, lacks},
    piece::Site,
    series::{Frame, Series},
    survey::Survey,
    times,
};
use crate::{
    ReadOptions,
    found::{Found, Origin},
    limits::Budget,
    naming::listed,
    points::{Frames, Sites, bounds, spanned, steady},
};

/// Reads a series. One whose mesh is fixed stays on disk if it needs more than `memory` bytes.
pub(crate) fn interpret(series: Series, options: &ReadOptions, memory: &mut u64) -> Result<Found> {
    check(&series, options)?;
    let (survey, mut warnings) = (Survey::new(&series.frames)?, Vec::new());
    let wanted = choice::choose(&survey.courses, options, &mut warnings)?;
    let mut arrays = Vec::new();
    for index in wanted.iter().flatten().map(|wanted| wanted.course) {
        let course = &survey.courses[index];
        let differs =
            survey.frames.iter().position(|seen| seen.components[index] != course.components());
        if let Some(frame) = differs {
            return Err(lacks(&course.name).about(series.frames[frame].name()));
        }
        arrays.push((course.name.as_str(), course.site));
    }
    let site =
        if arrays.iter().any(|array| array.1 == Site::Cells) { Site::Cells } else { Site::Points };
    let (order, time) = times::find(&series.frames, &survey.frames, options, &mut warnings)?;
    let frames: Vec<_> = order.into_iter().map(|frame| series.frames[frame].clone()).collect();
    let is_fixed = survey.frames.iter().all(|seen| seen.is_same[site as usize]);
    let meshes = if is_fixed {
        vec![Geometry::new(&survey.first, &arrays)?]
    } else {
        let samples = survey.frames.iter().map(|seen| seen.counts[site as usize] as u64);
        let values = samples.fold(0, u64::saturating_add).saturating_mul(4 + arrays.len() as u64);
        Budget::new().spend("a mesh that changes", values)?;
        in_order(frames.par_iter().map(|frame| Geometry::new(&frame.pieces()?, &arrays)))?
    };
    let space = space(&meshes)?;
    let [fields, inputs] =
        wanted.each_ref().map(|wanted| choice::variables(wanted, &survey.courses, &space));
    let variables = [&fields[..], &inputs].concat();
    drop(survey);
    let sited = |(geometry, mut coordinates): (Geometry, [Vec<f64>; 3])| {
        (geometry, Vec::from_iter(space.iter().map(|&axis| std::mem::take(&mut coordinates[axis]))))
    };
    let mut meshes = meshes.into_iter().map(sited);
    let trajectory = match is_fixed.then(|| meshes.next()).flatten() {
        Some((geometry, coordinates)) => Sites::new(coordinates)?.series(
            time,
            variables.len(),
            Fixed { frames, geometry, variables },
            memory,
        )?,
        None => moving(&frames, meshes.collect(), &time, &variables)?,
    };
    let origins = |variables: Vec<Variable>| variables.into_iter().map(|v| v.origin).collect();
    let axis = |name: &str| Origin { name: name.into(), source: name.into(), units: None };
    Ok(Found {
        fields: origins(fields),
        inputs: origins(inputs),
        axes: space.iter().map(|&index| AXES[index]).chain(["t"]).map(axis).collect(),
        split: None,
        trajectories: vec![trajectory],
        warnings,
        has_named_fields: !options.fields.is_empty(),
        scatter: Vec::new(),
    })
}

fn check(series: &Series, options: &ReadOptions) -> Result<()> {
    let given = [
        ("--axes", !options.axes.is_empty()),
        ("--time", options.time.is_some()),
        ("--trajectory", options.trajectory.is_some()),
    ];
    if let Some((option, _)) = given.iter().find(|(_, is_given)| *is_given) {
        return Err(Error::input(
            format!("{option} is given, but a mesh has its own axes"),
            "Leave it out",
        ));
    }
    match series.frames.len() {
        1 => Err(steady(
            "it holds one frame",
            "Give all frames of a run in time, or the PVD or XDMF file that lists them",
        )),
        _ => Ok(()),
    }
}

/// The results of parallel work, or else the error that comes first.
fn in_order<T: Send>(results: impl ParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}

/// The axes along which the samples vary, which the cells must fill.
fn space(meshes: &[(Geometry, [Vec<f64>; 3])]) -> Result<Vec<usize>> {
    let ends = |axis: usize| bounds(meshes.iter().flat_map(|mesh| &mesh.1[axis]).copied());
    let space = spanned(&[0, 1, 2].map(ends));
    let dimension = meshes.iter().map(|mesh| mesh.0.dimension).max().unwrap_or(0);
    if space.is_empty() {
        return Err(Error::input(
            "the mesh has fewer than two points with values",
            "Give the whole mesh",
        ));
    }
    if (1..space.len()).contains(&dimension) {
        return Err(Error::input(
            format!(
                "its cells form a {} in {}, across which nothing is known",
                if dimension == 1 { "curve" } else { "surface" },
                listed(space.iter().map(|&axis| AXES[axis]))
            ),
            "Give the whole mesh, or turn a flat one so that it lies along the axes",
        ));
    }
    Ok(space)
}

/// The frames of a mesh that stays as it is.
#[derive(Debug)]
struct Fixed {
    frames: Vec<Frame>,
    geometry: Geometry,
    variables: Vec<Variable>,
}

impl Frames for Fixed {
    fn read(&self, frames: Range<usize>, variables: Range<usize>) -> Result<Vec<Vec<Vec<f64>>>> {
        let variables = Vec::from_iter(&self.variables[variables]);
        in_order(
            self.frames[frames]
                .par_iter()
                .map(|frame| self.geometry.values(&frame.pieces()?, &variables)),
        )
    }
}

/// Frames that each have their own mesh, as points anywhere.
fn moving(
    frames: &[Frame],
    meshes: Vec<(Geometry, Vec<Vec<f64>>)>,
    time: &Axis,
    variables: &[Variable],
) -> Result<Trajectory> {
    let variables = Vec::from_iter(variables);
    let frames = frames.par_iter().zip(meshes).zip(time.coordinates());
    // Particles may enter only after the first frames.
    let frames = frames.filter(|((_, mesh), _)| !mesh.1[0].is_empty());
    Sites::anywhere(in_order(frames.map(|((frame, (geometry, coordinates)), &time)| {
        Ok(Sites::new(coordinates)?
            .at_moment(time, &geometry.values(&frame.pieces()?, &variables)?))
    }))?)
}
