//! The options of a fit, shared by the command line, study files and Python.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};
use wsindy_model::{
    DEFAULT_MEMORY, Declared, Error, Kind, Names, NoiseLaw, Result,
    library::{MAX_DEGREE, MAX_ORDER},
    lists::assigned,
};
use wsindy_survey::SurveyOptions;
use wsindy_weak::{Convolution, Filter, TestFunction};

/// How terms are selected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Unbiased columns, whitened rows, errors in variables and a search over supports.
    #[default]
    Robust,
    /// The paper's method: `stls` at the threshold that minimises its loss.
    Mstls,
    /// The authors' 2021 form, which also bounds each term's share of the left side.
    MstlsScaled,
    /// One round of thresholding, at the best midpoint between least-squares coefficients.
    OneShot,
    /// Sequentially thresholded least squares at a given threshold.
    Stls,
}

wsindy_model::named_choices!(
    Method: Robust = "robust", Mstls = "mstls", MstlsScaled = "mstls-scaled", OneShot = "one-shot",
    Stls = "stls"
);

/// How many query points an axis gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queries {
    /// This many, or all that fit if that is fewer.
    Count(usize),
    /// Every point on which a window fits.
    All,
}

/// The options of a fit. What is left unset is chosen from the data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FitOptions {
    /// The highest degree of a monomial. Default: 4, lowered until rows are twice the terms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub degree: Option<u32>,
    /// The highest total order in space. Default: 4, lowered like the degree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub derivatives: Option<u32>,
    /// The frequencies ω at which `sin(ω u)` and `cos(ω u)` of each field join the library.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub trig: Vec<f64>,
    /// The left side's order in time. Default: 1.
    #[serde(alias = "time-order", skip_serializing_if = "Option::is_none")]
    pub time_order: Option<u32>,
    /// The kind of law. Default: chosen from the data by `robust`, and else an ODE or PDE.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    /// Terms, split by commas, that replace the library. For a system, `|` splits one list for
    /// each equation.
    #[serde(deserialize_with = "term_list", skip_serializing_if = "Option::is_none")]
    pub terms: Option<String>,
    /// Terms that join the default library, written as `terms` are.
    #[serde(alias = "add-terms", deserialize_with = "term_list")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub add_terms: Option<String>,
    /// Names in the terms or equations that are estimated, each with a start or a range if wanted: `K, w=1.3, k=0.01:100`.
    #[serde(deserialize_with = "assignments", skip_serializing_if = "Option::is_none")]
    pub parameters: Option<String>,
    /// A stated model, with `;` between its equations, or the path of a system file. Only its `parameters` are estimated.
    #[serde(deserialize_with = "equation_list", skip_serializing_if = "Option::is_none")]
    pub equations: Option<String>,
    /// A stated ODE's values at the first time, in numbers, parameters and columns: `S=762, I=I0`.
    #[serde(deserialize_with = "assignments", skip_serializing_if = "Option::is_none")]
    pub initial: Option<String>,
    /// Columns of the data, as functions of a stated ODE's states: `C = A/V; y = 2*b + 1`.
    #[serde(deserialize_with = "assignments", skip_serializing_if = "Option::is_none")]
    pub observe: Option<String>,
    /// The fields of a velocity that is free of divergence, in the order of the space axes.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub incompressible: Vec<String>,
    /// Search shapes beside a stated library too, and even if the library has a law that fits.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub wide: bool,
    /// Estimate every term's coefficient, and select none.
    #[serde(alias = "keep-all")]
    pub keep_all: bool,
    /// φ. Default: the bump for `mstls`, `one-shot` and `stls`, else the polynomial.
    #[serde(alias = "test-function", skip_serializing_if = "Option::is_none")]
    pub test_function: Option<TestFunction>,
    /// The share of an axis under a test function, in (0, 1]: one value, or one for each axis.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub support: Vec<f64>,
    /// The query points on an axis: one value, or one for each axis.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub queries: Vec<Queries>,
    /// How the weak derivatives are summed.
    pub convolution: Convolution,
    /// How terms are selected.
    pub method: Method,
    /// λ of `stls`. Default: 0.1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threshold: Option<f64>,
    /// Smoothing before the weak form, for the paper's methods.
    pub filter: Filter,
    /// The noise level: one value, or one for each field (and input). Default: estimated.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub sigma: Vec<f64>,
    /// The noise's law. Default: normal, or log-normal where a stated ODE is likelier with that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub noise: Option<NoiseLaw>,
    /// Keep spikes, stuck samples and kicks, which `robust` otherwise sets aside.
    #[serde(alias = "keep-outliers", skip_serializing_if = "std::ops::Not::not")]
    pub keep_outliers: bool,
    /// The bytes that slabs of stored data may take. Default: 256 MiB.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<u64>,
}

