//! Units as files spell them, such as `mm`, `kg m-3` or `µmol/L`, and the conversion between two.
//!
//! A word that is not known is a base unit of its own, so `cells/mL` converts to `cells/L`.

use std::{collections::BTreeMap, f64::consts::PI};

use crate::time_units::TimeUnit;

/// Each prefix's spellings, and its power of ten.
const PREFIXES: [(&str, i32); 13] = [
    ("f femto", -15),
    ("p pico", -12),
    ("n nano", -9),
    ("u µ μ micro", -6),
    ("m milli", -3),
    ("c centi", -2),
    ("d deci", -1),
    ("da deca", 1),
    ("h hecto", 2),
    ("k kilo", 3),
    ("M mega", 6),
    ("G giga", 9),
    ("T tera", 12),
];

/// Spellings, and the size in other units. One that is defined by its first spelling is a base.
type Definition = (&'static str, f64, &'static str);

/// These take a prefix.
const METRIC: [Definition; 24] = [
    ("m meter metre", 1.0, "m"),
    ("g gram", 1.0, "g"),
    ("A amp ampere", 1.0, "A"),
    ("K kelvin degK °K", 1.0, "K"),
    ("mol mole", 1.0, "mol"),
    ("rad radian", 1.0, "rad"),
    ("L l liter litre", 1.0, "dm3"),
    ("M molar", 1.0, "mol/L"),
    ("Hz hertz", 1.0, "1/s"),
    ("N newton", 1.0, "kg m/s2"),
    ("Pa pascal", 1.0, "N/m2"),
    ("bar", 1e5, "Pa"),
    ("Torr torr", 101_325.0 / 760.0, "Pa"),
    ("J joule", 1.0, "N m"),
    ("eV", 1.602_176_634e-19, "J"),
    ("W watt", 1.0, "J/s"),
    ("Wh", 1.0, "W h"),
    ("C coulomb", 1.0, "A s"),
    ("Ah", 1.0, "A h"),
    ("V volt", 1.0, "W/A"),
    ("Ω \u{2126} ohm", 1.0, "V/A"),
    ("S siemens", 1.0, "A/V"),
    ("F farad", 1.0, "C/V"),
    ("T tesla", 1.0, "V s/m2"),
];

/// These take none.
const OTHERS: [Definition; 19] = [
    ("micron", 1.0, "um"),
    ("Å \u{212b} angstrom", 1e-10, "m"),
    ("in inch inches", 0.0254, "m"),
    ("ft foot feet", 0.3048, "m"),
    ("mi mile", 1609.344, "m"),
    ("mph", 1.0, "mi/h"),
    ("knot", 1852.0, "m/h"),
    ("lb lbs pound", 453.592_37, "g"),
    ("lbf", 4.448_221_615_260_5, "N"),
    ("psi", 1.0, "lbf/in2"),
    ("atm", 101_325.0, "Pa"),
    ("mmHg", 133.322_387_415, "Pa"),
    ("Nm", 1.0, "N m"),
    ("° º deg degree", PI / 180.0, "rad"),
    ("rev revolution turn", 2.0 * PI, "rad"),
    ("rpm", 1.0, "rev/min"),
    ("% percent", 1e-2, "1"),
    ("ppm", 1e-6, "1"),
    ("ppb", 1e-9, "1"),
];

/// The scales of temperature: their spellings less any word for degrees, a degree in kelvin, and their zero.
const SCALES: [(&str, f64, f64); 3] = [
    ("k kelvin", 1.0, 0.0),
    ("c celsius ℃", 1.0, 273.15),
    ("f fahrenheit ℉", 5.0 / 9.0, 459.67 * 5.0 / 9.0),
];

/// An accelerometer's `g`, in m/s².
const GRAVITY: f64 = 9.806_65;

/// A longer text is no unit. This also bounds the nesting of brackets.
const LONGEST: usize = 100;

/// From one unit to another: `factor × value + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    pub factor: f64,
    offset: f64,
}

impl Conversion {
    pub const NONE: Self = Self { factor: 1.0, offset: 0.0 };

    /// The conversion between two units, if it is known. An epoch, as in `days since 2020`, plays no part.
    pub fn between(from: &str, to: &str) -> Option<Self> {
        let (from, to) = (without_epoch(from), without_epoch(to));
        let targets = Unit::readings(to);
        let convert = |from: &Unit| {
            let to = targets.iter().find(|to| to.powers == from.powers)?;
            // Fourteen digits drop the rounding of the prefixes, so that mL is exactly cm3.
            let factor = format!("{:.13e}", from.size / to.size).parse().ok()?;
            Some(Self { factor, offset: (from.zero - to.zero) / to.size })
        };
        let known = Unit::readings(from).iter().find_map(convert);
        // Some loggers write all in capitals.
        let is_same = from.to_lowercase() == to.to_lowercase();
        known.filter(|found| found.factor.is_normal()).or(is_same.then_some(Self::NONE))
    }

