//! Errors, names, terms, models and data sets.

use std::{fmt::Debug, ops::Range, sync::Arc};

use serde_json::{Map, Value, from_value, json};
use wsindy::{
    Axis, Dataset, Diagnostics, Equation, Error, ErrorKind, Function, Model, Names, NoiseLaw,
    Progress, Result, Rival, Silent, Store, Term, Trajectory, Verdict, WeakSystem, WeightedTerm,
    ndarray::{Array2, ArrayD, CowArray, IxDyn},
};

use crate::old;

#[test]
fn errors_and_listeners() -> Result<()> {
    implements!(Error => std::error::Error + Clone + Eq + Send + Sync + 'static);
    implements!(ErrorKind => Copy + Eq + Debug);
    let error: Error = Error::input("cause", String::from("Remedy")).about(7);
    let parts: (ErrorKind, &str, &str) = (error.kind(), error.cause(), error.remedy());
    assert_eq!(parts, (ErrorKind::Input, "7: cause", "Remedy"));
    assert_eq!(Error::failure("cause", "Remedy").kind(), ErrorKind::Failure);

    struct Idle;
    impl Progress for Idle {}
    struct Stop;
    impl Progress for Stop {
        fn begin(&self, _: &str, _: u64) {}
        fn advance(&self, _: u64) -> Result<()> {
            Err(Error::interrupted())
        }
    }
    implements!(Silent => Progress + Copy + Debug + Default);
    let system = wsindy::load_system(old("wave.toml"))?;
    system.simulate(&Idle)?;
    assert_eq!(system.simulate(&Stop).unwrap_err().kind(), ErrorKind::Interrupted);

    let text: String = wsindy::significant(8.0 / 3.0, 4usize);
    assert_eq!(text, "2.667");
    assert_eq!(wsindy::threads(Some(3usize))?, 3usize);
    Ok(())
}

#[test]
fn names_and_terms() -> Result<()> {
    implements!(Names => Clone + Debug + Eq + Send + Sync);
    implements!(Function, Term => Clone + Debug + PartialEq + Send + Sync);
    let names: Names = Names::new(&["u"], &["f"], &["x", "t"])?;
    let lists: [&[String]; 4] = [names.fields(), names.inputs(), names.variables(), names.axes()];
    assert_eq!(lists.map(|list| list.concat()), ["u", "f", "uf", "xt"]);
    assert_eq!(names.space_dimensions(), 1usize);
    let symbol: &str = names.axis_symbol(0usize);
    assert_eq!(symbol, "x");

    let square = Function::Monomial(vec![2u32, 0]);
    let sine = Function::Sin(vec![1f64, 0.0]);
    // Programs match it with no wildcard.
    let (Function::Monomial(_) | Function::Sin(_) | Function::Cos(_)) = &sine;
    assert_eq!(Function::variable(1usize, 2usize).as_variable(), Some(1usize));
    assert_eq!(square.powers(), Some(&[2u32, 0][..]));
    assert_eq!(sine.frequency(), Some(&[1f64, 0.0][..]));
    assert_eq!(square.degree(), Some(2u32));
    assert!(!square.is_constant() && square.involves(0usize));
    assert_eq!(square.evaluate(&[3f64, 0.0]), 9f64);
    assert_eq!(sine.slope(0usize), Some((1f64, Function::Cos(vec![1.0, 0.0]))));

    let term: Term = Term::new(vec![1u32, 0], square);
    fields!(term => derivative: Vec<u32>, function: Function);
    assert_eq!((term.order(), term.time_order()), (1u32, 0u32));
    let rate: Term = Term::time_derivative(&names, 0usize, 1u32);
    let texts: [String; 3] =
        [names.variable_text(1usize), names.function_text(&sine), names.term_text(&term)];
    assert_eq!(texts, ["f", "sin(u)", "(u^2)_x"]);
    let parsed: Vec<Term> = names.parse_terms("(u^2)_x, u_t")?;
    assert_eq!(parsed, [term, rate]);

    choices!(NoiseLaw: Gaussian = "gaussian", Uniform = "uniform");
    assert_eq!(NoiseLaw::default().moment(2f64, 2u32), 4f64);
    assert_eq!(NoiseLaw::Uniform.characteristic(0f64, 1f64), 1f64);
    Ok(())
}

#[test]
fn models() -> Result<()> {
    implements!(Model, Equation, WeightedTerm => Clone + Debug + PartialEq + Send + Sync);
    implements!(Diagnostics, Rival => Clone + Debug + Default + PartialEq + Send + Sync);
    let names = Names::new(&["u"], &[], &["t"])?;
    let term = Term::new(vec![0], Function::variable(0, 1));
    let weighted: WeightedTerm = WeightedTerm::new(term.clone(), -2f64);
    fields!(weighted => term: Term, coefficient: f64, std_error: Option<f64>);
    let equation: Equation = Equation::new(0usize, 1u32, vec![weighted]);
    fields!(equation => field: usize, time_order: u32, terms: Vec<WeightedTerm>);
    assert_eq!(equation.coefficient(&term), -2f64);
    let text: String = names.equation_text(&equation);
    assert_eq!(names.parse_equation(&text)?, equation);
    let model: Model = Model::new(names.clone(), vec![equation])?;
    assert_eq!(model, Model::parse(names, &["u_t = -2 u"])?);
    fields!(model => names: Names, equations: Vec<Equation>, noise: Vec<f64>);
    fields!(model => condition_number: Option<f64>, settings: Map<String, Value>);
    fields!(model => warnings: Vec<String>);
    let json: String = model.to_json();
    assert_eq!(Model::from_json(&json)?.to_string(), "u_t = -2 u");

    let stored: Model = wsindy::load_model(old("model.json"))?;
    crate::finds(&stored, "y", 2.0);
    let diagnostics: Option<Diagnostics> = stored.equations[0].diagnostics.clone();
    let diagnostics: Diagnostics = from_value(json!(diagnostics)).unwrap();
    fields!(diagnostics => relative_residual: f64, misfit: Option<f64>, explained: f64);
    fields!(diagnostics => verdict: Verdict, summary: String, rivals: Vec<Rival>);
    assert_eq!(diagnostics.verdict, Verdict::Good);
    let rival: Rival = from_value(json!({"text": "u_t = u", "score_gap": 0.5})).unwrap();
    fields!(rival => text: String, score_gap: f64);
    assert_eq!(json!(rival)["score_gap"], 0.5);
    assert_eq!(json!(rival)["text"], "u_t = u");
    implements!(Verdict => Default);
    choices!(Verdict: Good = "good", Ambiguous = "ambiguous", Approximate = "approximate");
    choices!(Verdict: Poor = "poor", NoSignal = "no-signal");
    Ok(())
}

#[derive(Debug)]
struct Ones;

impl Store for Ones {
    fn slab_axis(&self) -> usize {
        0
    }

    fn read(&self, _: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(ArrayD::ones(vec![range.len()]))
    }
}

#[test]
fn data_sets() -> Result<()> {
    implements!(Axis, Trajectory, Dataset, WeakSystem => Clone + Debug + Send + Sync);
    let axis: Axis = Axis::uniform(0f64, 0.5f64, 4usize)?;
    assert_eq!(axis, Axis::new(vec![0f64, 0.5, 1.0, 1.5])?);
    let parts: (&[f64], usize, f64) = (axis.coordinates(), axis.points(), axis.mean_step());
    assert_eq!((parts.0[3], parts.1, parts.2), (1.5, 4, 0.5));

    let stored: Trajectory = Trajectory::stored(vec![axis.clone()], 1usize, Arc::new(Ones));
    let one: CowArray<'_, f64, IxDyn> = stored.variable_slab(0usize, 1..3usize)?;
    let slab: Vec<CowArray<'_, f64, IxDyn>> = stored.slab(0..3usize)?;
    let whole: Vec<CowArray<'_, f64, IxDyn>> = stored.whole()?;
    assert_eq!([one.sum(), slab[0].sum(), whole[0].sum()], [2.0, 3.0, 4.0]);
    assert_eq!([stored.points(), stored.variables(), stored.slab_axis()], [4usize, 1, 0]);

    let mut held: Trajectory = Trajectory::new(vec![axis], vec![ArrayD::<f64>::zeros(vec![4])])?;
    let values: Option<&mut [f64]> = held.values_mut(0usize);
    values.unwrap()[0] = 1.0;
    let axes: &[Axis] = held.axes();
    assert_eq!(axes.len(), 1);
    let shape: Vec<usize> = held.subsample(2usize)?.shape();
    assert_eq!(shape, [2]);

    let names = Names::new(&["u"], &[], &["t"])?;
    let mut data: Dataset = Dataset::new(names.clone(), vec![held])?;
    let values: Option<&mut [f64]> = data.values_mut(0usize, 0usize);
    values.unwrap()[2] = 2.0;
    let parts: (&Names, &[Trajectory]) = (data.names(), data.trajectories());
    assert_eq!((parts.0, parts.1.len()), (&names, 1));
    let thinned: Vec<Trajectory> = data.subsample(2usize)?.into_trajectories();
    let arrays: Option<&[ArrayD<f64>]> = thinned[0].arrays();
    assert_eq!(arrays.unwrap()[0].sum(), 3.0);

    let terms = names.parse_terms("u")?;
    let matrices = [(); 3].map(|()| Array2::<f64>::ones((1, 1)));
    let system: WeakSystem = WeakSystem::new(names, terms, matrices, vec![0usize]);
    fields!(system => names: Names, terms: Vec<Term>, g: Array2<f64>, b: Array2<f64>);
    fields!(system => centres: Array2<f64>, trajectory: Vec<usize>);
    fields!(system => settings: Map<String, Value>, warnings: Vec<String>);
    Ok(())
}