impl FitOptions {
    /// Checks all that can be checked without the data.
    pub fn check(&self) -> Result<()> {
        let range = |option: &str, value: Option<u32>, low: u32, high: u32| match value {
            Some(value) if !(low..=high).contains(&value) => Err(Error::input(
                format!("--{option} is {value}"),
                format!("Give a whole number from {low} to {high}"),
            )),
            _ => Ok(()),
        };
        range("degree", self.degree, 0, MAX_DEGREE)?;
        range("derivatives", self.derivatives, 0, MAX_ORDER)?;
        range("time-order", self.time_order, 1, MAX_ORDER)?;

        let each = |option: &str, values: &[f64], good: fn(f64) -> bool, remedy: &str| {
            let bad = values.iter().find(|&&value| !(value.is_finite() && good(value)));
            bad.map_or(Ok(()), |value| Err(Error::input(format!("--{option} is {value}"), remedy)))
        };
        let share = "Give the share of an axis that a test function covers: above 0 and at most 1";
        each("support", &self.support, |s| s > 0.0 && s <= 1.0, share)?;
        each("trig", &self.trig, |omega| omega > 0.0, "Give frequencies above 0, such as 1,2")?;
        each("sigma", &self.sigma, |sigma| sigma >= 0.0, "Give a noise level of 0 or more")?;
        each(
            "threshold",
            self.threshold.as_slice(),
            |t| t >= 0.0,
            "Give a threshold of 0 or more",
        )?;

        let refuse = |wrong: bool, cause: &str, remedy: &str| match wrong {
            true => Err(Error::input(cause, remedy)),
            false => Ok(()),
        };
        let repeats = (0..self.trig.len()).any(|i| self.trig[..i].contains(&self.trig[i]));
        refuse(repeats, "--trig lists a frequency twice", "List each once")?;
        refuse(
            self.queries.contains(&Queries::Count(0)),
            "--queries is 0",
            "Give 1 or more, or all",
        )?;
        let stated_with = [
            ("--terms", self.terms.is_some()),
            ("--add-terms", self.add_terms.is_some()),
            ("--wide", self.wide),
            ("a --method other than robust", self.method != Method::Robust),
        ];
        for (option, is_given) in stated_with {
            refuse(
                is_given && self.equations.is_some(),
                &format!("--equations selects nothing, but {option} is given too"),
                "Give only one of the two",
            )?;
        }
        refuse(
            self.wide && (self.method != Method::Robust || self.keep_all),
            "--wide selects terms by their evidence, which only the method robust weighs",
            "Leave out --method and --keep-all",
        )?;
        if let Some(option) = self.solved_only().filter(|_| self.equations.is_none()) {
            return Err(Error::input(
                format!("{option} is for a stated ODE, and there is none"),
                "State it with --equations, or leave the option out",
            ));
        }
        let kind = self.kind.unwrap_or_default();
        refuse(
            kind != Kind::Ode && self.method != Method::Robust,
            &format!("--kind {kind} needs a likelihood, which only the method robust has"),
            "Leave out --method",
        )?;
        refuse(
            self.time_order > [None, Some(2)][usize::from(kind == Kind::Sde)] && kind != Kind::Ode,
            &format!("--time-order is too high for --kind {kind}"),
            "A map has no order in time, and a law with process noise has the first or the second",
        )?;
        refuse(self.memory == Some(0), "--memory is 0", "Give a size such as 256M")?;
        refuse(
            self.threshold.is_some() && self.method != Method::Stls,
            &format!("--threshold is given, but the method {} has none to set", self.method),
            "Add --method stls, or leave the threshold out",
        )
    }

