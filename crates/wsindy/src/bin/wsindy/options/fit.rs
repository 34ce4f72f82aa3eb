//! The library, the test functions and the method.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use wsindy::{
    Convolution, Filter, FitOptions, Kind, Method, NoiseLaw, Queries, Result, TestFunction,
};
use wsindy_io::ReadOptions;

/// Parses an enum by its names, so that the help and the shell's completions list them.
pub fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = wsindy::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

/// The options of a fit, apart from how the data are read.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct FitArgs {
    /// The highest degree of a monomial [default: 4, lowered until rows are twice the terms]
    #[arg(long, value_name = "P", help_heading = "Library")]
    degree: Option<u32>,

    /// The highest total order in space, mixed derivatives included [default: 4, lowered likewise]
    #[arg(long, value_name = "Q", help_heading = "Library")]
    derivatives: Option<u32>,

    /// Add the sine and cosine of each field, at these frequencies
    #[arg(long, value_name = "1,2", value_delimiter = ',', help_heading = "Library")]
    trig: Vec<f64>,

    /// The left side's order in time; lower time derivatives join the library [default: chosen by robust, else 1]
    #[arg(long, value_name = "N", help_heading = "Library")]
    time_order: Option<u32>,

    /// The kind of law: differential equations with or without delays, a map, or one with process noise [default: chosen by robust]
    #[arg(long, value_parser = choice::<Kind>(Kind::NAMES), help_heading = "Library")]
    kind: Option<Kind>,

    /// Replace the library, as in "u_xx, (u^2)_x"; | parts one list for each equation
    #[arg(long, value_name = "LIST", help_heading = "Library")]
    terms: Option<String>,

    /// Add to the default library, as in "sign(x_t), x/(K + x)"
    #[arg(long, value_name = "LIST", help_heading = "Library", allow_hyphen_values = true)]
    add_terms: Option<String>,

    /// Names in the terms or equations to estimate, each with a start or a range if wanted
    #[arg(long, value_name = "K,w=1.3,k=0.01:100", help_heading = "Library")]
    parameters: Option<String>,

    /// Select nothing, and estimate the parameters of a model such as "x_t = r*x*(1 - x/K)"; ; parts equations, and a state with no column is hidden. A system file serves too
    #[arg(long, value_name = "MODEL", help_heading = "Library")]
    equations: Option<String>,

    /// A stated ODE's values at the first time, in numbers, parameters and columns [default: estimated for each run]
    #[arg(long, value_name = "S=762,I=I0", help_heading = "Library")]
    initial: Option<String>,

    /// Columns as functions of a stated ODE's states, as in "C = A/V"; a column with a state's name needs none
    #[arg(long, value_name = "COLUMN=FORMULA;...", help_heading = "Library")]
    observe: Option<String>,

    /// These fields are a velocity free of divergence, in the order of the space axes; the pressure is eliminated
    #[arg(long, value_name = "u,v[,w]", value_delimiter = ',', help_heading = "Library")]
    incompressible: Vec<String>,

    /// Search laws that are not polynomials beside a stated library too, and even if a polynomial fits
    #[arg(long, help_heading = "Library")]
    wide: bool,

    /// Estimate every term's coefficient, and select none
    #[arg(long, help_heading = "Library")]
    keep_all: bool,

    /// Its shape [default: bump for mstls, one-shot and stls, else polynomial]
    #[arg(long, value_name = "SHAPE", help_heading = "Test function")]
    #[arg(value_parser = choice::<TestFunction>(TestFunction::NAMES))]
    test_function: Option<TestFunction>,

    /// The share of an axis that it covers: one value, or one for each axis, time last [default: from the data]
    #[arg(long, value_name = "S[,S]", value_delimiter = ',', help_heading = "Test function")]
    support: Vec<f64>,

    /// Its places on an axis: one count, one for each axis, or all [default: from the data]
    #[arg(long, value_name = "K[,K]|all", value_delimiter = ',', help_heading = "Test function")]
    queries: Vec<Queries>,

    /// How the integrals are summed
    #[arg(long, value_name = "WAY", default_value_t, help_heading = "Test function")]
    #[arg(value_parser = choice::<Convolution>(Convolution::NAMES))]
    convolution: Convolution,

    /// How terms are selected
    #[arg(long, default_value_t, help_heading = "Method")]
    #[arg(value_parser = choice::<Method>(Method::NAMES))]
    method: Method,

    /// The threshold of stls [default: 0.1]
    #[arg(long, value_name = "LAMBDA", help_heading = "Method")]
    threshold: Option<f64>,

    /// Smooth the data first, for every method but robust
    #[arg(long, default_value_t, help_heading = "Method")]
    #[arg(value_parser = choice::<Filter>(Filter::NAMES))]
    filter: Filter,

    /// The noise's standard deviation: one value, or one for each field [default: estimated]
    #[arg(long, value_name = "S[,S]", value_delimiter = ',', help_heading = "Method")]
    sigma: Vec<f64>,

    /// The noise's law; lognormal is for a stated ODE [default: gaussian, or lognormal where that is likelier]
    #[arg(long, value_name = "LAW", help_heading = "Method")]
    #[arg(value_parser = choice::<NoiseLaw>(NoiseLaw::NAMES))]
    noise: Option<NoiseLaw>,

    /// Keep spikes, dropouts, clipped stretches and kicks, which robust otherwise sets aside
    #[arg(long, help_heading = "Method")]
    keep_outliers: bool,
}

impl FitArgs {
    /// The options as the library takes them, checked, with the memory limit of `data`.
    pub fn options(self, data: &ReadOptions) -> Result<FitOptions> {
        let options = FitOptions {
            degree: self.degree,
            derivatives: self.derivatives,
            trig: self.trig,
            time_order: self.time_order,
            kind: self.kind,
            terms: self.terms,
            add_terms: self.add_terms,
            parameters: self.parameters,
            equations: self.equations,
            initial: self.initial,
            observe: self.observe,
            incompressible: self.incompressible,
            wide: self.wide,
            keep_all: self.keep_all,
            test_function: self.test_function,
            convolution: self.convolution,
            support: self.support,
            queries: self.queries,
            method: self.method,
            threshold: self.threshold,
            filter: self.filter,
            sigma: self.sigma,
            noise: self.noise,
            keep_outliers: self.keep_outliers,
            memory: data.memory,
        };
        options.check().map(|()| options)
    }
}
