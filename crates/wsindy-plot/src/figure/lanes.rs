//! Sets curves that coincide side by side, like the lines of a transit map.

use super::shape::Point;

/// The distance between lanes, in CSS pixels: a line's width and a hair.
const PITCH: f64 = 2.0;

/// How far to move each curve down. One that no other hides stays where it is.
pub(super) fn shifts(curves: &[Vec<Point>]) -> Vec<f64> {
    let neighbours =
        |i: usize| (0..curves.len()).filter(move |&j| j != i && coincide(&curves[i], &curves[j]));
    let mut lanes: Vec<usize> = Vec::new();
    for i in 0..curves.len() {
        let taken: Vec<_> = neighbours(i).filter(|&j| j < i).map(|j| lanes[j]).collect();
        lanes.push((0..i).find(|lane| !taken.contains(lane)).unwrap_or(i));
    }
    let middle = lanes.iter().max().map_or(0.0, |&last| last as f64 / 2.0);
    let shift = |(i, &lane): (usize, &usize)| {
        neighbours(i).next().map_or(0.0, |_| PITCH * (lane as f64 - middle))
    };
    lanes.iter().enumerate().map(shift).collect()
}

/// Whether they share a whole segment, or their only point.
fn coincide(a: &[Point], b: &[Point]) -> bool {
    let is_shared = |p: &Point| b.iter().any(|q| (p[0] - q[0]).hypot(p[1] - q[1]) < PITCH / 2.0);
    a.windows(a.len().clamp(1, 2)).any(|segment| segment.iter().all(is_shared))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_curves_that_share_a_segment_are_moved() {
        let curve = |heights: [f64; 3]| (0..3).map(|i| [50.0 * i as f64, heights[i]]).collect();
        let curves =
            [[0.0, 0.0, 0.0], [90.0, 0.0, 0.0], [90.0, 40.0, 0.0], [0.0, 0.0, 0.0]].map(curve);
        assert_eq!(super::shifts(&curves), [-2.0, 0.0, 0.0, 2.0]);
        assert_eq!(super::shifts(&[vec![[1.0, 1.0]], vec![[1.0, 1.0]], vec![]]), [-1.0, 1.0, 0.0]);
    }
}