    pub fn apply(self, value: f64) -> f64 {
        self.factor * value + self.offset
    }

    pub fn apply_to(self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&value| self.apply(value)).collect()
    }
}

/// `days` of `days since 2020-01-01`.
pub(crate) fn without_epoch(unit: &str) -> &str {
    unit.split_once(" since ").map_or(unit, |(unit, _)| unit).trim()
}

/// `2020-01-01` of `days since 2020-01-01 00:00:00`. Dates that count from their first have none.
pub(crate) fn epoch(unit: &str) -> Option<&str> {
    let epoch = unit.split_once(" since ")?.1.trim();
    let day = epoch.strip_suffix("00:00:00").map_or(epoch, |day| day.trim_end_matches([' ', 'T']));
    day.starts_with(|c: char| c.is_ascii_digit()).then_some(day)
}

#[derive(Clone, Debug)]
struct Unit {
    /// In the base units, as is its zero.
    size: f64,
    zero: f64,
    powers: BTreeMap<String, i32>,
}

impl Unit {
    fn number(size: f64) -> Self {
        Self { size, zero: 0.0, powers: BTreeMap::new() }
    }

    fn base(name: &str, size: f64) -> Self {
        Self { powers: [(name.to_owned(), 1)].into(), ..Self::number(size) }
    }

    /// What a text may mean. `C` is a charge or a temperature, and the other unit tells which.
    fn readings(text: &str) -> Vec<Self> {
        let gravity = || Some(Self::number(GRAVITY).times(Self::parse("m/s2")?, 1));
        let others = [Self::temperature(text), (text == "g").then(gravity).flatten()];
        others.into_iter().chain([Self::parse(text)]).flatten().collect()
    }

    /// `°C`, `deg F` or `degrees_Celsius`.
    fn temperature(text: &str) -> Option<Self> {
        let lower = text.to_lowercase();
        let degrees = ["degrees", "degree", "deg", "°", "º"];
        let scale = degrees.iter().find_map(|word| lower.strip_prefix(word)).unwrap_or(&lower);
        let scale = scale.trim_start_matches([' ', '_', '.']);
        let &(_, size, zero) = SCALES.iter().find(|(names, ..)| spells(names, scale))?;
        Some(Self { zero, ..Self::base("K", size) })
    }

    fn parse(text: &str) -> Option<Self> {
        if ["-", "dimensionless", "unitless"].contains(&text) {
            return Some(Self::number(1.0));
        }
        let plain = |c| match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == c) {
            Some(digit) => char::from(b'0' + digit as u8),
            None if "⁻−".contains(c) => '-',
            None => c,
        };
        let text: String =
            text.replace("**", "^").replace(" per ", "/").chars().map(plain).collect();
        let mut rest = Some(text.as_str()).filter(|text| text.len() <= LONGEST)?;
        Self::product(&mut rest).filter(|_| rest.is_empty())
    }

    /// Factors up to a closing bracket. All that follow a slash divide, as in `W/m K`.
    fn product(rest: &mut &str) -> Option<Self> {
        let (mut unit, mut sign) = (Self::number(1.0), 1);
        loop {
            *rest = rest.trim_start_matches([' ', '*', '·', '⋅', '.']);
            if rest.is_empty() || rest.starts_with(')') {
                return Some(unit);
            }
            if let Some(after) = rest.strip_prefix('/') {
                (*rest, sign) = (after, -1);
                continue;
            }
            let factor = Self::factor(rest)?;
            *rest = rest.trim_start_matches(['^', '{']);
            let power = take(rest, |c| c.is_ascii_digit() || "+-".contains(c));
            let power = if power.is_empty() { 1 } else { power.parse::<i8>().ok()? };
            *rest = rest.trim_start_matches('}');
            unit = unit.times(factor, sign * i32::from(power));
        }
    }

    fn factor(rest: &mut &str) -> Option<Self> {
        if let Some(after) = rest.strip_prefix('(') {
            *rest = after;
            let inner = Self::product(rest)?;
            *rest = rest.strip_prefix(')')?;
            return Some(inner);
        }
        let word = take(rest, |c| c.is_alphabetic() || "%°_℃℉".contains(c));
        if !word.is_empty() {
            return Some(Self::word(word));
        }
        // Only a power of ten is a factor: the 2 of `run 2` is none.
        let is_mark = |c: char| c.is_ascii_digit() || "e.+-".contains(c);
        let size: f64 = take(rest, is_mark).parse().ok()?;
        ((size.log10().round() - size.log10()).abs() < 1e-9).then(|| Self::number(size))
    }

    fn word(word: &str) -> Self {
        // A symbol's case matters, and a name's case and plural do not.
        let lower = if word.chars().count() > 3 { word.to_lowercase() } else { word.to_owned() };
        let name = lower.strip_suffix('s').filter(|name| name.len() > 2).unwrap_or(&lower);
        let known = [word, &lower, name].into_iter().find_map(Self::known);
        known.or_else(|| Self::temperature(word)).unwrap_or_else(|| Self::base(name, 1.0))
    }

    fn known(word: &str) -> Option<Self> {
        if let Some(time) = TimeUnit::read(word) {
            let bases = [("s", TimeUnit::Seconds(1.0)), ("month", TimeUnit::Months(1.0))];
            return bases
                .iter()
                .find_map(|&(name, base)| Some(Self::base(name, time.measured_in(base)?)));
        }
        let defined = |table: &[Definition], word: &str| {
            let &(names, size, of) = table.iter().find(|(names, ..)| spells(names, word))?;
            match spells(names, of) {
                true => Some(Self::base(of, size)),
                false => Some(Self::number(size).times(Self::parse(of)?, 1)),
            }
        };
        let prefixed = |&(prefixes, power): &(&str, i32)| {
            let stem = |prefix| defined(&METRIC, word.strip_prefix(prefix)?);
            Some(prefixes.split(' ').find_map(stem)?.times(Self::number(10.0), power))
        };
        let whole = defined(&OTHERS, word).or_else(|| defined(&METRIC, word));
        whole.or_else(|| PREFIXES.iter().find_map(prefixed))
    }

    /// A product has no zero of its own: `°C/s` is `K/s`.
    fn times(mut self, other: Self, power: i32) -> Self {
        for (base, exponent) in other.powers {
            let own = self.powers.entry(base).or_default();
            *own = own.saturating_add(exponent.saturating_mul(power));
        }
        self.powers.retain(|_, exponent| *exponent != 0);
        Self { size: self.size * other.size.powi(power), ..self }
    }
}

