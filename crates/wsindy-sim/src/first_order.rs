//! A model as a system of first order in time.
//!
//! The state holds each field and its time derivatives below the left side's. Time derivatives on
//! a right side are carried out by the chain rule, so that `(u^3)_t` becomes `3 u² u_t`.

use wsindy_model::{Error, Function, Model, Names, Result, Term};

/// The most products that the chain rule may give for one term.
const MAX_PRODUCTS: usize = 2000;

/// A time derivative of a variable; order 0 is the variable itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Jet {
    pub variable: usize,
    pub order: u32,
}

impl Jet {
    /// As it stands in equations: `u`, `u_t`.
    pub fn text(self, names: &Names) -> String {
        names.term_text(&Term::time_derivative(names, self.variable, self.order))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Factor {
    /// A slot to a power.
    Power(usize, u32),
    /// The sine of a weighted sum of slots.
    Sin(Vec<(usize, f64)>),
    Cos(Vec<(usize, f64)>),
}

impl Factor {
    #[inline]
    pub fn evaluate(&self, slot: impl Fn(usize) -> f64) -> f64 {
        let phase = |sum: &[(usize, f64)]| sum.iter().map(|&(i, w)| w * slot(i)).sum::<f64>();
        match self {
            Self::Power(i, power) => (0..*power).map(|_| slot(*i)).product(),
            Self::Sin(sum) => phase(sum).sin(),
            Self::Cos(sum) => phase(sum).cos(),
        }
    }
}

/// `coefficient × ∂_space (Π factors × the left side of the equation of field `implicit`)`.
#[derive(Clone, Debug)]
pub(crate) struct Summand {
    /// The field whose equation holds it.
    pub field: usize,
    pub coefficient: f64,
    pub space: Vec<u32>,
    pub factors: Vec<Factor>,
    pub implicit: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct FirstOrder {
    /// The states, field by field and by rising order, then the inputs' jets that are used.
    pub slots: Vec<Jet>,
    /// How many of the slots are states.
    pub states: usize,
    /// Each field's last state, whose rate is the equation's left side.
    pub last: Vec<usize>,
    pub summands: Vec<Summand>,
}

impl FirstOrder {
    pub fn new(model: &Model) -> Result<Self> {
        let names = &model.names;
        let mut form = Self { slots: vec![], states: 0, last: vec![], summands: vec![] };
        for equation in &model.equations {
            let jet = |order| Jet { variable: equation.field, order };
            form.slots.extend((0..equation.time_order).map(jet));
            form.last.push(form.slots.len() - 1);
        }
        form.states = form.slots.len();
        for equation in &model.equations {
            for weighted in &equation.terms {
                let term = &weighted.term;
                let refuse = |why: String, remedy: &str| {
                    let (term, field) =
                        (names.term_text(term), names.variable_text(equation.field));
                    Error::input(
                        format!("the term {term} in the equation of {field} {why}"),
                        remedy,
                    )
                };
                let products = chain_rule(term).ok_or_else(|| {
                    refuse(format!("expands to over {MAX_PRODUCTS} products"), "Lower its order")
                })?;
                for (factor, function, jets) in products {
                    let mut summand = Summand {
                        field: equation.field,
                        coefficient: factor * weighted.coefficient,
                        space: term.derivative[..names.space_dimensions()].to_vec(),
                        factors: form.factors(&function),
                        implicit: None,
                    };
                    for jet in jets {
                        match model.equations.get(jet.variable).map(|e| e.time_order) {
                            Some(order) if jet.order > order => {
                                return Err(refuse(
                                    "is of higher order in time than the left sides".into(),
                                    "Put each field's highest time derivative on the left",
                                ));
                            }
                            Some(order) if jet.order == order => {
                                summand.implicit = Some(jet.variable);
                            }
                            _ => summand.factors.push(Factor::Power(form.slot(jet), 1)),
                        }
                    }
                    let nonlinear = summand.implicit.is_some() && !summand.factors.is_empty();
                    if nonlinear && names.space_dimensions() > 0 {
                        return Err(refuse(
                            "multiplies a left side by a function of the fields".into(),
                            "In a PDE, keep the highest time derivatives linear, as in u_xxt",
                        ));
                    }
                    form.summands.push(summand);
                }
            }
        }
        Ok(form)
    }

    /// The state that holds a field itself.
    pub fn first(&self, field: usize) -> usize {
        field.checked_sub(1).map_or(0, |before| self.last[before] + 1)
    }

    /// The jets of the inputs, in the order of their slots.
    pub fn inputs(&self) -> &[Jet] {
        &self.slots[self.states..]
    }

    /// Whether a left side also appears on a right side.
    pub fn is_implicit(&self) -> bool {
        self.summands.iter().any(|summand| summand.implicit.is_some())
    }

    /// Whether a field's own linear term makes it grow from zero.
    pub fn grows_from_zero(&self, field: usize) -> bool {
        let own = [Factor::Power(self.first(field), 1)];
        let is_uniform = |summand: &Summand| summand.space.iter().all(|&order| order == 0);
        self.summands
            .iter()
            .any(|s| s.field == field && s.factors == own && is_uniform(s) && s.coefficient > 0.0)
    }

    fn slot(&mut self, jet: Jet) -> usize {
        self.slots.iter().position(|&other| other == jet).unwrap_or_else(|| {
            self.slots.push(jet);
            self.slots.len() - 1
        })
    }

    fn factors(&mut self, function: &Function) -> Vec<Factor> {
        let mut slot = |variable| self.slot(Jet { variable, order: 0 });
        match function {
            Function::Monomial(powers) => (powers.iter().enumerate())
                .filter(|&(_, &power)| power > 0)
                .map(|(variable, &power)| Factor::Power(slot(variable), power))
                .collect(),
            Function::Sin(omega) | Function::Cos(omega) => {
                let used = omega.iter().enumerate().filter(|&(_, &w)| w != 0.0);
                let sum = used.map(|(variable, &w)| (slot(variable), w)).collect();
                let is_sine = matches!(function, Function::Sin(_));
                vec![if is_sine { Factor::Sin(sum) } else { Factor::Cos(sum) }]
            }
        }
    }
}

/// A number, a function of the variables, and sorted jets of order 1 or more, all multiplied.
type Product = (f64, Function, Vec<Jet>);

/// A term's time derivative as a sum of products, unless there are too many.
fn chain_rule(term: &Term) -> Option<Vec<Product>> {
    let function = &term.function;
    let variables =
        function.powers().map_or_else(|| function.frequency().map_or(0, <[_]>::len), <[_]>::len);
    let mut sum: Vec<Product> = vec![(1.0, function.clone(), vec![])];
    for _ in 0..term.time_order() {
        let mut next: Vec<Product> = Vec::new();
        for (factor, function, jets) in &sum {
            let outer = (0..variables).filter_map(|variable| {
                let (slope, lower) = function.slope(variable)?;
                Some((factor * slope, lower, [jets, &[Jet { variable, order: 1 }][..]].concat()))
            });
            let inner = (0..jets.len()).map(|i| {
                let mut raised = jets.clone();
                raised[i].order += 1;
                (*factor, function.clone(), raised)
            });
            for mut product in outer.chain(inner) {
                product.2.sort();
                match next.iter_mut().find(|other| other.2 == product.2 && other.1 == product.1) {
                    Some(other) => other.0 += product.0,
                    None => next.push(product),
                }
            }
            if next.len() > MAX_PRODUCTS {
                return None;
            }
        }
        sum = next;
    }
    Some(sum)
}
