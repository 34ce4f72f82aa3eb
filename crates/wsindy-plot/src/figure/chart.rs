//! One pair of axes and what is drawn on them.

use super::{
    Color, HeatMap, Scale, Series, font,
    frame::Frame,
    scale::{Ruler, Tick},
    shape::{Anchor, Rect, Scene, Shape, Stroke},
};

const TICK_SIZE: f64 = 11.0;
const LABEL_SIZE: f64 = 12.5;
const BOTTOM_MARGIN: f64 = 44.0;
/// The room that a label needs along a vertical axis.
const ROW_PITCH: f64 = 48.0;
const BORDER: Stroke = Stroke::solid(Color::hex(0x222222), 0.8);
const GRID: Stroke = Stroke::solid(Color::hex(0xe6e6e6), 0.6);

/// Series, and perhaps a heat map, on one pair of axes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    scales: [Scale; 2],
    title: String,
    series: Vec<Series>,
    heat_map: Option<HeatMap>,
    footprints: Vec<[[f64; 2]; 2]>,
    spans: Vec<[f64; 2]>,
}

impl Chart {
    /// Empty axes.
    pub fn new(x: Scale, y: Scale) -> Self {
        let (title, series, heat_map, footprints, spans) = Default::default();
        Self { scales: [x, y], title, series, heat_map, footprints, spans }
    }

    /// A heading over this chart.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Adds a series over the earlier ones.
    pub fn series(mut self, mut series: Series) -> Self {
        series.color.get_or_insert(Color::category(self.series.len()));
        self.series.push(series);
        self
    }

    /// Sets the heat map.
    pub fn heat_map(mut self, heat_map: HeatMap) -> Self {
        self.heat_map = Some(heat_map);
        self
    }

    /// Outlines the box `x[0]..x[1]` by `y[0]..y[1]`: a test function's footprint on a heat map.
    pub fn footprint(mut self, x: [f64; 2], y: [f64; 2]) -> Self {
        self.footprints.push([x, y]);
        self
    }

