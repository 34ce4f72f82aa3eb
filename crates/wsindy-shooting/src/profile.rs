//! An unknown's interval by the profile likelihood: the values at which the best fit of all others is still acceptable.
//!
//! The root of the profile's χ² is a straight line where the linear interval is right, so the secant method on it starts
//! from that interval's end, and mostly stops there (Bates and Watts, *Nonlinear Regression Analysis*, 6.1).

use faer::Mat;
use wsindy_model::Result;

use crate::{
    descent::{Goal, Solved},
    filter::Setting,
};

/// An end is found once the root is within this share of its quantile. The secant then takes it much closer.
const CLOSE: f64 = 0.1;
/// The longest move of the unknown between two fits, in its coordinate, and the most fits.
const LONGEST: f64 = 1.4;
const MOST_FITS: usize = 20;
/// An unknown that may be this many times its value and its plausible size has no end.
const UNBOUNDED: f64 = 1e3;

/// What a profile's walk came to.
pub(crate) enum End {
    At(f64),
    /// Values that fit better than the optimum that it started from.
    Better(Vec<f64>),
}

pub(crate) struct Profile<'a> {
    pub setting: &'a Setting<'a>,
    pub best: &'a Solved,
    /// In the unknowns' coordinates, for a dispersion of 1.
    pub covariance: &'a Mat<f64>,
    /// The rise of the cost that is one unit of χ², and the root of the χ² at an end.
    pub dispersion: f64,
    pub quantile: f64,
}

impl Profile<'_> {
    /// The lower end for the `side` −1, and the upper one for 1.
    pub fn end(&self, unknown: usize, side: f64) -> Result<End> {
        let (all, value) = (&self.setting.problem.coordinates, self.best.values[unknown]);
        let (own, limit) = (all[unknown], all[unknown].range[usize::from(side > 0.0)]);
        let at = |distance: f64| own.moved(value, side * distance);
        // The farthest point inside, with its root and its values; and the nearest one outside.
        let (mut inner, mut values, mut outer) =
            ([0.0, 0.0], self.best.values.clone(), None::<[f64; 2]>);
        let mut slopes: Vec<_> = (0..all.len())
            .map(|i| side * self.covariance[(i, unknown)] / self.covariance[(unknown, unknown)])
            .collect();
        let mut distance = LONGEST
            .min(self.quantile * (self.dispersion * self.covariance[(unknown, unknown)]).sqrt());
        for _ in 0..MOST_FITS {
            let moved = |i: usize| {
                all[i]
                    .moved(values[i], (slopes[i] * (distance - inner[0])).clamp(-LONGEST, LONGEST))
            };
            let mut start: Vec<_> = (0..all.len()).map(moved).collect();
            start[unknown] = at(distance);
            let found = self.setting.descend(start, Goal { held: Some(unknown), ..Goal::ROUGH })?;
            let rise = found
                .as_ref()
                .map_or(f64::INFINITY, |found| (found.cost - self.best.cost) / self.dispersion);
            let (root, before) = (rise.max(0.0).sqrt(), inner);
            match found {
                Some(found) if rise < -1.0 => return Ok(End::Better(found.values)),
                Some(found) if root < self.quantile => {
                    if at(distance) == limit
                        || at(distance).abs() > UNBOUNDED * value.abs().max(own.size)
                    {
                        return Ok(End::At(limit));
                    }
                    slopes = (0..all.len())
                        .map(|i| {
                            (all[i].of(found.values[i]) - all[i].of(values[i]))
                                / (distance - inner[0])
                        })
                        .collect();
                    (inner, values) = ([distance, root], found.values);
                }
                _ => outer = Some([distance, root]),
            }
            let secant = |a: [f64; 2], b: [f64; 2]| {
                a[0] + (b[0] - a[0]) * (self.quantile - a[1]) / (b[1] - a[1])
            };
            let next = match outer {
                Some(outer) if outer[1].is_finite() => secant(inner, outer),
                Some(outer) => inner[0].midpoint(outer[0]),
                None if inner[1] > before[1] => secant(before, inner).min(distance + LONGEST),
                None => distance + LONGEST,
            };
            // A profile that levels off just under its quantile has no end near.
            if (root / self.quantile - 1.0).abs() < CLOSE
                && (next / distance - 1.0).abs() < 2.0 * CLOSE
            {
                return Ok(End::At(at(next)));
            }
            // A secant to a far higher point creeps.
            distance =
                outer.map_or(next, |outer| next.max(inner[0] + CLOSE * (outer[0] - inner[0])));
        }
        Ok(End::At(outer.map_or(limit, |outer| at(outer[0]))))
    }
}
