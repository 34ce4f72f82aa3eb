//! `--range`: only some parts of the axes are read.

use std::ops::Range;

use wsindy_model::{Axis, Error, Result, Trajectory, significant};

use crate::{found::Origin, naming::listed, points};

/// A part of one axis, with both ends.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a> {
    text: &'a str,
    axis: &'a str,
    ends: [f64; 2],
}

impl<'a> Span<'a> {
    /// Reads `t=1.6:12.6`, `t=1.6:` or `t=:12.6`.
    pub fn parse(text: &'a str) -> Result<Self> {
        let end = |text: &str, open: f64| match text.trim() {
            "" => Some(open),
            number => number.parse().ok(),
        };
        let span = text.rsplit_once('=').and_then(|(axis, ends)| {
            let (from, to) = ends.split_once(':')?;
            let ends = [end(from, f64::NEG_INFINITY)?, end(to, f64::INFINITY)?];
            (ends[0] < ends[1]).then_some(Self { text, axis: axis.trim(), ends })
        });
        span.ok_or_else(|| {
            Error::input(
                format!("--range is {text:?}"),
                "Give an axis and two rising ends, as in t=1.6:12.6, or leave one out, as in t=1.6:",
            )
        })
    }

    /// Its axis. As in equations, time answers to `t` whatever it is called.
    fn place(&self, axes: &[Origin]) -> Result<usize> {
        let named = axes.iter().position(|axis| axis.name.eq_ignore_ascii_case(self.axis));
        named.or((self.axis == "t").then(|| axes.len() - 1)).ok_or_else(|| {
            Error::input(
                format!("--range names {:?}, which is no axis", self.axis),
                format!("Choose among {}", listed(axes.iter().map(|axis| &axis.name))),
            )
        })
    }

    fn points(&self, axis: &Axis) -> Range<usize> {
        let x = axis.coordinates();
        // A computed coordinate such as 0.30000000000000004 is at the end that was typed as 0.3.
        let slack = 1e-6 * axis.mean_step();
        x.partition_point(|&x| x < self.ends[0] - slack)
            ..x.partition_point(|&x| x <= self.ends[1] + slack)
    }
}

/// Each box that the `ranges` cut from each trajectory, as a trajectory of its own.
pub(crate) fn within(
    ranges: &[String],
    axes: &[Origin],
    all: &[Trajectory],
) -> Result<Vec<Trajectory>> {
    let mut spans = vec![Vec::new(); axes.len()];
    let grids: Vec<_> = all.iter().map(points::axes).collect();
    for text in ranges {
        let span = Span::parse(text)?;
        let axis = span.place(axes)?;
        if grids.iter().all(|grid| span.points(&grid[axis]).len() < 2) {
            let x = grids[0][axis].coordinates();
            let [from, to] = [x[0], x[x.len() - 1]].map(|x| significant(x, 10));
            return Err(Error::input(
                format!("--range {} holds fewer than two samples", span.text),
                format!("Give a part of {from} to {to}"),
            ));
        }
        spans[axis].push(span);
    }
    let mut parts = Vec::new();
    for (run, grid) in all.iter().zip(&grids) {
        let mut boxes = vec![Vec::new()];
        for (axis, spans) in grid.iter().zip(&spans) {
            let kept = kept(axis, spans);
            let grown = |outer: &Vec<_>| {
                Vec::from_iter(
                    kept.iter().map(|range| [outer, std::slice::from_ref(range)].concat()),
                )
            };
            boxes = boxes.iter().flat_map(grown).collect();
        }
        parts.extend(boxes.iter().filter_map(|ranges| points::part(run, grid, ranges).transpose()));
    }
    parts.into_iter().collect()
}

/// The points of each span, or all if there is none. Spans that share samples become one.
fn kept(axis: &Axis, spans: &[Span]) -> Vec<Range<usize>> {
    let mut kept: Vec<_> =
        spans.iter().map(|span| span.points(axis)).filter(|points| points.len() > 1).collect();
    kept.extend(spans.is_empty().then(|| 0..axis.points()));
    kept.sort_by_key(|points| points.start);
    kept.dedup_by(|later, points| {
        let overlaps = later.start < points.end;
        points.end = if overlaps { points.end.max(later.end) } else { points.end };
        overlaps
    });
    kept
}
