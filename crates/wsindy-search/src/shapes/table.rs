//! The shapes that a wide search offers for a quantity, a pair of them, or a coordinate.
//!
//! A shape is offered wherever the data's range allows it. Its starts and limits are scaled to that
//! range, so units do not matter, and they end where the data would see only its Taylor series.

use std::f64::consts::{PI, TAU};

use wsindy_estimate::Unknown;
use wsindy_model::expression::{Expression, Scope};
use wsindy_survey::OUTLYING;
use wsindy_system::Symbols;

use crate::forms::combinations;

/// The names that a shape gives its parameters: a scale, a rate, a place, an exponent and a phase.
pub(crate) const LETTERS: [&str; 6] = ["K", "k", "l", "c", "n", "phi"];
/// A sine of an angle that moves less than this is a line, to 1%.
const LEAST_ANGLE: f64 = 0.5;
/// The most that a rate times the noise level may be. The bias of an exponential's column, of fourth
/// order in that, is then under 1%.
const STEEPEST: f64 = 0.4;

/// A variable, a time derivative of one, or a coordinate.
#[derive(Clone)]
pub(super) struct Quantity {
    pub expression: Expression,
    pub min: f64,
    pub max: f64,
    /// Its noise level, if that is known.
    pub noise: f64,
    /// The order of its derivative.
    pub order: u32,
}

/// A function of one or two quantities.
#[derive(Clone)]
pub(super) struct Shape {
    pub expression: Expression,
    /// On the scale of a monomial's degree. It decides the penalty.
    pub complexity: f64,
    /// The highest degree of a monomial that may multiply it.
    pub degree: u32,
    /// Whether that monomial may hold the shape's own quantities, without spelling another shape.
    pub takes_its_own: bool,
    pub unknowns: Vec<Unknown>,
    pub starts: Vec<Vec<f64>>,
}

/// A parameter's letter, its starts, its limits, and its scale unless it moves by factors.
type Range = (&'static str, Vec<f64>, [f64; 2], Option<f64>);

/// Writes shapes in some symbols, whose last parameters are the [`LETTERS`].
pub(super) struct Writer<'a>(pub &'a Symbols);

impl Quantity {
    fn range(&self) -> f64 {
        self.max - self.min
    }

    fn size(&self) -> f64 {
        self.max.max(-self.min)
    }

    /// Whether it is clearly on both sides of 0.
    pub fn is_signed(&self) -> bool {
        self.min < -self.noise && self.max > self.noise
    }

    fn is_positive(&self) -> bool {
        self.min >= 0.0
    }

    /// Whether it stays so far from 0 that its inverse is known.
    fn avoids_zero(&self) -> bool {
        self.min.max(-self.max) > OUTLYING * self.noise
    }

    fn is_an_angle(&self) -> bool {
        self.order == 0 && self.range() > LEAST_ANGLE && self.noise < 1.0
    }

    fn is_far(&self) -> bool {
        self.size() > 3.0 * self.range()
    }

    /// The quantity less a round offset, if it lies so far from 0 that an exponential would overflow.
    fn centred(&self) -> Expression {
        let unit = 10f64.powf(self.range().log10().floor());
        let offset = Expression::number(-(self.min / unit).round() * unit).rounded(12);
        match self.is_far() {
            true => Expression::sum([self.expression.clone(), offset]),
            false => self.expression.clone(),
        }
    }

    /// A rate, in multiples of one over the range. Noise would wash out a steeper shape.
    fn rate(&self, starts: &[f64], [low, high]: [f64; 2]) -> Range {
        let high = high.min(STEEPEST * self.range() / self.noise);
        scaled("k", self.range().recip(), starts, [low, high])
    }

    /// Places inside the data, and limits this share of the range outside them.
    fn place(&self, count: u32, margin: f64) -> Range {
        let at = |i: u32| self.min + self.range() * (f64::from(i) + 0.5) / f64::from(count);
        let limits = [self.min - margin * self.range(), self.max + margin * self.range()];
        ("c", (0..count).map(at).collect(), limits, Some(self.range()))
    }

