//! A field on a grid, as colours.

use ndarray::{Array2, ArrayView2};

use super::{
    Scale,
    frame::Frame,
    scale::Ruler,
    shape::{Image, Rect, Scene, Shape},
};

/// Image pixels to a CSS pixel.
const DENSITY: f64 = 1.5;
/// The most samples kept on an axis, which is more than a chart can show.
const MOST_SAMPLES: usize = 2048;
/// The palette index of a missing value; lower ones are the colour map.
const MISSING: u8 = 255;

/// Values to draw under a chart's series, with a colour bar. Missing values are grey.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeatMap {
    coordinates: [Vec<f64>; 2],
    values: Array2<f64>,
    scale: Scale,
    diverging: bool,
}

impl HeatMap {
    /// `values[[i, j]]` lies at `(x[i], y[j])`. The coordinates increase, evenly or not.
    ///
    /// # Panics
    /// If the shape of `values` is not `[x.len(), y.len()]`.
    pub fn new(x: &[f64], y: &[f64], values: ArrayView2<'_, f64>) -> Self {
        assert_eq!(values.dim(), (x.len(), y.len()), "a heat map needs one value per grid point");
        let steps = [x, y].map(|axis| axis.len().div_ceil(MOST_SAMPLES).max(1));
        Self {
            coordinates: [(x, steps[0]), (y, steps[1])]
                .map(|(axis, step)| axis.iter().copied().step_by(step).collect()),
            values: values.slice(ndarray::s![..;steps[0], ..;steps[1]]).to_owned(),
            scale: Scale::linear(""),
            diverging: false,
        }
    }

    /// The colour bar's label and range. Give maps one range to compare them.
    pub fn scale(mut self, scale: Scale) -> Self {
        self.scale = scale;
        self
    }

    /// Blue below zero and red above, for residuals and errors.
    pub fn diverging(mut self) -> Self {
        self.diverging = true;
        self
    }

    pub(super) fn coordinates(&self, axis: usize) -> &[f64] {
        &self.coordinates[axis]
    }

    pub(super) fn label(&self) -> &str {
        &self.scale.label
    }

    pub(super) fn ruler(&self) -> Ruler {
        let mirror = if self.diverging { -1.0 } else { 1.0 };
        self.scale.fit(self.values.iter().flat_map(|&v| [v, mirror * v]), 0.0)
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: &Frame, bar: Rect) {
        let ruler = self.ruler();
        let [columns, rows] =
            [(0, frame.rect.width), (1, frame.rect.height)].map(|(axis, size)| {
                let count = (size * DENSITY).ceil().max(1.0) as usize;
                let value = |i: usize| frame.rulers[axis].value((i as f64 + 0.5) / count as f64);
                (0..count).map(|i| nearest(&self.coordinates[axis], value(i))).collect::<Vec<_>>()
            });
        let shade = |i: Option<usize>, j: Option<usize>| match i.zip(j) {
            Some(at) if ruler.fraction(self.values[at]).is_finite() => {
                (ruler.fraction(self.values[at]).clamp(0.0, 1.0) * 254.0).round() as u8
            }
            _ => MISSING,
        };
        let pixels = rows.iter().rev().flat_map(|&j| columns.iter().map(move |&i| shade(i, j)));
        let size = [columns.len() as u32, rows.len() as u32];
        let image = Image { size, palette: self.palette(), pixels: pixels.collect() };
        scene.shapes.push(Shape::Image(image, frame.rect));
        let pixels = (0..MISSING).rev().collect();
        let ramp = Image { size: [1, MISSING.into()], palette: self.palette(), pixels };
        scene.shapes.push(Shape::Image(ramp, bar));
    }

    fn palette(&self) -> Vec<[u8; 3]> {
        let color = |i: u8| match f64::from(i) / 254.0 {
            s if self.diverging => colorous::RED_BLUE.eval_continuous(1.0 - s).into_array(),
            s => colorous::VIRIDIS.eval_continuous(s).into_array(),
        };
        (0..MISSING).map(color).chain([[0xbb; 3]]).collect()
    }
}

/// The index of the coordinate nearest to `value`, unless that lies outside them all.
fn nearest(coordinates: &[f64], value: f64) -> Option<usize> {
    let above = coordinates.partition_point(|&c| c < value);
    if coordinates.len() == 1 {
        return Some(0);
    }
    let (low, high) = (coordinates.get(above.checked_sub(1)?)?, coordinates.get(above)?);
    Some(if value - low < high - value { above - 1 } else { above })
}