fn spells(names: &str, word: &str) -> bool {
    names.split(' ').any(|name| name == word)
}

/// Cuts off the leading characters that pass the test.
fn take<'a>(rest: &mut &'a str, test: impl Fn(char) -> bool) -> &'a str {
    let (taken, after) = rest.split_at(rest.find(|c| !test(c)).unwrap_or(rest.len()));
    *rest = after;
    taken
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_units_convert() {
        for (value, from, expected, to) in [
            (1500.0, "mm", 1.5, "Metres"),
            (1.0, "MV", 1e9, "mV"),
            (36.0, "km/h", 10.0, "m s-1"),
            (1.0, "g/cm³", 1000.0, "kg.m**-3"),
            (1.0, "W/m K", 1.0, "W/(m·K)"),
            (2.0, "µM", 0.002, "mmol/L"),
            (1.0, "10^6 cells/mL", 1e9, "cell/l"),
            (1.0, "1e-3 m", 1.0, "mm"),
            (1013.25, "hPa", 1.0, "atm"),
            (1.0, "kWh", 3.6, "MJ"),
            (180.0, "°", PI, "radians"),
            (60.0, "rpm", 2.0 * PI, "rad/s"),
            (20.0, "°C", 293.15, "K"),
            (212.0, "F", 100.0, "degrees_Celsius"),
            (60.0, "degC/min", 1.0, "K/s"),
            (1.0, "C", 1000.0, "mC"),
            (1.0, "g", GRAVITY, "m/s^2"),
            (1.0, "g", 1000.0, "mg"),
            (50.0, "%", 0.5, "-"),
            (2.0, "Days since 1900-1-1", 48.0, "hr"),
            (12.0, "mm/yr", 1.0, "mm/month"),
            (3.0, "MM", 3.0, "mm"),
            (3.0, "a.u.", 3.0, "A.U."),
        ] {
            let found = Conversion::between(from, to).map(|conversion| conversion.apply(value));
            assert!(
                found.is_some_and(|found| (found / expected - 1.0).abs() < 1e-12),
                "{from}: {found:?}"
            );
        }
        assert_eq!(Conversion::between("mL", "cm3"), Some(Conversion::NONE));
    }

    #[test]
    fn others_do_not() {
        for (from, to) in [
            ("m", "s"),
            ("years", "days"),
            ("px", "mm"),
            ("mg/dL", "mmol/L"),
            ("Hz", "rad/s"),
            ("dB", "B"),
            ("run 1", "run 2"),
            ("m^999", "m"),
            ("((m", "mm"),
        ] {
            assert_eq!(Conversion::between(from, to), None, "{from}");
        }
    }

    #[test]
    fn each_definition_rests_on_the_bases() {
        for (names, ..) in METRIC.iter().chain(&OTHERS) {
            for name in names.split(' ') {
                let unit = Unit::parse(name).unwrap();
                assert!(unit.powers.keys().all(|base| spells("m g s A K mol rad", base)), "{name}");
            }
        }
    }
}