    /// Sizes at which a saturation bends: from below the least value to beyond the greatest.
    fn bends(&self, count: u32, beyond: f64) -> Range {
        let least = self.min.max(-self.max).max(self.size() / 100.0) / beyond.sqrt();
        let limits = [(least / beyond).max(self.noise), self.size() * beyond];
        (
            "K",
            geometric(least.max(self.noise), self.size() * beyond.sqrt() / 2.0, count),
            limits,
            None,
        )
    }
}

fn geometric(first: f64, last: f64, count: u32) -> Vec<f64> {
    (0..count).map(|i| first * (last / first).powf(f64::from(i) / f64::from(count - 1))).collect()
}

/// A positive parameter, whose starts and limits are multiples of a unit.
fn scaled(letter: &'static str, unit: f64, starts: &[f64], limits: [f64; 2]) -> Range {
    (
        letter,
        starts.iter().map(|start| start * unit).collect(),
        limits.map(|limit| limit * unit),
        None,
    )
}

fn phase() -> Range {
    ("phi", vec![0.0, PI / 3.0, -PI / 3.0], [-TAU, TAU], Some(1.0))
}

impl Writer<'_> {
    /// A shape from its text, in which x and y stand for the `arguments`.
    fn shape(
        &self,
        text: &str,
        arguments: &[&Expression],
        complexity: f64,
        degree: u32,
        ranges: &[Range],
    ) -> Shape {
        let names: Vec<_> =
            ["x", "y"].iter().chain(&LETTERS).map(|&name| name.to_owned()).collect();
        let first = self.0.parameters().len() - LETTERS.len();
        let written =
            Expression::parse(text, Scope::new(&names, &[])).expect("the shapes are tested");
        let expression = written.substitute(&|symbol| match symbol.checked_sub(2) {
            Some(letter) => Expression::symbol(self.0.parameter(first + letter)),
            None => arguments[symbol].clone(),
        });
        let unknown = |&(letter, _, limits, scale): &Range| {
            let place = LETTERS.iter().position(|&other| other == letter).expect("it is a letter");
            Unknown { parameter: first + place, limits, scale, secant: None }
        };
        // Heavy noise can close the limits. The shape then has no start, and is not offered.
        let within = |(_, starts, [low, high], _): &Range| {
            starts.iter().copied().filter(|start| low < start && start < high).collect()
        };
        let starts: Vec<_> = ranges.iter().map(within).collect();
        Shape {
            expression,
            complexity,
            degree,
            takes_its_own: true,
            unknowns: ranges.iter().map(unknown).collect(),
            starts: combinations(&starts, usize::MAX),
        }
    }

    /// The shapes without parameters that may also multiply such a shape of another quantity.
    pub fn factors(&self, q: &Quantity) -> Vec<Shape> {
        let (x, is_angle) = (&q.expression, q.is_an_angle());
        // No pole of a tangent or cotangent lies inside the data.
        let is_between = |pole: f64| ((q.min - pole) / PI).floor() == ((q.max - pole) / PI).floor();
        let table = [
            ("sin(x)", 2.5, is_angle, true),
            ("cos(x)", 2.5, is_angle, true),
            ("sin(x)^2", 3.5, is_angle, true),
            ("sin(x)*cos(x)", 3.5, is_angle, true),
            ("tan(x)", 4.0, is_angle && is_between(PI / 2.0), true),
            ("1/tan(x)", 4.0, is_angle && is_between(0.0), true),
            ("sign(x)", 2.5, q.is_signed(), false),
            ("abs(x)", 2.5, q.is_signed(), true),
            ("sqrt(x)", 2.5, q.is_positive(), true),
            ("1/x", 2.5, q.avoids_zero(), false),
            ("1/x^2", 3.5, q.avoids_zero(), false),
            ("1/x^3", 4.5, q.avoids_zero(), false),
            ("1/sqrt(x)", 3.5, q.is_positive() && q.avoids_zero(), false),
        ];
        let shape = |(text, complexity, _, takes_its_own)| Shape {
            takes_its_own,
            ..self.shape(text, &[x], complexity, 2, &[])
        };
        table.into_iter().filter(|&(_, _, is_offered, _)| is_offered).map(shape).collect()
    }

    /// The shapes of one quantity that have parameters.
    pub fn flexible(&self, q: &Quantity) -> Vec<Shape> {
        let (x, range, size) = (&q.expression, q.range(), q.size());
        let of = |text: &str, complexity: f64, degree: u32, ranges: &[Range]| {
            self.shape(text, &[x], complexity, degree, ranges)
        };
        let apart = |shape: Shape| Shape { takes_its_own: false, ..shape };
        let mut all = vec![
            of("x^2/(K^2 + x^2)", 3.0, 1, &[q.bends(7, 6.0)]),
            of("1/(K^2 + x^2)", 3.0, 2, &[q.bends(7, 6.0)]),
            of("tanh(x/K)", 3.0, 1, &[scaled("K", size, &[0.03, 0.1, 0.3, 0.8], [0.02, 2.0])]),
        ];
        all.extend(self.profiles(q));
        for text in ["1/(1 + exp(k*(c - x)))", "1/(1 + exp(k*(x - c)))"] {
            let steepness = q.rate(&[3.0, 10.0, 35.0], [0.7, 300.0]);
            // The data may show only one side of the threshold.
            let mut threshold = q.place(4, 1.0);
            threshold.1.extend([q.min, q.max]);
            all.push(of(text, 3.0, 1, &[steepness, threshold]));
        }
        all.push(of("abs(x - c)", 3.5, 0, &[q.place(8, -0.02)]));
        // Far from 0, one odd power about the rest position would take every lower power too.
        all.extend(q.is_far().then(|| of("(x - c)^3", 2.0, 0, &[q.place(3, 0.0)])));
        let clipping = scaled("K", size, &[0.1, 0.25, 0.45, 0.7], [0.02, 0.98]);
        all.extend(q.is_signed().then(|| of("abs(x + K) - abs(x - K)", 3.5, 0, &[clipping])));
        // A pole lies outside the data by this share of their range.
        let pole = |edge: f64| -> Range {
            let at = |share: f64| edge + share * range;
            ("c", [0.1, 0.3, 1.0].map(at).to_vec(), [at(0.02), at(5.0)], Some(range))
        };
        all.push(of("1/(c - x)", 4.0, 0, &[pole(q.max)]));
        if q.is_positive() {
            let hill = ("n", vec![1.5, 3.0, 7.0], [0.3, 16.0], None);
            // A steep one shows only from a start near its threshold, which then lies inside the data.
            let mut threshold = q.bends(3, 3.0);
            threshold.1.extend(q.place(4, 0.0).1.into_iter().filter(|k| *k > threshold.2[0]));
            let power =
                ("n", vec![-2.5, -1.5, -0.5, 0.3, 0.7, 1.4, 2.5, 3.5], [-8.0, 8.0], Some(1.0));
            let power = if q.avoids_zero() {
                power
            } else {
                ("n", power.1[3..].to_vec(), [0.05, 8.0], power.3)
            };
            all.extend([
                of("x/(K + x)", 2.5, 2, &[q.bends(8, 30.0)]),
                apart(of("1/(K + x)", 3.0, 2, &[q.bends(8, 30.0)])),
                apart(of("x^n/(K^n + x^n)", 3.5, 1, &[threshold.clone(), hill.clone()])),
                of("1/(K^n + x^n)", 3.6, 1, &[threshold, hill]),
                of("log(x/K)", 2.5, 2, &[scaled("K", size, &[0.02, 0.3, 1.0, 5.0], [1e-12, 1e12])]),
                apart(of("x^n", 3.0, 1, &[power])),
            ]);
        } else {
            all.push(of("1/(c + x)", 4.0, 0, &[pole(-q.min)]));
        }
        if q.is_positive() && q.avoids_zero() {
            let barrier = (q.min.recip() - q.max.recip()).recip();
            let limits = [0.5 * barrier, (30.0 * barrier).min(200.0 * q.max)];
            let starts = geometric(limits[0] * 2.0, limits[1] / 2.0, 4);
            all.extend(
                (limits[0] < limits[1])
                    .then(|| of("exp(-K/x)", 3.5, 1, &[("K", starts, limits, None)])),
            );
        }
        if q.order == 0 {
            // An angle in other units than radians.
            let rate = || q.rate(&geometric(1.5, 40.0, 16), [1.0, 60.0]);
            all.extend([
                of("sin(k*x)", 3.5, 0, &[rate()]),
                of("cos(k*x)", 3.5, 0, &[rate()]),
                of("sin(k*x + phi)", 4.0, 0, &[rate(), phase()]),
            ]);
        }
        all
    }

    /// Exponentials and a bell, which serve coordinates too.
    fn profiles(&self, q: &Quantity) -> Vec<Shape> {
        let rate = || q.rate(&[0.7, 1.5, 3.0, 6.0, 12.0], [0.3, 60.0]);
        let width = scaled("K", q.range(), &[0.07, 0.2], [0.01, 0.7]);
        vec![
            self.shape("exp(k*x)", &[&q.centred()], 2.5, 2, &[rate()]),
            self.shape("exp(-k*x)", &[&q.centred()], 2.5, 2, &[rate()]),
            self.shape("exp(-((x - c)/K)^2)", &[&q.expression], 4.0, 1, &[q.place(7, 0.1), width]),
        ]
    }

    /// The shapes of two quantities. `difference` is the first less the second, and `distance`
    /// their distance from 0.
    pub fn of_pair(
        &self,
        [p, q]: [&Quantity; 2],
        difference: &Quantity,
        distance: &Quantity,
    ) -> Vec<Shape> {
        let both = [&p.expression, &q.expression];
        let are_angles = p.is_an_angle() || q.is_an_angle();
        let are_alike = p.order == q.order;
        let table = [
            ("sin(x - y)", 3.0, are_angles && difference.is_an_angle()),
            ("cos(x - y)", 3.0, are_angles && difference.is_an_angle()),
            ("sin(x + y)", 4.0, are_angles),
            ("cos(x + y)", 4.0, are_angles),
            ("sign(x - y)", 4.0, difference.is_signed()),
            ("abs(x - y)", 4.0, difference.is_signed()),
            ("sqrt(x - y)", 4.0, difference.is_positive()),
            ("sqrt(y - x)", 4.0, difference.max <= 0.0),
            ("sqrt(x^2 + y^2)", 4.0, true),
            ("1/(x^2 + y^2)", 4.0, distance.avoids_zero()),
            ("1/(x^2 + y^2)^1.5", 4.0, distance.avoids_zero()),
        ];
        let offered = table.into_iter().filter(|&(.., is_offered)| is_offered && are_alike);
        let mut all: Vec<_> = offered
            .map(|(text, complexity, _)| self.shape(text, &both, complexity, 1, &[]))
            .collect();

        // A threshold on a weighted sum, as of a neuron's inputs.
        let slope = |letter, of: &Quantity| {
            (letter, Vec::new(), [-100.0, 100.0].map(|l| l / of.range()), Some(of.range().recip()))
        };
        let offset = ("c", Vec::new(), [f64::NEG_INFINITY, f64::INFINITY], Some(1.0));
        let mut sum = self.shape(
            "1/(1 + exp(k*x + l*y + c))",
            &both,
            4.0,
            0,
            &[slope("k", p), slope("l", q), offset],
        );
        for direction in 0..8 {
            let (sin, cos) = (TAU * (f64::from(direction) + 0.5) / 8.0).sin_cos();
            for (steepness, shift) in [(2.0, 0.0), (6.0, -1.5), (6.0, 0.0), (6.0, 1.5)] {
                let (k, l) = (steepness * cos / p.range(), steepness * sin / q.range());
                sum.starts.push(vec![
                    k,
                    l,
                    shift - k * p.min.midpoint(p.max) - l * q.min.midpoint(q.max),
                ]);
            }
        }
        all.push(sum);
        all
    }

    /// Waves along a coordinate, from some `frequencies`. The slowest makes so many `cycles`.
    pub fn waves(&self, q: &Quantity, frequencies: &[f64], cycles: f64) -> Vec<Shape> {
        let least = cycles * TAU / q.range();
        let starts: Vec<_> = frequencies.iter().copied().filter(|&k| k > least).collect();
        let rate = || ("k", starts.clone(), [least, f64::MAX], Some(q.range().recip()));
        vec![
            self.shape("cos(k*x)", &[&q.centred()], 3.0, 1, &[rate()]),
            self.shape("sin(k*x)", &[&q.centred()], 3.0, 1, &[rate()]),
            self.shape("sin(k*x + phi)", &[&q.centred()], 3.0, 1, &[rate(), phase()]),
        ]
    }

    /// The other ways in which a coefficient may vary along a coordinate. A `period` is the length
    /// of the axis if it closes on itself.
    pub fn of_coordinate(&self, q: &Quantity, period: Option<f64>) -> Vec<Shape> {
        let x = &q.expression;
        let powers = [
            ("x", 2.0, true),
            ("x^2", 3.0, true),
            ("x^3", 4.0, true),
            ("1/x", 3.0, q.avoids_zero()),
            ("1/x^2", 4.0, q.avoids_zero()),
        ];
        let powers = powers.into_iter().filter(|&(.., is_offered)| is_offered);
        let mut all: Vec<_> = powers
            .map(|(text, complexity, _)| self.shape(text, &[x], complexity, 2, &[]))
            .collect();
        for (period, harmonic) in
            period.into_iter().flat_map(|period| (1..=6).map(move |m| (period, f64::from(m))))
        {
            let phase = x.clone().scaled(harmonic * TAU / period).rounded(12);
            all.extend(["sin(x)", "cos(x)"].map(|text| self.shape(text, &[&phase], 3.0, 2, &[])));
        }
        all.extend(self.profiles(q));
        let width = scaled("K", q.range(), &[0.03, 0.12], [0.005, 0.5]);
        all.push(self.shape("tanh((x - c)/K)", &[x], 4.0, 1, &[q.place(7, 0.0), width]));
        all
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::Names;

    use super::*;

    #[test]
    fn every_shape_is_finite_over_the_data_at_starts_within_its_limits() {
        let names = Names::new(&["x", "y"], &[], &["t"]).unwrap();
        let symbols = Symbols::new(&names, LETTERS.map(String::from));
        let writer = Writer(&symbols);
        for (min, max) in [(0.2, 1.4), (-3.0, 5.0), (1e-9, 4e-7), (300.0, 310.0), (-8e6, -1e6)] {
            let of = |symbol| Quantity {
                expression: Expression::symbol(symbol),
                min,
                max,
                noise: 0.0,
                order: 0,
            };
            let (x, y) = (of(0), of(1));
            let difference = Quantity { min: min - max, max: max - min, ..of(0) };
            let shapes = [
                writer.factors(&x),
                writer.flexible(&x),
                writer.of_pair([&x, &y], &difference, &x),
                writer.waves(&x, &[20.0 / (max - min)], 1.0),
                writer.of_coordinate(&x, Some(max - min)),
            ];
            for shape in shapes.concat() {
                let text = shape.expression.text(symbols.scope());
                assert!(!shape.starts.is_empty(), "{text}");
                for start in &shape.starts {
                    let mut values = [0.0; LETTERS.len()];
                    for (unknown, &value) in shape.unknowns.iter().zip(start) {
                        assert!(
                            unknown.limits[0] < value && value < unknown.limits[1],
                            "{text} on {min}"
                        );
                        values[unknown.parameter] = value;
                    }
                    let at = symbols.at(&shape.expression, &values);
                    for x in [min, min + 0.37 * (max - min), max] {
                        assert!(at.evaluate(&|s| [x, max][s]).is_finite(), "{text} at {x}");
                    }
                }
            }
        }
    }
}
