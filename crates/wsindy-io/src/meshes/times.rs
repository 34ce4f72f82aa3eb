//! The time of each frame.

use wsindy_model::{Axis, Error, Result};

use super::{series::Frame, survey::Seen};
use crate::ReadOptions;

/// The indices of the frames in order of time, and their times.
pub(super) fn find(
    frames: &[Frame],
    seen: &[Seen],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<(Vec<usize>, Axis)> {
    let listed: Option<Vec<_>> = frames.iter().map(|frame| frame.time).collect();
    let own: Option<Vec<_>> = seen.iter().map(|seen| seen.time).collect();
    let numbers: Option<Vec<_>> = frames.iter().map(|frame| frame.number).collect();
    // Whole numbers in names may as well count steps.
    let named = numbers.clone().filter(|numbers| numbers.iter().any(|n| n.fract() != 0.0));
    let own = own.filter(|times| times.iter().any(|time| *time != times[0]));
    // An index that only counts its frames yields to the times in them.
    let counts = |times: &Vec<f64>| times.iter().zip(0..).all(|(&time, i)| time == f64::from(i));
    let times =
        if listed.as_ref().is_some_and(counts) { own.or(listed) } else { listed.or(own) }.or(named);
    let mut order = Vec::from_iter(0..frames.len());
    if let Some(times) = &times {
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    }
    let names = |a: usize, b: usize| format!("{} and {}", frames[a].name(), frames[b].name());
    let axis = match (times, &options.spacing[..]) {
        (Some(times), []) => {
            if let Some(pair) = order.windows(2).find(|pair| times[pair[0]] == times[pair[1]]) {
                return Err(Error::input(
                    format!("{} both have the time {}", names(pair[0], pair[1]), times[pair[0]]),
                    "Give one of them, or list them in a PVD file if they are the parts of one frame",
                ));
            }
            Axis::new(order.iter().map(|&frame| times[frame]).collect())
        }
        (Some(_), &[step]) => {
            warnings.push("--spacing replaces the times of the frames".into());
            Axis::uniform(0.0, step, frames.len())
        }
        (None, &[step]) => {
            let numbers = numbers.unwrap_or_default();
            let jumps = |&i: &usize| numbers[i] - numbers[i - 1] != numbers[1] - numbers[0];
            if let Some(i) = (2..numbers.len()).find(jumps) {
                return Err(Error::input(
                    format!(
                        "the frames have no times, and their numbers jump between {}",
                        names(i - 1, i)
                    ),
                    "Give all the frames, or list them with their times in a PVD file",
                ));
            }
            Axis::uniform(0.0, step, frames.len())
        }
        (None, []) => Err(Error::input(
            match seen.iter().position(|seen| seen.time.is_none()) {
                Some(i) if seen.iter().any(|seen| seen.time.is_some()) => {
                    format!("{} has no time", frames[i].name())
                }
                _ => "the frames have no times".into(),
            },
            "Give the PVD file that lists them, or the time between two frames with --spacing DT",
        )),
        _ => Err(Error::input(
            "--spacing gives steps in space, but a mesh has its own coordinates",
            "Give one step, for time",
        )),
    };
    Ok((order, axis?))
}