    /// An option that is given, and has a meaning only where a stated ODE is solved.
    pub fn solved_only(&self) -> Option<&'static str> {
        let options = [
            ("--initial", self.initial.is_some()),
            ("--observe", self.observe.is_some()),
            ("--noise lognormal", self.noise == Some(NoiseLaw::Lognormal)),
            (
                "a range in --parameters",
                self.parameters.as_ref().is_some_and(|text| text.contains(':')),
            ),
        ];
        options.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
    }

    /// The system file that `equations` names, if that holds no equation.
    pub fn system_file(&self) -> Option<&str> {
        self.equations.as_deref().filter(|text| {
            (!text.contains('=') && text.contains(['.', '/'])) || text.ends_with(".toml")
        })
    }

    /// The parameters, none of which may have one of the `names`.
    pub fn declared(&self, names: &Names) -> Result<Vec<Declared>> {
        let all = Declared::list(self.parameters.as_deref().unwrap_or_default());
        let checked = all.and_then(|all| {
            all.iter().try_for_each(|each| each.check_against(names)).map(|()| all)
        });
        checked.map_err(|error| error.about("--parameters"))
    }

    pub fn noise(&self) -> NoiseLaw {
        self.noise.unwrap_or_default()
    }

    pub fn time_order(&self) -> u32 {
        self.time_order.unwrap_or(1)
    }

    pub fn threshold(&self) -> f64 {
        self.threshold.unwrap_or(0.1)
    }

    pub fn memory(&self) -> u64 {
        self.memory.unwrap_or(DEFAULT_MEMORY)
    }

    pub(crate) fn test_function(&self) -> TestFunction {
        self.test_function.unwrap_or(match self.method {
            Method::Mstls | Method::OneShot | Method::Stls => TestFunction::Bump,
            Method::Robust | Method::MstlsScaled => TestFunction::Polynomial,
        })
    }
}

impl FitOptions {
    /// Whether laws beyond the library are searched: unless a library is stated, or when asked for.
    pub fn searches_shapes(&self) -> bool {
        let is_stated = self.degree.or(self.derivatives).is_some()
            || !self.trig.is_empty()
            || self.terms.is_some();
        self.wide || (self.method == Method::Robust && !is_stated && !self.keep_all)
    }
}

impl From<&FitOptions> for SurveyOptions {
    /// The paper's methods take the data as they are.
    fn from(options: &FitOptions) -> Self {
        let is_robust = options.method == Method::Robust;
        Self {
            sigma: options.sigma.clone(),
            assumes_white: !is_robust,
            screens: is_robust && !options.keep_outliers,
            memory: options.memory(),
        }
    }
}

impl fmt::Display for Queries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::All => f.pad("all"),
        }
    }
}

impl FromStr for Queries {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wrong = |_| {
            Error::input(format!("{text:?} is no number of queries"), "Give a whole number, or all")
        };
        if text == "all" { Ok(Self::All) } else { text.parse().map(Self::Count).map_err(wrong) }
    }
}

impl Serialize for Queries {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match self {
            Self::Count(count) => count.serialize(serializer),
            Self::All => "all".serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Queries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        as_text(serde_json::Value::deserialize(deserializer)?).parse().map_err(D::Error::custom)
    }
}

fn as_text(value: serde_json::Value) -> String {
    match value {
        serde_json::Value::String(text) => text,
        // JSON has no other way to hold a NaN or an infinity.
        serde_json::Value::Null => "NaN".into(),
        other => other.to_string(),
    }
}

/// A list, one value, or values split by commas as on the command line.
fn one_or_many<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    deserializer: D,
) -> std::result::Result<Vec<T>, D::Error> {
    let items = match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::Array(items) => items.into_iter().map(as_text).collect(),
        one => as_text(one).split(',').map(str::to_owned).collect::<Vec<_>>(),
    };
    let parse =
        |item: &String| item.trim().parse().map_err(|e| D::Error::custom(format!("{item:?}: {e}")));
    items.iter().map(parse).collect()
}

/// One string of terms, or a list of them.
fn term_list<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Option<String>, D::Error> {
    Ok(Option::deserialize(deserializer)?.map(|value| joined(value, ", ")))
}

/// One string of equations, or a list of them.
fn equation_list<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Option<String>, D::Error> {
    Ok(Option::deserialize(deserializer)?.map(|value| joined(value, "; ")))
}

/// One string of `NAME=VALUE`, a list of them, or a table. In a table, a list is a range.
fn assignments<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Option<String>, D::Error> {
    let entry = |(name, start): (String, serde_json::Value)| match start {
        serde_json::Value::Null => name,
        serde_json::Value::Array(ends) => {
            let end =
                |end: serde_json::Value| if end.is_null() { String::new() } else { as_text(end) };
            assigned(&name, &Vec::from_iter(ends.into_iter().map(end)).join(":"))
        }
        start => assigned(&name, &as_text(start)),
    };
    Ok(Option::deserialize(deserializer)?.map(|value| match value {
        serde_json::Value::Object(starts) => joined(starts.into_iter().map(entry).collect(), ", "),
        other => joined(other, ", "),
    }))
}

fn joined(value: serde_json::Value, separator: &str) -> String {
    match value {
        serde_json::Value::Array(items) => {
            items.into_iter().map(as_text).collect::<Vec<_>>().join(separator)
        }
        one => as_text(one),
    }
}
