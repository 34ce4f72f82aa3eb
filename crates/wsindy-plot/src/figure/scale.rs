//! One axis of a chart: its range, its ticks, and the map from data to the page.

use wsindy_model::significant;

/// Larger values are drawn as this one, so that no difference overflows.
const HUGE: f64 = 1e300;

/// How a chart lays out one coordinate.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scale {
    pub(super) label: String,
    log: bool,
    range: Option<[f64; 2]>,
}

impl Scale {
    /// A linear axis that fits the data.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false, range: None }
    }

    /// A logarithmic axis that fits the data. Points that are not positive are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: true, range: None }
    }

    /// Shows this range whatever the data. An empty or unbounded range is ignored.
    pub fn range(mut self, low: f64, high: f64) -> Self {
        let drawable = low < high && (high - low).is_finite() && (!self.log || low > 0.0);
        self.range = drawable.then_some([low, high]);
        self
    }

    /// Fixes the range: that of `values`, widened on each side by the fraction `padding`.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, padding: f64) -> Ruler {
        let mut ruler = Ruler { log: self.log, low: 0.0, high: 1.0 };
        let extent = |values: &mut dyn Iterator<Item = f64>| {
            let drawn = values.map(|v| ruler.transform(v)).filter(|v| v.is_finite());
            drawn.map(|v| [v, v]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        };
        let (found, padding) = match self.range {
            Some(range) => (extent(&mut range.into_iter()), 0.0),
            None => (extent(&mut { values }), padding),
        };
        if let Some([low, high]) = found {
            let size = low.abs().max(high.abs());
            let margin = if high - low > 1e-12 * size.max(1e-280) {
                padding * (high - low)
            } else if self.log || size < 1e-280 {
                0.5
            } else {
                0.1 * size
            };
            (ruler.low, ruler.high) = (low - margin, high + margin);
        }
        ruler
    }
}

/// A mark on an axis, at a fraction of its length. Minor ticks have no label.
pub(super) struct Tick {
    pub fraction: f64,
    pub label: Option<String>,
}

/// A scale with its range settled. The ends are logarithms on a log axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ruler {
    log: bool,
    low: f64,
    high: f64,
}

impl Ruler {
    fn transform(self, value: f64) -> f64 {
        match value {
            _ if !value.is_finite() => f64::NAN,
            _ if self.log => value.log10(),
            _ => value.clamp(-HUGE, HUGE),
        }
    }

    /// Where a value lies, from 0 to 1 inside the range. It is not finite if it cannot be drawn.
    pub fn fraction(self, value: f64) -> f64 {
        let offset = self.transform(value) - self.low;
        if offset.is_finite() { (offset / (self.high - self.low)).clamp(-1e6, 1e6) } else { offset }
    }

    /// The value at a fraction of the range.
    pub fn value(self, fraction: f64) -> f64 {
        let position = self.low + fraction * (self.high - self.low);
        if self.log { 10f64.powf(position) } else { position }
    }

    /// Ticks, of which about `room` have labels.
    pub fn ticks(self, room: f64) -> Vec<Tick> {
        let room = room.max(2.0);
        let marks = if self.log && self.high - self.low > 0.7 {
            decades(self.low, self.high, room)
        } else {
            round_values(self.value(0.0), self.value(1.0), room)
        };
        let tick = |(value, label)| Tick { fraction: self.fraction(value), label };
        marks.into_iter().map(tick).filter(|t| (-1e-9..=1.0 + 1e-9).contains(&t.fraction)).collect()
    }
}

fn round_values(low: f64, high: f64, room: f64) -> Vec<(f64, Option<String>)> {
    let rough = (high - low) / room;
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|s| s * decade >= 0.8 * rough).unwrap_or(10.0);
    let step = step * decade;
    let digits = ((low.abs().max(high.abs()) / step).log10().ceil() as usize).min(14) + 2;
    let first = (low / step).floor();
    let mark = |i: usize| {
        let value = (first + i as f64) * step + 0.0;
        (value, Some(significant(value, digits).replace('-', "−")))
    };
    (0..2 * room as usize + 4).map(mark).collect()
}

fn decades(low: f64, high: f64, room: f64) -> Vec<(f64, Option<String>)> {
    let span = high - low;
    let every = (span / (1.5 * room)).ceil().max(1.0) as i32;
    let mut marks = Vec::new();
    for power in low.floor() as i32..=high.ceil() as i32 {
        for digit in 1..=if every == 1 { 9 } else { 1 } {
            let value = f64::from(digit) * 10f64.powi(power);
            let label = match digit {
                1 | 2 | 5 if span < 1.8 => Some(significant(value, 1)),
                1 if power % every == 0 => Some(power_of_ten(power)),
                _ => None,
            };
            marks.push((value, label));
        }
    }
    marks
}

fn power_of_ten(power: i32) -> String {
    let raised = |c: char| match c.to_digit(10) {
        Some(digit) => ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'][digit as usize],
        None => '⁻',
    };
    "10".chars().chain(power.to_string().chars().map(raised)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale) -> Vec<String> {
        let ticks = scale.fit(std::iter::empty(), 0.0).ticks(5.0);
        ticks.into_iter().filter_map(|tick| tick.label).collect()
    }

    #[test]
    fn ticks_fall_on_round_values() {
        let linear = |low, high| labels(Scale::linear("").range(low, high));
        let log = |low, high| labels(Scale::log("").range(low, high));
        assert_eq!(linear(-0.31, 0.62), ["−0.2", "0", "0.2", "0.4", "0.6"]);
        assert_eq!(linear(1900.0, 1920.0), ["1900", "1905", "1910", "1915", "1920"]);
        assert_eq!(log(5e-4, 2.0), ["10⁻³", "10⁻²", "10⁻¹", "10⁰"]);
        assert_eq!(log(15.0, 150.0), ["20", "50", "100"]);
    }
}