    /// Shades a range of x: a test function's footprint on a trajectory.
    pub fn span(mut self, from: f64, to: f64) -> Self {
        self.spans.push([from, to]);
        self
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = Series> {
        self.series.iter().map(|series| series.through([]))
    }

    fn ruler(&self, axis: usize) -> Ruler {
        match &self.heat_map {
            Some(map) => self.scales[axis].fit(map.coordinates(axis).iter().copied(), 0.0),
            None => {
                let points = self.series.iter().flat_map(Series::points);
                self.scales[axis].fit(points.map(|&(x, y)| [x, y][axis]), [0.025, 0.05][axis])
            }
        }
    }

    fn top_margin(&self) -> f64 {
        if self.title.is_empty() { 12.0 } else { 28.0 }
    }

    fn vertical_ticks(&self, ruler: Ruler, cell_height: f64) -> Vec<Tick> {
        ruler.ticks((cell_height - self.top_margin() - BOTTOM_MARGIN) / ROW_PITCH)
    }

    /// The room that the y axis needs for its labels.
    pub(super) fn left_margin(&self, cell_height: f64) -> f64 {
        widest(&self.vertical_ticks(self.ruler(1), cell_height)) + 34.0
    }

    pub(super) fn draw(&self, scene: &mut Scene, cell: Rect, left_margin: f64) {
        let bar_ticks = self.heat_map.as_ref().map(|m| self.vertical_ticks(m.ruler(), cell.height));
        let right_margin = bar_ticks.as_ref().map_or(18.0, |ticks| widest(ticks).max(28.0) + 52.0);
        let rect = Rect {
            left: cell.left + left_margin,
            top: cell.top + self.top_margin(),
            width: (cell.width - left_margin - right_margin).max(20.0),
            height: cell.height - self.top_margin() - BOTTOM_MARGIN,
        };
        let frame = Frame { rect, rulers: [self.ruler(0), self.ruler(1)] };
        let pitch = (widest(&frame.rulers[0].ticks(rect.width / 65.0)) * 1.3 + 20.0).max(65.0);
        let ticks = [
            frame.rulers[0].ticks(rect.width / pitch),
            self.vertical_ticks(frame.rulers[1], cell.height),
        ];
        match self.heat_map.as_ref().zip(bar_ticks) {
            Some((map, bar_ticks)) => {
                let bar = Rect { left: rect.right() + 10.0, width: 11.0, ..rect };
                map.draw(scene, &frame, bar);
                draw_vertical_axis(scene, bar, &bar_ticks, map.label(), 1.0);
            }
            None => draw_grid(scene, rect, &ticks),
        }
        self.draw_data(scene, &frame);
        draw_horizontal_axis(scene, rect, &ticks[0], &self.scales[0].label);
        draw_vertical_axis(scene, rect, &ticks[1], &self.scales[1].label, -1.0);
        let title = font::shorten(&self.title, LABEL_SIZE, rect.width + 24.0);
        let above = [rect.left + rect.width / 2.0, rect.top - 8.0];
        scene.text(above, title, LABEL_SIZE, Anchor::Middle);
    }

    fn draw_data(&self, scene: &mut Scene, frame: &Frame) {
        for &[from, to] in &self.spans {
            let [left, right] = [from, to].map(|x| frame.place(x, 1.0)[0]);
            let corners = ([left, frame.rect.top], [right, frame.rect.bottom()]);
            if let Some(outline) = frame.outline(corners.0, corners.1) {
                scene.shapes.push(Shape::Area {
                    outline,
                    color: Color::category(4),
                    opacity: 0.35,
                });
            }
        }
        self.series.iter().for_each(|series| series.draw_band(scene, frame));
        self.series.iter().for_each(|series| series.draw_bars(scene, frame));
        self.series.iter().for_each(|series| series.draw(scene, frame));
        for [x, y] in &self.footprints {
            if let Some(outline) = frame.outline(frame.place(x[0], y[0]), frame.place(x[1], y[1])) {
                // White in black shows on any colour.
                scene.line(outline.clone(), Stroke::solid(Color::BLACK, 3.2));
                scene.line(outline, Stroke::solid(Color::WHITE, 1.6));
            }
        }
    }
}

fn widest(ticks: &[Tick]) -> f64 {
    let labels = ticks.iter().filter_map(|tick| tick.label.as_ref());
    labels.map(|label| font::width(label, TICK_SIZE)).fold(0.0, f64::max)
}

fn tick_length(tick: &Tick) -> f64 {
    if tick.label.is_some() { 4.0 } else { 2.2 }
}

fn draw_grid(scene: &mut Scene, rect: Rect, [across, up]: &[Vec<Tick>; 2]) {
    for tick in across.iter().filter(|tick| tick.label.is_some()) {
        let x = rect.left + tick.fraction * rect.width;
        scene.line([[x, rect.top], [x, rect.bottom()]], GRID);
    }
    for tick in up.iter().filter(|tick| tick.label.is_some()) {
        let y = rect.bottom() - tick.fraction * rect.height;
        scene.line([[rect.left, y], [rect.right(), y]], GRID);
    }
}

fn draw_horizontal_axis(scene: &mut Scene, rect: Rect, ticks: &[Tick], label: &str) {
    let y = rect.bottom();
    for tick in ticks {
        let x = rect.left + tick.fraction * rect.width;
        scene.line([[x, y], [x, y + tick_length(tick)]], BORDER);
        scene.text(
            [x, y + 17.0],
            tick.label.clone().unwrap_or_default(),
            TICK_SIZE,
            Anchor::Middle,
        );
    }
    let label = font::shorten(label, LABEL_SIZE, rect.width);
    scene.text([rect.left + rect.width / 2.0, y + 35.0], label, LABEL_SIZE, Anchor::Middle);
}

/// Draws the border of `rect`, and an axis on its left (`side` −1) or its right (+1).
fn draw_vertical_axis(scene: &mut Scene, rect: Rect, ticks: &[Tick], label: &str, side: f64) {
    scene.line(rect.outline(), BORDER);
    let (x, anchor) =
        if side < 0.0 { (rect.left, Anchor::End) } else { (rect.right(), Anchor::Start) };
    for tick in ticks {
        let y = rect.bottom() - tick.fraction * rect.height;
        scene.line([[x, y], [x + side * tick_length(tick), y]], BORDER);
        let text = tick.label.clone().unwrap_or_default();
        scene.text([x + side * 7.0, y + 4.0], text, TICK_SIZE, anchor);
    }
    let baseline = [x + side * (widest(ticks) + 19.0) + 4.0, rect.top + rect.height / 2.0];
    let label = font::shorten(label, LABEL_SIZE, rect.height + 20.0);
    scene.text(baseline, label, LABEL_SIZE, Anchor::Upright);
}
