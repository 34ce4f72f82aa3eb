//! The places that hold a value, in the unit box.

use wsindy_model::{Error, Names, Places, Result};
use wsindy_survey::{Extent, LEAST_FREEDOM};

use crate::frames::Pilot;

/// Time and three axes of space.
pub const MOST_AXES: usize = 4;

/// Coordinates, with 0 on the axes that are not there.
pub type Point = [f64; MOST_AXES];

/// The squared distance of two points.
pub fn distance(a: &Point, b: &Point) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// A point with each coordinate multiplied by a factor.
pub fn scaled(point: &Point, factors: &Point) -> Point {
    std::array::from_fn(|axis| point[axis] * factors[axis])
}

#[derive(Debug)]
pub struct Cloud {
    /// Each coordinate runs from 0 to 1.
    pub points: Vec<Point>,
    /// The row of each point's values.
    pub rows: Vec<usize>,
    /// The least coordinate on each axis, in the data's units.
    pub origin: Vec<f64>,
    /// The length of each axis.
    pub spans: Vec<f64>,
    /// Whether the last axis is time.
    pub has_time: bool,
}

impl Cloud {
    /// A place that never has a value is no part of the domain.
    pub fn new(places: &Places, pilots: &[Pilot], names: &Names) -> Result<Self> {
        let has_value = |&row: &usize| {
            pilots.iter().any(|pilot| pilot.values.row(row).iter().any(|u| u.is_finite()))
        };
        let rows: Vec<_> = (0..places.count()).filter(has_value).collect();
        let lists = places.coordinates();
        if !(2..=MOST_AXES).contains(&names.axes().len()) {
            return Err(Error::input(
                format!("scattered samples have the axes {:?}", names.axes()),
                "Give time and one to three axes of space",
            ));
        }
        let least = LEAST_FREEDOM << lists.len();
        if rows.len() < least {
            return Err(Error::infeasible(
                format!("{} scattered points are too few to tell noise from signal", rows.len()),
                format!("Give at least {least} points, and more for each derivative"),
            ));
        }
        let (mut origin, mut spans) = (Vec::new(), Vec::new());
        let mut points = vec![Point::default(); rows.len()];
        for (axis, list) in lists.iter().enumerate() {
            let Extent { min, max, .. } =
                Extent::of(&Vec::from_iter(rows.iter().map(|&i| list[i])));
            if !(max - min).is_normal() {
                return Err(Error::input(
                    format!("the points span {} on the axis {:?}", max - min, names.axes()[axis]),
                    "Leave that coordinate out",
                ));
            }
            points
                .iter_mut()
                .zip(&rows)
                .for_each(|(p, &i)| p[axis] = (list[i] - min) / (max - min));
            origin.push(min);
            spans.push(max - min);
        }
        Ok(Self { points, rows, origin, spans, has_time: lists.len() == names.axes().len() })
    }

    pub fn count(&self) -> usize {
        self.points.len()
    }

    /// The number of axes on which the points are scattered.
    pub fn axes(&self) -> usize {
        self.spans.len()
    }
}
